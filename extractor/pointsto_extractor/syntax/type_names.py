"""Which names stand for types, as the blocks of one function are read."""

from collections.abc import Callable

NamesType = Callable[[str], bool | None]  # None for a name that nothing declares


class TypeNames(dict[str, bool | None]):
    """Answers as `NamesType` does. Its entries are the answers given so far that still hold."""

    __slots__ = ("_outer", "blocks")

    def __init__(self, outer: NamesType) -> None:
        self._outer = outer
        self.blocks: list[dict[str, bool]] = [{}]

    def __missing__(self, name: str) -> bool | None:
        for block in reversed(self.blocks):
            if name in block:
                return self.setdefault(name, block[name])
        return self.setdefault(name, self._outer(name))

    def declare(self, name: str, is_type: bool, block: int = -1) -> None:
        """No block inside that one may declare the name."""
        self[name] = self.blocks[block][name] = is_type

    def declares_any(self, names: set[str]) -> bool:
        """Whether a block in sight does."""
        return not all(block.keys().isdisjoint(names) for block in self.blocks if block)

    def enter(self, declared: dict[str, bool]) -> int:
        """Returns the new depth."""
        self.blocks.append(declared)
        self.update(declared)
        return len(self.blocks)

    def leave(self) -> dict[str, bool]:
        declared = self.blocks.pop()
        for name in declared:
            self.pop(name, None)
        return declared

    def return_to(self, depth: int) -> None:
        while len(self.blocks) > depth:
            self.leave()
