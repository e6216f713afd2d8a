"""`restrict-overlap`: a call passes overlapping memory to a function that forbids it."""

from collections.abc import Iterator

from pointsto_extractor.facts import CallSite

from ..analysis.view import Placed
from .demands import Demand, Demands, Side
from .finding import HINT, RESTRICT_OVERLAP, WARNING, Finding, Related
from .meetings import SHARED_SITE, Meeting, Meetings
from .overlap import Overlap
from .trace import TracedCall
from .uses import Uses
from .wording import pointer_in, shared_object


class RestrictOverlap:
    def __init__(self, meetings: Meetings, uses: Uses) -> None:
        self.meetings = meetings
        self.context = meetings.context
        self._demands = Demands(meetings, uses)

    def findings(self, placed: Placed) -> Iterator[Finding]:
        for call in self.context.trace(placed).calls.values():
            if found := max(self._breaches(placed, call), key=lambda each: each[0], default=None):
                yield self._finding(placed, call.site, *found)

    def _breaches(self, placed: Placed, call: TracedCall) -> Iterator[tuple[bool, Demand, Meeting]]:
        for demand in self._demands.of_call(placed, call):
            one, other = demand.overlap.written.address.root, demand.overlap.other.address.root
            for meeting in self.meetings.here(placed, one, other) if one and other else ():
                overlap = meeting.restate(demand.overlap)
                if overlap.is_possible():
                    yield _is_strong(overlap, meeting), demand, meeting

    def _finding(
        self, placed: Placed, site: CallSite, is_strong: bool, demand: Demand, meeting: Meeting
    ) -> Finding:
        view = self.context.view
        shared = shared_object(self.meetings, meeting)
        written, other = (self._describe(placed, site, each) for each in (demand.written, demand.other))
        through = f" (called by `{demand.inner[0][0].routine.label}`)" if demand.inner else ""
        inner = [
            Related(
                view.span(wrapper, call.start, call.end), f"`{wrapper.routine.label}` passes them on here"
            )
            for wrapper, call in demand.inner
        ]
        indexes = demand.written.argument, demand.other.argument
        given = [each for index, each in enumerate(site.arguments) if index in indexes]
        return Finding(
            view.span(placed, site.start, site.end),
            RESTRICT_OVERLAP,
            WARNING if is_strong else HINT,
            f"`{demand.function}`{through} writes to {written}, which must not overlap {other}: "
            f"both can refer to {shared.name}",
            inner + shared.related,
            [each for one in given for each in pointer_in(view, placed, one.start, one.end, one.base)],
            shared.target,
        )

    def _describe(self, placed: Placed, site: CallSite, side: Side) -> str:
        text = side.name
        if side.argument is not None:
            given = site.arguments[side.argument]
            text = self.context.view.excerpt(placed, given.start, given.end)
        return f"{'memory reached from ' * side.is_indirect}`{text}`"


def _is_strong(overlap: Overlap, meeting: Meeting) -> bool:
    """Copying one element to another is ordinary. Sliding a run along its own array is the classic slip."""
    if meeting.evidence == SHARED_SITE:
        return False
    # Counters that are not the calling function's own belong to a loop inside the call.
    is_swept = all(unknown.counts and not unknown.blocks for unknown, _ in overlap.distance.terms)
    return is_swept or not overlap.is_between_elements
