"""Notes the bytes that each lvalue stands for, and which are assigned to, for asking who writes them."""

from typing import Final

from ..c_types import ARRAY, FUNCTION, RECORD, CType
from ..facts import Mention
from ..scope import Symbol
from .transfers import Transfers
from .values import Place, Span, Value

_LARGEST_SIZE: Final = 1 << 62


class Mentions(Transfers):
    def note_mention(self, place: Place, anchor: Span) -> None:
        if place.last and place.span and place.type.kind != FUNCTION and not self.routine.system:
            self.routine.mentions.append(self._mention(place, place.span, anchor))

    def note_scalar(self, symbol: Symbol, start: int, end: int) -> None:
        """As `note_mention`, for a variable that has no parts."""
        if not self.routine.system:
            self.routine.mentions.append(
                Mention(start, end, start, end, symbol.name, "", "", 0, symbol.type.width, True)
            )

    def note_variable(self, symbol: Symbol, token: int, is_initialised: bool) -> None:
        """An initialiser counts as one write of the whole, since it zeroes what it leaves out."""
        if symbol.type.kind != FUNCTION:
            place = Place(symbol.type, symbol.name, base=f"&{symbol.name}", symbol=symbol)
            found = self._declared(place, token)
            if is_initialised:
                self.routine.writes.append(found)

    def note_member(self, record: CType, name: str, token: int) -> None:
        place = Place(record)
        for field in record.record.path(name) if record.record else ():
            place = self.member(place, field)
        if place.is_member:
            place.record = record
            self._declared(place, token)

    def _declared(self, place: Place, token: int) -> Mention:
        span = self.token_span(token)
        found = self._mention(place, span, span)
        found.is_declaration = True
        self.routine.mentions.append(found)
        return found

    def assign(self, place: Place, value: Value) -> Value:
        if place.last and place.span:
            self.routine.writes.append(self._mention(place, place.span, self.token_span(place.last)))
        return super().assign(place, value)

    def note_atomic_write(self, place: Place, token: int) -> None:
        span = self.token_span(token)
        self.routine.writes.append(self._mention(place, span, span))

    def _mention(self, place: Place, span: Span, anchor: Span) -> Mention:
        field, type_ = place.field, place.type
        is_bit_field = field is not None and field.is_bits and not place.in_union
        if place.object:
            address = ""
            record = place.symbol.type if place.symbol and place.symbol.type.kind in (ARRAY, RECORD) else None
        else:
            address = place.address or self.address_of(place)
            record = place.record or (type_ if type_.kind == RECORD and not place.is_member else None)
        return Mention(
            span[0],
            span[1],
            anchor[0],
            anchor[1],
            place.object,
            address,
            self.shapes.key(record) if record else "",
            place.offset if place.offset < _LARGEST_SIZE else _LARGEST_SIZE,
            1 if is_bit_field else type_.width or min(max(type_.size, 0), _LARGEST_SIZE),
            place.base[:1] == "&",
            field.name if field else "",
            is_bit_field,
        )
