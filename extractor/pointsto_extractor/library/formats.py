"""The strings that a `printf` format prints."""

import re
from typing import Final, NamedTuple

from ..facts import CallSite


class Printed(NamedTuple):
    """An argument that a format reads as a string."""

    argument: int
    precision: int | None = None
    precision_argument: int | None = None


_CONVERSION: Final = re.compile(
    r"%(?:(\d{1,9})\$)?[-+ #0']*(\*|\d*)(?:\.(\*|\d{0,9}))?[hlLqjzt]*(.)", re.DOTALL
)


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
