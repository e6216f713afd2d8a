"""Follows addresses through numbers that are too narrow, or of the wrong kind, to carry one.

Such numbers have no variables. What any function takes apart goes to one, `PIECES`, and what any function
puts together comes from there.
"""

from typing import Final

from pointsto_solver.statements import COPY, PIECES, Statement

from .. import ir
from ..c_types import FLOAT, INTEGER, POINTER, CType
from ..facts import PRIVATE
from ..ir import NEVER, Function, Place, Value
from .nodes import Nodes

_SCALING: Final = {"<<": "*", ">>": "/"}
_POWERS_OF_256: Final = (1 << 16, 1 << 32)  # a smaller factor is mostly the size of something


def puts_together(binary: ir.Binary) -> bool:
    """`(uint64_t)high << 32`"""
    part = binary.left.operand if type(binary.left) is ir.Convert else binary.left
    is_widened = binary.type.carries_address and _is_number(part.type) and part.constant is None
    return is_widened and _shifts_bytes(binary, "<<")


def is_read_from_float(place: Place) -> bool:
    """`*(uint64_t *)&real`"""
    return (actual := _converted_from(place)) is not None and actual.kind == FLOAT


def add_pieces(function: Function, nodes: Nodes) -> None:
    unions: dict[str, list[ir.Load | ir.Store]] = {}
    for each in function.instructions:
        if type(each) is ir.Convert:
            if _is_number(each.type) and (whole := _shifted(each.operand)):
                nodes.copy(PIECES, whole, each.start)  # `(uint32_t)(address >> 32)`
        elif (type(each) is ir.Load or type(each) is ir.Store) and each.timing != NEVER:
            place = each.place
            if place.symbol and place.symbol.is_variable:
                continue
            if place.object.startswith(PRIVATE) and _is_union_variable(place):
                unions.setdefault(place.object, []).append(each)
            elif type(place.pointer) is not ir.Convert:
                continue
            elif each.type.kind == FLOAT and (actual := _converted_from(place)) and actual.carries_address:
                _exchange(each, nodes.address_of(place), nodes)  # `*(double *)&word`
            elif type(each) is ir.Store and is_read_from_float(place):
                nodes.copy(PIECES, each.value.node, each.start)
    for accesses in unions.values():
        for number in (each for each in accesses if _is_number(each.type) and not _stores_constant(each)):
            for access in accesses:
                if access.type.carries_address and type(access) is not type(number):
                    _exchange(number, nodes.address_of(access.place), nodes)


def copy_pieces(to: Value, source: Value, start: int, nodes: Nodes) -> None:
    """`memcpy(&real, &word, 8)`, `memcpy(halves, &pointer, 8)`, or the reverse."""
    to, source = (each.operand if type(each) is ir.Convert else each for each in (to, source))
    if _takes_apart(to.type.inner, source.type.inner):
        nodes.copy(PIECES, nodes.load(source.node), start)
    elif _takes_apart(source.type.inner, to.type.inner):
        nodes.store(to.node, PIECES, start)


def _takes_apart(number: CType, whole: CType) -> bool:
    is_halves = whole.kind == POINTER and _is_number(number) and not number.is_byte
    return is_halves or (number.kind == FLOAT and whole.carries_address)


def _exchange(number: ir.Load | ir.Store, address: str, nodes: Nodes) -> None:
    """A number is read or written where an address lies."""
    start = number.place.span[0] if number.place.span else 0
    if type(number) is ir.Store:
        nodes.store(address, PIECES, start)
    elif address:
        nodes.emit(Statement(COPY, PIECES, nodes.load(address)), start)


def _is_union_variable(place: Place) -> bool:
    record = place.symbol.type.record if place.symbol else None
    return record is not None and record.is_union


def _stores_constant(access: ir.Load | ir.Store) -> bool:
    return type(access) is ir.Store and access.value.constant is not None


def _is_number(type_: CType) -> bool:
    return type_.kind in (INTEGER, FLOAT) and not type_.carries_address


def _shifts_bytes(binary: ir.Binary, operator: str) -> bool:
    distance = binary.right.constant
    if binary.operator == _SCALING[operator]:
        return distance in _POWERS_OF_256
    return binary.operator == operator and (distance is None or (distance > 0 and not distance % 8))


def _shifted(value: Value) -> str:
    """The node of `x`, in `x >> 8` or `x >> 8 & 0xff`."""
    if type(value) is ir.Binary and value.operator == "&":
        value = value.left
    return value.left.node if type(value) is ir.Binary and _shifts_bytes(value, ">>") else ""


def _converted_from(place: Place) -> CType | None:
    pointer = place.pointer
    while type(pointer) is ir.Convert and pointer.operand.type.kind == POINTER:
        pointer = pointer.operand
    return pointer.type.inner if pointer and pointer is not place.pointer and not place.is_member else None
