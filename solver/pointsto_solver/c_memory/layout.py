"""Questions about shapes: what lies at an offset, and whether one shape can be read as another."""

from collections.abc import Callable
from typing import Final, NamedTuple

from ..statements import Shape
from .memo import memoised

BYTE: Final = "byte"
NUMBER: Final = "number"  # too narrow to carry an address
WORD: Final = "word"  # an integer that can carry an address
POINTER: Final = (
    "pointer"  # `name` says to what: a record's name, "void", "function", or "data" and one member
)
RECORD: Final = "record"
UNION: Final = "union"
ARRAY: Final = "array"  # one member, the element; size 0 means that the length is unknown
# One member, the body, with untyped bytes after or before it. `name` may say what is there: TEXT, or:
OPEN: Final = "open"
HEADER: Final = "header"
BOTH_ENDS: Final = "both"  # a header, and storage after the body
RAW: Final = "raw"  # untyped bytes that may hold anything
TEXT: Final = "text"  # untyped bytes that are used for characters
LITERAL: Final = "literal"  # bytes that are never written
EXTERNAL: Final = "external"  # untyped bytes, or code, from outside the program
FUNCTION: Final = "function"  # members are the parameters; `name` is "..." if more may follow
VARIABLE: Final = "variable"  # the paper's kind of object: one cell, which every step stays in

EVERYTHING: Final = 1 << 62
_UNTYPED: Final = (RAW, TEXT, LITERAL, EXTERNAL)
_PLAIN_POINTEES: Final = ("void", "data", "function")


class Span(NamedTuple):
    """An array that encloses some offset."""

    start: int
    size: int
    element: Shape
    in_union: bool


class Layouts:
    """A table of shapes. Offsets fold: all elements of an array count as its first, except in a union."""

    def __init__(self) -> None:
        self.shapes: dict[str, Shape] = {"": Shape("", VARIABLE)}
        # A key always stands for the same shape, so these answers never go stale.
        self.parts_at: Callable[[str, int], tuple[tuple[Shape, str], ...]] = memoised(self._parts_at)
        self.arrays_at: Callable[[str, int], tuple[Span, ...]] = memoised(self._arrays_at)
        self.leaves: Callable[[str], tuple[tuple[int, str, Shape], ...]] = memoised(self._leaves)
        self.member_at: Callable[[str, int], str] = memoised(self._member_at)
        self.is_in_union: Callable[[str, int], bool] = memoised(self._is_in_union)
        self.starts: Callable[[str], tuple[int, ...]] = memoised(self._starts)
        self.slots: Callable[[str], tuple[tuple[int, str], ...]] = memoised(self._slots)
        self.declared: Callable[[str], dict[int, str]] = memoised(self._declared)
        self.fold: Callable[[str, int], int] = memoised(self._fold)
        self.reach: Callable[[str, str, int], int] = memoised(self._reach)
        self.lenient_reach: Callable[[str, str, int], int] = memoised(self._lenient_reach)
        self.capacity: Callable[[str, int], int] = memoised(self._capacity)
        self.homes: Callable[[str], dict[str, list[int]]] = memoised(self._homes)
        self.storage_starts: Callable[[str], list[int]] = memoised(self._storage_starts)
        self.links: Callable[[str], list[tuple[int, Shape]]] = memoised(self._links)
        self.has_pointers: Callable[[str], bool] = memoised(self._has_pointers)
        self._extents: Callable[[str], list[tuple[int, int, str, Shape]]] = memoised(self._find_extents)

    @property
    def address_size(self) -> int:
        return self.shapes[WORD].size if WORD in self.shapes else 8

    def element(self, shape: Shape) -> Shape:
        return self.shapes[shape.members[0][2]]

    def _members_over(self, key: str, offset: int) -> list[tuple[int, str, Shape]]:
        return [
            (start, name, member) for start, end, name, member in self._extents(key) if start <= offset < end
        ]

    def _find_extents(self, key: str) -> list[tuple[int, int, str, Shape]]:
        """Each member's start and end. A last array of unknown length has none."""
        members = [(start, name, self.shapes[member]) for start, name, member in self.shapes[key].members]
        found = [(start, start + member.size, name, member) for start, name, member in members]
        if members and (last := members[-1][2]).kind == ARRAY and not last.size:
            found[-1] = members[-1][0], EVERYTHING, members[-1][1], last
        return found

    def _fold(self, key: str, offset: int) -> int:
        shape = self.shapes[key]
        if shape.kind == ARRAY:
            element = self.element(shape)
            return self.fold(element.key, offset % (element.size or 1))
        if shape.kind == RECORD:
            for start, _, member in self._members_over(key, offset):
                return start + self.fold(member.key, offset - start)
        return 0 if shape.kind in _UNTYPED else offset

    def _parts_at(self, key: str, offset: int) -> tuple[tuple[Shape, str], ...]:
        """Every shape that starts at `offset`, outermost first, with its member name."""
        shape = self.shapes[key]
        found = [(shape, "")] if offset == 0 else []
        if shape.kind == ARRAY:
            element = self.element(shape)
            if not shape.size or offset < shape.size:
                found += self.parts_at(element.key, offset % (element.size or 1))
        elif shape.kind in (RECORD, UNION):
            for start, name, member in self._members_over(key, offset):
                found += [(part, own or name) for part, own in self.parts_at(member.key, offset - start)]
        return tuple(found)

    def _arrays_at(self, key: str, offset: int) -> tuple[Span, ...]:
        shape = self.shapes[key]
        if shape.kind == ARRAY:
            element = self.element(shape)
            inner = self.arrays_at(element.key, offset % (element.size or 1))
            return (Span(0, shape.size or EVERYTHING, element, False), *inner)
        if shape.kind not in (RECORD, UNION):
            return ()
        return tuple(
            Span(start + span.start, span.size, span.element, span.in_union or shape.kind == UNION)
            for start, _, member in self._members_over(key, offset)
            for span in self.arrays_at(member.key, offset - start)
        )

    def is_last(self, key: str, array: Span) -> bool:
        """Whether nothing but padding follows it."""
        return array.start + array.size > self.starts(key)[-1]

    def _leaves(self, key: str) -> tuple[tuple[int, str, Shape], ...]:
        """A record's members in order, with nested records opened."""
        shape = self.shapes[key]
        if shape.kind != RECORD:
            return ((0, "", shape),)
        return tuple(
            (start + offset, own or name, leaf)
            for start, name, member in shape.members
            for offset, own, leaf in self.leaves(member)
        )

    def _member_at(self, key: str, offset: int) -> str:
        """Names the member there by its innermost struct, so that it is the same in all that contain it."""
        shape, found = self.shapes[key], ""
        while shape.kind in (RECORD, ARRAY) and offset >= 0:
            if shape.kind == ARRAY:
                shape = self.element(shape)
                continue
            start, name, shape = next(iter(self._members_over(shape.key, offset)), (0, "", self.shapes[""]))
            found, offset = f"{name}@{start}", offset - start
        return found if shape.kind in (POINTER, WORD) else ""

    def members_in_union(self, key: str, offset: int, pointer: str) -> set[str]:
        """As `member_at`, for each struct in a union that has such a pointer there."""
        shape = self.shapes[key]
        if shape.kind == ARRAY:
            element = self.element(shape)
            return self.members_in_union(element.key, offset % (element.size or 1), pointer)
        found = set()
        for start, _, member in self._members_over(key, offset) if shape.kind in (RECORD, UNION) else ():
            found |= self.members_in_union(member.key, offset - start, pointer)
        if shape.kind == RECORD and any(part.key == pointer for part, _ in self.parts_at(key, offset)):
            found.add(self.member_at(key, offset))
        return found - {""}

    def _is_in_union(self, key: str, offset: int) -> bool:
        shape = self.shapes[key]
        if shape.kind == ARRAY:
            return self.is_in_union(self.element(shape).key, offset % (self.element(shape).size or 1))
        members = self._members_over(key, offset) if shape.kind == RECORD else ()
        return shape.kind == UNION or any(
            self.is_in_union(each.key, offset - start) for start, _, each in members
        )

    def _starts(self, key: str) -> tuple[int, ...]:
        shape = self.shapes[key]
        if shape.kind not in (RECORD, UNION, ARRAY):
            return (0,)
        inner = {start + offset for start, _, member in shape.members for offset in self.starts(member)}
        return tuple(sorted(inner | {0}))

    def _slots(self, key: str) -> tuple[tuple[int, str], ...]:
        """Where an address can be kept: (offset, key of the pointer there, or "" for anything)."""
        shape = self.shapes[key]
        if shape.kind == POINTER:
            return ((0, key),)
        if shape.kind in (WORD, RAW, TEXT, EXTERNAL, VARIABLE):
            return ((0, ""),)
        if shape.kind == ARRAY and self.element(shape).kind in (BYTE, NUMBER):
            return ((0, ""),) if not 0 < shape.size < self.address_size else ()
        if shape.kind not in (RECORD, UNION, ARRAY):
            return ()
        found: dict[int, str] = {}
        for start, _, member in shape.members:
            for offset, slot in self.slots(member):
                found[start + offset] = "" if shape.kind == UNION else slot
        found |= dict.fromkeys(self.later_cells(key) if shape.kind == UNION and found else (), "")
        return tuple(sorted(found.items()))

    def _declared(self, key: str) -> dict[int, str]:
        return dict(self.slots(key))

    def later_cells(self, union: str) -> list[int]:
        """Where a later element of an array has a pointer, just as another member of the union has a part."""
        first = {
            start + at for start, _, member in self.shapes[union].members for at, _ in self.slots(member)
        }
        return [
            start
            for start in self.starts(union)
            if start not in first
            and any(part.kind in (POINTER, WORD) for part, _ in self.parts_at(union, start))
        ]

    def _homes(self, key: str) -> dict[str, list[int]]:
        """The offsets of each shape that is part of this one."""
        found: dict[str, list[int]] = {}
        for start in self.starts(key):
            for part, _ in self.parts_at(key, start):
                found.setdefault(part.key, []).append(start)
        return found

    def _links(self, key: str) -> list[tuple[int, Shape]]:
        """The records inside this one, past its start, that only point to their own kind."""
        return [
            (start, part)
            for inner, starts in self.homes(key).items()
            if (part := self.shapes[inner]).kind == RECORD
            and all(leaf.kind == POINTER and leaf.name == part.name for _, _, leaf in self.leaves(inner))
            for start in starts
            if start
        ]

    def _storage_starts(self, key: str) -> list[int]:
        return [start for start in self.starts(key) if self.capacity(key, start)]

    def _has_pointers(self, key: str) -> bool:
        shape = self.shapes[key]
        if shape.kind in (RECORD, UNION, ARRAY, OPEN):
            return any(self.has_pointers(member) for _, _, member in shape.members)
        return shape.kind == POINTER

    def is_all_bytes(self, key: str) -> bool:
        shape = self.shapes[key]
        if shape.kind in (RECORD, UNION, ARRAY):
            return all(self.is_all_bytes(member) for _, _, member in shape.members)
        return shape.kind == BYTE

    def _capacity(self, key: str, offset: int) -> int:
        """The size of the plain storage at `offset`, out of which any record may be carved."""
        if self.shapes[key].kind in _UNTYPED:
            return EVERYTHING
        spans = self.arrays_at(key, offset)
        plain = any(
            span.element.kind in (BYTE, NUMBER, WORD) or span.element.name == "void"
            for span in spans
            if span.element.kind not in (RECORD, UNION)
        )
        return max(span.size for span in spans if span.start == offset or span is spans[-1]) if plain else 0

    def either_begins_other(self, one: str, other: str) -> bool:
        """Then a conversion between pointers to the two is no pun."""
        return one == other or EVERYTHING in (self.reach(one, other, 0), self.reach(other, one, 0))

    def begin_with_same_names(self, one: str, other: str) -> bool:
        pairs = zip(self.leaves(one), self.leaves(other), strict=False)
        return self.either_begins_other(one, other) and all(mine[1] == theirs[1] for mine, theirs in pairs)

    def _reach(self, record: str, key: str, offset: int) -> int:
        """How many bytes of `record` may be accessed at `offset` of an object of shape `key`.

        All of it, if the same types lie there. Otherwise the common initial sequence, as far as the
        member names agree too.
        """
        if self.shapes[record].kind != RECORD:
            return self.lenient_reach(record, key, offset)
        leaves = [each for each in self.leaves(record) if each[2].size or not each[0]]
        if all(
            any(part.key == leaf.key for part, _ in self.parts_at(key, offset + start))
            for start, _, leaf in leaves
        ):
            return EVERYTHING
        if not any(part.kind in (RECORD, UNION) for part, _ in self.parts_at(key, offset)):
            return 0
        named = 0
        for start, name, leaf in leaves:
            if 0 < self.shapes[key].size <= offset + start:
                return start
            there = self.parts_at(key, offset + start)
            if not any(own == name and self.agree(leaf, part) for part, own in there):
                return named
            named = start + leaf.size
        return EVERYTHING

    def _lenient_reach(self, record: str, key: str, offset: int) -> int:
        """As `reach`, but where the layouts agree until one of them ends, names do not matter."""
        parts = self.parts_at(key, offset)
        if any(part.key == record for part, _ in parts):
            return EVERYTHING
        size = self.shapes[key].size
        named, same_names = 0, True
        for start, name, leaf in self.leaves(record):
            if start and leaf.kind == ARRAY and not leaf.size:
                continue
            if 0 < size <= offset + start:
                return start
            matches = [own for part, own in self.parts_at(key, offset + start) if self.agree(leaf, part)]
            if not matches:
                return named
            same_names = same_names and name in matches
            if same_names:
                named = start + leaf.size
        return EVERYTHING

    def agree(self, one: Shape, other: Shape) -> bool:
        if one.key == other.key:
            return True
        if one.kind != other.kind:
            return False
        if one.kind == POINTER:
            return "void" in (one.name, other.name) or one.name == other.name
        if one.kind == ARRAY:
            return self.agree(self.element(one), self.element(other))
        return one.kind == UNION and one.size == other.size

    def points_alike(self, one: Shape, other: Shape) -> bool:
        """As `agree`, but `char *` and `int *` differ."""
        if one.name == other.name == "data" and one.members and other.members:
            return self.points_alike(self.element(one), self.element(other))
        return self.agree(one, other)

    def callable_as(self, signature: str, function: Shape) -> bool:
        """Whether a call with that signature can be meant for the function."""
        call = self.shapes[signature]
        if call.kind != FUNCTION or call.key == function.key:
            return True
        passed, taken = len(call.members), len(function.members)
        if (passed < taken and not call.name) or (passed > taken and not function.name):
            return False
        return all(
            self._passable(
                self.shapes[argument[2]], self.shapes[declared[2]], bool(call.name or function.name)
            )
            for argument, declared in zip(call.members, function.members, strict=False)
        )

    @staticmethod
    def _passable(argument: Shape, declared: Shape, is_unchecked: bool) -> bool:
        if argument.kind == declared.kind == POINTER:
            names = (argument.name, declared.name)
            if (argument.name, declared.key) == ("void", "*byte") and not is_unchecked:
                return False  # or a string would hold whatever is passed as a callback's context
            return names[0] == names[1] or any(name in _PLAIN_POINTEES for name in names)
        kinds = {argument.kind, declared.kind}
        return POINTER not in kinds or bool(kinds & {UNION, VARIABLE}) or (WORD in kinds and is_unchecked)
