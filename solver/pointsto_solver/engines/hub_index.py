"""Finds the hubs that already reach part of a set of cells, so that a new one needs only the rest."""

from collections import defaultdict, deque
from typing import Final

from pyroaring import BitMap

_SMALLEST: Final = 24  # cells, for a hub to be worth an edge from each rule that uses it
_SMALLEST_SHARE: Final = 16  # likewise, as a fraction of the set
_MOST_ALIKE: Final = 4  # the newest hubs of one size and last cell, or the search would be quadratic


class HubIndex:
    def __init__(self) -> None:
        self._lasts: defaultdict[int, BitMap] = defaultdict(BitMap)  # by the bit length of the hubs' sizes
        self._ending_at: defaultdict[tuple[int, int], deque[tuple[int, int, int, BitMap]]] = defaultdict(
            lambda: deque(maxlen=_MOST_ALIKE)
        )

    def add(self, hub: int, cells: int, members: BitMap) -> None:
        if len(members) >= _SMALLEST:
            self._lasts[scale := len(members).bit_length()].add(last := members.max())
            self._ending_at[scale, last].append((len(members), hub, cells, members))

    def within(self, wanted: BitMap) -> tuple[list[tuple[int, int]], BitMap]:
        """Some hubs that reach only those cells, each with its set, and the cells that none of them does."""
        found: list[tuple[int, int]] = []
        if (length := len(wanted)) < _SMALLEST:
            return found, wanted
        least, rest = max(_SMALLEST, length // _SMALLEST_SHARE), wanted
        fitting = [
            each
            for scale in range(least.bit_length(), length.bit_length() + 1)
            for last in self._lasts[scale] & wanted
            for each in self._ending_at[scale, last]
            if least <= each[0] <= length and each[3].issubset(wanted)
        ]
        for _, hub, cells, members in sorted(fitting, reverse=True):
            if members.intersection_cardinality(rest) >= max(least, len(members) // 2):
                found.append((hub, cells))
                rest = rest - members
        return found, rest
