"""A place in an object, and its name as a variable.

Besides byte offsets there are two special places: ANYWHERE in the object, and the TAIL past its end, which in
an open object is storage.
"""

from typing import Final, NamedTuple

from .layout import WORD

ANYWHERE: Final = -1
TAIL: Final = -2
_SPECIAL_NAMES: Final = {ANYWHERE: "any", TAIL: "tail"}
_SPECIAL_OFFSETS: Final = {"any": ANYWHERE, "tail": TAIL, "loose": ANYWHERE}

# A slot tells apart the locations at one offset. It is one of these, or a cell's as `cell_slot` names it.
ROOM: Final = "room"  # see `rooms.py`
KEPT: Final = "room ?"
REUSED: Final = "room reused"  # a freed block that is given out again. A new one beside it has the content.
MEMBERS: Final = " to members"  # after `COPY_INTO` and its size: a load there ties each member to its sources
COPY_INTO: Final = (
    "copy of "  # with a size: what is stored there are the addresses that bytes are copied from
)
CONTENTS: Final = "contents"  # of storage: what is loaded there are the addresses of all the cells in it
LONE: Final = "lone"  # a member that is copied without its struct
ITSELF: Final = "itself"  # of external memory: it holds only its own address, which stands for all the rest
WRITTEN: Final = "written "  # with a cell's slot: only what is stored in that very cell
VARIANT: Final = "|@0"  # as a cell's member: one of a union
ANY_VARIANT: Final = "|*@0"  # and one that is used as the others
ANY_NAME: Final = "*"  # as a member's name: it may be another struct's
_FORCED: Final = "as "
_MEMBER: Final = " ."

Place = tuple[int, str]  # an offset and a slot


def room_slot(record: str) -> str:
    return f"{ROOM} {record}" if record else ROOM


def is_room(slot: str) -> bool:
    return slot.partition(" ")[0] == ROOM


def cell_slot(pointer: str, member: str = "") -> str:
    """In storage, each shape of pointer has a cell, and within that so has each struct's member."""
    return f"{pointer}{_MEMBER}{member}" if pointer and member else pointer


def cell_parts(slot: str) -> tuple[str, str]:
    pointer, _, member = slot.partition(_MEMBER)
    return pointer, member


def kin_of(slot: str) -> str:
    """Equal for two cells that `may_be_same`."""
    pointer, member = cell_parts(slot)
    if member in (VARIANT, ANY_VARIANT):
        return VARIANT
    return member and f"{pointer}@{member.partition('@')[2]}"


def may_be_same(one: str, other: str) -> bool:
    """Whether two cells are members at one offset, and one is of a type that is used as others."""
    (pointer, member), (their_pointer, their_member) = cell_parts(one), cell_parts(other)
    if not member and not their_member:
        return bool(pointer and their_pointer) and WORD in (pointer, their_pointer)
    if ANY_VARIANT in (member, their_member):
        return {member, their_member} <= {ANY_VARIANT, VARIANT}
    (name, _, offset), (their_name, _, theirs) = member.partition("@"), their_member.partition("@")
    return (pointer, offset) == (their_pointer, theirs) and ANY_NAME in (name, their_name)


class Forced(NamedTuple):
    """Part of an object, seen as a shape that the rules for types do not allow there."""

    shape: str
    start: int  # of that shape, in the object
    offset: int  # in that shape

    @property
    def slot(self) -> str:
        return f"{_FORCED}{self.start} {self.offset} {self.shape}"


class Location(NamedTuple):
    object: str
    offset: int = 0
    slot: str = ""

    @property
    def name(self) -> str:
        if not self.offset and not self.slot:
            return self.object
        name = f"{self.object}+{_SPECIAL_NAMES.get(self.offset, self.offset)}"
        return f"{name}<{self.slot}>" if self.slot else name

    @property
    def forced(self) -> Forced | None:
        if not self.slot.startswith(_FORCED):
            return None
        _, start, offset, shape = self.slot.split(" ", 3)
        return Forced(shape, int(start), int(offset))

    @staticmethod
    def parse(name: str) -> "Location":
        head, plus, offset = name.rpartition("+")
        if plus and offset.isascii() and offset.isdigit():
            return Location(head, int(offset))
        if plus and offset in _SPECIAL_OFFSETS:
            return Location(head, _SPECIAL_OFFSETS[offset])
        return Location(name)
