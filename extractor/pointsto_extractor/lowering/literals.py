"""Numbers, characters and strings."""

import re
from functools import lru_cache
from typing import Final

from ..c_types import BasicTypes, CType
from ..ir import Value

_INTEGER: Final = re.compile(
    r"(0[xX][0-9a-fA-F]+|0[bB][01]+|0[0-7]*|[1-9][0-9]{0,30})([uUlLzZ]*|[uU]?(?:wb|WB|i64))"
)
_ESCAPE: Final = re.compile(r"\\(x[0-9a-fA-F]+|[0-7]{1,3}|.)", re.S)
_FLOATS: Final = {"f": ("float",), "l": ("long", "double")}
_NAMED: Final = dict(zip("abefnrtv", "\a\b\x1b\f\n\r\t\v", strict=True))


@lru_cache(maxsize=10_000)
def number(text: str, basic: BasicTypes) -> Value:
    match = _INTEGER.fullmatch(text.replace("'", ""))
    if match is None:
        words = _FLOATS.get(text[-1].lower())
        return Value(basic.named(*words) if words else basic.double, None)
    digits, suffix = match[1], match[2].lower()
    value = int(digits, 8 if digits[0] == "0" and digits.isdecimal() else 0) & ((1 << 64) - 1)
    if not suffix and value < 1 << (8 * basic.integer.width - 1):
        return Value(basic.integer, value)
    signs = [True] if "u" in suffix else [False] if digits[0] != "0" else [False, True]
    for longs in range(2 if "64" in suffix else suffix.count("l"), 3):
        for unsigned in signs:
            type_ = basic.named(*["unsigned"] * unsigned, *["long"] * longs)
            if value < 1 << (8 * type_.width - (not unsigned)):
                return Value(type_, value)
    return Value(basic.named("unsigned", "long", "long"), value)


def contents(literal: str) -> str:
    quote = literal[-1]
    inside = literal[literal.index(quote) + 1 : -1]
    return _ESCAPE.sub(_unescape, inside) if "\\" in inside else inside


def _unescape(match: re.Match[str]) -> str:
    escape = match[1]
    if escape[0] == "x" and len(escape) > 1:
        return chr(int(escape[1:], 16) & 0xFF)
    return chr(int(escape, 8) & 0xFF) if escape[0] in "01234567" else _NAMED.get(escape, escape)


def character(literal: str, basic: BasicTypes) -> tuple[CType, int | None]:
    text, prefix = contents(literal), literal[: literal.index("'")]
    type_ = _element(prefix, basic) if prefix else basic.integer
    if len(text) != 1:
        return type_, None
    return type_, ord(text) if prefix else basic.char.wrapped(ord(text))


@lru_cache(maxsize=1000)
def string(basic: BasicTypes, *pieces: str) -> tuple[str, CType]:
    """The label and type of adjacent literals. Macros such as `assert` repeat theirs."""
    length, label = 1, '"'
    for piece in pieces:
        length += len(contents(piece).encode(errors="replace"))
        label += piece[piece.index('"') + 1 : -1]
    return label + '"', _element(pieces[0].partition('"')[0], basic).array(length)


def _element(prefix: str, basic: BasicTypes) -> CType:
    return {"L": basic.wchar, "u": basic.char16, "U": basic.char32}.get(prefix, basic.char)
