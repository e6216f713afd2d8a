"""Arithmetic: on pointers, on integers that may carry an address, and on constants."""

import operator
from collections.abc import Callable
from typing import Final

from pointsto_solver.statements import Step

from ..c_types import FUNCTION, POINTER, UNKNOWN, VOID, arithmetic_result
from ..shapes import BYTE
from .emitter import ANY_BYTE
from .places import Places
from .values import SizeHint, Value


def _divide(a: int, b: int) -> int:
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


_COMPARISONS: Final[dict[str, Callable[[int, int], int]]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
    "&&": lambda a, b: bool(a and b),
    "||": lambda a, b: bool(a or b),
}
_ARITHMETIC: Final[dict[str, Callable[[int, int], int]]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _divide,
    "%": lambda a, b: a - b * _divide(a, b),
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<<": lambda a, b: a << min(b, 64),
    ">>": operator.rshift,
}
_LARGEST_TAG: Final = 15  # the low bits that alignment leaves free
_LARGEST_FLAGS: Final = 4095
_WHOLE_BYTE: Final = 0xFF
_LINE: Final = 63  # a wider mask looks for the header of a page, and leaves the array that it is in
_ROUNDED_DOWN: Final = Step("whole", BYTE.key, -1)


class Operators(Places):
    def binary(self, symbol: str, left: Value, right: Value) -> Value:
        if symbol in ("==", "!="):
            self.leniency.tags.update(filter(None, (left.tag, right.tag)))
        result = self._combine(symbol, left, right)
        if result.constant is None and result.type.kind != POINTER:
            result.term = self.flow.binary(symbol, left, right)
        return result

    def _combine(self, symbol: str, left: Value, right: Value) -> Value:
        if symbol in _COMPARISONS:
            if left.constant is None or right.constant is None:
                return Value(self.basic.integer)
            wrapped = arithmetic_result(left.type, right.type).wrapped
            return Value(
                self.basic.integer,
                constant=int(_COMPARISONS[symbol](wrapped(left.constant), wrapped(right.constant))),
            )
        if right.type.kind == POINTER and symbol == "+":
            left, right = right, left
        if left.type.kind == POINTER and symbol in "+-":
            if right.type.kind == POINTER:
                return self._difference(left, right)
            return self.advance(left, right, -1 if symbol == "-" else 1)
        return self._integer_operation(symbol, left, right)

    def _difference(self, left: Value, right: Value) -> Value:
        if left.constant is not None and right.constant is not None:
            return Value(
                self.basic.ptrdiff,
                constant=_divide(left.constant - right.constant, left.type.inner.size or 1),
            )
        # Subtracting null is an old way to make an integer of a pointer.
        return Value(self.basic.ptrdiff, "" if right.node else left.node)

    def advance(self, pointer: Value, count: Value, sign: int = 1) -> Value:
        if count.constant == 0:
            return pointer
        element = pointer.type.inner
        plain = element.kind in (VOID, FUNCTION, UNKNOWN) or not element.size
        key = BYTE.key if plain else self.shapes.key(element)
        result = Value(pointer.type, base=pointer.base, delta=None, is_interior=True)
        result.term = self.flow.step(pointer.term, count, sign * (1 if plain else element.size))
        result.stepped_from = pointer.original or pointer.stepped_from
        if count.constant is None or element.kind == UNKNOWN:
            result.node = self.move(pointer.node or count.node, Step("stride", key))
            return result
        distance = _signed(sign * count.constant * (1 if plain else element.size))
        result.node = self.move(pointer.node, Step("bytes", key, distance))
        if distance < 0 and element.record:
            self.leniency.stepped_back.add(pointer.node)
        if distance < 0 and pointer.node in self.leniency.conversions:
            self.evidence.carved.add(key)  # a header, as in `(struct header *)p - 1`
        result.delta = None if pointer.delta is None else pointer.delta + distance
        result.constant = None if pointer.constant is None else pointer.constant + distance
        return result

    def _integer_operation(self, symbol: str, left: Value, right: Value) -> Value:
        unknown = next((each.type for each in (left, right) if each.type.kind == UNKNOWN), None)
        shifts = symbol in ("<<", ">>")
        result = Value(
            unknown or arithmetic_result(left.type, self.basic.integer if shifts else right.type), delta=None
        )
        if left.constant is not None and right.constant is not None:
            wrapped = result.type.wrapped
            try:
                exact = _ARITHMETIC[symbol](wrapped(left.constant), wrapped(right.constant))
                result.constant = _signed(wrapped(exact))
            except (ZeroDivisionError, ValueError):
                result.constant = None
        elif result.type.carries_address:
            result.node = self._carried(symbol, left, right)
            result.is_interior = left.is_interior or result.node not in (left.node, right.node)
        if symbol == "^" and left.fragment and right.fragment:
            result.fragment = self.merge(left.fragment, right.fragment)  # as in swapping without a temporary
        elif symbol == "&" and right.constant == _WHOLE_BYTE:
            result.fragment = left.fragment
        result.hint = _combined_hint(symbol, left, right)
        return result

    def _carried(self, symbol: str, left: Value, right: Value) -> str:
        """Where an integer made from addresses may point, once it is a pointer again."""
        if symbol == "%":
            return ""
        if symbol in ("<<", ">>", "/"):
            return left.node
        if left.constant is not None and symbol != "-":
            left, right = right, left
        constant = right.constant
        if constant is None:
            both = left.node if symbol == "-" else self.merge(left.node, right.node)
            if symbol == "&":
                return self.move(both, _ROUNDED_DOWN)
            return self.move(both, ANY_BYTE) if symbol in "+-" else both
        if symbol in "+-" and constant:
            # An odd distance is a tag, which a mask may take off again.
            step = (
                ANY_BYTE
                if constant % 4
                else Step("bytes", BYTE.key, -constant if symbol == "-" else constant)
            )
            return self.move(left.node, step)
        if symbol == "&" and 0 <= constant <= _LARGEST_FLAGS:
            return ""
        if symbol == "&" and ~constant & _LARGEST_FLAGS > _LARGEST_TAG // 2:
            return self.move(left.node, _ROUNDED_DOWN if ~constant & _LARGEST_FLAGS > _LINE else ANY_BYTE)
        return left.node


def _signed(number: int) -> int:
    return (number + (1 << 63)) % (1 << 64) - (1 << 63)


def _combined_hint(symbol: str, left: Value, right: Value) -> SizeHint | None:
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
