"""Evaluates the expanded operand of #if by precedence climbing, in 64-bit intmax_t and uintmax_t."""

import operator
import re
from collections.abc import Callable

from pointsto_extractor import limits
from pointsto_extractor.preprocessor.macros import leading_name

_BITS = 64
_MASK = (1 << _BITS) - 1
_SIGNED_MAX = _MASK >> 1

_LEVELS = (",", "?", "||", "&&", "|", "^", "&", "== !=", "< > <= >=", "<< >>", "+ -", "* / %")
_PRECEDENCE = {symbol: level for level, symbols in enumerate(_LEVELS, 1) for symbol in symbols.split()}
_UNARY_PRECEDENCE = len(_LEVELS) + 1
COMPARISONS: dict[str, Callable[[int, int], bool]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
}
_ARITHMETIC: dict[str, Callable[[int, int], int]] = {
    "|": operator.or_,
    "^": operator.xor,
    "&": operator.and_,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
}
_INTEGER = re.compile(r"(?:0x([0-9a-f]+)|0b([01]+)|0o?([0-7]*)|([1-9][0-9]{0,40}))(u?(?:ll?|wb|z|i64)?u?)")
_CHARACTER = re.compile(r"(u8|[uUL]|)'(.+)'")
_CHARACTER_PART = re.compile(r"\\([0-7]{1,3})|\\[xuU]([0-9a-fA-F]+)|\\(.)|(.)")
_ESCAPES = {"a": 7, "b": 8, "t": 9, "n": 10, "v": 11, "f": 12, "r": 13, "e": 27}

# A number, and whether its type is unsigned.
_Value = tuple[int, bool]


class ConditionError(Exception):
    pass


def evaluate(texts: list[str], is_defined: Callable[[str], bool], true_is_keyword: bool = False) -> bool:
    parser = _Parser(texts, is_defined, true_is_keyword)
    try:
        value, _ = parser.expression(0, live=True, depth=0)
    except RecursionError:
        raise _too_deep() from None
    parser.expect("")
    return value != 0


class _Parser:
    def __init__(self, texts: list[str], is_defined: Callable[[str], bool], true_is_keyword: bool) -> None:
        self._stack = ["", *reversed(texts)]
        self._is_defined = is_defined
        self._true_is_keyword = true_is_keyword

    def expect(self, text: str) -> None:
        if self._stack[-1] != text:
            raise self._unexpected()
        self._stack.pop()

    def expression(self, floor: int, live: bool, depth: int) -> _Value:
        """Reads operators that bind tighter than `floor`. An operand not `live` may divide by zero."""
        if depth > limits.MAX_CONDITION_NESTING:
            raise _too_deep()
        left = self._operand(live, depth + 1)
        while (level := _PRECEDENCE.get(self._stack[-1], 0)) > floor:
            symbol = self._stack.pop()
            holds = left[0] != 0
            if symbol == "?":
                first = self.expression(0, live and holds, depth + 1)
                self.expect(":")
                second = self.expression(level - 1, live and not holds, depth + 1)
                left = _wrap((first if holds else second)[0], first[1] or second[1])
            elif symbol == "&&":
                left = int(self.expression(level, live and holds, depth + 1)[0] != 0 and holds), False
            elif symbol == "||":
                left = int(self.expression(level, live and not holds, depth + 1)[0] != 0 or holds), False
            else:
                left = _binary(symbol, left, self.expression(level, live, depth + 1), live)
        return left

    def _operand(self, live: bool, depth: int) -> _Value:
        text = self._stack[-1]
        if not text:
            raise self._unexpected()
        self._stack.pop()
        if text == "(":
            value = self.expression(0, live, depth)
            self.expect(")")
            return value
        if text in ("!", "-", "+", "~"):
            number, unsigned = self.expression(_UNARY_PRECEDENCE, live, depth)
            if text == "!":
                return int(number == 0), False
            return _wrap({"-": -number, "+": number, "~": ~number}[text], unsigned)
        if text == "defined":
            return int(self._defined()), False
        if leading_name(text) == text:
            if self._stack[-1] == "(":
                raise ConditionError(f"#if calls `{text}`, which is not defined as a macro with parameters")
            return int(text == "true" and self._true_is_keyword), False
        return _character(text) if text.endswith("'") else _integer(text)

    def _defined(self) -> bool:
        parenthesised = self._stack[-1] == "("
        if parenthesised:
            self._stack.pop()
        name = self._stack[-1]
        if leading_name(name) != name:
            raise self._unexpected()
        self._stack.pop()
        if parenthesised:
            self.expect(")")
        return self._is_defined(name)

    def _unexpected(self) -> ConditionError:
        return ConditionError(f"unexpected {self._stack[-1] or 'end of line'} in #if")


def _too_deep() -> ConditionError:
    return ConditionError(f"#if nests deeper than the limit of {limits.MAX_CONDITION_NESTING}")


def _wrap(number: int, unsigned: bool) -> _Value:
    number &= _MASK
    return (number if unsigned or number <= _SIGNED_MAX else number - _MASK - 1), unsigned


def _binary(symbol: str, left: _Value, right: _Value, live: bool) -> _Value:
    if symbol == ",":
        return right
    if symbol in ("<<", ">>"):
        # GNU: a negative count shifts the other way.
        distance = min(abs(right[0]), _BITS)
        leftwards = (symbol == "<<") == (right[0] >= 0)
        return _wrap(left[0] << distance if leftwards else left[0] >> distance, left[1])
    unsigned = left[1] or right[1]
    a, b = _wrap(left[0], unsigned)[0], _wrap(right[0], unsigned)[0]
    if symbol in COMPARISONS:
        return int(COMPARISONS[symbol](a, b)), False
    if symbol in _ARITHMETIC:
        return _wrap(_ARITHMETIC[symbol](a, b), unsigned)
    if b == 0:
        if live:
            raise ConditionError("division by zero in #if")
        return 0, unsigned
    quotient = abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)  # C rounds towards zero.
    return _wrap(quotient if symbol == "/" else a - quotient * b, unsigned)


def _integer(text: str) -> _Value:
    match = _INTEGER.fullmatch(text.replace("'", "").lower())
    if match is None:
        raise ConditionError(f"unexpected {text} in #if")
    hexadecimal, binary, octal, decimal, suffix = match.groups()
    base = 16 if hexadecimal else 2 if binary else 10 if decimal else 8
    number = int(hexadecimal or binary or decimal or octal or "0", base) & _MASK
    return number, "u" in suffix or number > _SIGNED_MAX


def _character(text: str) -> _Value:
    match = _CHARACTER.fullmatch(text)
    if match is None:
        raise ConditionError(f"unexpected {text} in #if")
    prefix = match[1]
    codes: list[int] = []
    for octal, hexadecimal, escaped, plain in _CHARACTER_PART.findall(match[2]):
        if plain:
            codes += [ord(plain)] if prefix else plain.encode("utf-8", "replace")
        elif escaped:
            codes.append(_ESCAPES.get(escaped, ord(escaped)))
        else:
            codes.append(int(octal, 8) if octal else int(hexadecimal, 16))
    if prefix:
        return _wrap(codes[-1], prefix != "L")
    # GNU: a char is signed, and several characters fill an int from its top.
    data = bytes(code & 0xFF for code in codes[-4:])
    return int.from_bytes(data, "big", signed=len(data) in (1, 4)), False
