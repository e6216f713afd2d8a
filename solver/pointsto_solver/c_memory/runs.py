"""The distances from the start of a copy at which it meets each cell."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable
from itertools import chain
from math import gcd
from typing import NamedTuple

from .layout import EVERYTHING


class Run(NamedTuple):
    """A cell, with the distances at which a copy meets it. There are several if it lies in an array."""

    offset: int
    pointer: str  # its shape, or "" if it can hold anything
    first: int
    last: int
    period: int
    is_storage: bool = False

    def distances(self, most: int) -> range:
        first = self.first % self.period if self.first < 0 and self.period else self.first
        return range(first, min(self.last, max(most, first)) + 1, self.period or EVERYTHING)


def nearest_first(run: Run) -> tuple[bool, int]:
    return run.first < 0, run.first


def before(runs: list[Run], end: int) -> list[tuple[int, Run]]:
    """Those of the sorted runs that begin before that distance, each with its index."""
    stop, behind = (
        bisect_left(runs, each, key=nearest_first) for each in ((False, end), (True, -EVERYTHING))
    )
    return [(index, runs[index]) for index in chain(range(stop), range(behind, len(runs)))]


class RunIndex:
    """Two runs can share a distance only if they are in step, so most need not be compared."""

    def __init__(self, runs: Iterable[Run]) -> None:
        self._by_phase: defaultdict[int, defaultdict[int, list[Run]]] = defaultdict(lambda: defaultdict(list))
        for each in runs:
            self._by_phase[each.period][_phase(each.first, each.period)].append(each)

    def meeting(self, first: int, last: int, period: int) -> list[Run]:
        """Those that share a distance with such a run."""
        found: list[Run] = []
        for theirs, phases in self._by_phase.items():
            own = _phase(first, common := gcd(period, theirs))
            if common == theirs:
                found += phases.get(own, ())
            else:
                found += (each for at, runs in phases.items() if at % common == own for each in runs)
        return [each for each in found if max(first, each.first, 0) <= min(last, each.last)]


def _phase(distance: int, period: int) -> int:
    return distance % period if period else distance
