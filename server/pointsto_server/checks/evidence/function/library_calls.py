"""The reads and writes of one call to a library."""

from pointsto_extractor.library.formats import printed_strings
from pointsto_extractor.library.model import ARGUMENT, Model, Size

from ..addresses.conditions import Condition, at_most
from ..addresses.sums import ONE, ZERO, Sum, natural
from .stored_values import Cells
from .trace import Touch, TracedCall


class LibraryCall:
    def __init__(self, cells: Cells, call: TracedCall) -> None:
        self.cells = cells
        self.call = call

    def touches(self, model: Model) -> list[Touch]:
        """The reads come first."""
        reads = [each for each in model.reads if each.pointer.operator == ARGUMENT]
        found = [touch for pointer, size in reads for touch in self._touch(pointer.position, size)]
        if model.format and not model.format.takes_list:
            found += self.printed(model.format.argument + 1)
        for pointer, size in model.writes:
            for touch in self._touch(pointer.position, size):
                touch.writes = True
                if reads and size == reads[0].size != Size():
                    touch.copies = self.call.arguments[reads[0].pointer.position]
                found.append(touch)
        for touch in (touch for each in model.frees for touch in self._touch(each.position, Size())):
            touch.writes = touch.frees = True
            found.append(touch)
        return found

    def printed(self, first: int) -> list[Touch]:
        """The strings that the call's format prints. `first` is the argument after the format."""
        found = []
        for index, precision, counted_by in printed_strings(self.call.site, first):
            size = Size(strings=(index,))
            if counted_by is not None:
                size = Size((counted_by,), 1, is_limit=True)
            elif precision is not None:
                size = Size((), precision, is_limit=True)
            found += self._touch(index, size)
        return found

    def _touch(self, index: int, size: Size) -> list[Touch]:
        call = self.call
        bounds: tuple[Condition, ...] = ()
        amount = self._amount(index, size)
        if amount is None or size.is_limit:
            limit, amount = amount, natural(1 << call.moment.block)
            bounds = () if limit is None else (at_most(amount, limit),)
        touch = call.touch(index, amount, bounds)
        return [touch] if touch else []

    def _amount(self, index: int, size: Size) -> Sum | None:
        arguments = self.call.arguments
        if size.is_element:
            element = self.call.site.arguments[index].size
            return Sum(element) if element > 1 else None
        amount = ONE if size.strings else Sum(size.unit)
        for each in size.strings:
            amount = amount.plus(self.cells.length(arguments[each], self.call.moment))
        for factor in (arguments[each].number for each in size.factors):
            if factor.terms and amount.terms:
                return None
            amount = (
                ZERO.plus(factor, amount.constant) if factor.terms else ZERO.plus(amount, factor.constant)
            )
        return None if size == Size() else amount
