"""The reads and writes of one call to the C library."""

from ..addresses.conditions import Condition, at_most
from ..addresses.sums import ZERO, Sum, natural
from .library_effects import Amount, Effect, printed_strings
from .stored_values import Cells
from .trace import Touch, TracedCall


class LibraryCall:
    def __init__(self, cells: Cells, call: TracedCall) -> None:
        self.cells = cells
        self.call = call

    def touches(self, effect: Effect) -> list[Touch]:
        """The reads come first."""
        arguments = self.call.arguments
        length = None if effect.length is None else ZERO.plus(arguments[effect.length].number, effect.unit)
        found = [each for index in effect.read for each in self._touch(index, effect.reads, length, index)]
        if effect.has_format:
            found += self.printed(effect.read[-1] + 1)
        if effect.written is None:
            return found
        source = effect.read[0] if effect.read else 0
        for touch in self._touch(effect.written, effect.writes, length, source):
            touch.writes, touch.frees = True, effect.frees
            if effect.read and effect.writes is effect.reads and effect.writes is not Amount.SOME:
                touch.copies = arguments[source]
            found.append(touch)
        return found

    def printed(self, first: int) -> list[Touch]:
        """The strings that the call's format prints. `first` is the argument after the format."""
        found = []
        for index, precision, counted_by in printed_strings(self.call.site, first):
            limit = None if precision is None else Sum(precision)
            limit = limit if counted_by is None else self.call.arguments[counted_by].number
            found += self._touch(index, Amount.STRING if limit is None else Amount.UP_TO_LENGTH, limit, index)
        return found

    def _touch(self, index: int, amount: Amount, limit: Sum | None, source: int) -> list[Touch]:
        call = self.call
        bounds: tuple[Condition, ...] = ()
        if amount is Amount.LENGTH and limit is not None:
            size = limit
        elif amount is Amount.STRING:
            size = self._length(source).shifted(1)
        elif amount is Amount.APPENDED:
            size = self._length(index).plus(self._length(source)).shifted(1)
        else:
            size = natural(1 << call.moment.block)
            bounds = (at_most(size, limit),) if amount is Amount.UP_TO_LENGTH and limit is not None else ()
        touch = call.touch(index, size, bounds)
        return [touch] if touch else []

    def _length(self, index: int) -> Sum:
        return self.cells.length(self.call.arguments[index], self.call.moment)
