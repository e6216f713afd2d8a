"""Order and loops in a function's blocks."""

from collections.abc import Container


class ControlFlow:
    def __init__(self, successors: list[list[int]]) -> None:
        self.order = _reverse_postorder(successors)
        rank = {block: index for index, block in enumerate(self.order)}
        self.before: dict[int, list[int]] = {block: [] for block in self.order}
        self.latches: dict[int, list[int]] = {}  # by the head of a loop, the blocks that jump back to it
        self._ancestors: dict[int, int] = {}
        for block in self.order:
            ancestors = 1 << block
            for each in self.before[block]:
                ancestors |= self._ancestors[each]
            self._ancestors[block] = ancestors
            for each in successors[block]:
                (self.before if rank[each] > rank[block] else self.latches).setdefault(each, []).append(block)

    def leads_to(self, earlier: int, later: int) -> bool:
        """Without going round a loop. A block leads to itself."""
        return bool(self._ancestors[later] >> earlier & 1)

    def loop(self, head: int) -> set[int]:
        found, waiting = {head}, list(self.latches[head])
        while waiting:
            if (block := waiting.pop()) not in found:
                found.add(block)
                waiting += self.before[block] + self.latches.get(block, [])
        return found

    def has_path(self, start: int, end: int, avoided: Container[int], may_repeat: bool) -> bool:
        """Whether `end` can be entered after leaving `start`, with no avoided block between."""
        seen: set[int] = set()
        waiting = [end]
        while waiting:
            block = waiting.pop()
            for each in self.before[block] + (self.latches.get(block, []) if may_repeat else []):
                if each == start:
                    return True
                if each not in seen and each not in avoided:
                    seen.add(each)
                    waiting.append(each)
        return False


def _reverse_postorder(successors: list[list[int]]) -> list[int]:
    if not successors:
        return []
    finished, seen, stack = [], {0}, [(0, reversed(successors[0]))]
    while stack:
        block, rest = stack[-1]
        following = next((each for each in rest if each not in seen), None)
        if following is None:
            finished.append(block)
            stack.pop()
        else:
            seen.add(following)
            stack.append((following, reversed(successors[following])))
    return finished[::-1]
