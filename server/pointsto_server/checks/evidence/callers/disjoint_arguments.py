"""What a call asks of its arguments: the pairs of extents that must not overlap.

They come from the C library and from `restrict` parameters. A function that hands its own parameters to
such a call takes on the demand, so that the finding stands at the call that chose the arguments.
"""

from collections.abc import Iterator
from itertools import permutations
from typing import Final, NamedTuple

from msgspec.structs import replace

from pointsto_extractor.facts import CallSite, Routine
from pointsto_extractor.library.model import Model

from ....analysis.questions.view import Placed
from ..addresses.substitution import Substitution
from ..addresses.sums import Extent, Sum, Value
from ..function.library_calls import LibraryCall
from ..function.library_effects import gives_all_bytes
from ..function.overlap import Overlap
from ..function.trace import Touch, TracedCall
from .member_cursors import MemberCursors
from .parameter_uses import Uses, is_handed_on
from .shared_objects import SHARED_VARIABLE, Meetings

_MOST_WRAPPERS: Final = 4
_MOST_DEMANDS: Final = 32  # of one function
_MOST_CONDITIONS: Final = 24  # those nearest to the copy are kept
_MOST_JOINS: Final = 3
_EVERY_BLOCK: Final = -1


class Side(NamedTuple):
    """Where one extent of a demand comes from."""

    argument: int | None  # None for a global
    is_indirect: bool = False  # through a pointer that is stored there
    name: str = ""  # of the global


class Demand(NamedTuple):
    overlap: Overlap
    function: str  # that makes it
    written: Side
    other: Side
    inner: tuple[tuple[Placed, CallSite], ...] = ()  # the calls that lead to `function`


class Demands:
    def __init__(self, meetings: Meetings, uses: Uses, cursors: MemberCursors) -> None:
        self.meetings = meetings
        self.context = meetings.context
        self._of_functions: dict[tuple[Routine, int], list[Demand]] = {}
        self.uses = uses
        self.cursors = cursors

    def of_call(self, placed: Placed, call: TracedCall, wrappers: int = _MOST_WRAPPERS) -> list[Demand]:
        """In the terms of the function that makes the call."""
        site = call.site
        if not any(each.node for each in site.arguments):
            return []
        names = self.context.callees(placed, site)
        return [demand for name in names for demand in self._of_callee(placed, call, name, wrappers)]

    def _of_callee(self, placed: Placed, call: TracedCall, name: str, wrappers: int) -> Iterator[Demand]:
        site = call.site if call.site.callee else replace(call.site, callee=name)
        if model := self._forbidding_overlap(name, site):
            touches = call.touches or LibraryCall(self.context.trace(placed).cells, call).touches(model)
            yield from _of_library(site, touches)
        elif callee := self.context.definition(placed.module, name):
            for demand in self._of_function(callee, wrappers) if wrappers else ():
                bound = self.context.as_called(callee, placed, call)
                one, other = (each.address.root for each in (demand.overlap.written, demand.overlap.other))
                if self.meetings.might_meet(
                    placed, one and bound.unknown(one).root, other and bound.unknown(other).root
                ):
                    yield demand._replace(overlap=demand.overlap.restated(bound, call.conditions))
            if self._is_formatter(callee, site):
                yield from self._of_formatter(placed, call, callee)
        elif self._may_write(name):
            yield from _of_prototype(call, name)

    def _of_formatter(self, placed: Placed, call: TracedCall, callee: Placed) -> Iterator[Demand]:
        """For a function like sprintf, which gives its format and the rest to vsprintf."""
        trace = self.context.trace(callee)
        last = list(trace.parameters)[-1:]
        for inner in trace.calls.values():
            position = self._format_of_list(inner.site)
            if position is None or inner.arguments[position].root not in last:
                continue
            bound = self.context.as_called(callee, placed, call)
            printed = LibraryCall(self.context.trace(placed).cells, call).printed(len(trace.parameters))
            for write in inner.touches:
                for read in printed if write.writes and trace.is_known_to_callers(write.root) else ():
                    known = bound.conditions(write.conditions) + read.conditions
                    overlap = Overlap(bound.extent(write.extent), read.extent, known)
                    sides = self._side(callee, write.extent.address), Side(read.argument)
                    yield Demand(overlap, inner.site.callee, *sides, ((callee, inner.site),))

    def _of_function(self, placed: Placed, wrappers: int) -> list[Demand]:
        key = placed.routine, wrappers
        if key not in self._of_functions:
            found: dict[tuple[Extent, Extent], Demand] = {}
            for demand in (*self._of_restrict(placed), *self._inherited(placed, wrappers - 1)):
                found.setdefault(demand.overlap[:2], demand)
            self._of_functions[key] = list(found.values())[:_MOST_DEMANDS]
        return self._of_functions[key]

    def _inherited(self, placed: Placed, wrappers: int) -> Iterator[Demand]:
        if not any(each.points_to for each in placed.routine.parameters):
            return
        if not any(self._may_demand(placed, site, wrappers) for site in placed.routine.calls):
            return
        trace = self.context.trace(placed)
        for call in trace.calls.values():
            for demand in self.of_call(placed, call, wrappers):
                if (
                    call.touches
                    and demand.overlap.written.size.terms
                    and self.cursors.between(placed, demand.overlap)
                ):
                    continue  # the warning stands on the copy itself
                for overlap in self._open_to_callers(placed, demand.overlap, _MOST_JOINS):
                    written, other = (
                        self._side(placed, each.address) for each in (overlap.written, overlap.other)
                    )
                    yield Demand(
                        overlap, demand.function, written, other, ((placed, call.site), *demand.inner)
                    )

    def _forbidding_overlap(self, name: str, site: CallSite) -> Model | None:
        model = self.context.model(name)
        return model if model and "restrict" in model.flags and gives_all_bytes(model, site) else None

    def _may_write(self, name: str) -> bool:
        model = self.context.model(name)
        return model is None or not model.lists_accesses or bool(model.writes)

    def _format_of_list(self, site: CallSite) -> int | None:
        """The format's position, for a function like vsprintf."""
        model = self._forbidding_overlap(site.callee, site)
        return model.format.argument if model and model.format and model.format.takes_list else None

    def _is_formatter(self, callee: Placed, site: CallSite) -> bool:
        calls = callee.routine.calls if callee.routine.variadic and site.format else ()
        return any(self._format_of_list(each) is not None for each in calls)

    def _may_demand(self, placed: Placed, site: CallSite, wrappers: int) -> bool:
        """Without tracing the function that makes the call, which most often has nothing to hand on."""
        for name in self.context.callees(placed, site) if any(each.node for each in site.arguments) else ():
            if self._forbidding_overlap(name, site):
                return True
            if callee := self.context.definition(placed.module, name):
                if self._is_formatter(callee, site) or (wrappers and self._of_function(callee, wrappers)):
                    return True
            elif sum(each.restrict for each in site.arguments) > 1 and self._may_write(name):
                return True
        return False

    def _open_to_callers(self, placed: Placed, overlap: Overlap, joins: int) -> Iterator[Overlap]:
        trace = self.context.trace(placed)
        one, other = overlap.written.address.root, overlap.other.address.root
        if not one or not other or one is other or not self.meetings.might_meet(placed, one, other):
            return
        if trace.is_up_to_callers(one, other):
            # If the function is warned about itself, its callers need not be.
            if all(each.evidence < SHARED_VARIABLE for each in self.meetings.here(placed, one, other)):
                yield overlap._replace(conditions=overlap.conditions[:_MOST_CONDITIONS])
            return
        for hop in self.meetings.ways(placed, one, other) if joins else ():
            if hop:
                yield from self._open_to_callers(placed, overlap.restated(*hop), joins - 1)

    def _side(self, placed: Placed, address: Value) -> Side:
        trace = self.context.trace(placed)
        origin = address.root and trace.origin(address.root)
        assert origin
        return Side(trace.parameters.get(origin), origin is not address.root, origin.name.rpartition(":")[2])

    def _of_restrict(self, placed: Placed) -> Iterator[Demand]:
        """Only one of the two parameters needs the qualifier, and only the bytes that are used count."""
        parameters = placed.routine.parameters
        if not any(each.restrict for each in parameters):
            return
        pointers = [index for index, each in enumerate(parameters) if each.points_to and not each.copied_size]
        for first, second in permutations(pointers, 2):
            if parameters[first].restrict or parameters[second].restrict:
                whenever = Substitution.at_another_time(_EVERY_BLOCK)
                for store in self.uses.of(placed, first):
                    for use in self.uses.of(placed, second) if store.writes else ():
                        other = use.restated(whenever, store.conditions)
                        overlap = Overlap(store.extent, other.extent, other.conditions)
                        yield Demand(overlap, placed.routine.label, Side(first), Side(second))


def _of_library(site: CallSite, touches: list[Touch]) -> Iterator[Demand]:
    for write in touches:
        for read in touches if write.writes else ():
            if not read.writes:
                overlap = Overlap(write.extent, read.extent, write.conditions + read.conditions)
                yield Demand(overlap, site.callee, Side(write.argument), Side(read.argument))


def _of_prototype(call: TracedCall, name: str) -> Iterator[Demand]:
    """With no body to read, each `restrict` argument is taken to use one element."""
    named = [
        (index, each)
        for index, each in enumerate(call.site.arguments)
        if each.restrict and not is_handed_on(call.site, index)
    ]
    for (first, written), (second, other) in permutations(named, 2):
        if not written.read_only:
            extents = (
                Extent(call.arguments[i], Sum(each.size or 1))
                for i, each in ((first, written), (second, other))
            )
            yield Demand(
                Overlap(next(extents), next(extents), call.conditions), name, Side(first), Side(second)
            )
