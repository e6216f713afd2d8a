"""The paper's Dyck graph, kept as connected components so that each gets matrices of its own size."""

from collections.abc import Iterable, Iterator

import numpy as np
from pyroaring import BitMap

from .dyck import Matrix, d1_reach, extend, product
from .matrix_limit import check_size

_Edges = list[tuple[int, int]]


class _Component:
    def __init__(self, node: int) -> None:
        self.nodes = [node]
        self.new_copies: _Edges = []  # ε edges that no solved part covers yet
        self.references: _Edges = []  # & edges
        self.loads: _Edges = []  # * edges
        self.addresses: _Edges = []  # (location, node)
        self.solved: list[tuple[int, Matrix]] = []  # D-reachability on runs of `nodes`, by first index

    def absorb(self, other: "_Component") -> None:
        self.solved += [(len(self.nodes) + start, reach) for start, reach in other.solved]
        self.nodes += other.nodes
        self.new_copies += other.new_copies
        self.references += other.references
        self.loads += other.loads
        self.addresses += other.addresses


class DyckGraph:
    def __init__(self) -> None:
        self.points_to: list[BitMap] = []
        self._component: list[_Component] = []
        self._changed: dict[_Component, None] = {}

    def new_node(self) -> int:
        node = len(self.points_to)
        self.points_to.append(BitMap())
        self._component.append(_Component(node))
        return node

    def add_copy(self, source: int, destination: int) -> None:
        self._join(source, destination).new_copies.append((source, destination))

    def add_load(self, pointer: int, destination: int) -> None:
        self._join(pointer, destination).loads.append((pointer, destination))

    def add_address(self, location: int, cell: int | None, pointer: int) -> None:
        """`cell` is the node that a load through the location reads, if there is one."""
        component = self._join(pointer, pointer if cell is None else cell)
        component.addresses.append((location, pointer))
        if cell is not None:
            component.references.append((cell, pointer))

    def _join(self, one: int, other: int) -> _Component:
        large, small = self._component[one], self._component[other]
        if large is not small:
            if len(large.nodes) < len(small.nodes):
                large, small = small, large
            check_size(len(large.nodes) + len(small.nodes))
            large.absorb(small)
            for node in small.nodes:
                self._component[node] = large
            self._changed.pop(small, None)
        self._changed[large] = None
        return large

    @property
    def is_solved(self) -> bool:
        return not self._changed

    def solve(self) -> Iterator[None]:
        """Brings `points_to` up to date. If dropped at a pause, it loses only the component in hand."""
        for component in list(self._changed):
            if component.addresses:
                yield from self._solve(component)
            del self._changed[component]

    def _solve(self, component: _Component) -> Iterator[None]:
        size = len(component.nodes)
        index = {node: at for at, node in enumerate(component.nodes)}

        def matrix(edges: _Edges, rows: dict[int, int] = index) -> Matrix:
            found = np.zeros((len(rows), size), dtype=np.bool_)
            found[[rows[row] for row, _ in edges], [index[column] for _, column in edges]] = True
            return found

        reach = np.eye(size, dtype=np.bool_)
        for start, part in component.solved:
            reach[start : start + len(part), start : start + len(part)] = part
        reach = yield from extend(reach, matrix(component.new_copies))
        reach = yield from d1_reach(reach, matrix(component.references), matrix(component.loads))

        # The paper's H: a location flows into whatever is D-reachable from a pointer given its address.
        locations = _numbered(location for location, _ in component.addresses)
        flows = yield from product(matrix(component.addresses, locations), reach)
        numbers = np.array(list(locations))
        for node, column in zip(component.nodes, np.ascontiguousarray(flows.T), strict=True):
            self.points_to[node] = BitMap(numbers[column].tolist(), optimize=False)
        component.solved, component.new_copies = [(0, reach)], []


def _numbered(items: Iterable[int]) -> dict[int, int]:
    return {item: at for at, item in enumerate(dict.fromkeys(items))}
