"""The bytes that C library functions read and write through their arguments."""

import re
from enum import Enum, auto
from typing import Final, NamedTuple

from pointsto_extractor import library
from pointsto_extractor.facts import CallSite


class Amount(Enum):
    LENGTH = auto()  # as many bytes as the length argument says
    UP_TO_LENGTH = auto()
    STRING = auto()  # the first string that is read, with its terminator
    APPENDED = auto()  # the string that is there already, and then that one
    SOME = auto()


class Effect(NamedTuple):
    """Arguments are counted from 0."""

    written: int | None = None
    read: tuple[int, ...] = ()
    length: int | None = None
    writes: Amount = Amount.LENGTH
    reads: Amount = Amount.LENGTH
    unit: int = 1  # bytes in one unit of the length
    may_overlap: bool = False
    has_format: bool = False  # the last of `read` is a format, and its `%s` read the arguments after it
    takes_list: bool = False  # the same, but they come in a `va_list`
    frees: bool = False


class Printed(NamedTuple):
    """An argument that a format reads as a string."""

    argument: int
    precision: int | None = None
    precision_argument: int | None = None


_WIDE: Final = 4
_ALL, _UP_TO, _STRING, _APPENDED, _SOME = Amount
_EFFECTS: Final = {
    name: effect
    for names, effect in {
        "memcpy mempcpy": Effect(0, (1,), 2),
        "wmemcpy wmempcpy": Effect(0, (1,), 2, unit=_WIDE),
        "memcpy_s": Effect(0, (2,), 3),
        "memccpy": Effect(0, (1,), 3, _UP_TO, _UP_TO),
        "strncpy stpncpy": Effect(0, (1,), 2, _ALL, _UP_TO),
        "wcsncpy wcpncpy": Effect(0, (1,), 2, _ALL, _UP_TO, _WIDE),
        "strlcpy strxfrm": Effect(0, (1,), 2, _UP_TO, _UP_TO),
        "wcslcpy wcsxfrm": Effect(0, (1,), 2, _UP_TO, _UP_TO, _WIDE),
        "strcpy stpcpy": Effect(0, (1,), None, _STRING, _STRING),
        "wcscpy wcpcpy mbstowcs wcstombs wcscat wcsncat": Effect(0, (1,), None, _SOME, _SOME),
        "strcat": Effect(0, (1,), None, _APPENDED, _STRING),
        "strncat": Effect(0, (1,), 2, _SOME, _UP_TO),
        "strlcat": Effect(0, (1,), 2, _UP_TO, _STRING),
        "strcpy_s strncpy_s strcat_s strncat_s strftime": Effect(0, (2,), 1, _UP_TO, _STRING),
        "vsnprintf": Effect(0, (2,), 1, _UP_TO, _STRING, takes_list=True),
        "realpath": Effect(1, (0,), None, _SOME, _STRING),
        "readlink": Effect(1, (0,), 2, _UP_TO, _STRING),
        "sprintf": Effect(0, (1,), None, _SOME, _STRING, has_format=True),
        "snprintf _snprintf sprintf_s snprintf_s": Effect(0, (2,), 1, _UP_TO, _STRING, has_format=True),
        "swprintf": Effect(0, (2,), 1, _UP_TO, _SOME, _WIDE, has_format=True),
        "vsprintf": Effect(0, (1,), None, _SOME, _STRING, takes_list=True),
        "memmove": Effect(0, (1,), 2, may_overlap=True),
        "wmemmove": Effect(0, (1,), 2, unit=_WIDE, may_overlap=True),
        "bcopy": Effect(1, (0,), 2, may_overlap=True),
        "memset": Effect(0, (), 2),
        "bzero explicit_bzero": Effect(0, (), 1),
        "fgets": Effect(0, (), 1, _UP_TO),
        "free": Effect(0, writes=_SOME, frees=True),
        "strlen strdup strchr strrchr atoi atol atof puts fputs": Effect(None, (0,), reads=_STRING),
        "strndup strnlen": Effect(None, (0,), 1, reads=_UP_TO),
        "strcmp strcasecmp strcoll strstr": Effect(None, (0, 1), reads=_STRING),
        "memcmp": Effect(None, (0, 1), 2),
        "strncmp strncasecmp": Effect(None, (0, 1), 2, reads=_UP_TO),
        "printf": Effect(None, (0,), reads=_STRING, has_format=True),
        "fprintf dprintf": Effect(None, (1,), reads=_STRING, has_format=True),
    }.items()
    for name in names.split()
}
FREES: Final = frozenset(("free", "cfree", "free_sized", "free_aligned_sized", "dallocx", "sdallocx"))
MOVES_HELD: Final = frozenset(("getline", "getdelim"))  # the block that their first argument holds
MOVES: Final = MOVES_HELD.union(
    ("realloc", "reallocarray", "recallocarray", "reallocf", "rallocx", "mremap", "_aligned_realloc")
)
COMPARES: Final = ("memcmp", "strcmp", "strncmp", "strcasecmp", "strncasecmp", "strcoll")
RETURNS_FIRST: Final = ("memcpy", "memmove", "memset", "strcpy", "strncpy", "strcat", "strncat", "fgets")
RETURNS_INTO_FIRST: Final = (
    *("strchr", "strrchr", "strchrnul", "strstr", "strcasestr", "strpbrk", "strtok", "strtok_r", "index"),
    *(
        "rindex",
        "memchr",
        "memrchr",
        "memmem",
        "wcschr",
        "wcsrchr",
        "wcsstr",
        "basename",
        "stpcpy",
        "mempcpy",
    ),
)
_CONVERSION: Final = re.compile(
    r"%(?:(\d{1,9})\$)?[-+ #0']*(\*|\d*)(?:\.(\*|\d{0,9}))?[hlLqjzt]*(.)", re.DOTALL
)


def effect_of(call: CallSite) -> Effect | None:
    """None also if the call does not fit the function."""
    effect = _EFFECTS.get(call.callee)
    if effect is None or max(effect.written or 0, effect.length or 0, *effect.read) >= len(call.arguments):
        return None
    return effect


def is_harmless(call: CallSite) -> bool:
    """Whether it leaves the program's globals alone."""
    return call.callee in _EFFECTS or library.model(call.callee) is not None


def printed_strings(call: CallSite, first: int) -> list[Printed]:
    """`first` is the argument after the format."""
    found, index = [], first
    for position, width, precision, conversion in _CONVERSION.findall(call.format or ""):
        index += (width == "*") + (precision == "*")
        if conversion in "sS":
            found.append(
                Printed(
                    first + int(position) - 1 if position else index,
                    int(precision) if precision.isdigit() else None,
                    index - 1 if precision == "*" and not position else None,
                )
            )
        index += conversion not in "%m"
    return [each for each in found if each.argument < len(call.arguments)]
