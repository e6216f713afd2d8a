"""What a typed pointer can hold: the rule behind the `as` step, applied where a value enters one.

An access is lenient, since a header may be read through any struct that has it. A pointer is strict, so
that what meets in a `void *` or a base pointer is told apart again when it comes out.
"""

from collections.abc import Callable
from typing import Final

from ..statements import Shape, Step
from .accesses import CHARACTERS, STORAGE, STRING, UNTYPED, Accesses
from .layout import (
    ARRAY,
    BYTE,
    EXTERNAL,
    FUNCTION,
    LITERAL,
    POINTER,
    RAW,
    RECORD,
    UNION,
    VARIABLE,
    WORD,
    Layouts,
)
from .locations import ANYWHERE, ROOM, TAIL, Place
from .memo import memoised

NUMBERS: Final = (
    1  # as the offset of a `holds` step: its function makes no pointer of the integer, or from it
)
# As the offset of a `named` step: where its distance comes from, if it is not an offset that is handed about.
HANDED_INDEX: Final = 1
COMPUTED: Final = 2
INTO_TEXT: Final = 1  # as the offset of a `bytewise` step: characters are copied to characters
HANDLE: Final = "handle"  # the key of what a library's opaque pointers point to
# As the offset of an `as` step: why it keeps more than the type allows. A positive one is the end of a tag.
CONTAINER: Final = -1
STEPPED_BACK: Final = -2  # or, for a pointer to a scalar, walked over whatever is there


def offset_key(offset: int) -> str:
    """As the first shape of a pun: the program takes the offset of the second's member there."""
    return f"offset {offset}"


class Conversions(Accesses):
    def __init__(self, layouts: Layouts) -> None:
        super().__init__(layouts)
        self.disguises: Callable[[str], frozenset[str]] = memoised(self._find_disguises)
        self._homes_of: Callable[[str, str], tuple[Place, ...]] = memoised(self._find_homes_of)
        self._named_offsets: Callable[[str], set[int]] = memoised(self._find_named_offsets)
        self._is_header: Callable[[str, str], bool] = memoised(self._find_is_header)

    @property
    def _characters(self) -> str:
        return CHARACTERS if self.puns.has(CHARACTERS, BYTE) else STRING  # as in version 2 of statement files

    @property
    def is_strict(self) -> bool:
        """False for statements that give none of the evidence that a strict `fits` needs."""
        return self.puns.has(self._characters, BYTE)

    def converted(self, step: Step, key: str, offset: int) -> tuple[Place, ...]:
        """Where the typed pointer can be, given that place. An unknown offset becomes the known ones."""
        if step.shape:
            found = self._places_of(step.shape, key, offset)
            is_kept = step.offset and (offset, "") not in found and self._is_glanced_at(step, key, offset)
            return (*found, (offset, "")) if is_kept else found
        # The struct is opaque where it is used. If no file defines it, it is a handle.
        if not (records := self.records_named(self.layouts.shapes[step.slot].name)):
            return ((offset, ""),) if self._can_be_handle(step.slot, self.body(key)) else ()
        return tuple({place: None for each in records for place in self._places_of(each, key, offset)})

    def _can_be_handle(self, pointer: str, body: Shape) -> bool:
        """`DIR *`, or `(struct handle *)state` if the program makes such handles itself."""
        return body.key == HANDLE or body.kind in (EXTERNAL, RAW, VARIABLE) or self.puns.has(pointer, BYTE)

    def can_be_code(self, _: str, key: str, offset: int) -> bool:
        return self.body(key).kind in (FUNCTION, EXTERNAL, VARIABLE)

    def is_data(self, _: str, key: str, offset: int) -> bool:
        return self.body(key).kind != FUNCTION

    def bytewise(self, step: Step, key: str, offset: int) -> tuple[Place, ...]:
        """Keeps a struct that the program hands on as bytes or such units, and marks storage."""
        layouts, body, unit = self.layouts, self.body(key), step.shape
        viewed = [layouts.shapes[each] for each in sorted(self.viewed_parts(unit, key))]
        if body in viewed or (viewed and body.kind == ARRAY):
            return ((offset, ""),)
        found = {
            (start if offset == ANYWHERE else offset): ROOM if part.kind in (POINTER, WORD) else ""
            for part in sorted(viewed, key=lambda each: each.size)
            for start in layouts.homes(body.key)[part.key]
            if layouts.slots(part.key)
            and (
                (offset == ANYWHERE and part.members and part.kind != POINTER)
                or start <= offset < start + part.size
            )
        }
        units = (
            {span.element.key for span in layouts.arrays_at(body.key, offset)[-1:]} if offset >= 0 else set()
        )
        is_storage = (
            step.offset != INTO_TEXT
            and offset != ANYWHERE
            and self.room_at(key, offset)
            and units <= {unit, BYTE}
        )
        return tuple(found.items()) or (((offset, ROOM),) if is_storage else ())

    def begins_block(self, new: str, key: str, offset: int) -> bool:
        """Whether a block of the shape `new` can grow out of one there. No array grows out of a struct."""
        is_array = self.layouts.shapes[new].kind == ARRAY
        if self.body(key).key == new and offset != TAIL:
            return False  # it stays among the results, and needs no copy
        return offset == TAIL or (offset <= 0 and not (is_array and self.body(key).kind == RECORD))

    def can_be_resized(self, _: str, key: str, offset: int) -> bool:
        """`realloc` takes no literal and no member. A header may hide the start in any array."""
        is_start = offset <= 0 or bool(self.room_at(key, offset))
        return is_start and self.body(key).kind not in (LITERAL, FUNCTION)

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
        if (
            offset == ANYWHERE
            and shape.kind == POINTER
            and shape.name != "void"
            and (body.key == key or self.is_closed(key, TAIL))
        ):
            # `(char **)((char *)object + offset)`
            return tuple((at, "") for at in self._slots_for(shape, body.key) if not self.is_closed(key, at))
        if offset == ANYWHERE and shape.kind == BYTE and not self._is_seen_as_characters(key):
            return self._homes_of(pointee, key)
        if not is_wide or shape.kind not in (RECORD, UNION):
            return ((offset, ""),) if self.can_lie_at(pointee, key, offset) else ()
        return self._homes_of(pointee, key)

    def _is_seen_as_characters(self, key: str) -> bool:
        """Or it has no pointer that a walk over its bytes could come upon."""
        body = self.body(key).key
        is_punned = any(self.puns.has(self._characters, each) for each in (key, body))
        return is_punned or body in self.viewed_parts(BYTE, key) or not self.layouts.has_pointers(body)

    def _slots_for(self, pointer: Shape, key: str) -> list[int]:
        layouts = self.layouts
        return [
            at
            for at, slot in layouts.slots(key)
            if layouts.points_alike(pointer, layouts.shapes[slot])
            or (
                not slot
                and (
                    self.is_shared(key, at) or layouts.capacity(key, at) or layouts.shapes[key].kind != RECORD
                )
            )
        ]

    def cells_for(self, step: Step, key: str, offset: int) -> tuple[Place, ...]:
        """Where `*p` reads or writes a pointer of that shape: on one of its kind, unless it is a pun."""
        layouts, body = self.layouts, self.body(key).key
        if self.body(key).kind == EXTERNAL:  # whatever else is there, the object itself stands for
            return ((offset, step.shape),)
        if offset >= 0 and layouts.capacity(body, offset) < layouts.address_size <= self.room_at(key, offset):
            # `char data[1]` only marks where the storage begins, though a union may have a pointer there too.
            beside = self._cells_for(step, key, offset) if layouts.is_in_union(body, offset) else ()
            return (*self._cells_for(step, key, TAIL), *beside)
        return self._cells_for(step, key, offset)

    def _cells_for(self, step: Step, key: str, offset: int) -> tuple[Place, ...]:
        layouts, body, pointer = self.layouts, self.body(key).key, step.shape
        is_pointer = layouts.shapes[pointer].kind == POINTER
        if is_pointer and self._is_plain_word(key, offset) and not self.is_viewed_as(pointer, key, offset):
            return ()
        if layouts.shapes[pointer].name == "void":  # any pointer, as long as a string stays one
            return (self._read_as(Step("holds", slot=pointer), self.body(key), offset),)
        if not self.holds(pointer, key, offset):
            return ()
        if pointer == WORD and step.offset == NUMBERS and self.body(key).kind != VARIABLE:
            return self._word_cells(key, offset)
        if layouts.shapes[pointer].kind != POINTER or self.is_punned(pointer, key):
            return ((offset, ""),)
        starts = [offset]
        if offset == ANYWHERE:
            starts = [*self._slots_for(layouts.shapes[pointer], body), *[TAIL] * (body != key)]
        declared = layouts.declared(body)
        return tuple((at, "" if declared.get(at) == pointer else pointer) for at in starts)

    def _word_cells(self, key: str, offset: int) -> tuple[Place, ...]:
        """An integer lies on a declared pointer only in a type that the program takes for integers."""
        declared = self.layouts.declared(self.body(key).key)
        is_viewed = self.is_viewed_as(WORD, key, offset)
        starts = [*declared, *[TAIL] * (self.body(key).key != key)] if offset == ANYWHERE else [offset]
        return tuple(
            (at, WORD if self.is_untyped(key, at) else "")
            for at in starts
            if is_viewed or not declared.get(at)
        )

    def at_named_offset(self, step: Step, key: str, offset: int) -> tuple[Place, ...]:
        """An offset or index that is only handed about leads to a member of that very type.

        Where the program takes the offset of some members, it leads to those, and they may be `void *`.
        """
        layouts, body, shape = self.layouts, self.body(key).key, self.layouts.shapes[step.shape]
        declared, homes = layouts.declared(body), layouts.homes(body)
        if offset != ANYWHERE or self.puns.has(shape.key, body):
            is_other = declared.get(offset, "") not in (shape.key, "") and (
                self.room_at(key, offset)
                or (step.offset == COMPUTED and offset not in self._named_offsets(body))
            )
            return () if is_other and not self.puns.has(shape.key, body) else ((offset, ""),)
        found = homes.get(shape.key, [])
        if step.offset == COMPUTED:
            found = sorted({*found, *self._named_offsets(body).intersection(self._slots_for(shape, body))})
        elif not step.offset and shape.key != body and (named := self._named_offsets(body)):
            found = sorted(
                named.intersection(self._slots_for(shape, body) if shape.kind == POINTER else found)
            )
        elif shape.kind in (RECORD, UNION):
            return ((offset, ""),)
        elif shape.name == "void" and len(found) < len(layouts.leaves(body)):
            found = []
        storage = [at for at in (*declared, *[TAIL] * (body != key)) if self.is_untyped(key, at)]
        return tuple((at, "") for at in (*found, *storage))

    def _find_named_offsets(self, key: str) -> set[int]:
        layouts = self.layouts
        return {
            start + at
            for part, starts in layouts.homes(key).items()
            if layouts.shapes[part].kind == RECORD
            for at in layouts.starts(part)
            if self.puns.has(offset_key(at), part)
            for start in starts
        }

    def _find_homes_of(self, pointee: str, key: str) -> tuple[Place, ...]:
        body = self.body(key)
        starts = [*self.layouts.starts(body.key), *([TAIL] if body.key != key else [])]
        return tuple([(start, "") for start in starts if self.can_lie_at(pointee, key, start)])

    def can_lie_at(self, pointee: str, key: str, offset: int) -> bool:
        shape, body = self.layouts.shapes[pointee], self.body(key)
        if body.kind == VARIABLE:
            return shape.kind not in (RECORD, UNION) or self._may_be_missing_type(pointee, body)
        if body.kind == EXTERNAL:
            # Outside code can hand back the program's own structs, but makes only those of its interface.
            known = (self.puns.has(each, body.key) for each in self.disguises(pointee))
            return shape.kind not in (RECORD, UNION) or any(known)
        if FUNCTION in (shape.kind, body.kind):
            return shape.kind == body.kind
        if body.kind == RAW:
            return body.key != RAW or self.can_be_allocated(pointee)
        if shape.kind == UNION:
            return self._union_lies_at(shape, key, offset)
        if shape.kind == RECORD:
            return self._is_declared_at(shape, key, offset) or self.is_stored_at(pointee, key, offset)
        return self._scalar_lies_at(shape, key, offset)

    def _may_be_missing_type(self, record: str, variable: Shape) -> bool:
        """A type from a missing header is none of the program's structs, unless it is converted to one."""
        return (
            not variable.key or not self.puns.has(CHARACTERS, BYTE) or variable.key in self.disguises(record)
        )

    def _is_declared_at(self, record: Shape, key: str, offset: int) -> bool:
        layouts, body = self.layouts, self.body(key)
        if offset < 0:
            return False
        disguises = self.disguises(record.key)
        for part, _ in layouts.parts_at(body.key, offset):
            if part.key in disguises or (
                part.kind == VARIABLE and self._may_be_missing_type(record.key, part)
            ):
                return True  # `(struct sockaddr *)&address`
            if part.kind == RECORD and self._is_header(record.key, part.key):
                return True  # `struct object { HEADER; }` on `struct table { HEADER; int rows; }`
            if (
                part.size >= record.size
                and layouts.is_all_bytes(part.key)
                and layouts.is_all_bytes(record.key)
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

    def suits_any_pointer(self, _: str, key: str, offset: int) -> bool:
        """Whether every conversion to a pointer to a pointer stays at that place."""
        is_data = self.body(key).kind not in (FUNCTION, LITERAL)
        return (
            is_data
            and offset != ANYWHERE
            and self._holds_any(key, offset)
            and not self.is_closed(key, offset)
            and not self._is_plain_word(key, offset)
        )

    def is_closed(self, key: str, offset: int) -> bool:
        """Bytes or numbers, which hold pointers only where the program hands them on for that."""
        is_open = self.body(key).kind in (RAW, EXTERNAL) or not self.puns.has(CHARACTERS, BYTE)
        return not is_open and self.is_untyped(key, offset)

    def _is_plain_word(self, key: str, offset: int) -> bool:
        """A member that holds a pointer only where the program takes it for one."""
        body = self.body(key)
        is_word = body.kind == RECORD and offset >= 0 and self.layouts.declared(body.key).get(offset) == ""
        is_storage = self.is_shared(key, offset) or self.room_at(key, offset)
        return is_word and not is_storage and self.puns.has(CHARACTERS, BYTE)

    def _is_glanced_at(self, step: Step, key: str, offset: int) -> bool:
        """For a pointer that the function may hold without taking it for a whole struct."""
        body = self.body(key)
        if step.offset == STEPPED_BACK and (shape := self.layouts.shapes[step.shape]).kind == POINTER:
            if shape.name == "void" and key != body.key:
                return True  # `((void **)block)[-1]`
            slots = self.layouts.slots(body.key)  # `((int **)frame)[2]`
            return any(self.layouts.points_alike(shape, self.layouts.shapes[slot]) for _, slot in slots)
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
        if self._is_declared_at(union, key, offset) or self.is_stored_at(union.key, key, offset):
            return True
        members = [layouts.shapes[member] for _, _, member in union.members]
        records = [each for each in members if each.kind in (RECORD, UNION)]
        if self.is_untyped(key, offset) and not records:
            return False
        return any(self.can_lie_at(each.key, key, offset) for each in records or members)

    def arrives_as(self, pointer: str, key: str, offset: int) -> bool:
        """Whether a pointer of that shape can get the place from a copy of bytes."""
        shape = self.layouts.shapes[pointer]
        if not self.is_strict:
            return self._is_usable_as(shape, key, offset)
        if shape.name == "function":
            return self.can_be_code(pointer, key, offset)
        if shape.name != "data" or not shape.members:
            return bool(self.converted(Step("as", slot=pointer), key, offset))
        return self.can_lie_at(self.layouts.element(shape).key, key, offset)

    def _is_usable_as(self, pointer: Shape, key: str, offset: int) -> bool:
        if pointer.name == "data" and pointer.members and self.body(key).kind != FUNCTION:
            pointee = self.layouts.element(pointer)
            return pointee.kind == BYTE or self.admits(pointee.key, key, offset)
        return self.holdable(pointer.name, key, offset)

    def _scalar_lies_at(self, scalar: Shape, key: str, offset: int) -> bool:
        layouts, body = self.layouts, self.body(key)
        if scalar.kind == POINTER and self.is_closed(key, offset):
            return False
        if scalar.key.startswith("**") and scalar.key.endswith(UNTYPED):
            return True  # as `void *` does
        if scalar.kind == POINTER and self._is_plain_word(key, offset):
            return self.is_viewed_as(scalar.key, key, offset)
        if scalar.kind in (POINTER, WORD):
            return (body.kind != LITERAL or scalar.kind == WORD) and self.holds(scalar.key, key, offset)
        if offset < 0 or layouts.capacity(body.key, offset):
            return True
        parts = (part for part, _ in layouts.parts_at(body.key, offset))
        is_declared = any(part.key == scalar.key or part.kind == VARIABLE for part in parts)
        is_pointed_at = scalar.kind == BYTE and any(
            self.puns.has(self._characters, each) for each in (key, body.key)
        )
        return is_declared or is_pointed_at or self.is_viewed_as(scalar.key, key, offset)
