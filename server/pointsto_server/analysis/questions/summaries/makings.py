"""The objects of a narrowed set, each with the calling contexts in which it may have been made."""

from collections.abc import Mapping

from pyroaring import BitMap

from pointsto_extractor.facts import Routine

from ...state.program import Program
from ..evaluator import Evaluator
from ..narrowing import Context, Start, can_be_same, narrowing

Makings = dict[str, list[Context]]


def makings(program: Program, locations: BitMap, contexts: Mapping[int, list[Context]]) -> Makings:
    found: Makings = {}
    for each in locations:
        found.setdefault(program.solver.memory.locations[each].object, []).extend(contexts.get(each, [()]))
    return found


def narrowed(evaluator: Evaluator, routine: Routine, node: str) -> Makings:
    """The solved set stands while the solve is unfinished, and for code that never runs."""
    solved, narrower = evaluator.locations(routine, node), narrowing(evaluator.program)
    found = narrower and narrower.of([Start(routine, node)], solved)
    return makings(evaluator.program, (found and found.locations) or solved, found.contexts if found else {})


def in_both(one: Makings, other: Makings) -> set[str]:
    return {
        owner
        for owner in one.keys() & other.keys()
        if any(can_be_same(mine, theirs) for mine in one[owner] for theirs in other[owner])
    }
