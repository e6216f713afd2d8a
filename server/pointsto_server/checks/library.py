"""The bytes that C library functions read and write through their arguments."""

import re
from typing import Final, NamedTuple

from pointsto_extractor.facts import CallSite


class Effect(NamedTuple):
    """Arguments are counted from 0."""

    written: int | None = None
    read: tuple[int, ...] = ()
    length: int | None = None  # the argument that bounds both
    unit: int = 1  # bytes in one unit of that length
    may_overlap: bool = False
    appends: bool = False  # the length does not say where the writing ends
    has_format: bool = False  # the last of `read` is a format, and its `%s` read the arguments after it
    frees: bool = False


_WIDE: Final = 4
_EFFECTS: Final = {
    name: effect
    for names, effect in {
        "memcpy mempcpy strncpy stpncpy strlcpy strxfrm swab": Effect(0, (1,), 2),
        "wmemcpy wmempcpy wcsncpy wcpncpy wcsxfrm": Effect(0, (1,), 2, _WIDE),
        "memccpy": Effect(0, (1,), 3),
        "strcpy stpcpy wcscpy wcpcpy mbstowcs wcstombs": Effect(0, (1,)),
        "strcat wcscat strncat wcsncat strlcat": Effect(0, (1,), appends=True),
        "strcpy_s strncpy_s memcpy_s strftime": Effect(0, (2,), 1),
        "realpath": Effect(1, (0,)),
        "readlink": Effect(1, (0,), 2),
        "sprintf": Effect(0, (1,), has_format=True),
        "snprintf _snprintf sprintf_s": Effect(0, (2,), 1, has_format=True),
        "swprintf": Effect(0, (2,), 1, _WIDE, has_format=True),
        "vsprintf": Effect(0, (1,)),
        "vsnprintf": Effect(0, (2,), 1),
        "memmove": Effect(0, (1,), 2, may_overlap=True),
        "wmemmove": Effect(0, (1,), 2, _WIDE, may_overlap=True),
        "bcopy": Effect(1, (0,), 2, may_overlap=True),
        "memset": Effect(0, (), 2),
        "bzero explicit_bzero": Effect(0, (), 1),
        "free": Effect(0, frees=True),
        "strlen strdup strndup strchr strrchr atoi atol atof puts fputs": Effect(None, (0,)),
        "strcmp strcasecmp strcoll strstr": Effect(None, (0, 1)),
        "memcmp strncmp strncasecmp": Effect(None, (0, 1), 2),
        "printf": Effect(None, (0,), has_format=True),
        "fprintf dprintf": Effect(None, (1,), has_format=True),
    }.items()
    for name in names.split()
}
_CONVERSION: Final = re.compile(r"%(?:(\d+)\$)?[-+ #0']*(\*|\d*)(?:\.(\*|\d*))?[hlLqjzt]*(.)", re.DOTALL)


def effect_of(call: CallSite) -> Effect | None:
    """With the strings that a format prints among `read`. None if the call does not fit the function."""
    effect = _EFFECTS.get(call.callee)
    if effect is None or max(effect.written or 0, effect.length or 0, *effect.read) >= len(call.arguments):
        return None
    if not effect.has_format or not call.format:
        return effect
    strings = [effect.read[-1] + 1 + each for each in _string_arguments(call.format)]
    return effect._replace(read=(*effect.read, *(each for each in strings if each < len(call.arguments))))


def _string_arguments(format_: str) -> list[int]:
    found, index = [], 0
    for position, width, precision, conversion in _CONVERSION.findall(format_):
        index += (width == "*") + (precision == "*")
        if conversion in "sS":
            found.append(int(position) - 1 if position else index)
        index += conversion not in "%m"
    return found
