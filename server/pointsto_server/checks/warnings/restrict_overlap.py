"""`restrict-overlap`: a call passes overlapping memory to a function that forbids it."""

from collections.abc import Iterator
from functools import partial
from typing import Final, NamedTuple

from pointsto_extractor.facts import CallSite, Routine

from ...analysis.questions.summaries.closure import Fact
from ...analysis.questions.summaries.kinds import PRINTED
from ...analysis.questions.summaries.kinds import Kind as Effects
from ...analysis.questions.summaries.paths import Path
from ...analysis.questions.view import Placed
from ..check import Check, Evidence
from ..evidence.addresses.sums import Kind, Sum, Unknown, Value, factors_of
from ..evidence.calls.context import Calls
from ..evidence.calls.effects import Effect
from ..evidence.calls.meetings import SAME_VALUE, SHARED_SITE, Meeting
from ..evidence.function.overlap import Overlap
from ..evidence.function.trace import Trace, TracedCall
from ..evidence.hazards.wording import pointer_in, shared_object
from ..finding import HINT, RESTRICT_OVERLAP, WARNING, Finding, Related


class _Breach(NamedTuple):
    is_strong: bool
    demand: Effect
    meeting: Meeting
    notes: tuple[Related, ...] = ()


class RestrictOverlap:
    def __init__(self, evidence: Evidence) -> None:
        self.meetings = evidence.meetings
        self.context = evidence.context
        self._summaries = evidence.summaries
        self._cursors = evidence.cursors

    def findings(self, placed: Placed) -> Iterator[Finding]:
        for call in self.context.trace(placed).calls.values():
            if found := max(self._breaches(placed, call), key=lambda each: each[0], default=None):
                yield self._finding(placed, call.site, found)

    def _breaches(self, placed: Placed, call: TracedCall) -> Iterator[_Breach]:
        trace = self.context.trace(placed)
        for demand in self._summaries.of_call(
            placed, call, Effects.APART, partial(self._might_meet, placed, call)
        ):
            if not demand.other or not demand.other.address.root:
                continue
            copy = Overlap(demand.extent, demand.other, demand.conditions)
            for meeting in self.meetings.here(placed, demand.root, demand.other.address.root):
                overlap = meeting.restate(copy)
                if (
                    overlap.is_possible()
                    and self.meetings.is_confirmed(meeting)
                    and not self._is_reported(demand)
                ):
                    is_strong = _is_strong(trace, overlap, meeting)
                    if not is_strong and meeting.evidence == SAME_VALUE and overlap.is_between_elements:
                        calls = self._calls_with_equal_indexes(placed, overlap, set())
                        is_strong, meeting = calls is not None, meeting._replace(calls=calls or ())
                    yield _Breach(is_strong, demand, meeting)
            if cursor := self._cursors.between(placed, copy) if call.touches else None:
                span = self.context.view.span(cursor.placed, cursor.store.start, cursor.store.end)
                note = Related(span, "one is pointed into the other's buffer here")
                yield _Breach(bool(demand.extent.size.terms), demand, cursor.meeting, (note,))

    def _might_meet(self, placed: Placed, call: TracedCall, fact: Fact) -> bool:
        """A quick test that spares working out the details."""
        if call.touches or fact[1][0] == PRINTED:
            return True
        one, other = (self.context.trace(placed).value_at(each, call.arguments, call.moment) for each in fact)
        return (
            not one
            or not other
            or bool(one.root and other.root and self.meetings.here(placed, one.root, other.root))
        )

    def _is_reported(self, demand: Effect) -> bool:
        """If a wrapper is warned about itself, its callers need not be."""
        return any(
            breach.is_strong and (breach.notes or breach.meeting.owner)
            for wrapper, site in demand.inner[-1:]
            for breach in self._breaches(wrapper, self.context.trace(wrapper).calls[site.id])
        )

    def _calls_with_equal_indexes(
        self, placed: Placed, overlap: Overlap, seen: set[tuple[Routine, str]]
    ) -> Calls | None:
        """None unless the code's own tests let two elements be one, here or in a caller."""
        trace = self.context.trace(placed)
        if overlap.allows_equal_indexes() or overlap.has_copied_index(trace):
            return ()
        if not trace.parameters.keys().isdisjoint(_unknowns_in(overlap.distance)):
            for caller, call, bound in self.context.climb(placed, self.context.shared.callers(placed), seen):
                there = overlap.restated(bound, call.conditions)
                if (
                    there.is_possible()
                    and (found := self._calls_with_equal_indexes(caller, there, seen)) is not None
                ):
                    return ((caller, call.site), *found)
        return None

    def _finding(self, placed: Placed, site: CallSite, breach: _Breach) -> Finding:
        is_strong, demand, meeting, notes = breach
        view = self.context.view
        shared = shared_object(self.meetings, meeting)
        written, other = (self._describe(placed, site, each) for each in demand.fact)
        through = f" (called by `{demand.inner[0][0].routine.label}`)" if demand.inner else ""
        inner = [
            Related(
                view.span(wrapper, call.start, call.end), f"`{wrapper.routine.label}` passes them on here"
            )
            for wrapper, call in demand.inner
        ]
        indexes = [each[0] for each in demand.fact]
        given = [each for index, each in enumerate(site.arguments) if index in indexes]
        return Finding(
            view.span(placed, site.start, site.end),
            RESTRICT_OVERLAP,
            WARNING if is_strong else HINT,
            f"`{demand.name}`{through} writes to {written}, which must not overlap {other}: "
            f"both can refer to {shared.name}",
            [*inner, *notes, *shared.related],
            [each for one in given for each in pointer_in(view, placed, one.start, one.end, one.base)],
            shared.target,
            inner[-1].span if inner and all(len(each) > 2 for each in demand.fact) else None,
        )

    def _describe(self, placed: Placed, site: CallSite, path: Path) -> str:
        if isinstance(path[0], str):
            text = path[0][1:].rpartition(":")[2]
        else:
            text = self.context.view.excerpt(
                placed, site.arguments[path[0]].start, site.arguments[path[0]].end
            )
        return f"memory reached from `{text}`" if len(path) > 2 else f"`{text}`"


def _is_strong(trace: Trace, overlap: Overlap, meeting: Meeting) -> bool:
    """Copying one piece of an array to another is ordinary. Sliding a run along it is the classic slip."""
    if meeting.evidence == SHARED_SITE:
        return False
    terms = overlap.distance.terms
    # An unknown with no block was made inside the call, or stands for an index that the solver folded.
    if all(unknown.counts and not unknown.blocks for unknown, _ in terms):
        return True
    if overlap.is_between_elements or _is_by_own_dimension(trace, overlap):
        return False
    if overlap.written.address.part and not overlap.other.address.part and _is_sized(overlap.other.address):
        return False  # from the storage behind a struct into one of its members
    if len({factor > 0 for _, factor in terms}) == 1:
        return True
    # Each side has an index of its own. It is a slide if the length is the rest of the run from one of them.
    if any(unknown.kind is Kind.OPAQUE and not unknown.blocks for unknown, _ in terms):
        return False
    taken_off = Sum(0, tuple(each for each in overlap.written.size.terms if each[1] < 0))
    return not _unknowns_in(overlap.distance).isdisjoint(_unknowns_in(taken_off))


def _is_sized(address: Value) -> bool:
    return any(each.kind is Kind.LOADED and factor > 0 for each, factor in address.offset.terms)


def _unknowns_in(number: Sum) -> set[Unknown]:
    return {each for unknown, _ in number.terms for each in factors_of(unknown)}


def _is_by_own_dimension(trace: Trace, overlap: Overlap) -> bool:
    """As in `memcpy(s->data, s->data + s->half, n)`: a fixed member beside the buffer's marks off a part."""
    root, terms = overlap.written.address.root, overlap.distance.terms
    if len(terms) != 1 or root is None or not root.kind is terms[0][0].kind is Kind.LOADED:
        return False
    member = terms[0][0]
    cell = member.parts[0]
    is_stride = any(
        member in factors_of(each) and each is not member for each, _ in overlap.written.size.terms
    )
    is_changed = any(each.writes and each.extent.address.bare == cell for each in trace.touches)
    return cell.root is root.parts[0].root and not is_stride and not is_changed


CHECK: Final = Check(
    RESTRICT_OVERLAP,
    "A call passes overlapping memory to a function that forbids it.",
    lambda evidence, placed: RestrictOverlap(evidence).findings(placed),
)
