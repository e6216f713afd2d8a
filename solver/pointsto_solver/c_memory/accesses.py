"""Which accesses make sense at one offset of a shape, and where a member of a struct lies there."""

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
)
from .locations import ANY_NAME, ANY_VARIANT, ANYWHERE, TAIL, VARIANT, Place, cell_slot, room_slot
from .memo import memoised
from .puns import Puns

CHARACTERS: Final = "characters"  # as the first shape of a pun: a `char *` may point to the second
STRING: Final = "*byte"  # the key of `char *`
UNTYPED: Final = "*void"
USERS: Final = "users"  # the key of the external memory of code that calls the program
STORAGE: Final = frozenset((BYTE, TEXT, RAW, EXTERNAL, USERS))  # what a pun can name, other than a type


class Accesses:
    def __init__(self, layouts: Layouts) -> None:
        self.layouts = layouts
        self.puns = Puns()
        self.records: dict[str, set[str]] = {}
        # Declaring or dropping one of these later would change answers that were already given.
        self.consulted_records: set[str] = set()
        self.body: Callable[[str], Shape] = memoised(self._body)
        self.room_at: Callable[[str, int], int] = memoised(self._find_room_at)
        self.is_untyped: Callable[[str, int], bool] = memoised(self._find_is_untyped)
        self.viewed_parts: Callable[[str, str], set[str]] = memoised(self._find_viewed_parts)
        self._admits: Callable[[str, str, int], bool] = memoised(self._find_admits)
        self._probes: Callable[[str], list[Step]] = memoised(self._find_probes)
        self._holds_any: Callable[[str, int], bool] = memoised(self._find_holds_any)
        self._starts_of: Callable[[str, str], list[int]] = memoised(self._find_starts)

    def _body(self, key: str) -> Shape:
        shape = self.layouts.shapes[key]
        return self.layouts.element(shape) if shape.kind == OPEN else shape

    def _find_is_untyped(self, key: str, offset: int) -> bool:
        """Whether the place is raw bytes, where each pointer type stored gets a cell of its own."""
        if offset < 0:
            return offset == TAIL
        body = self.body(key)
        if body.kind in (RAW, TEXT, EXTERNAL):
            return True
        spans = self.layouts.arrays_at(body.key, offset)
        return bool(spans) and spans[-1].element.kind in (BYTE, NUMBER) and not spans[-1].in_union

    def records_named(self, name: str) -> list[str]:
        self.consulted_records.add(name)
        return sorted(self.records.get(name, ()))

    def _find_room_at(self, key: str, offset: int) -> int:
        """The size of the storage there: an array of bytes, numbers or `void *`, or a block's spare end."""
        layouts, body = self.layouts, self.body(key)
        if offset < 0:
            return EVERYTHING if offset == TAIL and key != body.key else 0
        spans = layouts.arrays_at(body.key, offset) if key != body.key else ()
        runs_on = any(layouts.is_last(body.key, span) for span in spans)  # `char data[1]`
        size = layouts.capacity(body.key, offset)
        return EVERYTHING if size and runs_on else size

    def is_stored_at(self, record: str, key: str, offset: int, is_handed_on: bool = False) -> bool:
        """Whether the struct can be put in storage there. With pointers, it must be handed on as such."""
        layouts, body = self.layouts, self.body(key)
        if body.kind == LITERAL and layouts.has_pointers(record):
            return False
        if body.kind in (TEXT, LITERAL):
            return is_handed_on or layouts.is_all_bytes(record) or self.puns.has(record, TEXT)
        if self.room_at(key, offset) < (layouts.shapes[record].size or 1):
            return False
        has_pointers = layouts.has_pointers(record) or bool(layouts.declared(body.key).get(offset))
        return is_handed_on or not has_pointers or self.puns.has(record, BYTE)

    def can_be_allocated(self, key: str) -> bool:
        """Whether the program can have put one in storage that it keeps as a `void *`."""
        is_record = self.layouts.shapes[key].kind in (RECORD, UNION)
        return not is_record or not self.layouts.has_pointers(key) or self.puns.has(key, RAW)

    def in_storage(self, step: Step, key: str, offset: int) -> Place:
        """Where a member lies, of a struct that is put in storage there."""
        body, shape = self.body(key), self.layouts.shapes[step.shape]
        room = room_slot(shape.name) if shape.kind == RECORD else ""
        if body.kind == LITERAL:
            return 0, room
        if offset >= 0 and self.layouts.capacity(body.key, offset) < (
            self.layouts.shapes[step.shape].size or 1
        ):
            offset = TAIL if step.offset or body.kind != ARRAY else offset
        if step.slot and not self.is_shared(key, offset) and (place := self._read_as(step, body, offset))[1]:
            return place
        if not (step.slot and self.is_shared(key, offset)):
            return offset, "" if body.kind in (RAW, EXTERNAL) and key != RAW else room
        # The members of a struct that is used as another share their cells with all of their type.
        is_reread = body.kind != EXTERNAL and self.puns.has(step.shape, step.shape)
        member = self.layouts.member_at(step.shape, step.offset)
        member = f"{ANY_NAME}@{member.partition('@')[2]}" if member and is_reread else member
        return offset, cell_slot(
            step.slot, f"{shape.name}:{member}" if member and body.kind == EXTERNAL else member
        )

    def variant_at(self, step: Step, key: str, offset: int) -> str:
        """The slot for a member of a union: one of its own, unless the program uses it as another."""
        if not self.is_shared(key, offset):
            return self._read_as(step, self.body(key), offset)[1]
        if self.puns.has(step.slot, step.shape):
            return cell_slot(step.slot, ANY_VARIANT) if self.is_untyped(key, offset) else ""
        return cell_slot(step.slot, VARIANT if self.is_untyped(key, offset) else "")

    def is_punned(self, pointer: str, key: str) -> bool:
        """Whether the program takes some part of that shape for such a pointer."""
        return not self.puns.of(pointer).isdisjoint(self.layouts.homes(self.body(key).key))

    def is_shared(self, key: str, offset: int) -> bool:
        """Whether pointers of several shapes can lie there, each in a cell of its own."""
        return self.is_untyped(key, offset) or (
            offset >= 0 and self.layouts.is_in_union(self.body(key).key, offset)
        )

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
        is_scalar = layouts.shapes[step.shape].kind != RECORD
        if body.kind in (RAW, EXTERNAL):
            return [self.in_storage(step, key, 0)]
        if offset < 0:
            starts = (0,) if offset == TAIL else self._starts_of(step.shape, body.key)
            found = [place for start in starts for place in self._field(step, key, start)]
            is_header = offset == TAIL and step.shape != body.key  # `((struct header *)block)[-1].size`
            if is_open and (is_scalar or is_header or self.is_stored_at(step.shape, key, TAIL)):
                found.append(self.in_storage(step, key, TAIL))
            return found + (self._list_heads(step, body, None) if offset != TAIL else [])
        reach = 0 if body.kind in (TEXT, LITERAL) else self._reach(step.shape, body.key, offset)
        if step.offset < reach:
            at = layouts.fold(body.key, offset + step.offset)
            is_variant = (
                is_scalar and layouts.is_in_union(body.key, at) and not self.is_punned(step.slot, key)
            )
            return [(at, step.slot) if is_variant else self._read_as(step, body, at)]
        if self.is_stored_at(step.shape, key, offset, is_scalar):
            return [self.in_storage(step, key, offset)]
        if is_open and not offset and reach >= body.size > 0:
            return [
                self.in_storage(step, key, TAIL)
            ]  # the block is known only by the struct that it begins with
        if step.shape == body.key and offset + step.offset >= body.size and reach:
            return [(TAIL, "")]  # past the end: an address, with nothing there
        return self._punned(step, body, offset) or self._list_heads(step, body, offset)

    def _read_as(self, step: Step, body: Shape, offset: int) -> Place:
        """Other pointers are filtered at each read. A string is filtered where it lies on one of them."""
        declared = self.layouts.declared(body.key).get(offset)
        is_punned = declared and step.slot and declared != step.slot and STRING in (declared, step.slot)
        return offset, step.slot if is_punned else ""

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
        if record == key or self.puns.has(record, record):
            return max(reach, layouts.lenient_reach(record, key, offset))
        return reach

    def _find_starts(self, record: str, key: str) -> list[int]:
        """Where in an object of shape `key` a pointer to `record` could be, if its offset is unknown."""
        layouts = self.layouts
        found = {0, *layouts.homes(key).get(record, ())}
        if layouts.shapes[record].kind != RECORD:
            found.update(at for at in layouts.starts(key) if layouts.reach(record, key, at) == EVERYTHING)
        return sorted(found.union(layouts.storage_starts(key)))

    def _punned(self, step: Step, body: Shape, offset: int) -> list[Place]:
        layouts = self.layouts
        parts = layouts.parts_at(body.key, offset)
        actual = self.puns.of(step.shape)
        if not actual or not any(part.key in actual for part, _ in parts if part.kind == RECORD):
            return []
        # Every member whose bytes the access could overlap, whichever array elements are meant.
        start, end = self._covered(step.shape, step.offset)
        if step.slot and layouts.reach(step.shape, body.key, offset) > layouts.address_size:
            # Two kinds of one family differ past their common start, unless a member has the same type.
            at = layouts.fold(body.key, offset + step.offset)
            if layouts.declared(body.key).get(at) not in (step.slot, ""):
                return []
        found = [
            self._read_as(step, body, member)
            for member in layouts.starts(body.key)
            if (covered := self._covered(body.key, member))[0] < offset + end and offset + start < covered[1]
        ]
        return found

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
        records = self.records_named(pointee)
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
        parts = layouts.parts_at(self.body(key).key, offset)
        return any(layouts.points_alike(shape, part) for part, _ in parts) or self.is_viewed_as(
            scalar, key, offset
        )

    def is_viewed_as(self, scalar: str, key: str, offset: int) -> bool:
        """Whether the program takes what lies there for that scalar, or for bytes."""
        layouts, body, actual = self.layouts, self.body(key), self.viewed_parts(scalar, key)
        return body.key in actual or any(
            offset == ANYWHERE or start <= offset < start + layouts.shapes[part].size
            for part in actual
            for start in layouts.homes(body.key)[part]
        )

    def _find_viewed_parts(self, scalar: str, key: str) -> set[str]:
        layouts, body = self.layouts, self.body(key).key
        parts = layouts.homes(body).keys()
        as_bytes = self.puns.of(BYTE) & parts
        if as_bytes and any(
            layouts.shapes[each].kind == RECORD for each in parts
        ):  # a member is not every scalar of its type
            as_bytes = {each for each in as_bytes if layouts.shapes[each].kind not in (POINTER, WORD)}
        as_bytes |= {body} if self.puns.has(BYTE, key) else set()  # only the blocks that are made as bytes
        return as_bytes | (self.puns.of(scalar) & parts if scalar != BYTE else set())

    def _find_holds_any(self, key: str, offset: int) -> bool:
        layouts, body = self.layouts, self.body(key)
        if offset < 0 or body.kind == VARIABLE or layouts.capacity(body.key, offset):
            return True
        return any(part.kind in (WORD, UNION, VARIABLE) for part, _ in layouts.parts_at(body.key, offset))

    def callable(self, signature: str, key: str, offset: int = 0) -> bool:
        shape = self.layouts.shapes[key]
        if shape.kind != FUNCTION:
            return shape.kind in (VARIABLE, EXTERNAL)
        return self.layouts.callable_as(signature, shape) or self.puns.has(signature, key)
