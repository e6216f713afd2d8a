"""Pointers that are written to a pipe, a socket or a file, and read back.

A library model would apply to every buffer. Here the argument's type shows the few calls that move pointers.
"""

from typing import Final

from ..c_types import POINTER, CType
from ..facts import CallSite, Object
from ..library import BUFFER_MEMBERS, RECEIVERS, SENDERS
from ..shapes import EXTERNAL
from .calls import Calls
from .values import Place, Value

_IN_TRANSIT: Final = "$in_transit"
_INPUT: Final = "(input)"


class Transfers(Calls):
    def add_call(
        self,
        callee: str,
        pointer: str,
        function: CType,
        values: list[Value],
        spans: list[tuple[int, int]],
        returned: CType,
        first: int,
        last: int,
    ) -> CallSite:
        call = super().add_call(callee, pointer, function, values, spans, returned, first, last)
        if callee in SENDERS:
            self._send(values[SENDERS[callee]])
        elif callee in RECEIVERS:
            self._receive(values[RECEIVERS[callee]], call.start)
        return call

    def assign(self, place: Place, value: Value) -> Value:
        # The call that takes this description of a buffer may be far away, and go in either direction.
        if place.field and place.field.name in BUFFER_MEMBERS:
            self._send([value])
            self._receive([value], self.starts[self.token] - self.origin)
        return super().assign(place, value)

    def _send(self, buffers: list[Value]) -> None:
        for slot in self._pointers_in(buffers):
            self.copy(_IN_TRANSIT, self.content(slot))

    def _receive(self, buffers: list[Value], start: int) -> None:
        for slot in self._pointers_in(buffers):
            self.add_object(Object(_INPUT, "a pointer read as input", "external", EXTERNAL.key, start))
            self.store(self.address_of(slot), self.merge(_IN_TRANSIT, self.address(_INPUT)))

    def _pointers_in(self, buffers: list[Value]) -> list[Place]:
        places = [Place(each.original or each.type.inner, pointer=each.node) for each in buffers if each.node]
        return [slot for place in places for slot in self.slots_of(place) if slot.type.kind == POINTER]
