"""The distances from the start of a copy at which it meets each cell, and how far two sides of it agree."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable
from functools import cached_property
from heapq import merge
from itertools import chain, islice, repeat
from math import gcd
from operator import itemgetter
from typing import Final, NamedTuple

from .layout import EVERYTHING

_MOST_COMPARED: Final = 64  # pointers. Layouts that agree so far are taken to agree to the end.
_NEAR: Final = 128  # bytes. Most layouts differ by then, so the rest of a large struct is not looked at.

Agree = Callable[[str, str], bool]  # on the shapes of two cells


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


class Side:
    """The runs of a source or a destination, nearest first. Each side is compared with hundreds of others."""

    def __init__(self, runs: list[Run]) -> None:
        self.runs = runs
        self._pointers: dict[int, list[tuple[int, str]]] = {}
        self._shapes: dict[int, set[str]] = {}

    def before(self, end: int) -> list[tuple[int, Run]]:
        """Those that begin before that distance, each with its index."""
        runs = self.runs
        stop = bisect_left(runs, (False, end), key=nearest_first)
        return [(index, runs[index]) for index in chain(range(stop), range(self._behind, len(runs)))]

    @cached_property
    def _behind(self) -> int:
        return bisect_left(self.runs, (True, -EVERYTHING), key=nearest_first)

    @cached_property
    def near(self) -> "Side":
        return Side([run for _, run in self.before(_NEAR)])

    @cached_property
    def _by_phase(self) -> dict[int, dict[int, list[Run]]]:
        """Two runs can share a distance only if they are in step, so most need not be compared."""
        found: defaultdict[int, dict[int, list[Run]]] = defaultdict(dict)
        for each in self.runs:
            found[each.period].setdefault(_phase(each.first, each.period), []).append(each)
        return found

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

    def pointers(self, most: int) -> list[tuple[int, str]]:
        """The distances and shapes of the first ones."""
        if most not in self._pointers:
            each = (zip(run.distances(most), repeat(run.pointer)) for run in self.runs if run.pointer)
            self._pointers[most] = list(islice(merge(*each, key=itemgetter(0)), _MOST_COMPARED))
        return self._pointers[most]

    def shapes_at(self, distance: int) -> set[str]:
        if distance not in self._shapes:
            self._shapes[distance] = {each.pointer for each in self.meeting(distance, distance, 0)}
        return self._shapes[distance]


def first_unlike(own: Side, theirs: Side, most: int, agree: Agree) -> int:
    """The least distance at which one side has a pointer, and the other has no place for it."""
    end = _first_unlike(own.near, theirs.near, min(most, _NEAR - 1), agree)
    return end if end < _NEAR else _first_unlike(own, theirs, most, agree)


def _first_unlike(own: Side, theirs: Side, most: int, agree: Agree) -> int:
    pointers = sorted(own.pointers(most) + theirs.pointers(most), key=itemgetter(0))
    for distance, pointer in pointers[:_MOST_COMPARED]:
        for shapes in (own.shapes_at(distance), theirs.shapes_at(distance)):
            if pointer not in shapes and not any(map(agree, repeat(pointer), shapes)):
                return distance
    return EVERYTHING


def _phase(distance: int, period: int) -> int:
    return distance % period if period else distance
