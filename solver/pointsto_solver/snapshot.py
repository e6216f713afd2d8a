"""A finished solve as plain data: the sets, without the edges that they were derived along."""

from collections.abc import Iterable

from msgspec import Struct
from pyroaring import BitMap

from .c_memory.memory import Location, Memory
from .engines.graph import Graph
from .solver import Solver
from .statements import Statement


class Snapshot(Struct, array_like=True):
    bound: int
    locations: list[Location]
    cells: list[int]  # the locations that were dereferenced
    sets: list[bytes]
    pointers: dict[str, int]  # each with the index of its set
    leanness: int = 0


def take_snapshot(solver: Solver) -> Snapshot:
    graph, indexes = solver.graph, dict[int, int]()
    pointers = {
        name: indexes.setdefault(number, len(indexes))
        for name, node in graph.numbers.items()
        if (number := graph.set_of(node))
    }
    sets = [graph.sets.members[number].serialize() for number in indexes]
    memory = solver.memory
    return Snapshot(
        solver.bound, list(memory.locations), memory.dereferenced, sets, pointers, memory.leanness
    )


def restore_graph(statements: Iterable[Statement], snapshot: Snapshot) -> Graph:
    """For `Solver.answer_from_finished`. The statements must be those that the snapshot was taken with."""
    memory = Memory(statements, snapshot.leanness)
    for location in snapshot.locations:
        memory.number(location)
    for number in snapshot.cells:
        memory.cell(number)
    graph = Graph(memory)
    sets = [graph.sets.number(BitMap.deserialize(each)) for each in snapshot.sets]
    # With no edges to tell them apart, the pointers that share a set can share a node.
    for number in sets:
        graph.points_to[graph.node(f"#{number}")] = number
    graph.numbers = snapshot.pointers
    return graph
