"""Notes on each pointer what it is computed from, how far from there it is, and what type it has lost."""

from collections.abc import Callable
from typing import Any, Final

from .. import ir
from ..c_types import ARRAY, FUNCTION, INTEGER, POINTER, RECORD, VOID, CType
from ..ir import Derivation, Function, Place, Value
from .constraints import distance_of
from .nodes import Nodes

_SOMEWHERE: Final = Derivation(None)
_INSIDE: Final = Derivation(None, is_interior=True)


def derive(function: Function, nodes: Nodes) -> None:
    rules = _RULES
    for each in function.instructions:
        if type(each) is ir.Load:
            if each.node:
                place = each.place
                each.base = nodes.cell(place) if place.object and not place.union else each.node
        elif rule := rules.get(type(each)):
            rule(each)


def base_of(place: Place) -> str:
    return "&" + place.symbol.name if place.symbol else place.pointer.base if place.pointer else ""


def record_around(place: Place) -> CType | None:
    """The variable that it is in, if that has parts, or else the struct that it is reached in."""
    if place.object:
        return place.symbol.type if place.symbol and place.symbol.type.kind in (ARRAY, RECORD) else None
    return place.record or (place.type if place.type.kind == RECORD and not place.is_member else None)


def is_buffer(value: Value) -> bool:
    """Whether it is an array of numbers or of `void *`, converted to `void *`."""
    element = value.derivation.original
    if not value.derivation.is_array or value.type.inner.kind != VOID or element is None:
        return False
    return element.kind == INTEGER or (element.kind == POINTER and element.inner.kind == VOID)


def _delta_of(place: Place) -> int | None:
    before = place.pointer.derivation.delta if place.pointer else 0
    return None if before is None or place.delta is None else before + place.delta


def _address(address: ir.Address) -> None:
    place = address.place
    address.base = base = base_of(place)
    is_array = address.decays and place.type.kind == ARRAY and ":string." not in base
    address.derivation = Derivation(_delta_of(place), None, None, place.is_member, is_array)


def _element(element: ir.Element) -> None:
    if element.node:
        element.base = base_of(element.array)
        element.derivation = Derivation(_delta_of(element.array.element(element.index.constant)))


def _advance(advance: ir.Advance) -> None:
    before, distance = advance.pointer.derivation, distance_of(advance)
    delta = None if before.delta is None or distance is None else before.delta + distance
    advance.base = advance.pointer.base
    advance.derivation = Derivation(delta, None, before.original or before.stepped_from, True)


def _convert(convert: ir.Convert) -> None:
    value, type_ = convert.operand, convert.type
    if not type_.carries_address:
        return
    known, original = value.derivation, None
    if value.node and (type_.kind != POINTER or type_.inner.kind == VOID or type_.inner.is_byte):
        before = value.type.inner if value.type.kind == POINTER else None
        original = None if before and before.kind == FUNCTION else known.original or before
    convert.base = value.base
    convert.derivation = Derivation(known.delta, original, None, known.is_interior, known.is_array)


def _binary(binary: ir.Binary) -> None:
    left = binary.left
    if binary.type.carries_address and left.type.kind != POINTER:
        has_moved = left.derivation.is_interior or binary.node not in (left.node, binary.right.node)
        binary.derivation = _INSIDE if has_moved else _SOMEWHERE


def _updated(updated: ir.Updated) -> None:
    """The variable has moved on, so the distance from it is lost."""
    updated.base, updated.derivation = updated.value.base, _SOMEWHERE


def _phi(phi: ir.Phi) -> None:
    only = phi.other if not phi.one.node else phi.one if not phi.other.node else None
    if only:
        phi.base, phi.derivation = only.base, only.derivation
    else:
        phi.base = phi.node


def _literal(literal: ir.Literal) -> None:
    literal.base = "&" + literal.object.name


def _next_argument(argument: ir.NextArgument) -> None:
    argument.base, argument.derivation = argument.arguments.node, _SOMEWHERE


_RULES: Final[dict[type, Callable[[Any], None]]] = {
    ir.Address: _address,
    ir.Element: _element,
    ir.Advance: _advance,
    ir.Convert: _convert,
    ir.Binary: _binary,
    ir.Updated: _updated,
    ir.Phi: _phi,
    ir.Literal: _literal,
    ir.NextArgument: _next_argument,
}
