"""BoundedAPAAlgo on matrix products: each round solves D1-reachability, then turns stores into ε edges.

Offsets and calls are not in the paper. They add edges inside a round, which is solved again until they
add no more. Edges are only added, among finitely many nodes, so this ends.
"""

from collections.abc import Iterable, Iterator
from functools import reduce
from operator import and_

from pyroaring import BitMap

from ..statements import ADDRESS, COPY, DECLARATIONS, LOAD, STORE, Call, Statement, Step, bindings
from .dyck_graph import DyckGraph
from .graph import Graph
from .memory_model import MemoryModel


class MatrixEngine:
    def __init__(self, statements: Iterable[Statement], memory: MemoryModel) -> None:
        """`memory` has the declarations among the statements."""
        self.bound = -1
        self.complete = False
        self._memory = memory
        self._graph = DyckGraph()
        self._nodes: dict[str, int] = {}
        self._in_round = True
        # Each with the targets that it has already been applied to.
        self._offsets_and_calls: dict[Statement, BitMap] = {}
        self._stores: list[tuple[int, int, BitMap]] = []

        stored: dict[str, list[str]] = {}
        for statement in statements:
            if statement.kind == STORE:
                stored.setdefault(statement.a, []).append(statement.b)
            elif statement.kind not in DECLARATIONS:
                self._add(statement)
        for pointer, values in stored.items():
            self._stores.append((self._node(pointer), self._union_of(values), BitMap()))

    def _node(self, name: str) -> int:
        if name not in self._nodes:
            self._nodes[name] = self._graph.new_node()
        return self._nodes[name]

    def _union_of(self, values: list[str]) -> int:
        """The reduction to at most n stores: all `*a = b` for one a become `c = b` and a single `*a = c`."""
        if len(values) == 1:
            return self._node(values[0])
        union = self._graph.new_node()
        for value in values:
            self._graph.add_copy(self._node(value), union)
        return union

    def _add(self, statement: Statement) -> None:
        if statement.kind == COPY:
            self._graph.add_copy(self._node(statement.b), self._node(statement.a))
        elif statement.kind == LOAD:
            self._graph.add_load(self._node(statement.b), self._node(statement.a))
        elif statement.kind == ADDRESS:
            self._add_address(statement.a, self._memory.location(statement.b))
        else:
            self._offsets_and_calls.setdefault(statement, BitMap())

    def _add_address(self, pointer: str, location: int) -> None:
        cell = self._memory.cell(location)
        self._graph.add_address(location, self._node(cell[0]) if cell else None, self._node(pointer))

    def _targets(self, name: str) -> BitMap:
        return self._graph.points_to[self._node(name)]

    def bounded_apa(self, max_bound: int | None) -> Iterator[bool]:
        """BoundedAPAAlgo. Yields True when a round has just ended, and False at other pauses.

        It may be dropped at any pause, and a new run goes on from there.
        """
        while not self.complete:
            if not self._in_round:
                if max_bound is not None and self.bound >= max_bound:
                    return
                self._in_round = True
                self._resolve_stores()
            while True:
                while self._memory.implied:
                    self._add(self._memory.implied.pop())
                for _ in self._graph.solve():
                    yield False
                self._resolve_offsets_and_calls()
                if self._graph.is_solved and not self._memory.implied:
                    break
            self._in_round = False
            self.bound += 1
            self.complete = self._stores_add_nothing()
            yield True

    def _resolve_offsets_and_calls(self) -> None:
        memory = self._memory
        for statement, seen in self._offsets_and_calls.items():
            new = self._targets(statement.b) - seen
            if not new:
                continue
            seen.update(new)
            if isinstance(statement.detail, Step):
                for location in memory.moved(statement.detail, new) - self._targets(statement.a):
                    self._add_address(statement.a, location)
            elif isinstance(statement.detail, Call):
                for callee in memory.callees(statement.detail.signature, new):
                    for to, source in bindings(statement, memory.callee_name(callee)):
                        self._graph.add_copy(self._node(source), self._node(to))

    def _written(self, locations: BitMap) -> Iterator[int]:
        return (self._node(cell[1]) for location in locations if (cell := self._memory.cell(location)))

    def _resolve_stores(self) -> None:
        """*a = b: an ε edge from b to each c that flows into a."""
        for pointer, value, seen in self._stores:
            for cell in self._written(self._graph.points_to[pointer] - seen):
                self._graph.add_copy(value, cell)
            seen.update(self._graph.points_to[pointer])

    def _stores_add_nothing(self) -> bool:
        points_to = self._graph.points_to
        held_by_all: dict[bytes, BitMap | None] = {}  # many stores share their targets
        for pointer, value, seen in self._stores:
            targets = points_to[pointer] - seen
            key = targets.serialize()
            if key not in held_by_all:
                held = [points_to[cell] for cell in self._written(targets)]
                held_by_all[key] = reduce(and_, held) if held else None
            common = held_by_all[key]
            if common is not None and not points_to[value].issubset(common):
                return False
        return True

    def answers(self) -> Graph:
        """The sets so far, in a graph without edges: it serves queries, but not witnesses or edits."""
        graph = Graph(self._memory)
        for name, node in self._nodes.items():
            number = graph.node(name)
            graph.points_to[number] = graph.sets.number(self._graph.points_to[node])
        return graph
