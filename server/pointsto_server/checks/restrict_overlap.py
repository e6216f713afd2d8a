"""`restrict-overlap`: a call passes overlapping memory to a function that forbids it.

A function that hands its own parameters to such a call takes on the demand, so the finding stands at the
call that chose the arguments.
"""

from collections.abc import Iterator
from itertools import permutations
from typing import Final, NamedTuple

from msgspec.structs import replace

from pointsto_extractor.facts import CallSite, Routine

from ..analysis.view import Placed
from .addresses import APART, PARAMETER, SAME_ARRAY, Address, Extent, Root, compare
from .finding import HINT, RESTRICT_OVERLAP, WARNING, Finding, Related
from .library import effect_of
from .meetings import SAME_VALUE, SHARED_SITE, Meeting, Meetings
from .tracing import Trace, TracedCall
from .wording import pointer_in, shared_object

_MOST_WRAPPERS: Final = 4
_MOST_DEMANDS: Final = 16  # of one function
_MOST_CALLEES: Final = 4  # of a call through a pointer


class Demand(NamedTuple):
    """Two extents that must be apart, in terms of a function's parameters."""

    written: Extent
    other: Extent
    function: str  # that makes the demand
    length: int | None = None  # the parameter that gives both sizes
    unit: int = 1
    inner: tuple[tuple[Placed, CallSite], ...] = ()  # the calls that lead to `function`


def _parameter(index: int, size: int | None = None) -> Extent:
    return Extent(Address(Root(PARAMETER, "", index)), size)


class RestrictOverlap:
    def __init__(self, meetings: Meetings) -> None:
        self.meetings = meetings
        self.context = meetings.context
        self._inherited: dict[tuple[Routine, int], list[Demand]] = {}

    def findings(self, placed: Placed) -> Iterator[Finding]:
        trace = self.context.trace(placed)
        for call in trace.calls.values():
            found = [
                (self._is_strong(trace, call.site, demand, passed, meeting), demand, meeting)
                for demand in self._demands(placed, call.site, _MOST_WRAPPERS)
                if (passed := _as_passed(trace, call, demand))
                for meeting in self.meetings.here(
                    placed, passed.written.address.root, passed.other.address.root
                )
                if _lie(passed, meeting) != APART
            ]
            if found:
                yield self._finding(placed, call.site, *max(found, key=lambda each: each[0]))

    def _is_strong(
        self, trace: Trace, site: CallSite, demand: Demand, passed: Demand, meeting: Meeting
    ) -> bool:
        if meeting.evidence == SHARED_SITE:
            return False
        if _lie(passed, meeting) != SAME_ARRAY:
            return True
        # Copying one element to another is ordinary. Sliding a run along its own array is the classic slip.
        return meeting.evidence == SAME_VALUE and None in (passed.written.size, passed.other.size)

    def _demands(self, placed: Placed, site: CallSite, wrappers: int) -> list[Demand]:
        """What the function that a call reaches asks of its arguments."""
        if len(site.arguments) < 2:
            return []
        if site.callee:
            return self._demands_of(placed, site, wrappers)
        names = self.context.called_through(placed, site)
        return [
            demand
            for name in (names if len(names) <= _MOST_CALLEES else ())
            for demand in self._demands_of(placed, replace(site, callee=name), wrappers)
        ]

    def _demands_of(self, placed: Placed, site: CallSite, wrappers: int) -> list[Demand]:
        if effect := effect_of(site):
            if effect.written is None or effect.may_overlap:
                return []
            written = _parameter(effect.written)
            return [
                Demand(written, _parameter(each), site.callee, effect.length, effect.unit)
                for each in effect.read
            ]
        callee = self.context.definition(placed.module, site.callee)
        found = list(self._declared(site, callee))
        return found + self._inherited_by(callee, wrappers - 1) if callee and wrappers else found

    def _declared(self, site: CallSite, callee: Placed | None) -> Iterator[Demand]:
        """From `restrict` parameters. Only one of the two needs the qualifier."""
        if not any(each.restrict for each in site.arguments):
            return
        name = site.callee.rpartition(":")[2]
        for (first, written), (second, other) in permutations(enumerate(site.arguments[: site.named]), 2):
            if not (written.restrict or other.restrict):
                continue
            if callee is None:
                if written.restrict and other.restrict and not written.read_only and written.node:
                    yield Demand(
                        _parameter(first, written.size or 1), _parameter(second, other.size or 1), name
                    )
                continue
            for store in self._uses(callee, first, written.read_only, written.size, only_writes=True):
                for use in self._uses(callee, second, other.read_only, other.size, only_writes=False):
                    yield Demand(store, use, name)

    def _uses(
        self, callee: Placed, index: int, read_only: bool, size: int, only_writes: bool
    ) -> list[Extent]:
        """The bytes that a function touches through a parameter, or lets another function touch."""
        trace, root = self.context.trace(callee), Root(PARAMETER, "", index)
        found = [
            each.extent
            for each in trace.touches
            if each.extent.address.root == root and (each.writes or not only_writes)
        ]
        for call in trace.calls.values():
            if not effect_of(call.site):
                found += [
                    Extent(address, given.size or size or None)
                    for given, address in zip(call.site.arguments, call.arguments, strict=True)
                    if address
                    and address.root == root
                    and not (only_writes and (read_only or given.read_only))
                ]
        # An index that varies is taken to run upwards from the start.
        runs = (
            Extent(Address(root, each.address.member, each.address.member), None)
            if each.address.delta is None
            else each
            for each in found
        )
        return list(dict.fromkeys(runs))[:_MOST_DEMANDS]

    def _inherited_by(self, placed: Placed, wrappers: int) -> list[Demand]:
        key = placed.routine, wrappers
        if key not in self._inherited:
            trace = self.context.trace(placed)
            found: dict[tuple[Extent, Extent], Demand] = {}
            for call in trace.calls.values():
                if sum(bool(each and each.root.is_from_caller) for each in call.arguments) < 2:
                    continue
                for demand in self._demands(placed, call.site, wrappers):
                    passed = _as_passed(trace, call, demand)
                    if passed and _is_up_to_caller(trace, passed):
                        inner = ((placed, call.site), *demand.inner)
                        found.setdefault((passed.written, passed.other), passed._replace(inner=inner))
            self._inherited[key] = list(found.values())[:_MOST_DEMANDS]
        return self._inherited[key]

    def _finding(
        self, placed: Placed, site: CallSite, is_strong: bool, demand: Demand, meeting: Meeting
    ) -> Finding:
        view = self.context.view
        shared = shared_object(self.meetings, meeting)
        given = [site.arguments[each.address.root.origin.number] for each in (demand.written, demand.other)]
        written, other = (
            ("memory reached from " if extent.address.root.cell else "")
            + f"`{view.excerpt(placed, argument.start, argument.end)}`"
            for extent, argument in zip((demand.written, demand.other), given, strict=True)
        )
        through = f" (called by `{demand.inner[0][0].routine.label}`)" if demand.inner else ""
        inner = [
            Related(
                view.span(wrapper, call.start, call.end), f"`{wrapper.routine.label}` passes them on here"
            )
            for wrapper, call in demand.inner
        ]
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


def _as_passed(trace: Trace, call: TracedCall, demand: Demand) -> Demand | None:
    """The demand in the terms of the function that makes the call."""
    first, second = (trace.passed(each.address.root, call) for each in (demand.written, demand.other))
    if not first or not second:
        return None
    written, other, length = demand.written.moved_to(first), demand.other.moved_to(second), None
    if demand.length is not None and demand.length < len(call.arguments):
        given = call.site.arguments[demand.length]
        if given.constant == 0:
            return None
        if given.constant is not None:
            size = given.constant * demand.unit
            written, other = Extent(written.address, size), Extent(other.address, size)
        else:
            names = [each.name for each in trace.routine.parameters]
            spelled = trace.text[given.start : given.end]
            length = names.index(spelled) if spelled in names else None
    return demand._replace(written=written, other=other, length=length)


def _is_up_to_caller(trace: Trace, demand: Demand) -> bool:
    one, other = demand.written.address.root, demand.other.address.root
    return one != other and one.is_from_caller and other.is_from_caller and (one, other) not in trace.compared


def _lie(demand: Demand, meeting: Meeting) -> int:
    return compare(demand.written.moved_to(meeting.one), demand.other.moved_to(meeting.other))
