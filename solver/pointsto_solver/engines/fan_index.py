"""Finds the fans that already reach part of a set of cells, so that a new one needs only the rest."""

from collections import defaultdict
from typing import Final

from pyroaring import BitMap

_SMALLEST: Final = 24  # cells, for a fan to be worth an edge from each rule that uses it
_SMALLEST_SHARE: Final = 16  # likewise, as a fraction of the set


class FanIndex:
    def __init__(self) -> None:
        self._lasts = BitMap()
        self._ending_at: defaultdict[int, list[tuple[int, int, int, BitMap]]] = defaultdict(list)

    def add(self, fan: int, cells: int, members: BitMap) -> None:
        if len(members) >= _SMALLEST:
            self._lasts.add(last := members.max())
            self._ending_at[last].append((len(members), fan, cells, members))

    def within(self, wanted: BitMap) -> tuple[list[tuple[int, int]], BitMap]:
        """Some fans that reach only those cells, each with its set, and the cells that none of them does."""
        found: list[tuple[int, int]] = []
        if (length := len(wanted)) < _SMALLEST:
            return found, wanted
        least, rest = max(_SMALLEST, length // _SMALLEST_SHARE), wanted
        fitting = [
            each
            for last in self._lasts & wanted
            for each in self._ending_at[last]
            if least <= each[0] <= length and each[3].issubset(wanted)
        ]
        for _, fan, cells, members in sorted(fitting, reverse=True):
            if members.intersection_cardinality(rest) >= max(least, len(members) // 2):
                found.append((fan, cells))
                rest = rest - members
        return found, rest
