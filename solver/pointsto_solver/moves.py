"""Where a step leads from one offset of a shape.

Besides byte offsets there are three special places: ANYWHERE in the object; the TAIL past its end, which
in an open object is storage; and LOOSE, anywhere in an object whose pointers the program never handles as
bytes. Each answer is drawn from the shape's member offsets and those three, so stepping ends.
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
    NUMBER,
    OPEN,
    POINTER,
    RAW,
    RECORD,
    TEXT,
    UNION,
    VARIABLE,
    WORD,
    Layouts,
    Span,
)
from .statements import Shape, Step

ANYWHERE: Final = -1
TAIL: Final = -2
LOOSE: Final = -3

# An offset, and the slot if the place is one typed cell inside untyped storage.
Place = tuple[int, str]


class Moves:
    def __init__(self, layouts: Layouts) -> None:
        self.layouts = layouts
        self.puns: set[tuple[str, str]] = set()
        self.records: dict[str, set[str]] = {}
        # Declaring or dropping one of these later would change answers that were already given.
        self.consulted_records: set[str] = set()
        self.consulted_puns: set[tuple[str, str]] = set()
        self.admits: Callable[[str, str, int], bool] = cache(self._admits)
        self.holdable: Callable[[str, str, int], bool] = cache(self._holdable)
        self.storable: Callable[[str, str, int], bool] = cache(self._storable)
        self._is_handled_as_bytes: Callable[[Shape], bool] = cache(self._find_handled_as_bytes)
        self._probes: Callable[[str], list[Step]] = cache(self._find_probes)
        self._byte_run: Callable[[str, int], list[int]] = cache(self._find_byte_run)
        self._starts_of: Callable[[str, str], list[int]] = cache(self._find_starts)

    def body(self, key: str) -> Shape:
        shape = self.layouts.shapes[key]
        return self.layouts.element(shape) if shape.kind == OPEN else shape

    def is_untyped(self, key: str, offset: int) -> bool:
        """Whether the place is raw bytes, where each pointer type stored gets a cell of its own."""
        if offset < 0:
            return offset == TAIL
        body = self.body(key)
        if body.kind in (RAW, TEXT, EXTERNAL):
            return True
        spans = self.layouts.arrays_at(body.key, offset)
        return bool(spans) and spans[-1].element.kind == BYTE and not spans[-1].in_union

    def places(self, step: Step, key: str, offset: int) -> tuple[Place, ...]:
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
        found = self._arithmetic(step, key, offset)
        element = self.layouts.shapes[step.shape]
        by_byte = step.kind != "whole" and element.kind == BYTE
        body = self.body(key)
        if by_byte and not self._is_handled_as_bytes(body):
            run = [LOOSE, *self._byte_run(body.key, offset)]
            if step.kind == "stride" and offset >= 0 and not self.layouts.capacity(body.key, offset):
                found = run
            elif ANYWHERE in found and (offset != ANYWHERE or step.kind == "stride"):
                found = [moved for moved in found if moved != ANYWHERE] + run
        elif element.kind in (RECORD, UNION) and offset != ANYWHERE:
            found = [LOOSE if moved == ANYWHERE else moved for moved in found]
        elif element.kind == NUMBER and offset != ANYWHERE and not self._is_handled_as_bytes(body):
            found = [LOOSE if moved == ANYWHERE else moved for moved in found]
        elif element.kind == UNION and body.kind == RECORD:
            found = [LOOSE, *self.layouts.homes(body.key).get(element.key, ())]
        return tuple((0 if single and moved == ANYWHERE else moved, "") for moved in found)

    def _is_punned(self, used: str, actual: str) -> bool:
        self.consulted_puns.add((used, actual))
        return (used, actual) in self.puns

    def _find_handled_as_bytes(self, shape: Shape) -> bool:
        """Whether all of it may be copied as bytes, also by code that knows only the struct it begins with."""
        layouts = self.layouts
        while shape.kind == ARRAY:
            shape = layouts.element(shape)
        if shape.name == "void" or not layouts.has_pointers(shape.key) or self._is_punned(BYTE, shape.key):
            return True
        first = (part for part, _ in layouts.parts_at(shape.key, 0) if part.kind in (RECORD, UNION))
        return any(self._is_punned(BYTE, part.key) for part in first)

    def _find_byte_run(self, key: str, offset: int) -> list[int]:
        """The members of the parts around that offset that the program copies as bytes."""
        layouts = self.layouts
        copied = [
            (start, start + layouts.shapes[part].size)
            for part, starts in layouts.homes(key).items()
            for start in starts
            if (offset == ANYWHERE or 0 <= offset - start < layouts.shapes[part].size)
            and self._is_punned(BYTE, part)
        ]
        return [at for at, _ in layouts.slots(key) if any(start <= at < end for start, end in copied)]

    def _can_be_carved(self, key: str) -> bool:
        """Whether the program keeps such a thing in arrays of bytes or numbers."""
        return self.layouts.shapes[key].kind != RECORD or self._is_punned(key, BYTE)

    def _admits(self, record: str, key: str, offset: int) -> bool:
        """Whether some member of `record` can be accessed there."""
        return self.layouts.shapes[key].kind == VARIABLE or any(
            self._field(step, key, offset) for step in self._probes(record)
        )

    def _find_probes(self, record: str) -> list[Step]:
        """If none of these members can be accessed, no other can."""
        first = self.layouts.leaves(record)
        offsets = [first[0][0] if first else 0, *(start for start, _ in self.layouts.links(record))]
        return [Step("field", record, offset) for offset in offsets]

    def _field(self, step: Step, key: str, offset: int) -> list[Place]:
        layouts, body = self.layouts, self.body(key)
        is_open = layouts.shapes[key].kind == OPEN
        if body.kind == FUNCTION:
            return []
        if body.kind in (RAW, EXTERNAL):
            return [(0, step.slot)]
        if body.kind in (TEXT, LITERAL):
            if body.kind == LITERAL:
                return (
                    [(0, "")]
                    if not layouts.has_pointers(step.shape) and self._can_be_carved(step.shape)
                    else []
                )
            is_record = layouts.shapes[step.shape].kind == RECORD
            is_plain = not layouts.has_pointers(step.shape) and self._can_be_carved(step.shape)
            return [(0, step.slot)] if not is_record or is_plain or self._is_punned(step.shape, TEXT) else []
        if offset < 0:
            in_tail = [(TAIL, step.slot)] if is_open and self._can_be_carved(step.shape) else []
            starts = (0,) if offset == TAIL else self._starts_of(step.shape, body.key)
            found = [place for start in starts for place in self._field(step, key, start)]
            return in_tail + found + (self._list_heads(step, body, None) if offset != TAIL else [])
        reach = self._reach(step.shape, body.key, offset)
        if step.offset < reach:
            return [(layouts.fold(body.key, offset + step.offset), "")]
        if layouts.capacity(body.key, offset) >= (
            layouts.shapes[step.shape].size or 1
        ) and self._can_be_carved(step.shape):
            return [(offset, step.slot if self.is_untyped(key, offset) else "")]
        extends_body = not offset and reach >= body.size > 0
        if is_open and (
            extends_body or (self._in_last_array(body, offset) and self._can_be_carved(step.shape))
        ):
            return [(TAIL, step.slot)]
        if step.shape == body.key and offset + step.offset >= body.size and reach:
            return [(TAIL, "")]  # past the end: an address, with nothing there
        return self._punned(step, body, offset) or self._list_heads(step, body, offset)

    def _list_heads(self, step: Step, body: Shape, offset: int | None) -> list[Place]:
        """An intrusive list takes its head for the link of an entry, and steps from that back to the link."""
        return [
            (home + step.offset - start, "")
            for start, link in self.layouts.links(step.shape)
            if 0 <= step.offset - start < link.size
            for home in self.layouts.homes(body.key).get(link.key, ())
            if (home < start if offset is None else home == offset + start)
        ]

    def _reach(self, record: str, key: str, offset: int) -> int:
        """Small structs often look alike, so a likeness counts only for those that the program converts to."""
        layouts = self.layouts
        reach, lenient = layouts.reach(record, key, offset), layouts.lenient_reach(record, key, offset)
        if lenient <= reach:
            return reach
        is_record = any(part.kind == RECORD for part, _ in layouts.parts_at(key, offset))
        return lenient if self._is_punned(record, record if is_record else BYTE) else reach

    def _find_starts(self, record: str, key: str) -> list[int]:
        """Where in an object of shape `key` a pointer to `record` could be, if its offset is unknown."""
        layouts = self.layouts
        found = {0, *layouts.homes(key).get(record, ())}
        if layouts.shapes[record].kind != RECORD:
            found.update(at for at in layouts.starts(key) if layouts.reach(record, key, at) == EVERYTHING)
        if self._can_be_carved(record):
            found.update(layouts.storage_starts(key))
        return sorted(found)

    def _in_last_array(self, body: Shape, offset: int) -> bool:
        spans = self.layouts.arrays_at(body.key, offset)
        return body.kind == RECORD and any(span.start + span.size >= body.size for span in spans)

    def _punned(self, step: Step, body: Shape, offset: int) -> list[Place]:
        layouts = self.layouts
        parts = layouts.parts_at(body.key, offset)
        if not any(self._is_punned(step.shape, part.key) for part, _ in parts if part.kind == RECORD):
            return []
        # Every member whose bytes the access could overlap, whichever array elements are meant.
        start, end = self._covered(step.shape, step.offset)
        found = [
            (member, "")
            for member in layouts.starts(body.key)
            if (covered := self._covered(body.key, member))[0] < offset + end and offset + start < covered[1]
        ]
        return found or [(ANYWHERE, "")]

    def _covered(self, key: str, offset: int) -> tuple[int, int]:
        if spans := self.layouts.arrays_at(key, offset):
            return spans[0].start, spans[0].start + spans[0].size
        parts = self.layouts.parts_at(key, offset)
        return offset, offset + ((parts[-1][0].size if parts else 0) or 1)

    def _arithmetic(self, step: Step, key: str, offset: int) -> list[int]:
        layouts, body = self.layouts, self.body(key)
        if offset in (ANYWHERE, LOOSE):
            return [ANYWHERE if step.kind == "whole" else offset]
        if offset == TAIL:
            return [TAIL] if body.kind == RECORD and step.offset >= 0 else [TAIL, 0]
        if body.kind in (RAW, TEXT, LITERAL, EXTERNAL, FUNCTION):
            return [0]
        element = layouts.shapes[step.shape]
        unit = element.size or 1
        is_open = layouts.shapes[key].kind == OPEN
        if not is_open and step.offset >= 0 and not self._holds_elements(element, key, offset):
            return []
        if step.kind == "whole" and step.offset < 0:
            return [ANYWHERE]
        distance = step.offset if step.kind == "bytes" else unit
        spans = layouts.arrays_at(body.key, offset)
        if spans and element.kind == WORD and self._is_copied_by_hand(body):
            return [ANYWHERE]
        containers = self._containers(body, offset, step.offset) if unit == 1 and step.offset < 0 else []
        for span in reversed(spans):
            size = span.element.size or 1
            if distance % size or not (size == unit or unit == 1 or span.size > unit):
                continue
            found = [offset, TAIL] if is_open and body.kind == ARRAY and step.offset < 0 else [offset]
            if span.in_union:
                if element.kind == RECORD:
                    return [ANYWHERE]
                found += [at for at in layouts.starts(body.key) if 0 <= at - span.start < span.size]
            must_leave = abs(distance) > span.size or (distance == span.size and span.size > unit)
            if unit == 1 or (step.kind == "bytes" and (size != unit or must_leave)):
                found += self._out_of_array(step, body, offset, span, is_open)
            return found + containers
        whole = [offset] if body.size and distance % body.size == 0 else []
        if step.kind != "bytes":
            return [*whole, TAIL] if whole and is_open else whole or [ANYWHERE]
        landing = offset + step.offset
        inside = (
            [layouts.fold(body.key, landing)] if landing >= 0 and layouts.parts_at(body.key, landing) else []
        )
        if 0 <= landing < body.size:
            return containers + inside or [ANYWHERE]
        found = [*whole, *inside, *containers]
        return [*found, TAIL] if is_open else found or [ANYWHERE]

    def _is_copied_by_hand(self, body: Shape) -> bool:
        """If so, a walk by words that enters one of its arrays comes out again."""
        while body.kind == ARRAY:
            body = self.layouts.element(body)
        return body.kind == RECORD and self._is_punned(BYTE, body.key)

    def _containers(self, body: Shape, offset: int, distance: int) -> list[int]:
        """The records that start so far back from that member, in whichever elements of arrays it lies."""
        layouts = self.layouts
        spans = [span for span in layouts.arrays_at(body.key, offset) if span.element.size > 1]
        found = []
        for start in layouts.starts(body.key) if spans else ():
            if start > offset or not any(
                part.kind == RECORD for part, _ in layouts.parts_at(body.key, start)
            ):
                continue
            left = -distance - (offset - start)
            for span in spans if left > 0 else ():
                if span.start >= start and left < span.size:
                    left %= span.element.size
            if not left:
                found.append(start)
        return found

    def _out_of_array(self, step: Step, body: Shape, offset: int, span: Span, is_open: bool) -> list[int]:
        """A byte pointer to an array in a record may really be a pointer to that record."""
        layouts = self.layouts
        if step.kind != "bytes":
            starts_record = any(part.kind == RECORD for part, _ in layouts.parts_at(body.key, offset))
            return [ANYWHERE] if starts_record else []
        landing = offset + step.offset
        if abs(step.offset) == 1 or span.start <= landing < span.start + span.size:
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

    def _storable(self, pointer: str, key: str, offset: int) -> bool:
        """Whether a pointer of that shape can be used on that place."""
        shape = self.layouts.shapes[pointer]
        if shape.name == "data" and shape.members and self.body(key).kind != FUNCTION:
            pointee = self.layouts.element(shape)
            return pointee.kind == BYTE or self.admits(pointee.key, key, offset)
        return self.holdable(shape.name, key, offset)

    def holds(self, scalar: str, key: str, offset: int) -> bool:
        """Whether a pointer or a wide integer of that shape can be read or written there."""
        layouts, body = self.layouts, self.body(key)
        if offset < 0 or body.kind == VARIABLE or layouts.capacity(body.key, offset):
            return True
        return bool(self._byte_run(body.key, offset)) or any(
            part.kind in (WORD, UNION, VARIABLE)
            or layouts.agree(layouts.shapes[scalar], part)
            or self._is_punned(WORD, part.key)
            for part, _ in layouts.parts_at(body.key, offset)
        )

    def callable(self, signature: str, key: str, offset: int = 0) -> bool:
        shape = self.layouts.shapes[key]
        if shape.kind != FUNCTION:
            return shape.kind in (VARIABLE, EXTERNAL)
        return self.layouts.callable_as(signature, shape) or self._is_punned(signature, key)
