"""Storage takes the structs that the program puts in that very storage.

A pointer into an array of bytes, or the spare end of a block, carries the evidence as its location's slot:

    void *block = pool + used;       `room`: it is handed on, and may become any struct
    struct node *node = block;       `room struct node`: from here on it is a node, and nothing else
"""

from collections.abc import Callable
from typing import Final

from ..statements import Step
from .layout import EXTERNAL, HEADER, LITERAL, POINTER, RAW, RECORD, TEXT, UNION, VARIABLE, WORD
from .locations import ANYWHERE, KEPT, ROOM, TAIL, Place, cell_slot, room_slot
from .memo import memoised
from .moves import Moves

# As the offset of a `room` step: what it opens, besides the storage that is open already.
KEEPS: Final = -1  # none, and the pointer is put away in memory
ARRAYS: Final = 1  # of bytes or numbers
ARRAYS_AND_TEXT: Final = 2
BLOCKS: Final = 3  # only what has no other use, as the step is from a `void *`
POINTERS: Final = 4  # also arrays of `void *`
AGAIN: Final = 5  # only what has been put away
_BLOCK_OF_BYTES: Final = "byte[]"  # mostly a string


class Rooms:
    def __init__(self, moves: Moves) -> None:
        self._moves, self._layouts = moves, moves.layouts
        self.suits: Callable[[str, str], bool] = memoised(self._find_suits)
        self._fits_any_bytes: Callable[[str], bool] = memoised(self._find_fits_any_bytes)

    def opened(self, step: Step, key: str, offset: int, room: str) -> tuple[Place, ...]:
        """The `room` step."""
        moves, body = self._moves, self._moves.body(key)
        name = self._layouts.shapes[step.slot].name
        slot = room_slot(name)
        if step.offset == KEEPS:
            return ((offset, room if room != ROOM else "" if body.kind == RAW else KEPT),)
        is_open = body.kind == EXTERNAL or (body.kind == RAW and key != RAW)
        if is_open or self._fits_any_bytes(name):
            return ((offset, room if is_open else ""),)
        if body.kind == LITERAL and (not step.slot or self.has_pointers(slot)):
            return ((offset, ""),)
        if room == ROOM:
            return ((offset, slot),)
        if not step.offset:
            records = moves.records_named(name)
            if room != KEPT and not (key == RAW and not room and records):
                return ((offset, room),)
            return ((offset, slot if not records or any(map(moves.can_be_allocated, records)) else ""),)
        if offset != ANYWHERE:
            return ((offset, slot if self._opens(step.offset, key, offset, room) else room),)
        starts = (*self._layouts.storage_starts(body.key), TAIL)
        return ((offset, ""), *((at, slot) for at in starts if self._opens(step.offset, key, at, "")))

    def _opens(self, what: int, key: str, offset: int, room: str) -> bool:
        body = self._moves.body(key)
        if not self._moves.room_at(key, offset):
            return False
        if self._layouts.declared(body.key).get(offset):
            return what == POINTERS  # `&pointers[i]` is mostly just that
        if what == AGAIN:
            return not room if key == RAW else room == KEPT and key != _BLOCK_OF_BYTES
        if body.kind in (TEXT, LITERAL) or (
            offset == TAIL and self._layouts.shapes[key].name in (TEXT, HEADER)
        ):
            return what in (ARRAYS_AND_TEXT, POINTERS) or (what == BLOCKS and bool(room))
        return what != BLOCKS or bool(room) or body.kind == RAW or offset == TAIL

    def _find_fits_any_bytes(self, name: str) -> bool:
        records = self._moves.records_named(name)
        return bool(records) and all(map(self._layouts.is_all_bytes, records))

    def reached_via(self, step: Step, key: str, offset: int, room: str) -> tuple[Place, ...]:
        """One external object stands for many, so each member that points there has an array of its own."""
        is_outside = self._moves.body(key).kind == EXTERNAL
        member = self._layouts.member_at(step.shape, step.offset)
        return ((offset, room_slot(f"[{member}]") if is_outside else room),)

    def places(self, step: Step, key: str, offset: int, room: str) -> tuple[Place, ...]:
        """Any other step, from such a location."""
        moves, shape = self._moves, self._layouts.shapes[step.shape]
        found = moves.places(step, key, offset)
        if moves.body(key).kind == EXTERNAL and (
            step.kind == "holds" or (step.kind == "field" and shape.kind == POINTER)
        ):
            return ((offset, cell_slot(step.shape, f"{room}@0")),)
        if step.kind == "as" and shape.kind == POINTER and moves.body(key).kind != LITERAL:
            return ((offset, room),) if self.has_pointers(room) else found
        if step.kind in ("as", "field"):
            if shape.kind not in (RECORD, UNION, VARIABLE) or not self.takes(
                step.shape or step.slot, key, offset, room
            ):
                return found
            if step.kind == "field":
                return (found if offset != TAIL else ()) or (moves.in_storage(step, key, offset),)
        is_word = step.kind == "holds" and shape.kind == WORD and moves.is_untyped(key, offset)
        if is_word and found and room not in (ROOM, KEPT) and not self.has_pointers(room):
            # The words of a struct that has no pointers are not a way to read all that the storage holds.
            return ((offset, cell_slot(step.shape, f"{room}@0")),)
        if step.kind == "named":
            return ((offset, room),) if found else ()
        if step.kind in ("holds", "bytewise", "body"):
            return found
        return ((offset, room), *(place for place in found if place != (offset, "")))

    def has_pointers(self, room: str) -> bool:
        """Whether pointers have been put there, alone or in a struct."""
        put = self._moves.records_named(room.removeprefix(ROOM).strip())
        return room not in (ROOM, KEPT) and (not put or any(map(self._layouts.has_pointers, put)))

    def takes(self, record: str, key: str, offset: int, room: str) -> bool:
        """Whether the struct of that key, or that a pointer of that key points to, can be in the room."""
        shape, moves = self._layouts.shapes[record], self._moves
        if shape.kind in (RECORD, UNION):
            return moves.is_stored_at(record, key, offset, self.suits(record, room))
        records = moves.records_named(shape.name)
        return (
            any(self.takes(each, key, offset, room) for each in records)
            if records
            else room == room_slot(shape.name)
        )

    def _find_suits(self, record: str, room: str) -> bool:
        """Whether it is the struct that has been put there, a part of it, or one that it is used as."""
        moves, layouts = self._moves, self._layouts
        if room == room_slot(layouts.shapes[record].name):
            return True
        return any(
            record in layouts.homes(put)
            or moves.can_lie_at(record, put, 0)
            or moves.can_lie_at(put, record, 0)
            for put in moves.records_named(room.removeprefix(ROOM).strip())
        )
