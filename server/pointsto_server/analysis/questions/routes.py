"""Of the many ways by which a target may reach an expression, the one that a run is likeliest to take."""

from collections.abc import Iterator
from functools import partial
from typing import Final, NamedTuple

from pyroaring import BitMap

from pointsto_extractor.facts import PRIVATE, Routine
from pointsto_solver.c_memory.cells import is_copied_from
from pointsto_solver.c_memory.locations import ANYWHERE
from pointsto_solver.c_memory.memory import Memory
from pointsto_solver.engines.graph import Graph
from pointsto_solver.engines.witness import Move, moves
from pointsto_solver.statements import ADDRESS, LOAD, OFFSET, STORE, UNREACHABLE, Step

from ...linking import outside
from .evaluator import Evaluator
from .targets import Selection

# In copies. These stand for many places at once, so they offer a short cut between almost any two.
_TOLL_OF_OUTSIDE: Final = 40
_TOLL_OF_ANY_MEMBER: Final = 25
_TOLL_OF_UNTYPED: Final = 15
_COPIED_BYTES: Final = "#any#*"


class _Start(NamedTuple):
    """A variable of the solver's that an expression takes a location from."""

    variable: str  # "" if the expression takes the address itself
    location: int
    pointer: tuple[Routine, str, str, int] | None = None  # if it is loaded: the node, and where that points


def route(
    evaluator: Evaluator, selection: Selection, locations: list[int], max_depth: int | None
) -> list[Move] | None:
    """None if the expression has none of the locations in this program."""
    program, wanted = evaluator.program, BitMap(locations)
    starts = [
        start
        for placed, pointer in selection.occurrences
        for instance in (program.instances(placed.routine) if placed.program is program else ())
        for start in _starts(evaluator, placed.routine, instance, pointer.node, wanted)
    ]
    for _, cell in evaluator.cells(selection.cells.get(program, BitMap())):
        starts += [_Start(cell, each) for each in evaluator.solver.locations(cell) & wanted]
    return _from(evaluator, starts, max_depth) if starts else None


def _starts(
    evaluator: Evaluator, routine: Routine, instance: str, node: str, wanted: BitMap
) -> Iterator[_Start]:
    """Looks through the temporaries that the solver does not hold."""
    memory, members = evaluator.memory, evaluator.sets.members
    wanted = wanted & members[evaluator.set_of(routine, instance, node)]
    definitions = evaluator.definitions(routine, instance, node) if wanted else []
    if not definitions:
        yield from (_Start(evaluator.variable(instance, node), each) for each in wanted)
        if wanted and instance[0] == UNREACHABLE and PRIVATE not in node:
            own = evaluator.sets.single(memory.location(node))
            for _, cell in evaluator.cells(members[evaluator.read_through(instance, own)]):
                yield from (_Start(cell, each) for each in evaluator.solver.locations(cell) & wanted)
    for statement in definitions:
        if statement.kind == ADDRESS:
            yield _Start("", wanted[0])
            continue
        operand = evaluator.set_of(routine, instance, statement.b)
        if statement.kind == LOAD:
            for at, cell in evaluator.cells(members[evaluator.read_through(instance, operand)]):
                # No pointer leads to an overlay, so none is set up for it.
                pointer = (routine, instance, statement.b, at) if at in members[operand] else None
                for each in evaluator.solver.locations(cell) & wanted:
                    yield _Start(cell, each, pointer)
        elif statement.kind == OFFSET and isinstance(step := statement.detail, Step):
            near = memory.in_same_objects(wanted) & members[operand]
            before = BitMap(at for at in near if memory.moved(step, BitMap((at,))).intersect(wanted))
            # With none, the step was starved and given its targets anyway.
            yield from _starts(evaluator, routine, instance, statement.b, before or near)
        else:
            yield from _starts(evaluator, routine, instance, statement.b, wanted)


def _from(evaluator: Evaluator, starts: list[_Start], max_depth: int | None) -> list[Move]:
    if not all(start.variable for start in starts):
        return []
    graph = evaluator.solver.derivations()
    memory = graph.memory
    # After the matrix engine, the graph with the edges has numbers of its own.
    goals = {
        (graph.numbers[start.variable], memory.named[name]): start
        for start in starts
        if (name := evaluator.memory.locations[start.location].name) in memory.named
        and start.variable in graph.numbers
    }
    found = moves(graph, list(goals), max_depth, partial(_toll, evaluator))
    if not found:
        return []
    found = [each for move in found for each in (*_copies_behind(graph, move), move)]
    end = next(each for each in goals.values() if each.variable == found[-1].to)
    if end.pointer and max_depth != 0:
        routine, instance, node, at = end.pointer
        starts = list(_starts(evaluator, routine, instance, node, BitMap((at,))))
        deeper = _from(evaluator, starts, None if max_depth is None else max_depth - 1)
        return [*(each._replace(depth=each.depth + 1) for each in deeper), *found]
    return found


def route_to(evaluator: Evaluator, variable: str, locations: BitMap, max_depth: int | None) -> list[Move]:
    """For one of the solver's own variables."""
    starts = [_Start(variable, each) for each in evaluator.solver.locations(variable) & locations]
    return _from(evaluator, starts, max_depth) if starts else []


def copies_behind(evaluator: Evaluator, move: Move) -> list[Move]:
    """For a move that is not from a witness."""
    if move.through is None or not is_copied_from(move.statement.b):
        return []
    graph = evaluator.solver.derivations()
    through = graph.memory.named.get(evaluator.memory.locations[move.through].name)
    return list(_copies_behind(graph, move._replace(through=through)))


def _copies_behind(graph: Graph, move: Move) -> Iterator[Move]:
    """The program's copies of bytes, for which the memory model loads an address from a cell."""
    load = move.statement
    if move.depth or load.kind != LOAD or move.through is None or not is_copied_from(load.b):
        return
    for each in moves(graph, [(graph.numbers[load.b], move.through)], 0):
        yield from _copies_behind(graph, each)
        if each.statement.kind == STORE and is_copied_from(each.to):
            yield each


def _toll(evaluator: Evaluator, variable: str) -> int:
    memory = evaluator.memory
    cell = memory.named.get(variable.removesuffix("<read>"))
    if outside.is_outside(variable):
        return _TOLL_OF_OUTSIDE
    if cell is None:
        return _TOLL_OF_ANY_MEMBER if variable.endswith(_COPIED_BYTES) or is_copied_from(variable) else 0
    owner, offset, _ = memory.locations[cell]
    if evaluator.program.describe(owner.removeprefix(UNREACHABLE)).kind == "external":
        return _TOLL_OF_OUTSIDE
    return _TOLL_OF_ANY_MEMBER if offset == ANYWHERE else _TOLL_OF_UNTYPED * is_untyped(memory, cell)


def is_untyped(memory: Memory, cell: int) -> bool:
    """Whether different members may share the cell."""
    owner, offset, slot = memory.locations[cell]
    return bool(slot) or offset == ANYWHERE or memory.moves.is_untyped(memory.shape(owner).key, offset)
