"""What a typed pointer can hold: the rule behind the `as` step, applied where a value enters one.

An access is lenient, since a header may be read through any struct that has it. A pointer is strict, so
that what meets in a `void *` or a base pointer is told apart again when it comes out.
"""

from collections.abc import Callable
from typing import Final

from ..statements import Shape, Step
from .accesses import ANYWHERE, STORAGE, TAIL, Accesses, Place
from .layout import (
    ARRAY,
    BYTE,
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
from .memo import memoised

CHARACTERS: Final = "*byte"  # as the first shape of a pun: pointers to the second are converted to `char *`
HANDLE: Final = "handle"  # the key of what a library's opaque pointers point to
# As the offset of an `as` step: why it keeps more than the type allows. A positive one is the end of a tag.
CONTAINER: Final = -1
STEPPED_BACK: Final = -2


class Conversions(Accesses):
    def __init__(self, layouts: Layouts) -> None:
        super().__init__(layouts)
        self.disguises: Callable[[str], frozenset[str]] = memoised(self._find_disguises)
        self._homes_of: Callable[[str, str], tuple[Place, ...]] = memoised(self._find_homes_of)
        self._is_header: Callable[[str, str], bool] = memoised(self._find_is_header)

    @property
    def is_strict(self) -> bool:
        """False for statements that give none of the evidence that a strict `fits` needs."""
        return self.puns.has(CHARACTERS, BYTE)

    def converted(self, step: Step, key: str, offset: int) -> tuple[Place, ...]:
        """Where the typed pointer can be, given that place. An unknown offset becomes the known ones."""
        if step.shape:
            found = self._places_of(step.shape, key, offset)
            is_kept = step.offset and (offset, "") not in found and self._is_glanced_at(step, key, offset)
            return (*found, (offset, "")) if is_kept else found
        # The struct is opaque where it is used. If no file defines it, it is a handle.
        name = self.layouts.shapes[step.slot].name
        self.consulted_records.add(name)
        if not (records := self.records.get(name)):
            return ((offset, ""),) if self._can_be_handle(step.slot, self.body(key)) else ()
        return tuple(
            {place: None for each in sorted(records) for place in self._places_of(each, key, offset)}
        )

    def _can_be_handle(self, pointer: str, body: Shape) -> bool:
        """`DIR *`, or `(struct handle *)state` if the program makes such handles itself."""
        return body.key == HANDLE or body.kind in (EXTERNAL, RAW, VARIABLE) or self.puns.has(pointer, BYTE)

    def can_be_code(self, _: str, key: str, offset: int) -> bool:
        return self.body(key).kind in (FUNCTION, EXTERNAL, VARIABLE)

    def is_own(self, _: str, key: str, offset: int) -> bool:
        return self.body(key).kind != EXTERNAL

    def can_be_forced(self, key: str, body: Shape) -> bool:
        """Code is never data, a literal holds no pointer, and external memory admits any access as it is."""
        is_code = FUNCTION in (body.kind, self.layouts.shapes[key].kind) or body.kind == EXTERNAL
        return not is_code and not (body.kind == LITERAL and self.layouts.has_pointers(key))

    def can_be_punned(self, used: str, key: str, offset: int) -> bool:
        """Whether a working program could take the place for that shape: it has room, and like pointers."""
        layouts, shape, body = self.layouts, self.layouts.shapes[used], self.body(key)
        if body.kind == EXTERNAL:
            return True
        if not self.can_be_forced(used, body) or (offset < 0 and offset != TAIL):
            return False
        if (
            shape.kind not in (RECORD, UNION)
            or offset == TAIL
            or layouts.capacity(body.key, offset) >= (shape.size or 1)
        ):
            return True
        if self.is_sibling(used, key, offset):
            return False
        if key == body.key and body.kind != ARRAY and offset + shape.size > body.size and used != key:
            return False
        slots = dict(layouts.slots(body.key))
        return used == key or all(
            layouts.fold(body.key, offset + start) in slots
            for start, _, leaf in layouts.leaves(used)
            if leaf.kind == POINTER and (offset + start < body.size or body.kind == ARRAY)
        )

    def is_chunk(self, pointer: str, key: str, offset: int) -> bool:
        """Whether the block was made to be cut up for a free list, whose links have that pointer shape."""
        body = self.body(key)
        return key == f"{BYTE}[]..." or (
            body.kind in (RECORD, UNION) and body.name == self.layouts.shapes[pointer].name
        )

    def is_sibling(self, used: str, key: str, offset: int) -> bool:
        """Whether the struct there begins as `used` does, as two kinds of a tagged family do."""
        layouts, body = self.layouts, self.body(key)
        if layouts.shapes[used].kind != RECORD or offset < 0 or not (leaves := layouts.leaves(used)):
            return False
        names = (name for _, name in layouts.parts_at(body.key, offset))
        return leaves[0][1] in names and layouts.reach(used, body.key, offset) > 0

    def _places_of(self, pointee: str, key: str, offset: int) -> tuple[Place, ...]:
        body = self.body(key)
        is_wide = offset < 0 and offset != TAIL
        shape = self.layouts.shapes[pointee]
        if offset == ANYWHERE and shape.kind == POINTER and shape.name != "void" and body.key == key:
            slots = self.layouts.slots(key)  # `(char **)((char *)object + offset)`
            return tuple(
                (at, "")
                for at, slot in slots
                if not slot or self.layouts.agree(shape, self.layouts.shapes[slot])
            )
        if not is_wide or shape.kind not in (RECORD, UNION):
            return ((offset, ""),) if self.can_lie_at(pointee, key, offset) else ()
        return self._homes_of(pointee, key)

    def _find_homes_of(self, pointee: str, key: str) -> tuple[Place, ...]:
        body = self.body(key)
        starts = [*self.layouts.starts(body.key), *([TAIL] if body.key != key else [])]
        return tuple([(start, "") for start in starts if self.can_lie_at(pointee, key, start)])

    def can_lie_at(self, pointee: str, key: str, offset: int) -> bool:
        shape, body = self.layouts.shapes[pointee], self.body(key)
        if body.kind == VARIABLE:
            return True
        if body.kind == EXTERNAL:
            # Outside code can hand back the program's own structs, but makes only those of its interface.
            known = (self.puns.has(each, body.key) for each in self.disguises(pointee))
            return shape.kind not in (RECORD, UNION) or any(known)
        if FUNCTION in (shape.kind, body.kind):
            return shape.kind == body.kind
        if body.kind == RAW:
            return body.key != RAW or self._can_be_allocated(shape)
        if shape.kind == UNION:
            return self._union_lies_at(shape, key, offset)
        if shape.kind == RECORD:
            return self._is_declared_at(shape, key, offset) or self._is_stored_at(shape, key, offset)
        return self._scalar_lies_at(shape, key, offset)

    def _can_be_allocated(self, shape: Shape) -> bool:
        """A block of a computed size holds a struct only if its size is handed about, or it is carved."""
        if shape.kind not in (RECORD, UNION) or not self.layouts.has_pointers(shape.key):
            return True
        return any(self.puns.has(each, RAW) for each in self.disguises(shape.key))

    def _is_declared_at(self, record: Shape, key: str, offset: int) -> bool:
        layouts, body = self.layouts, self.body(key)
        if offset < 0:
            return False
        disguises = self.disguises(record.key)
        for part, _ in layouts.parts_at(body.key, offset):
            if part.kind == VARIABLE or part.key in disguises:
                return True  # `(struct sockaddr *)&address`
            if part.kind == RECORD and self._is_header(record.key, part.key):
                return True  # `struct object { HEADER; }` on `struct table { HEADER; int rows; }`
            if (
                part.kind == RECORD
                and part.size >= record.size
                and all(map(layouts.is_all_bytes, (part.key, record.key)))
            ):
                return True  # two formats of a header
        # `malloc(sizeof(struct base) + extra)`, used as a struct that begins like the base.
        return (
            key != body.key and not offset and body.kind == RECORD and self._is_header(body.key, record.key)
        )

    def _find_is_header(self, header: str, record: str) -> bool:
        """Whether the record begins with all of the header's members, by name and type."""
        layouts = self.layouts
        one, other = layouts.shapes[header], layouts.shapes[record]
        if header == record:
            return True
        if not one.members or not other.members:
            return False
        if one.name == other.name and "{" not in one.name and one.members[0][1] == other.members[0][1]:
            return True  # one struct, as two files with different settings see it
        return all(
            any(own == name and layouts.agree(leaf, part) for part, own in layouts.parts_at(record, start))
            for start, name, leaf in layouts.leaves(header)
            if leaf.size or not start
        )

    def _find_disguises(self, pointee: str) -> frozenset[str]:
        """The types whose pointers the program converts to point to this one, also by way of others."""
        found, waiting = {pointee}, [pointee]
        while waiting:
            new = self.puns.of(waiting.pop()) - found - STORAGE
            found |= new
            waiting += new
        return frozenset(found)

    def _is_stored_at(self, record: Shape, key: str, offset: int) -> bool:
        """Whether the place is plain storage, and the program puts such records into storage."""
        layouts, body = self.layouts, self.body(key)
        if body.kind in (TEXT, LITERAL):
            is_plain = not layouts.has_pointers(record.key) and self.puns.has(record.key, BYTE)
            return is_plain or (
                body.kind == TEXT and self.puns.has(record.key, TEXT)
            )  # `(struct ip *)packet`
        if not self.puns.has(record.key, BYTE):
            return offset == TAIL and self.puns.has(record.key, key)
        if offset == TAIL or layouts.capacity(body.key, offset) >= (record.size or 1):
            return True  # `(struct item *)(head + 1)`, `(struct item *)buffer`
        is_open = layouts.shapes[key].kind == OPEN
        return is_open and (body.kind == ARRAY or self._in_last_array(body, offset))  # `char data[1]`

    def has_room(self, key: str, offset: int) -> bool:
        """False only if `_is_stored_at` holds for no record there, nor at any start if the offset is wide."""
        layouts, body = self.layouts, self.body(key)
        if offset < 0:
            return key != body.key or offset == TAIL or bool(layouts.storage_starts(key))
        if layouts.capacity(body.key, offset):
            return True
        return key != body.key and (body.kind == ARRAY or self._in_last_array(body, offset))

    def suits_any_pointer(self, _: str, key: str, offset: int) -> bool:
        """Whether every conversion to a pointer to a pointer stays at that place."""
        is_data = self.body(key).kind not in (FUNCTION, LITERAL)
        return is_data and offset != ANYWHERE and self._holds_any(key, offset)

    def _is_glanced_at(self, step: Step, key: str, offset: int) -> bool:
        """For a pointer that the function may hold without taking it for a whole struct."""
        body = self.body(key)
        if step.offset == STEPPED_BACK:
            return body.kind != FUNCTION  # `(struct header *)block - 1`
        if step.offset > 0:
            # `if (((struct circle *)shape)->kind != CIRCLE) return;`
            return offset >= 0 and self.layouts.reach(step.shape, body.key, offset) >= step.offset
        # `container_of(head.next, ...)` at the end of a list, where only the link is read
        links, at = self.layouts.links(step.shape), offset if offset >= 0 else None
        return any(self._list_heads(Step("field", step.shape, start), body, at) for start, _ in links)

    def _union_lies_at(self, union: Shape, key: str, offset: int) -> bool:
        """`(union any *)table`: a pointer to a union can point to any of its members alone."""
        layouts = self.layouts
        if self._is_declared_at(union, key, offset) or self._is_stored_at(union, key, offset):
            return True
        members = [layouts.shapes[member] for _, _, member in union.members]
        records = [each for each in members if each.kind in (RECORD, UNION)]
        if self.is_untyped(key, offset) and not records:
            return False
        return any(self.can_lie_at(each.key, key, offset) for each in records or members)

    def arrives_as(self, pointer: str, key: str, offset: int) -> bool:
        """Whether a pointer of that shape can get the place from a copy of bytes."""
        shape, body = self.layouts.shapes[pointer], self.body(key)
        if not self.is_strict:
            return self._is_usable_as(shape, key, offset)
        if shape.name == "function":
            return self.can_be_code(pointer, key, offset)
        if shape.name != "data" or not shape.members:
            return bool(self.converted(Step("as", slot=pointer), key, offset))
        pointee = self.layouts.element(shape)
        if pointee.kind != BYTE:
            return self.can_lie_at(pointee.key, key, offset)
        parts = [part for part, _ in self.layouts.parts_at(body.key, max(offset, 0))]
        return body.kind != FUNCTION and (
            offset < 0
            or self.is_untyped(key, offset)
            or any(part.kind in (BYTE, VARIABLE) or self.puns.has(CHARACTERS, part.key) for part in parts)
            or not self.layouts.has_pointers(body.key)
        )

    def _is_usable_as(self, pointer: Shape, key: str, offset: int) -> bool:
        if pointer.name == "data" and pointer.members and self.body(key).kind != FUNCTION:
            pointee = self.layouts.element(pointer)
            return pointee.kind == BYTE or self.admits(pointee.key, key, offset)
        return self.holdable(pointer.name, key, offset)

    def _scalar_lies_at(self, scalar: Shape, key: str, offset: int) -> bool:
        layouts, body = self.layouts, self.body(key)
        if scalar.kind in (POINTER, WORD):
            return (body.kind != LITERAL or scalar.kind == WORD) and self.holds(scalar.key, key, offset)
        if scalar.kind != NUMBER or offset < 0 or layouts.capacity(body.key, offset):
            return True
        disguises = self.disguises(scalar.key)
        return bool(self._byte_run(body.key, offset)) or any(
            part.key in disguises or part.kind in (UNION, VARIABLE)
            for part, _ in layouts.parts_at(body.key, offset)
        )
