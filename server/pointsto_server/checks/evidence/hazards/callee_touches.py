"""What called functions do through two pointers that a function's caller makes one."""

from collections.abc import Iterable, Iterator
from itertools import permutations

from ....analysis.questions.summaries.kinds import Kind as Effects
from ....analysis.questions.summaries.paths import is_global
from ....analysis.questions.view import Placed
from ..addresses.sums import ZERO, Unknown
from ..calls.effects import Effect
from ..calls.meetings import SAME_VALUE, Meetings
from ..calls.summaries import Summaries
from ..function.trace import Touch, TracedCall


class CalleeTouches:
    def __init__(self, meetings: Meetings, summaries: Summaries, placed: Placed) -> None:
        self.meetings = meetings
        self.context = meetings.context
        self.summaries = summaries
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
                    yield from self._through(call, index, value.root in roots, origin in beside_const)
        yield from self._of_globals()

    def _through(self, call: TracedCall, index: int, is_whole: bool, counts_updates: bool) -> Iterator[Touch]:
        """For a whole parameter, also through the pointers that are stored where it points."""

        def made(kind: Effects) -> list[Effect]:
            longest = 3 if is_whole else 2
            return list(
                self.summaries.of_call(
                    self.placed, call, kind, lambda fact: fact[0][0] == index and len(fact[0]) <= longest
                )
            )

        writes, reads = made(Effects.WRITE), made(Effects.READ)
        kinds = Effects.MOVE, Effects.FREE
        if writes and any(
            each.moves for kind in kinds for each in self.summaries.of_call(self.placed, call, kind)
        ):
            return  # making room keeps the contents
        written, read = {each.root for each in writes}, {each.extent for each in reads}
        # A function that writes its output may go on to read what it has written.
        yield from self._as_touches(
            call, [each for each in writes if counts_updates or each.extent not in read], True
        )
        yield from self._as_touches(call, [each for each in reads if each.root not in written], False)

    def _as_touches(self, call: TracedCall, effects: Iterable[Effect], writes: bool) -> Iterator[Touch]:
        for effect in effects:
            start = effect.fact[0][0]
            span = call.site if isinstance(start, str) else call.site.arguments[start]
            pointer = start if isinstance(start, str) else call.site.arguments[start].base
            touch = Touch(
                effect.root,
                effect.extent,
                writes,
                pointer,
                span.start,
                span.end,
                call.moment,
                effect.conditions,
                call=call.site,
            )
            touch.copies, touch.bit_field = (
                effect.other and effect.other.address,
                effect.access[1].bit_field if effect.access else "",
            )
            touch.outcome = effect.cases(self.trace, call)[0][len(effect.conditions) :]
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
                for each in self.meetings.anywhere(self.placed, output, source)
            ) and (self._is_input(source) or self._is_stored_and_read_back(source)):
                yield output, source

    def _is_const(self, root: Unknown) -> bool:
        return self._pointers[root].type.startswith("const ")

    def _is_input(self, root: Unknown) -> bool:
        written = () if self._is_const(root) else self.context.footprints.of(self.placed, Effects.WRITE)
        return all(path[0] != self.trace.parameters[root] for path, _ in written)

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
        shared = self.context.shared
        others = (name for each in inputs if self._calls for name, _ in shared.others(self.placed, (each, 0)))
        passed = {each[:-1] for each in others if is_global(each) and len(each) == 2}
        for call in self._calls if passed else ():
            made = self.summaries.of_call(
                self.placed,
                call,
                Effects.WRITE,
                lambda fact: fact[0][:-1] in passed,
                {each[0] for each in passed},
            )
            yield from self._as_touches(call, made, True)
