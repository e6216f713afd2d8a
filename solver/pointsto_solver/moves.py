"""Where a step leads from one offset of a shape.

Besides byte offsets there are two special places: ANYWHERE in the object, and the TAIL of an open
object. Each answer is drawn from the shape's member offsets and those two, so stepping ends.
"""

from collections.abc import Callable
from functools import cache
from typing import Final

from .layout import (
    ARRAY,
    BYTE,
    EVERYTHING,
    EXTERNAL,
    FUNCTION,
    LITERAL,
    OPEN,
    POINTER,
    RECORD,
    TEXT,
    UNION,
    VARIABLE,
    Layouts,
)
from .statements import Shape, Step

ANYWHERE: Final = -1
TAIL: Final = -2

# An offset, and the slot if the place is one typed cell inside untyped storage.
Place = tuple[int, str]


class Moves:
    def __init__(self, layouts: Layouts) -> None:
        self.layouts = layouts
        self.puns: set[tuple[str, str]] = set()
        self.records: dict[str, set[str]] = {}
        # Declaring or dropping one of these later would change answers that were already given.
        self.consulted_records: set[str] = set()
        self.consulted_views: set[str] = set()
        self.admits: Callable[[str, str, int], bool] = cache(self._admits)
        self.holdable: Callable[[str, str, int], bool] = cache(self._holdable)
        self.places: Callable[[Step, str, int], tuple[Place, ...]] = cache(self._places)

    def body(self, key: str) -> Shape:
        shape = self.layouts.shapes[key]
        return self.layouts.element(shape) if shape.kind == OPEN else shape

    def is_untyped(self, key: str, offset: int) -> bool:
        """Whether the place is raw bytes, where each pointer type stored gets a cell of its own."""
        if offset < 0:
            return offset == TAIL
        body = self.body(key)
        if body.kind in (TEXT, EXTERNAL):
            return True
        spans = self.layouts.arrays_at(body.key, offset)
        return bool(spans) and spans[-1].element.kind == BYTE and not spans[-1].in_union

    def _places(self, step: Step, key: str, offset: int) -> tuple[Place, ...]:
        starts = self.layouts.starts(self.body(key).key)
        return tuple(
            place if place[0] < 0 or place[0] == offset or place[0] in starts else (ANYWHERE, "")
            for place in self._landings(step, key, offset)
        )

    def _landings(self, step: Step, key: str, offset: int) -> tuple[Place, ...]:
        if self.layouts.shapes[key].kind == VARIABLE:
            return ((offset, ""),)
        if step.kind == "field":
            return tuple(dict.fromkeys(self._field(step, key, offset)))
        if step.kind == "body":
            return ((0 if offset == TAIL else offset, ""),)
        single = self.layouts.shapes[key].kind != OPEN and len(self.layouts.starts(key)) == 1
        return tuple(
            (0 if single and moved == ANYWHERE else moved, "")
            for moved in self._arithmetic(step, key, offset)
        )

    def _admits(self, record: str, key: str, offset: int) -> bool:
        """Whether some member of `record` can be accessed there."""
        first = self.layouts.leaves(record)
        step = Step("field", record, first[0][0] if first else 0)
        return self.layouts.shapes[key].kind == VARIABLE or bool(self._field(step, key, offset))

    def _field(self, step: Step, key: str, offset: int) -> list[Place]:
        layouts, body = self.layouts, self.body(key)
        is_open = layouts.shapes[key].kind == OPEN
        if body.kind == FUNCTION:
            return []
        if offset == ANYWHERE:
            found = [place for start in layouts.starts(body.key) for place in self._field(step, key, start)]
            return [*found, (TAIL, step.slot)] if is_open else found
        if offset == TAIL:
            return [(TAIL, step.slot), *self._field(step, key, 0)]
        if body.kind in (TEXT, LITERAL):
            return [] if layouts.has_pointers(step.shape) else [(0, "")]
        reach = layouts.reach(step.shape, body.key, offset) if body.kind != EXTERNAL else 0
        if step.offset < reach:
            return [(layouts.fold(body.key, offset + step.offset), "")]
        if layouts.capacity(body.key, offset) >= max(layouts.shapes[step.shape].size, 1):
            return [(offset, step.slot if self.is_untyped(key, offset) else "")]
        if is_open and (offset + reach >= body.size > 0 or self._in_last_array(body, offset)):
            return [(TAIL, step.slot)]
        return self._punned(step, body, offset)

    def _in_last_array(self, body: Shape, offset: int) -> bool:
        spans = self.layouts.arrays_at(body.key, offset)
        return body.kind == RECORD and any(span.start + span.size >= body.size for span in spans)

    def _punned(self, step: Step, body: Shape, offset: int) -> list[Place]:
        layouts = self.layouts
        self.consulted_views.add(step.shape)
        if not any((step.shape, part.key) in self.puns for part, _ in layouts.parts_at(body.key, offset)):
            return []
        landing = layouts.fold(body.key, offset + step.offset)
        wanted = layouts.parts_at(step.shape, step.offset)
        there = layouts.parts_at(body.key, landing)
        in_array = any(layouts.arrays_at(step.shape, step.offset))
        if wanted and not in_array and any(part.kind == wanted[-1][0].kind for part, _ in there):
            return [(landing, "")]
        return [(ANYWHERE, "")]

    def _arithmetic(self, step: Step, key: str, offset: int) -> list[int]:
        layouts, body = self.layouts, self.body(key)
        if offset == ANYWHERE:
            return [ANYWHERE]
        if offset == TAIL:
            return [TAIL] if body.kind == RECORD and step.offset >= 0 else [TAIL, 0]
        if body.kind in (TEXT, LITERAL, EXTERNAL, FUNCTION):
            return [0]
        element = layouts.shapes[step.shape]
        unit = element.size or 1
        is_open = layouts.shapes[key].kind == OPEN
        if not is_open and step.offset >= 0 and not self._holds_elements(element, key, offset):
            return []
        distance = step.offset if step.kind == "bytes" else unit
        for span in reversed(layouts.arrays_at(body.key, offset)):
            size = span.element.size or 1
            if distance % size or not (size == unit or unit == 1 or span.size > unit):
                continue
            if span.in_union:
                return [ANYWHERE]
            found = [offset, TAIL] if is_open and body.kind == ARRAY and step.offset < 0 else [offset]
            if unit == 1:
                found += self._out_of_array(step, body, offset, span.start, span.size, is_open)
            return found
        whole = [offset] if body.size and distance % body.size == 0 else []
        if step.kind == "stride":
            return [*whole, TAIL] if whole and is_open else whole or [ANYWHERE]
        landing = offset + step.offset
        inside = (
            [layouts.fold(body.key, landing)] if landing >= 0 and layouts.parts_at(body.key, landing) else []
        )
        if 0 <= landing < body.size:
            return inside or [ANYWHERE]
        return [*whole, *inside, TAIL] if is_open else [*whole, *inside] or [ANYWHERE]

    def _out_of_array(
        self, step: Step, body: Shape, offset: int, start: int, size: int, is_open: bool
    ) -> list[int]:
        """A byte pointer to an array in a record may really be a pointer to that record."""
        layouts = self.layouts
        if step.kind == "stride":
            starts_record = any(part.kind == RECORD for part, _ in layouts.parts_at(body.key, offset))
            return [ANYWHERE] if starts_record else []
        landing = offset + step.offset
        if abs(step.offset) == 1 or start <= landing < start + size:
            return []
        if landing >= 0 and layouts.parts_at(body.key, landing):
            return [layouts.fold(body.key, landing)]
        return [TAIL] if is_open else []

    def _holds_elements(self, element: Shape, key: str, offset: int) -> bool:
        """Stepping over records or typed pointers makes sense only where there is one."""
        if element.kind == RECORD:
            return self.admits(element.key, key, offset)
        if element.kind == POINTER and element.name != "void":
            return bool(self.layouts.capacity(key, offset)) or any(
                part.kind == POINTER for part, _ in self.layouts.parts_at(key, offset)
            )
        return True

    def _holdable(self, pointee: str, key: str, offset: int) -> bool:
        """Whether a pointer to `pointee`, the name in a pointer shape, can be used on that place."""
        body = self.body(key)
        if pointee == "void" or body.kind in (VARIABLE, EXTERNAL):
            return True
        if pointee == "function" or body.kind == FUNCTION:
            return pointee == "function" and body.kind == FUNCTION
        if pointee == "data":
            return True
        self.consulted_records.add(pointee)
        records = self.records.get(pointee)
        if not records:
            return True
        shapes = self.layouts.shapes
        return any(shapes[record].kind == UNION or self.admits(record, key, offset) for record in records)

    def callable(self, signature: str, key: str) -> bool:
        shape = self.layouts.shapes[key]
        if shape.kind != FUNCTION:
            return shape.kind in (VARIABLE, EXTERNAL)
        self.consulted_views.add(signature)
        return self.layouts.callable_as(signature, shape) or (signature, key) in self.puns

    def extent(self, key: str, offset: int) -> int:
        """The size of the largest thing that starts there."""
        parts = self.layouts.parts_at(self.body(key).key, offset) if offset >= 0 else ()
        return (parts[0][0].size or EVERYTHING) if parts else EVERYTHING
