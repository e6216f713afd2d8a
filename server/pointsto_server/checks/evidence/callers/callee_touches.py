"""What called functions do through two pointers that a function's caller makes one."""

from collections.abc import Iterator
from itertools import permutations
from typing import Final

from ....analysis.questions.view import Placed
from ..addresses.conditions import Condition
from ..addresses.sums import ZERO, Sum, Unknown
from ..function.stored_values import is_global
from ..function.trace import Touch, TracedCall
from .parameter_uses import Use
from .releases import Releases
from .shared_objects import SAME_VALUE, Meetings

_MOST_CALLERS: Final = 3  # between the function and the call that makes its parameters meet


class CalleeTouches:
    def __init__(self, meetings: Meetings, releases: Releases, placed: Placed) -> None:
        self.meetings = meetings
        self.context = meetings.context
        self.releases = releases
        self.uses = releases.pointers.uses
        self.placed = placed
        self.trace = self.context.trace(placed)
        self._calls = [each for each in self.trace.calls.values() if not each.touches]
        self._pointers = {
            root: declared
            for root, declared in zip(self.trace.parameters, placed.routine.parameters, strict=True)
            if declared.points_to and not declared.copied_size
        }

    def touches(self) -> Iterator[Touch]:
        pairs = list(self._in_place())
        roots = {root for pair in pairs for root in pair}
        # Next to a `const` input, any change is a surprise. Otherwise it must ignore the old value.
        beside_const = {output for output, source in pairs if self._is_const(source)}
        for call in self._calls if roots else ():
            for index, value in enumerate(call.arguments):
                if value.root and (origin := self.trace.origin(value.root)) in roots:
                    made = self.uses.by_call(self.placed, call, index, indirect=value.root in roots)
                    yield from self._through(call, index, made, origin in beside_const)
        yield from self._of_globals()

    def _through(
        self, call: TracedCall, index: int, made: list[Use], counts_updates: bool
    ) -> Iterator[Touch]:
        written = {each.extent.address.root for each in made if each.writes}
        read = {each.extent for each in made if not each.writes}
        if written and any(each.moves for each in self.releases.of_call(self.placed, call)):
            return  # making room keeps the contents
        for use in made:
            root = use.extent.address.root
            # A function that writes its output may go on to read what it has written.
            counts = counts_updates or use.extent not in read if use.writes else root not in written
            if root and counts and not use.is_guess and (touch := call.touch(index, use.extent.size)):
                touch.root, touch.extent, touch.writes = root, use.extent, use.writes
                touch.conditions, touch.copies, touch.bit_field = use.conditions, use.copies, use.bit_field
                if use.result is not None and (result := self.trace.result_of.get(call.site.id)):
                    touch.outcome = (Condition(Sum.of(result).shifted(-use.result), "=="),)
                yield touch

    def _in_place(self) -> Iterator[tuple[Unknown, Unknown]]:
        """An output and an input that some call points at one object."""
        handed = {
            self.trace.origin(each.root) for call in self._calls for each in call.arguments if each.root
        }
        for output, source in permutations(self._pointers, 2):
            if self._is_const(output) or handed.isdisjoint((output, source)):
                continue
            one, other = self._pointers[output], self._pointers[source]
            is_alike = (one.points_to, one.scalar) == (other.points_to, other.scalar)
            if (output, source) in self.trace.compared or not (is_alike or self._is_const(source)):
                continue
            if any(
                each.evidence == SAME_VALUE
                and (each.distance == ZERO or not (is_alike or each.distance.terms))
                for each in self.meetings.anywhere(self.placed, output, source, _MOST_CALLERS)
            ) and (self._is_input(source) or self._is_stored_and_read_back(source)):
                yield output, source

    def _is_const(self, root: Unknown) -> bool:
        return self._pointers[root].type.startswith("const ")

    def _is_input(self, root: Unknown) -> bool:
        uses = (
            ()
            if self._is_const(root)
            else self.uses.of(self.placed, self.trace.parameters[root], indirect=True)
        )
        return not any(each.writes for each in uses)

    def _is_stored_and_read_back(self, root: Unknown) -> bool:
        """As in `*a = 1; reset(b); return *a`."""
        own = [each for each in self.trace.touches if each.root is root and not each.call]
        return len(own) > 1 and own[0].writes and all(each.extent == own[0].extent for each in own)

    def _of_globals(self) -> Iterator[Touch]:
        """Stores to a global that a caller passes as a `const` input, or as a place to keep a value."""
        inputs = [
            self.trace.parameters[each]
            for each in self._pointers
            if self._is_const(each) or self._is_stored_and_read_back(each)
        ]
        passed = self.context.globals_passed(self.placed, inputs) if inputs and self._calls else ()
        for call in self._calls if passed else ():
            site = call.site
            callee = self.context.definition(self.placed.module, site.callee)
            if not callee or not any(self.releases.graph.writes_global(callee, name, 0) for name in passed):
                continue
            bound = self.context.as_called(callee, self.placed, call)
            for each in self.context.trace(callee).touches:
                if each.writes and is_global(each.root) and each.root.name in passed:
                    known = bound.conditions(each.conditions) + call.conditions
                    extent = bound.extent(each.extent)
                    yield Touch(
                        each.root,
                        extent,
                        True,
                        each.pointer,
                        site.start,
                        site.end,
                        call.moment,
                        known,
                        call=site,
                    )
