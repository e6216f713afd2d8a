"""Notes the bytes that each lvalue stands for, and which are assigned to, for asking who writes them."""

from typing import Final

from ..c_types import ARRAY, FUNCTION, RECORD, CType
from ..facts import Mention
from ..scope import Symbol
from .transfers import Transfers
from .values import Place, Value

_LARGEST_SIZE: Final = 1 << 62


class Mentions(Transfers):
    def note_mention(self, place: Place, anchor: int) -> None:
        if place.last and place.type.kind != FUNCTION and not self.routine.system:
            self.routine.mentions.append(self._mention(place, place.first, place.last, anchor))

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
        found = self._mention(place, token, token, token)
        found.is_declaration = True
        self.routine.mentions.append(found)
        return found

    def assign(self, place: Place, value: Value) -> Value:
        if place.last:
            self.routine.writes.append(self._mention(place, place.first, place.last, place.last))
        return super().assign(place, value)

    def note_atomic_write(self, place: Place, token: int) -> None:
        self.routine.writes.append(self._mention(place, token, token, token))

    def _mention(self, place: Place, first: int, last: int, anchor: int) -> Mention:
        field, type_ = place.field, place.type
        bit_field = field.name if field and field.is_bits and not place.in_union else ""
        record = place.record or (type_ if type_.kind == RECORD and not place.is_member else None)
        if place.object:
            record = place.symbol.type if place.symbol and place.symbol.type.kind in (ARRAY, RECORD) else None
        start, end = self.span(first, last)
        size = 1 if bit_field else type_.size
        return Mention(
            start,
            end,
            self.starts[anchor] - self.origin,
            self.ends[anchor] - self.origin,
            place.object,
            "" if place.object else self.address_of(place),
            self.shapes.key(record) if record else "",
            place.offset if place.offset < _LARGEST_SIZE else _LARGEST_SIZE,
            size if 0 <= size < _LARGEST_SIZE else _LARGEST_SIZE * (size > 0),
            place.base.startswith("&"),
            field.name if field else "",
            bool(bit_field),
        )
