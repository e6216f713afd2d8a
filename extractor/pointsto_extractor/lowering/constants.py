"""The values of constant expressions, and which type's size a number is computed from."""

import operator
from collections.abc import Callable
from typing import Final

from ..c_types import CType, arithmetic_result
from ..ir import SizeHint, Value
from ..preprocessor import conditions


def divide(a: int, b: int) -> int:
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


COMPARISONS: Final[dict[str, Callable[[int, int], int]]] = {
    **conditions.COMPARISONS,
    "&&": lambda a, b: bool(a and b),
    "||": lambda a, b: bool(a or b),
}
_ARITHMETIC: Final[dict[str, Callable[[int, int], int]]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": divide,
    "%": lambda a, b: a - b * divide(a, b),
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<<": lambda a, b: a << min(b, 64),
    ">>": operator.rshift,
}


def signed(number: int) -> int:
    return (number + (1 << 63)) % (1 << 64) - (1 << 63)


def compared(symbol: str, left: Value, right: Value) -> int | None:
    if left.constant is None or right.constant is None:
        return None
    wrapped = arithmetic_result(left.type, right.type).wrapped
    return int(COMPARISONS[symbol](wrapped(left.constant), wrapped(right.constant)))


def computed(symbol: str, left: int, right: int, type_: CType) -> int | None:
    try:
        return signed(type_.wrapped(_ARITHMETIC[symbol](type_.wrapped(left), type_.wrapped(right))))
    except (ZeroDivisionError, ValueError):
        return None


def narrowed(number: int, type_: CType) -> int:
    if "ool" in type_.name:
        return int(number != 0)
    bits = 8 * type_.width
    number &= (1 << bits) - 1
    return number - (1 << bits) if number >> (bits - 1) and not type_.is_unsigned else number


def combined_hint(symbol: str, left: Value, right: Value) -> SizeHint | None:
    if left.hint is None and right.hint is None and symbol not in "+-&":
        return None
    hints = [hint for hint in (left.hint, right.hint) if hint]
    if symbol == "+" and 0 in (left.constant, right.constant) and len(hints) < 2:
        return hints[0] if hints else None
    if symbol == "*":
        # In (n + 1) * sizeof(T), the sum is a count.
        return next((hint for hint in hints if hint.type), None)
    if symbol not in ("+", "-", "&"):
        return None
    types = [hint.type for hint in hints if hint.type]
    return SizeHint(next((each for each in types if each.record), types[0] if types else None), False)


def chosen_hint(one: Value, other: Value) -> SizeHint | None:
    """In `n ? n : sizeof(long)` the type is only a floor for a size that comes from elsewhere."""
    hint = one.hint or other.hint
    if hint is None or not all(each.hint or each.constant is not None for each in (one, other)):
        return None
    return hint if one.hint == other.hint or not (one.hint and other.hint) else SizeHint(hint.type, False)
