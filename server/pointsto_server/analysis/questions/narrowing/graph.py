"""The part of the program that a walk has unfolded, and the addresses that flow through it."""

from collections.abc import Callable
from heapq import heappop, heappush
from typing import NamedTuple

from pyroaring import BitMap

from pointsto_solver.engines import witness
from pointsto_solver.statements import Statement

Move = Callable[[BitMap], BitMap]


class Node:
    """A variable in one context, or one read of memory."""

    __slots__ = (
        "addresses",
        "bound",
        "depth",
        "inputs",
        "is_full",
        "listeners",
        "load",
        "new",
        "outputs",
        "rank",
        "trails",
        "variable",
    )

    def __init__(self, variable: str, bound: BitMap, depth: int, rank: int) -> None:
        self.variable = variable
        self.bound = bound  # its solved set
        self.depth = (
            depth  # 0 for a source of the answer, 1 for a pointer to where one is kept, and 2 behind that
        )
        self.is_full = False  # it has fallen back on that set
        self.rank = rank
        self.addresses = BitMap()
        self.new: BitMap | None = None  # that it has not handed on
        self.outputs: list[tuple[Node, Move | None]] = []
        self.listeners: list[Callable[[BitMap], None]] = []
        self.inputs: dict[Input, None] = {}
        self.load: Statement | None = None  # that it is the result of
        # The moves after an input's statement that the walk has passed over, for an explanation.
        self.trails: dict[Statement, tuple[witness.Move, ...]] | None = None


class Input(NamedTuple):
    """With no source, the statement takes an address. With neither, the node fell back on its solved set."""

    source: Node | None
    statement: Statement | None
    through: int | None = None  # the cell or the callee


class Graph:
    def __init__(self) -> None:
        self.steps = 0
        self._waiting: list[tuple[int, Node]] = []

    def add(self, node: Node, addresses: BitMap, is_last: bool = False) -> None:
        if addresses.issubset(node.addresses) or (node.is_full and not is_last):
            return
        new = addresses - node.addresses
        node.addresses |= new
        if node.new is None:
            node.new = new
            heappush(self._waiting, (-node.rank, node))  # a later node is mostly a source of earlier ones
        else:
            node.new |= new

    def connect(self, node: Node, given: Input, move: Move | None = None) -> None:
        source = given.source
        if source is None or given in node.inputs:
            return
        node.inputs[given] = None
        source.outputs.append((node, move))
        if known := self.handed_on(source):
            self.add(node, move(known) if move else known)

    def listen(self, node: Node, listener: Callable[[BitMap], None]) -> None:
        node.listeners.append(listener)
        if known := self.handed_on(node):
            listener(known)

    @staticmethod
    def handed_on(node: Node) -> BitMap:
        return node.addresses.copy() if node.new is None else node.addresses - node.new

    @property
    def is_at_rest(self) -> bool:
        return not self._waiting

    def propagate(self, most: int) -> None:
        waiting = self._waiting
        while waiting and self.steps < most:
            node = heappop(waiting)[1]
            new, node.new = node.new, None
            assert new is not None
            self.steps += 1 + (len(node.outputs) + len(node.listeners)) * (1 + len(new) // 16) // 2
            for later, move in node.outputs[:]:
                if not later.is_full:
                    self.add(later, move(new) if move else new)
            for listener in node.listeners[:]:
                listener(new)
