"""Which accesses make sense at one offset of a shape, and where a member of a struct lies there.

Besides byte offsets there are three special places: ANYWHERE in the object; the TAIL past its end, which
in an open object is storage; and LOOSE, anywhere in an object whose pointers the program never handles as
bytes.
"""

from collections.abc import Callable
from typing import Final

from ..statements import Shape, Step
from .layout import (
    ARRAY,
    BYTE,
    EVERYTHING,
    EXTERNAL,
    FUNCTION,
    LITERAL,
    OPEN,
    RAW,
    RECORD,
    TEXT,
    UNION,
    VARIABLE,
    WORD,
    Layouts,
)
from .memo import memoised
from .puns import Puns

ANYWHERE: Final = -1
TAIL: Final = -2
LOOSE: Final = -3
USERS: Final = "users"  # the key of the external memory of code that calls the program
STORAGE: Final = frozenset((BYTE, TEXT, RAW, EXTERNAL, USERS))  # what a pun can name, other than a type

# An offset, and the slot if the place is one typed cell inside untyped storage.
Place = tuple[int, str]


class Accesses:
    def __init__(self, layouts: Layouts) -> None:
        self.layouts = layouts
        self.puns = Puns()
        self.records: dict[str, set[str]] = {}
        # Declaring or dropping one of these later would change answers that were already given.
        self.consulted_records: set[str] = set()
        self.body: Callable[[str], Shape] = memoised(self._body)
        self._admits: Callable[[str, str, int], bool] = memoised(self._find_admits)
        self._probes: Callable[[str], list[Step]] = memoised(self._find_probes)
        self._byte_run: Callable[[str, int], list[int]] = memoised(self._find_byte_run)
        self._holds_any: Callable[[str, int], bool] = memoised(self._find_holds_any)
        self._starts_of: Callable[[str, str], list[int]] = memoised(self._find_starts)

    def _body(self, key: str) -> Shape:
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

    def _find_byte_run(self, key: str, offset: int) -> list[int]:
        """The members of the parts around that offset that the program copies as bytes."""
        layouts = self.layouts
        copied = [
            (start, start + layouts.shapes[part].size)
            for part, starts in layouts.homes(key).items()
            for start in starts
            if (offset == ANYWHERE or 0 <= offset - start < layouts.shapes[part].size)
            and self.puns.has(BYTE, part)
        ]
        return [at for at, _ in layouts.slots(key) if any(start <= at < end for start, end in copied)]

    def _can_be_carved(self, key: str) -> bool:
        """Whether the program keeps such a thing in arrays of bytes or numbers."""
        return self.layouts.shapes[key].kind != RECORD or self.puns.has(key, BYTE)

    def admits(self, record: str, key: str, offset: int) -> bool:
        """Whether some member of `record` can be accessed there."""
        return self._admits(record, key, offset)

    def _find_admits(self, record: str, key: str, offset: int) -> bool:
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
            # In a block that no type has sized, a `void *` may be any of the pointers that are put there.
            is_any = body.kind == RAW and body.key != RAW and layouts.shapes[step.slot].name == "void"
            return [(0, "" if is_any else step.slot)]
        if body.kind in (TEXT, LITERAL):
            if body.kind == LITERAL:
                return (
                    [(0, "")]
                    if not layouts.has_pointers(step.shape) and self._can_be_carved(step.shape)
                    else []
                )
            is_record = layouts.shapes[step.shape].kind == RECORD
            is_plain = not layouts.has_pointers(step.shape) and self._can_be_carved(step.shape)
            return [(0, step.slot)] if not is_record or is_plain or self.puns.has(step.shape, TEXT) else []
        if offset < 0:
            fits_tail = is_open and (self._can_be_carved(step.shape) or self.puns.has(step.shape, key))
            in_tail = [(TAIL, step.slot)] if fits_tail else []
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
        if is_open and body.kind == ARRAY and self._can_be_carved(step.shape):
            # Its type was only guessed from its first word, as when a class is stored there.
            return [(TAIL, step.slot) if step.offset else (offset, "")]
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
        """Small structs often look alike, so that counts only for those that the program converts to."""
        layouts = self.layouts
        reach = layouts.reach(record, key, offset)
        if reach == EVERYTHING:
            return reach
        is_record = any(part.kind == RECORD for part, _ in layouts.parts_at(key, offset))
        if record == key or (record if is_record else BYTE) in self.puns.of(record):
            return max(reach, layouts.lenient_reach(record, key, offset))
        return reach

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
        actual = self.puns.of(step.shape)
        if not actual or not any(part.key in actual for part, _ in parts if part.kind == RECORD):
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

    def holdable(self, pointee: str, key: str, offset: int) -> bool:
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

    def has_type(self, pointee: str, key: str, offset: int) -> bool:
        """Whether that very type lies there. `pointee` is a record's name, or the key of another shape."""
        body = self.body(key)
        if body.kind in (TEXT, LITERAL):
            return pointee == BYTE
        return any(
            pointee == (part.name if part.kind in (RECORD, UNION) else part.key)
            for part, _ in self.layouts.parts_at(body.key, offset)
        )

    def holds(self, scalar: str, key: str, offset: int) -> bool:
        """Whether a pointer or a wide integer of that shape can be read or written there."""
        if self._holds_any(key, offset):
            return True
        layouts = self.layouts
        shape = layouts.shapes[scalar]
        return any(layouts.agree(shape, part) for part, _ in layouts.parts_at(self.body(key).key, offset))

    def _find_holds_any(self, key: str, offset: int) -> bool:
        layouts, body = self.layouts, self.body(key)
        if offset < 0 or body.kind == VARIABLE or layouts.capacity(body.key, offset):
            return True
        return bool(self._byte_run(body.key, offset)) or any(
            part.kind in (WORD, UNION, VARIABLE) or self.puns.has(WORD, part.key)
            for part, _ in layouts.parts_at(body.key, offset)
        )

    def callable(self, signature: str, key: str, offset: int = 0) -> bool:
        shape = self.layouts.shapes[key]
        if shape.kind != FUNCTION:
            return shape.kind in (VARIABLE, EXTERNAL)
        return self.layouts.callable_as(signature, shape) or self.puns.has(signature, key)
