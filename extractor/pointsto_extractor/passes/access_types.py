"""The types that C's aliasing rule tells apart, for the warnings."""

from functools import cache
from typing import Final

from ..c_types import ARRAY, FLOAT, INTEGER, POINTER, POINTER_SIZE
from ..ir import Place

ANY_TYPE: Final = ""  # characters, unions, `may_alias`, and all that is not one number or pointer
POINTER_TYPE: Final = "pointer"


@cache
def number_type(is_float: bool, size: int) -> str:
    """Signs do not count, and `long` is taken for `long long`."""
    return f"{8 * size}-bit {'float' if is_float else 'integer'}"


def access_type(place: Place) -> str:
    """An array has that of its elements."""
    type_ = place.type
    while type_.kind == ARRAY:
        type_ = type_.inner
    record = place.record and place.record.record
    if place.union or type_.may_alias or (record and record.may_alias):
        return ANY_TYPE
    if type_.kind == POINTER:
        return POINTER_TYPE
    is_number = type_.kind in (INTEGER, FLOAT) and 1 < type_.width <= POINTER_SIZE
    if not is_number or "omplex" in type_.name or (place.field and place.field.is_bits):
        return ANY_TYPE
    return number_type(type_.kind == FLOAT, type_.width)


def member_name(place: Place) -> str:
    """For a pointer."""
    holder = place.record or (place.symbol and place.symbol.type)
    if place.field and holder and holder.record:
        return f"{holder.record.name}+{place.offset}"
    return ""
