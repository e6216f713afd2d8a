"""The parts of a finding that both checks word alike."""

from typing import NamedTuple

from ..analysis import Position, Target, View
from ..analysis.view import Placed
from .finding import Related
from .meetings import Meeting, Meetings


class Shared(NamedTuple):
    name: str  # as it stands in a sentence
    target: str
    related: list[Related]


def shared_object(meetings: Meetings, meeting: Meeting) -> Shared:
    context = meetings.context
    view, program = context.view, context.program
    owners = [meeting.owner] if meeting.owner else meetings.sets.owners(meeting.placed, meeting.root)
    targets = view.targets((program, program.solver.memory.location(each)) for each in sorted(owners))
    targets.sort(key=lambda each: each.kind in ("external", "string", "function"))
    calls = [
        Related(view.span(caller, site.start, site.end), _passing(view, caller, site.start, site.end))
        for caller, site in meeting.calls
    ]
    if not targets:
        return Shared("the same object", "", calls)
    shared = describe(targets[0])
    name = shared.name if len(targets) == 1 else f"the same object, such as {shared.name}"
    return Shared(name, shared.target, calls + shared.related)


def _passing(view: View, caller: Placed, start: int, end: int) -> str:
    return f"`{view.excerpt(caller, start, end)}` passes the overlapping pointers"


def describe(target: Target) -> Shared:
    if target.kind == "heap":
        name, origin = f"the memory from `{target.name}`", "the shared memory is allocated here"
    elif target.kind == "external":
        name, origin = f"outside memory ({target.name})", "the shared memory enters the program here"
    else:
        name, origin = f"`{target.name}`", f"`{target.name}` is declared here"
    return Shared(name, target.id, [Related(target.span, origin)] if target.span else [])


def pointer_in(view: View, placed: Placed, start: int, end: int, node: str) -> list[Position]:
    """Where to select the pointer that an expression goes through, unless a macro hides it."""
    inside = [each for each in placed.routine.pointers if start <= each.start and each.end <= end]
    found = next((each for each in inside if each.node == node), inside[0] if inside else None)
    return [view.span(placed, found.anchor_start, found.anchor_end).start] if found else []
