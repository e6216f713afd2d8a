"""The members of a struct, for code that is linked to the program and not lowered from it."""

from collections.abc import Iterator
from typing import Final

from pointsto_solver.c_memory.layout import ARRAY, BYTE, FUNCTION, POINTER, RECORD, UNION, WORD, Layouts
from pointsto_solver.statements import Shape, Step

from .fragments import Fragment

_ANY_POINTER: Final = Shape("*void", POINTER, name="void")


def members(fragment: Fragment, layouts: Layouts, key: str, pointer: str) -> Iterator[tuple[str, Shape]]:
    """The address of each member that can hold a pointer, with the shape of that pointer or integer."""
    for offset, slot in layouts.slots(key):
        parts = {part.kind: part for part, _ in layouts.parts_at(key, offset)}
        shape = layouts.shapes[slot] if slot else _ANY_POINTER if POINTER in parts else parts.get(WORD)
        if shape is None:
            continue
        if layouts.shapes[key].kind == RECORD:
            yield fragment.moved(pointer, Step("field", key, offset, slot * (shape.name != FUNCTION))), shape
        else:
            yield fragment.moved(pointer, Step("bytes", BYTE, offset)) if offset else pointer, shape


def members_named(layouts: Layouts, key: str, name: str) -> Iterator[tuple[int, Shape]]:
    """With their offsets, also in the structs and unions inside it. An array counts as its element."""
    record = layouts.shapes[key]
    for start, own, member in record.members if record.kind in (RECORD, UNION) else ():
        shape = layouts.shapes[member]
        while shape.kind == ARRAY:
            shape = layouts.element(shape)
        if own == name:
            yield start, shape
        else:
            yield from ((start + at, found) for at, found in members_named(layouts, shape.key, name))
