"""What unknown code can do with the structs that it is handed, member by member as they are declared.

It follows typed pointers, calls function pointers, and keeps what a `void *` holds without looking inside.
So a struct that is the program's own never gets memory from outside.
"""

from collections.abc import Iterable, Iterator
from typing import Final

from pointsto_solver.c_memory.accesses import USERS
from pointsto_solver.c_memory.layout import (
    ARRAY,
    BYTE,
    EXTERNAL,
    FUNCTION,
    OPEN,
    POINTER,
    RECORD,
    UNION,
    WORD,
    Layouts,
)
from pointsto_solver.statements import PUN, Shape, Statement, Step

from .outside import KEPT, MEMORY, MOST_ARGUMENTS, SEEN, call_back
from .pieces import Piece
from .plan import Plan
from .unused import isolate

_ANY_POINTER: Final = Shape("*void", POINTER, name="void")


def read(key: str) -> str:
    """The variable for the objects of that shape that unknown code can read."""
    return f"#read {key}"


def written(key: str) -> str:
    return f"#written {key}"


def _reached(key: str) -> str:
    """Those that it finds through others. Callbacks in the rest are bound where they are handed over."""
    return f"#reached {key}"


def members(piece: Piece, layouts: Layouts, key: str, pointer: str) -> Iterator[tuple[str, Shape]]:
    """The address of each member that can hold a pointer, with the shape of that pointer or integer."""
    for offset, slot in layouts.slots(key):
        parts = {part.kind: part for part, _ in layouts.parts_at(key, offset)}
        shape = layouts.shapes[slot] if slot else _ANY_POINTER if POINTER in parts else parts.get(WORD)
        if shape is None:
            continue
        if layouts.shapes[key].kind == RECORD:
            yield piece.moved(pointer, Step("field", key, offset, slot * (shape.name != FUNCTION))), shape
        else:
            yield piece.moved(pointer, Step("bytes", BYTE, offset)) if offset else pointer, shape


def interface_rules(plan: Plan, pieces: Iterable[Piece]) -> Piece:
    rules, handed, taken, offered = Piece(), set[str](), set[str](), set[str]()
    for piece in pieces:
        handed |= piece.handed_out
        taken |= piece.taken_in
        offered |= piece.offered
    reached = sorted(_closure(plan, handed, through_parts=False))
    for key in reached if plan.unused else ():
        _add_rules(plan, rules, key)
    isolate(rules)
    for key in reached:
        _add_rules(plan, rules, key)
    for memory, keys in ((EXTERNAL, handed | taken), (USERS, handed | taken | offered)):
        known = (plan.layouts.shapes[key] for key in sorted(_closure(plan, keys, through_parts=True)))
        rules.statements += [
            Statement(PUN, each.key, memory) for each in known if each.kind in (RECORD, UNION)
        ]
    return rules


def _pointees(plan: Plan, pointer: Shape) -> list[str]:
    return [pointer.members[0][2]] if pointer.members else plan.records.get(pointer.name, [])


def _closure(plan: Plan, keys: set[str], through_parts: bool) -> set[str]:
    layouts = plan.layouts
    found = keys & layouts.shapes.keys()
    waiting = list(found)
    while waiting:
        shape = layouts.shapes[waiting.pop()]
        if through_parts and shape.kind in (RECORD, UNION, ARRAY, OPEN, FUNCTION):
            new = {member for _, _, member in shape.members}
        else:
            slots = (layouts.shapes[slot] for _, slot in layouts.slots(shape.key) if slot)
            new = {each for slot in slots for each in _pointees(plan, slot)}
        waiting += new - found
        found |= new
    return found


def _add_rules(plan: Plan, piece: Piece, key: str) -> None:
    layouts, memory = plan.layouts, piece.address(MEMORY)
    piece.copy(read(key), written(key))
    piece.copy(read(key), _reached(key))
    piece.copy(SEEN, read(key))
    for cell, shape in list(members(piece, layouts, key, read(key))):
        pointees = _pointees(plan, shape) if shape.kind == POINTER else []
        if shape.kind == POINTER and shape.name != FUNCTION:
            for collector in list(map(_reached, pointees)) or [KEPT]:
                piece.copy(collector, piece.load(cell))
    for cell, shape in list(members(piece, layouts, key, written(key))):
        piece.store(cell, memory)
        for pointee in _pointees(plan, shape) if shape.kind == POINTER else ():
            if layouts.has_pointers(pointee):
                piece.copy(written(pointee), piece.load(cell))
    if any(slot == "*function" for _, slot in layouts.slots(key)):
        callbacks, data = f"{_reached(key)}#callbacks", f"{_reached(key)}#data"
        unpack_table(piece, layouts, key, _reached(key), callbacks, data)
        piece.copy(data, memory)
        call_back(piece, callbacks, (data,) * MOST_ARGUMENTS)


def unpack_table(piece: Piece, layouts: Layouts, key: str, table: str, callbacks: str, data: str) -> None:
    """A callback in a struct can get the struct, and the other pointers in it."""
    piece.copy(data, table)
    for cell, shape in list(members(piece, layouts, key, table)):
        if shape.kind == POINTER:
            piece.copy(callbacks if shape.name == FUNCTION else data, piece.load(cell))
