"""Numbers, characters and strings."""

import re
from typing import Final

from ..c_types import CHAR, DOUBLE, INT, CType, basic_type

_INTEGER: Final = re.compile(
    r"(0[xX][0-9a-fA-F]+|0[bB][01]+|0[0-7]*|[1-9][0-9]{0,30})([uUlLzZ]*|[uU]?(?:wb|WB|i64))"
)
_ESCAPE: Final = re.compile(r"\\(x[0-9a-fA-F]+|[0-7]{1,3}|.)", re.S)
_FLOATS: Final = {"f": basic_type(("float",)), "l": basic_type(("long", "double"))}
_NAMED: Final = dict(zip("abefnrtv", "\a\b\x1b\f\n\r\t\v", strict=True))


def number(text: str) -> tuple[CType, int | None]:
    if len(text) < 5 and text.isascii() and text.isdecimal() and (text[0] != "0" or text == "0"):
        return INT, int(text)
    match = _INTEGER.fullmatch(text.replace("'", ""))
    if match is None:
        return _FLOATS.get(text[-1].lower(), DOUBLE), None
    digits, suffix = match[1], match[2].lower()
    value = int(digits, 8 if digits[0] == "0" and digits.isdecimal() else 0) & ((1 << 64) - 1)
    if not suffix and value < 1 << (8 * INT.width - 1):
        return INT, value
    signs = [True] if "u" in suffix else [False] if digits[0] != "0" else [False, True]
    for longs in range(2 if "64" in suffix else suffix.count("l"), 3):
        for unsigned in signs:
            type_ = basic_type(("unsigned",) * unsigned + ("long",) * longs)
            if value < 1 << (8 * type_.width - (not unsigned)):
                return type_, value
    return basic_type(("unsigned", "long", "long")), value


def contents(literal: str) -> str:
    quote = literal[-1]
    return _ESCAPE.sub(_unescape, literal[literal.index(quote) + 1 : -1])


def _unescape(match: re.Match[str]) -> str:
    escape = match[1]
    if escape[0] == "x" and len(escape) > 1:
        return chr(int(escape[1:], 16) & 0xFF)
    return chr(int(escape, 8) & 0xFF) if escape[0] in "01234567" else _NAMED.get(escape, escape)


def character(literal: str) -> int | None:
    text = contents(literal)
    if len(text) != 1:
        return None
    return CHAR.wrapped(ord(text)) if literal[0] == "'" else ord(text)


def string_element(literal: str) -> CType:
    prefix = literal[: literal.index('"')]
    return CHAR if prefix in ("", "u8") else basic_type(("unsigned", "short")) if prefix == "u" else INT
