"""The parts of a finding that the checks word alike."""

from collections.abc import Iterable
from typing import Final, NamedTuple

from pointsto_extractor.facts import CallSite

from ....analysis import Position, Target, View
from ....analysis.questions.view import Placed
from ...finding import Related
from ..calls.effects import Effect
from ..calls.meetings import Meeting, Meetings
from ..calls.pointer_uses import Manner, Use

_MOST_EXAMPLES: Final = 3
_MOST_OWNERS: Final = 64  # the user sees copies of one object as one


class Shared(NamedTuple):
    name: str  # as it stands in a sentence
    target: str
    related: list[Related]


def shared_object(meetings: Meetings, meeting: Meeting) -> Shared:
    view, program = meetings.context.view, meetings.context.program
    owners = (
        [meeting.owner] if meeting.owner else sorted(meetings.targets.owners(meeting.placed, meeting.root))
    )
    numbers = [program.solver.memory.location(each) for each in owners[:_MOST_OWNERS]]
    targets = view.targets((program, each) for each in numbers)
    named = [each for each in targets if each.kind in ("global", "local", "heap")]
    shared = None
    if not named or len(targets) > _MOST_EXAMPLES:
        shared = _by_pointer(meetings, meeting)
    if not shared and targets:
        shared = describe((named or targets)[0])
        shared = shared._replace(name="the same object, such as " * (len(targets) > 1) + shared.name)
    shared = shared or Shared("the same object", "", [])
    return shared._replace(related=passing_calls(view, meeting.calls) + shared.related)


def passing_calls(view: View, calls: Iterable[tuple[Placed, CallSite]]) -> list[Related]:
    return [
        Related(view.span(caller, site.start, site.end), _passing(view, caller, site))
        for caller, site in calls
    ]


def subject(view: View, placed: Placed, use: Use) -> str:
    """The memory that a use is about, to start a sentence."""
    text = view.excerpt(placed, use.touch.start, use.touch.end)
    if use.manner is Manner.HELD:
        return f"Memory reached from `{text}`"
    return f"`{text}`" if use.manner is Manner.ACCESSED and not use.touch.call else f"What `{text}` points to"


def calls_down(view: View, placed: Placed, site: CallSite, effect: Effect, verb: str) -> list[Related]:
    """From the function's own call down to the library's."""
    return [
        Related(
            view.span(each, site.start, site.end),
            f"{verb} here by `{view.excerpt(each, site.start, site.end)}`",
        )
        for each, site in ((placed, site), *effect.inner)
    ]


def _by_pointer(meetings: Meetings, meeting: Meeting) -> Shared | None:
    """One target of a long set would mislead, so the object goes by the pointer that both come from."""
    view, placed = meetings.context.view, meeting.placed
    node = meetings.context.trace(placed).nodes.get(meeting.root)
    for pointer in placed.routine.source.pointers:
        if pointer.node == node:
            text = view.excerpt(placed, pointer.start, pointer.end)
            origin = Related(view.span(placed, pointer.start, pointer.end), f"both come from `{text}`")
            return Shared(f"what `{text}` points to", "", [origin])
    return None


def _passing(view: View, caller: Placed, site: CallSite) -> str:
    call = view.excerpt(caller, site.start, site.end)
    has_pointers = any(each.node for each in site.arguments)
    return f"`{call}` passes the overlapping pointers" if has_pointers else f"they overlap when `{call}` runs"


def describe(target: Target) -> Shared:
    if target.kind == "heap":
        name, origin = f"the memory from `{target.name}`", "the shared memory is allocated here"
    elif target.kind == "external":
        name, origin = f"outside memory ({target.name})", "the shared memory enters the program here"
    else:
        name, origin = f"`{target.name}`", f"`{target.name}` is declared here"
    return Shared(name, target.id, [Related(target.span, origin)] if target.span else [])


def passed_pointers(meetings: Meetings, placed: Placed, meeting: Meeting) -> list[Position]:
    """Those of the call that brings two together, if a witness from inside could take another call."""
    view, callees = meetings.context.view, (placed, *(caller for caller, _ in meeting.calls[:-1]))
    if all(len(meetings.context.shared.callers(each)) < 2 for each in callees):
        return []
    found = {
        each.base: position
        for caller, site in meeting.calls[-1:]
        for each in site.arguments
        for position in pointer_in(view, caller, each.start, each.end, each.base)
    }
    return list(found.values())


def pointer_in(view: View, placed: Placed, start: int, end: int, node: str) -> list[Position]:
    """Where to select the pointer that an expression goes through, unless a macro hides it."""
    inside = [each for each in placed.routine.source.pointers if start <= each.start and each.end <= end]
    found = next((each for each in inside if each.node == node), inside[0] if inside else None)
    return [view.span(placed, found.anchor_start, found.anchor_end).start] if found else []
