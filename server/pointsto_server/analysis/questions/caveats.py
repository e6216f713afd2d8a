"""Whether unread code can reach an answer, and how to say so."""

import os
from collections.abc import Iterable, Iterator

from pointsto_extractor.facts import PRIVATE, Routine
from pointsto_solver.statements import ADDRESS, LOAD

from ...linking.unread import OVER_BUDGET, Origin
from ..state.program import Program
from .evaluator import Evaluator
from .view import Placed, View


def tainted_node(view: View, placed: Placed, node: str) -> Origin | None:
    """The unread code that could add to a node's set."""
    program = placed.program
    if not program.unread:
        return None
    evaluator = view.evaluator(program)
    names = (
        name
        for instance in program.instances(placed.routine)
        for name in _inputs(evaluator, placed.routine, instance, node)
    )
    return _first(program, map(program.taint().of, names), placed)


def tainted_cells(program: Program, locations: Iterable[int]) -> Origin | None:
    """The same for what is held in those places."""
    if not program.unread:
        return None
    names = (
        name
        for number in locations
        for name in program.solver.memory.readable(number, program.solver.locations)
    )
    return _first(program, map(program.taint().of, names))


def tainted_contents(program: Program, owner: str) -> Origin | None:
    """The same for anything that an object holds."""
    if not program.unread:
        return None
    memory = program.solver.memory
    has_pointers = memory.layouts.slots(memory.moves.body(memory.shape(owner).key).key)
    return _first(program, map(program.taint().of, memory.variables_of(owner) if has_pointers else ()))


def escaped(placed: Placed, owners: Iterable[str]) -> Origin | None:
    """The unread code that could write or call one of those objects, as asked about in that routine."""
    program = placed.program
    return _first(program, map(program.taint().of_object, owners), placed) if program.unread else None


def unread_in(placed: Placed) -> Origin | None:
    """Unread code in the routine's own text."""
    path, start, end = placed.routine.path, placed.offset, placed.offset + placed.routine.length
    return first_of(
        each for each in placed.program.unread if each.path == path and start <= (each.offset or 0) <= end
    )


def first_of(origins: Iterable[Origin | None]) -> Origin | None:
    return next(filter(None, origins), None)


def caveat(view: View, origin: Origin | None, effect: str) -> str:
    """Such as "code that could not be analysed may add targets (a.c:3: it has a syntax error)"."""
    if origin and origin.cause == OVER_BUDGET:
        return f"{OVER_BUDGET}, and the others may {effect}"
    return f"code that could not be analysed may {effect} ({describe(view, origin)})" if origin else ""


def any_unread(view: View) -> Origin | None:
    """For an answer about all the programs."""
    return first_of(each for program in view.workspace.programs.values() for each in program.unread)


def describe(view: View, origin: Origin) -> str:
    text = origin.cause  # that of a whole file names it
    if origin.offset is not None:
        text = f"{origin.path}:{view.file(origin.path).line_at(origin.offset) + 1}: {text}"
    inside = os.path.join(view.workspace.root, "")
    return text if inside == os.sep else text.replace(inside, "")


def _first(program: Program, indexes: Iterable[int | None], placed: Placed | None = None) -> Origin | None:
    index = min((each for each in indexes if each is not None), default=program.taint().rest)
    if index is None:
        return None
    origin = program.unread[index]
    if origin.has_main and placed and "main" in placed.module.exports:
        return None if program.taint().rest is None else program.unread[-1]
    return origin


def _inputs(evaluator: Evaluator, routine: Routine, instance: str, node: str) -> Iterator[str]:
    """The variables that `Evaluator.set_of` reads."""
    yield node.replace(PRIVATE, instance)
    yield evaluator.variable(instance, node)
    for statement in evaluator.definitions(routine, instance, node):
        if statement.kind != ADDRESS:
            yield from _inputs(evaluator, routine, instance, statement.b)
        if statement.kind == LOAD:
            cells = evaluator.read_through(instance, evaluator.set_of(routine, instance, statement.b))
            yield from (name for _, name in evaluator.cells(evaluator.sets.members[cells]))
