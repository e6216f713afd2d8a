"""Lifts, for short sets, the assumptions that keep long ones from running together.

Each is true of most C, and a set of a few objects can afford to do without it. See docs/analysis.md.
"""

from collections.abc import Iterator
from typing import Final

from msgspec.structs import replace

from pointsto_solver import Solver
from pointsto_solver.c_memory.conversions import INTO_TEXT
from pointsto_solver.c_memory.rooms import AGAIN
from pointsto_solver.statements import COPY, Statement, Step

from .misfits import few_objects

_KINDS: Final = ("named", "room", "bytewise")
_STAYING: Final = Step("chunks")


def exempted(solver: Solver, step: Step, number: int) -> Step | None:
    """The step to put beside this one, if an assumption costs it some of that set, and the set is short."""
    if step.kind not in _KINDS or not few_objects(solver, number):
        return None
    memory, targets = solver.memory, solver.graph.sets.members[number]
    if step.kind == "named":
        is_dropped = memory.objects_in(targets) - memory.objects_in(memory.moved(step, targets))
        return _STAYING if is_dropped else None
    if step.kind == "room" and step.slot:
        wider = replace(step, offset=AGAIN)
        claimed = memory.rooms_in(memory.moved(wider, targets) - targets)
        return wider if claimed - memory.moved(step, targets) else None
    if step.kind == "bytewise" and step.offset == INTO_TEXT:
        is_used = any(solver.set_number(name) for each in targets for name in memory.contents_of(each))
        return replace(step, offset=0) if is_used else None
    return None


def exemptions(solver: Solver) -> Iterator[tuple[Statement, list[Statement]]]:
    """For a solver that is complete: statements, each with those to add for it."""
    known: dict[tuple[Step, int], Step | None] = {}
    for each in solver.statements:
        if isinstance(step := each.detail, Step) and step.kind in _KINDS:
            if (key := (step, solver.set_number(each.b))) not in known:
                known[key] = exempted(solver, *key)
            if wider := known[key]:
                yield each, [replace(each, detail=wider)]
    for read, written in solver.memory.unreturned:
        if few_objects(solver, solver.set_number(written)):
            returned = Statement(COPY, read, written)
            yield returned, [returned]
