"""Steps and tests for long sets, on numpy arrays. `memory.py` does the same a location at a time.

A transition leads to places, and each place of a shape has a row in one table, with a column for
each object of that shape. So the location that a step lands on is found by adding two numbers.
"""

from array import array
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from pyroaring import AbstractBitMap, BitMap

from .locations import Location
from .moves import Place
from .numbering import Numbering
from .transitions import IN_PLACE, Transitions

Numbers = NDArray[np.uintc]
Learn = Callable[[int], object]  # fills in a table for one origin


def _pick(table: "array[int]", indexes: Numbers) -> Numbers:
    """An array cannot grow while numpy has a view of it, so none is kept."""
    return np.frombuffer(table, np.uintc).take(indexes)


def _numbers(locations: AbstractBitMap) -> Numbers:
    return np.frombuffer(locations.to_array(), np.uintc)


def _bitmap(numbers: Numbers) -> BitMap:
    return BitMap(array("I", numbers.tobytes()), optimize=False)


def _transitions(table: "array[int]", origins: Numbers, learn: Learn) -> Numbers:
    transitions = _pick(table, origins)
    if transitions.all():
        return transitions
    for origin in np.flatnonzero(np.bincount(origins[transitions == 0])).tolist():
        learn(origin)
    return _pick(table, origins)


class Mover:
    def __init__(self, transitions: Transitions) -> None:
        self._transitions = transitions
        # By transition: where its rows begin in `_rows_of_transitions`, and how many there are.
        self._first, self._count, self._rows_of_transitions = array("I"), array("I"), array("I")
        self._row_numbers: dict[tuple[str, Place], int] = {}
        # By row: its place, where it begins in `_table`, and how many columns it has so far.
        self._places: list[Place] = []
        self._start, self._width = array("I"), array("I")
        self._table = array("I", [0])  # one more than a location's number, or 0 if it was never looked up

    def passing(
        self, memory: Numbering, verdicts: "array[int]", locations: AbstractBitMap, learn: Learn
    ) -> BitMap:
        numbers = _numbers(locations)
        return _bitmap(numbers[_transitions(verdicts, _pick(memory.group_of, numbers), learn) == IN_PLACE])

    def moved(
        self, memory: Numbering, table: "array[int]", locations: AbstractBitMap, learn: Learn
    ) -> BitMap:
        numbers = _numbers(locations)
        transitions = _transitions(table, _pick(memory.origin_of, numbers), learn)
        self._add_rows()
        found = _pick(
            memory.storage_of, numbers[np.frombuffer(self._transitions.stays, np.bool_).take(transitions)]
        )
        if len(leaving := np.flatnonzero(transitions > IN_PLACE)):
            found = np.concatenate((found, self._landings(memory, numbers[leaving], transitions[leaving])))
        found.sort()
        return _bitmap(found)

    def _add_rows(self) -> None:
        known = len(self._first)
        for key, places in zip(self._transitions.keys[known:], self._transitions.places[known:], strict=True):
            self._first.append(len(self._rows_of_transitions))
            self._count.append(len(places))
            for place in places:
                row = self._row_numbers.setdefault((key, place), len(self._places))
                self._rows_of_transitions.append(row)
                if row == len(self._places):
                    self._places.append(place)
                    self._start.append(0)
                    self._width.append(0)

    def _landings(self, memory: Numbering, numbers: Numbers, transitions: Numbers) -> Numbers:
        counts, at = _pick(self._count, transitions), _pick(self._first, transitions)
        if (total := int(counts.sum())) != len(transitions):
            before = counts.cumsum(dtype=np.uintc) - counts
            at = (at - before).repeat(counts) + np.arange(total, dtype=np.uintc)
            numbers = numbers.repeat(counts)
        rows, columns = _pick(self._rows_of_transitions, at), _pick(memory.column_of, numbers)
        if (is_beyond := columns >= _pick(self._width, rows)).any():
            for row, column in zip(rows[is_beyond].tolist(), columns[is_beyond].tolist(), strict=True):
                if column >= self._width[row]:
                    self._widen(row, 2 * column + 1)
        cells = _pick(self._start, rows) + columns
        found = _pick(self._table, cells)
        if not found.all():
            table, missing = self._table, np.flatnonzero(found == 0)
            for cell, row, number in zip(
                *(each[missing].tolist() for each in (cells, rows, numbers)), strict=True
            ):
                if not table[cell]:
                    table[cell] = 1 + memory.number(Location(memory.owner_of[number], *self._places[row]))
            found = _pick(table, cells)
        return found - np.uintc(1)

    def _widen(self, row: int, width: int) -> None:
        start, old = self._start[row], self._width[row]
        self._start[row], self._width[row] = len(self._table), width
        self._table += self._table[start : start + old]
        self._table.frombytes(bytes((width - old) * self._table.itemsize))
