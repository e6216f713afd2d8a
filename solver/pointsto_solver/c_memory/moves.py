"""Where a step leads from one offset of a shape.

Each answer is drawn from the shape's member offsets and the two special places, so stepping ends.
"""

from collections.abc import Callable

from ..statements import Shape, Step
from .conversions import COMPUTED, Conversions
from .layout import (
    ARRAY,
    BOTH_ENDS,
    EXTERNAL,
    FUNCTION,
    HEADER,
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
from .locations import ANYWHERE, TAIL, Place
from .memo import memoised

__all__ = ["ANYWHERE", "TAIL", "Moves", "Place"]

_ANY: Place = ANYWHERE, ""


class Moves(Conversions):
    def __init__(self, layouts: Layouts) -> None:
        super().__init__(layouts)
        self._outside_arrays: Callable[[str, int], tuple[int, str]] = memoised(self._find_outside_arrays)

    def places(self, step: Step, key: str, offset: int) -> tuple[Place, ...]:
        found = self._landings(step, key, offset)
        if not found or (len(found) == 1 and found[0][0] == offset):
            return found
        starts = self.layouts.starts(self.body(key).key)
        return tuple(
            [place if place[0] < 0 or place[0] == offset or place[0] in starts else _ANY for place in found]
        )

    def byte_step_like(self, distance: int, key: str, offset: int) -> int | None:
        """Most steps by bytes hit no member. From one place those all go alike, if they get the same code."""
        size, body = self._outside_arrays(key, offset)
        if not size or not distance % size:
            return None
        landing = offset + distance
        return None if landing >= 0 and self.layouts.parts_at(body, landing) else 0 <= landing < size

    def _find_outside_arrays(self, key: str, offset: int) -> tuple[int, str]:
        """The size and key of the record that the place is a plain member of; 0 if it is not one."""
        body = self.body(key)
        is_plain = offset >= 0 and body.kind == RECORD and not self.layouts.arrays_at(body.key, offset)
        return body.size * is_plain, body.key

    def _landings(self, step: Step, key: str, offset: int) -> tuple[Place, ...]:
        if self.layouts.shapes[key].kind == VARIABLE and not (step.kind == "as" and step.shape):
            return ((offset, ""),)
        if step.kind == "field":
            return tuple(dict.fromkeys(self._field(step, key, offset)))
        if step.kind == "as":
            return self.converted(step, key, offset)
        if step.kind == "named":
            return self.at_named_offset(step, key, offset)
        if step.kind == "body":
            return ((0 if offset == TAIL else offset, ""),)
        if step.kind == "bytewise":
            return self.bytewise(step, key, offset)
        if step.kind == "holds":
            return self.cells_for(step, key, offset)
        found = self._arithmetic(step, key, offset)
        element = self.layouts.shapes[step.shape]
        if ANYWHERE in found and element.kind == POINTER and element.name != "void" and self.is_strict:
            alike = self.at_named_offset(Step("named", step.shape, COMPUTED), key, ANYWHERE)
            found = [
                *dict.fromkeys([*(at for at, _ in alike), *(each for each in found if each != ANYWHERE)])
            ]
        if ANYWHERE in found and offset >= 0 and element.kind == UNION:
            homes = self.layouts.homes(self.body(key).key).get(step.shape, ())
            found = [*dict.fromkeys([offset, *homes, *(each for each in found if each != ANYWHERE)])]
        if ANYWHERE in found and self.layouts.shapes[key].kind != OPEN and len(self.layouts.starts(key)) == 1:
            found = [0 if moved == ANYWHERE else moved for moved in found]
        return tuple([(moved, "") for moved in found])

    def _arithmetic(self, step: Step, key: str, offset: int) -> list[int]:
        layouts, body = self.layouts, self.body(key)
        if offset == ANYWHERE:
            return [ANYWHERE]
        if offset == TAIL:
            is_short = step.kind == "bytes" and -step.offset < min(body.size, layouts.address_size)
            is_past_header = (
                layouts.shapes[key].name in (HEADER, BOTH_ENDS) and step.offset >= layouts.address_size
            )
            stays = body.kind == RECORD and (step.offset >= 0 or is_short) and not is_past_header
            return [TAIL] if stays else [TAIL, 0]
        if body.kind in (RAW, TEXT, LITERAL, EXTERNAL, FUNCTION):
            return [0]
        element = layouts.shapes[step.shape]
        unit = element.size or 1
        is_open = layouts.shapes[key].kind == OPEN
        if (
            element.kind == RECORD
            and not is_open
            and step.offset >= 0
            and not self.admits(step.shape, key, offset)
        ):
            return []
        if step.kind == "whole" and step.offset < 0:
            return [ANYWHERE]
        distance = step.offset if step.kind == "bytes" else unit
        spans = layouts.arrays_at(body.key, offset)
        if spans and element.kind in (WORD, NUMBER) and self.puns.has(element.key, body.key):
            return [ANYWHERE]  # a walk over the whole struct comes out of its arrays again
        others = self._containers(body, offset, step.offset) if unit == 1 and step.offset < 0 else []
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
            is_pun = size != unit and (step.kind == "bytes" or element.kind == POINTER)
            if unit == 1 or is_pun or (step.kind == "bytes" and must_leave):
                found += self._out_of_array(step, body, offset, span, is_open)
            return found + others
        is_alone = layouts.shapes[key].name == TEXT  # a header
        whole = [offset] if body.size and distance % body.size == 0 and not is_alone else []
        if step.kind != "bytes":
            found = whole or [ANYWHERE]
            walks_bytes = unit == 1 and step.kind == "stride" and self.is_strict
            return [*found, TAIL] if is_open and (whole or walks_bytes) else found
        landing = offset + step.offset
        inside = (
            [layouts.fold(body.key, landing)] if landing >= 0 and layouts.parts_at(body.key, landing) else []
        )
        if 0 <= landing < body.size:
            return others + inside or [ANYWHERE]
        found = [*whole, *inside, *others]
        return [*found, TAIL] if is_open else found or [ANYWHERE]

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
                if span.start >= start and span.in_union:  # another member's elements may have any size
                    left = 0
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
