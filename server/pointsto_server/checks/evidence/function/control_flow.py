"""Order and loops in a function's blocks. A set of blocks is a mask, with a bit for each."""

from collections.abc import Callable, Container
from typing import NamedTuple


class Moment(NamedTuple):
    tick: int  # grows along every path that repeats no loop
    block: int


class Loop(NamedTuple):
    head: int
    blocks: list[int]  # in order
    mask: int


class ControlFlow:
    def __init__(self, successors: list[list[int]]) -> None:
        self._successors = successors
        self._sort(successors, successors)
        if self.latches:
            # What follows a loop comes after its whole body, though it may be entered from the head.
            longer = [list(each) for each in successors]
            for head, latches in self.latches.items():
                body = self._body(head)
                exits = sorted({each for block in body for each in successors[block]} - body)
                for latch in latches:
                    longer[latch] += exits
            self._sort(successors, longer)
        self.loops: dict[int, Loop] = {}
        self.loops_around: dict[int, list[Loop]] = {}  # outermost first
        for head in sorted(self.latches, key=self._rank.__getitem__):
            blocks = sorted(self._body(head), key=self._rank.__getitem__)
            loop = self.loops[head] = Loop(head, blocks, sum(1 << each for each in blocks))
            for block in blocks:
                self.loops_around.setdefault(block, []).append(loop)

    def _sort(self, successors: list[list[int]], longer: list[list[int]]) -> None:
        self.order = _reverse_postorder(longer)
        self._rank = rank = {block: index for index, block in enumerate(self.order)}
        self.before: dict[int, list[int]] = {block: [] for block in self.order}
        self.latches: dict[int, list[int]] = {}  # by the head of a loop, the blocks that jump back to it
        self.earlier = {block: 1 << block for block in self.order}  # the blocks that may have run by then
        self._ancestors = dict(self.earlier)
        self._dominators: dict[int, int] = {}
        for block in self.order:
            dominators = -1 if self.before[block] else 0
            for each in self.before[block]:
                self._ancestors[block] |= self._ancestors[each]
                dominators &= self._dominators[each]
            self._dominators[block] = dominators | 1 << block
            for each in successors[block]:
                (self.before if rank[each] > rank[block] else self.latches).setdefault(each, []).append(block)
            for each in longer[block]:
                if rank[each] > rank[block]:
                    self.earlier[each] |= self.earlier[block]

    def _body(self, head: int) -> set[int]:
        found, waiting = {head}, list(self.latches[head])
        while waiting:
            if (block := waiting.pop()) not in found and self.leads_to(head, block):
                found.add(block)
                waiting += self.before[block] + self.latches.get(block, [])
        return found

    def loop_kept_going_by(self, block: int) -> Loop | None:
        """If the block is the branch that stays in a loop, of a test that every iteration makes."""
        loops, before = self.loops_around.get(block), self.before[block]
        if not loops or len(before) != 1:
            return None
        loop = loops[-1]
        can_leave = any(not loop.mask >> each & 1 for each in self._successors[before[0]])
        return (
            loop
            if can_leave and all(self.dominates(block, each) for each in self.latches[loop.head])
            else None
        )

    def leads_to(self, earlier: int, later: int) -> bool:
        """Without repeating a loop. A block leads to itself."""
        return bool(self._ancestors[later] >> earlier & 1)

    def comes_before(self, first: Moment, second: Moment) -> bool:
        return first < second and self.leads_to(first.block, second.block)

    def after_any(self, firsts: list[Moment]) -> Callable[[Moment], bool]:
        """A test of whether a moment may come after one of those."""
        start, blocks = min(firsts), sum({1 << each.block for each in firsts})
        return lambda moment: start < moment and bool(self._ancestors[moment.block] & blocks)

    def can_meet(self, one: int, other: int) -> bool:
        """Whether some block can follow either of them."""
        both = 1 << one | 1 << other
        return any(mask & both == both for mask in self.earlier.values())

    def repeats(self, loop: Loop, block: int) -> bool:
        """Whether another iteration can follow the block."""
        return any(self.earlier[latch] >> block & 1 for latch in self.latches[loop.head])

    def dominates(self, earlier: int, later: int) -> bool:
        return bool(self._dominators[later] >> earlier & 1)

    def has_path(self, start: Moment, end: Moment, avoided: list[Moment]) -> bool:
        """Whether `end` can follow `start` with none of those moments between, and no loop repeated."""
        if not self.comes_before(start, end):
            return False
        between = {
            each.block for each in avoided if self.comes_before(start, each) and self.comes_before(each, end)
        }
        if start.block in between or end.block in between:
            return False
        return not between or self._connects(start.block, end.block, between)

    def _connects(self, start: int, end: int, avoided: Container[int]) -> bool:
        seen: set[int] = set()
        waiting = [end]
        while waiting:
            for each in self.before[waiting.pop()]:
                if each == start:
                    return True
                if each not in seen and each not in avoided and self.leads_to(start, each):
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
