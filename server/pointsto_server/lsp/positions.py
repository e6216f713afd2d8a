"""Converts between the editor's columns and the analysis's.

The analysis counts characters. An editor counts UTF-16 code units, unless another encoding was agreed.
"""

from bisect import bisect_right
from itertools import accumulate

_CODECS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}


class Columns:
    def __init__(self, encoding: str = "utf-16") -> None:
        self._codec, self._unit_bytes = _CODECS[encoding]

    def to_editor(self, line: str, column: int) -> int:
        return column if line.isascii() else self._units(line[:column])

    def from_editor(self, line: str, units: int) -> int:
        """A column past the end of the line means its end, and one inside a character its start."""
        if line.isascii():
            return min(units, len(line))
        return bisect_right(list(accumulate(map(self._units, line))), units)

    def _units(self, text: str) -> int:
        return len(text.encode(self._codec, "surrogatepass")) // self._unit_bytes
