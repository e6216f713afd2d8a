"""Builds a function's graph of blocks, as its statements are met."""

from typing import NamedTuple

from ..ir import Assume, Function, Value


class Target(NamedTuple):
    """Where `break` or `continue` goes."""

    blocks: tuple[int, ...]
    cleanups: int  # how many are still pending there


class ControlFlow:
    __slots__ = (
        "_computed",
        "_graph",
        "_instructions",
        "_labels",
        "_placed",
        "_taken",
        "block",
        "breaks",
        "continues",
        "switches",
    )

    def __init__(self, function: Function) -> None:
        self.block = 0
        self.breaks: list[Target] = []
        self.continues: list[Target] = []
        self.switches: list[tuple[int, Value]] = []  # where each chooses, and on what
        self._graph = function.graph
        self._instructions = function.instructions
        self._labels: list[dict[str, int]] = [{}]  # the function's, and those that `__label__` declares
        self._placed: set[int] = set()
        self._taken: dict[int, None] = {}  # labels whose address is taken
        self._computed: list[int] = []  # blocks that end in `goto *`

    def new_block(self) -> int:
        graph = self._graph
        graph.successors.append([])
        graph.predecessors.append([])
        return len(graph.successors) - 1

    def connect(self, block: int, successor: int) -> None:
        self._graph.successors[block].append(successor)
        self._graph.predecessors[successor].append(block)

    def enter(self, block: int) -> None:
        self.block = block
        self._graph.order.append(block)

    def branch_from(self, block: int, condition: Value | None = None, holds: bool = True) -> None:
        """Starts a block. One that a constant rules out is left with no way in."""
        if condition and condition.constant is not None and bool(condition.constant) != holds:
            self.enter(self.new_block())
            return
        graph = self._graph
        self.block = new = len(graph.successors)
        graph.successors[block].append(new)
        graph.successors.append([])
        graph.predecessors.append([block])
        graph.order.append(new)
        if condition and condition.constant is None:
            self._instructions.append(Assume(condition.type, None, new, condition, holds))

    def leave_unless(self, condition: Value, after: int) -> None:
        before = self.block
        self.branch_from(before, condition, False)
        self.connect(self.block, after)
        self.branch_from(before, condition, True)

    def go_on_in(self, block: int) -> None:
        self.connect(self.block, block)
        self.enter(block)

    def join(self, other: int) -> None:
        self.branch_from(self.block)
        self.connect(other, self.block)

    def jump(self, *blocks: int) -> None:
        for block in blocks:
            self.connect(self.block, block)
        self.enter(self.new_block())

    def stop(self) -> None:
        """After a call that never returns."""
        self._graph.dead_ends.append(self.block)
        self.jump()

    def label(self, name: str) -> int:
        for labels in reversed(self._labels):
            if name in labels:
                return labels[name]
        block = self._labels[0][name] = self.new_block()
        return block

    def place_label(self, name: str) -> None:
        block = self.label(name)
        if block in self._placed:
            self._graph.is_whole = False  # the code is half edited, and either may be meant
        else:
            self._placed.add(block)
            self.go_on_in(block)

    def open_local_labels(self, names: list[str]) -> None:
        self._labels.append({name: self.new_block() for name in names})

    def close_local_labels(self) -> None:
        self._labels.pop()

    def take_label(self, name: str) -> None:
        self._taken[self.label(name)] = None

    def jump_to_any_taken_label(self) -> None:
        self._computed.append(self.block)
        self.jump()

    def finish(self) -> None:
        """All computed jumps meet in one block, or an interpreter would have an edge for each pair."""
        if self._computed:
            self.enter(self.new_block())
            for block in self._computed:
                self.connect(block, self.block)
            for label in self._taken:
                self.connect(self.block, label)
