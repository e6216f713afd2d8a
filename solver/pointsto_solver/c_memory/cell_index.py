"""Picks, from the cells that are copied to an unknown distance, those that can fill a given cell.

A member of a struct or union goes to one of its own type, at its own offset. A lone pointer or word goes to
any that can hold it.
"""

from collections import defaultdict
from typing import Final

from pyroaring import AbstractBitMap, BitMap

from ..statements import Step
from .layout import EXTERNAL, POINTER, WORD
from .locations import ANY_NAME, ANY_VARIANT, ITSELF, LONE, VARIANT, WRITTEN, cell_parts
from .numbering import Numbering

_MEMBER: Final = "member"
_STORED: Final = "stored"
_OF_UNION: Final = "union"
_ANY_PLACE: Final = -1
_SAME: Final = "same"
_VARIABLE: Final = "variable"


def filling(pointer: str, member: str = "", is_declared: bool = False) -> Step:
    """The step that picks them for a cell of that shape."""
    if is_declared:
        return Step("filling", pointer, 0, _VARIABLE)
    return Step("filling", pointer, _place_in_struct(member), f"{_MEMBER} {member}" if member else "")


def filling_storage(pointer: str, member: str) -> Step:
    if member == ANY_VARIANT:
        return Step("filling", "", 0, _OF_UNION)
    return Step("filling", pointer, _place_in_struct(member), f"{_STORED} {member}" if member else "")


def filling_outside(pointer: str, member: str) -> Step:
    """One external object stands for many, so only the very same member fills one there."""
    return Step("filling", pointer, 0, f"{_SAME} {member.rpartition(':')[2]}") if pointer else filling("")


class CellIndex:
    def __init__(self) -> None:
        self._indexed, self._variants, self._outside = BitMap(), BitMap(), BitMap()
        self._in_unions = BitMap()  # the variants, the cells that a union's members share, and lone ones
        self._by_kind: defaultdict[str, BitMap] = defaultdict(BitMap)
        self._by_pointee: defaultdict[str, BitMap] = defaultdict(BitMap)  # "" for those that hold anything
        self._by_member: defaultdict[tuple[str, str], BitMap] = defaultdict(BitMap)
        self._by_place: defaultdict[int | None, BitMap] = defaultdict(BitMap)
        self._by_shape: defaultdict[str, BitMap] = defaultdict(
            BitMap
        )  # only the kind, for those that are no member

    def picked(self, memory: Numbering, step: Step, cells: AbstractBitMap) -> BitMap:
        for number in cells - self._indexed:
            self._add(memory, number)
        found = BitMap(cells, optimize=False)
        use, _, member = step.slot.partition(" ")
        if use == _OF_UNION:
            return found & self._in_unions
        if use == _SAME:
            return found & self._by_member[step.shape, member]
        found -= self._outside - self._by_member[step.shape, member]
        if pointee := _pointee(memory, step.shape):
            found &= self._by_pointee[pointee] | (self._by_pointee[""] - self._variants)
        kind = memory.layouts.shapes[step.shape].kind
        if step.shape and use != _VARIABLE:
            found -= self._by_kind[WORD if kind == POINTER else POINTER]
        if use in (_MEMBER, _STORED):
            lone = self._by_shape[kind]
            if kind == POINTER and not pointee:
                lone = lone & self._by_pointee[""]
            found &= self._by_shape[step.shape] | lone | self._by_shape[""]
        if use == _STORED and member != VARIANT and not member.startswith(ANY_NAME):
            alike = (self._by_member[step.shape, each] for each in (member, f"{ANY_NAME}@{step.offset}"))
            lone = self._by_member[step.shape, ""] if pointee or not step.offset else BitMap()
            return found & (lone | self._by_shape[""]).union(*alike)
        is_placed = step.offset or (use == _STORED and member != VARIANT)
        return found & (self._by_place[step.offset] | self._by_place[_ANY_PLACE]) if is_placed else found

    def _add(self, memory: Numbering, number: int) -> None:
        owner, offset, slot = memory.locations[number]
        layouts, body = memory.layouts, memory.moves.body(memory.shape(owner).key).key
        is_in_union = offset >= 0 and layouts.is_in_union(body, offset)
        if slot == ITSELF:
            pointer = member = ""
        elif slot.startswith(WRITTEN):
            pointer, member = cell_parts(slot.removeprefix(WRITTEN))
            is_variant = pointer and is_in_union and not memory.copies.is_storage(body, offset)
            member = VARIANT if is_variant else member
        else:
            pointer, member = memory.copies.declared_at(body, offset)
            member = "" if slot == LONE else member
        self._indexed.add(number)
        self._by_kind[layouts.shapes[pointer].kind].add(number)
        if slot != ITSELF and layouts.shapes[body].kind == EXTERNAL:
            self._outside.add(number)
        if member in (VARIANT, ANY_VARIANT):
            self._variants.add(number)
        if is_in_union or member in (VARIANT, ANY_VARIANT) or (slot.startswith(WRITTEN) and not member):
            self._in_unions.add(number)
        for each in layouts.members_in_union(body, offset, pointer) if is_in_union else ():
            self._by_member[pointer, each].add(number)
            self._by_place[_place_in_struct(each)].add(number)
        self._by_pointee[_pointee(memory, pointer)].add(number)
        self._by_member[pointer, member.rpartition(":")[2]].add(number)
        place = None if member in (VARIANT, ANY_VARIANT) else _place_in_struct(member)
        self._by_place[place if place != 0 or (member and slot) else _ANY_PLACE].add(number)
        self._by_shape[pointer if member or not pointer else layouts.shapes[pointer].kind].add(number)


def _place_in_struct(member: str) -> int:
    """0 stands for any, since the address of a first member is also that of a lone pointer."""
    return int(member.rpartition("@")[2] or 0)


def _pointee(memory: Numbering, pointer: str) -> str:
    shape = memory.layouts.shapes[pointer]
    return pointer if shape.kind == POINTER and shape.name != "void" else ""
