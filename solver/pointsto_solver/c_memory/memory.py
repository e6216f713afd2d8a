"""The one model that every engine works on: where each step leads from a set, and what passes each test."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import chain

from pyroaring import AbstractBitMap, BitMap, FrozenBitMap

from ..statements import (
    DECLARATIONS,
    OUTSIDE,
    Shape,
    Statement,
    Step,
)
from . import shadows
from .cells import Cells
from .layout import EXTERNAL, FUNCTION, RECORD, UNION, VARIABLE
from .locations import Forced, Location
from .memo import memoised
from .moves import ANYWHERE, TAIL, Place

# The steps that only filter, and the tests that they use.
_TESTS = {
    "fits": "arrives_as",
    "holds": "holds",
    "own": "is_own",
    "chunks": "is_chunk",
    "sibling": "is_sibling",
    "punnable": "can_be_punned",
}
_LONG_SET = 500
_LONG_SETS_KEPT = 64
_PLACES_KEPT = 16384

_Way = tuple[bool, tuple[Place, ...]]  # whether a step can stay put, and where else it leads
_NOWHERE: _Way = False, ()
_IN_PLACE: _Way = True, ()

__all__ = ["Location", "Memory"]


class _Filter:
    """The locations that pass some test, worked out as they turn up."""

    __slots__ = ("passed", "seen", "verdicts")

    def __init__(self) -> None:
        self.seen = BitMap()
        self.passed = BitMap()
        self.verdicts: dict[int, bool] = {}  # by group


class _Move:
    """Where one step leads from each origin, worked out as they turn up."""

    __slots__ = ("arrivals", "departures", "leaving", "seen", "staying", "ways")

    def __init__(self) -> None:
        self.seen = BitMap()
        self.staying = BitMap()
        self.leaving = BitMap()
        self.ways: dict[int, _Way] = {}  # by origin
        # The longest set that has left, and where it went. The next is often only a little longer.
        self.departures = self.arrivals = BitMap()


class Memory(Cells):
    def __init__(self, statements: Iterable[Statement] = ()) -> None:
        """Takes in the declarations among the statements."""
        super().__init__()
        self.effort = 0  # roughly in microseconds; an engine resets it, to know when to pause
        self._classes_in_long = memoised(self._find_classes_in, _LONG_SETS_KEPT)
        self._places = lru_cache(_PLACES_KEPT)(self.moves.places)
        self._view_at = memoised(self._find_view_at)
        self._shadows = memoised(self._find_shadows)
        self._filters: dict[tuple[str, str], _Filter] = {}
        self._moved: dict[Step, _Move] = {}
        self._ways: dict[_Way, _Way] = {}  # each kept once: a million pairs of step and origin share a few
        for statement in statements:
            if statement.kind in DECLARATIONS:
                self.declare(statement)

    def moved(self, step: Step, locations: AbstractBitMap) -> BitMap:
        """Applies an offset statement to a set."""
        if step.kind in _TESTS:
            return self._filtered(
                _TESTS[step.kind],
                step.shape,
                locations - self.forced if step.kind == "punnable" else locations,
            )
        if step.kind == "shadow":
            self.effort += len(locations) // 2
            return BitMap(set(chain.from_iterable(map(self._shadows, locations))), optimize=False)
        if self._slotted.intersect(locations):
            if step.kind == "as" and self.layouts.shapes[step.shape].kind not in (RECORD, UNION, VARIABLE):
                cells = self._filtered("can_lie_at", step.shape, self._slotted & locations)
                return cells | self.moved(step, locations - self._slotted)  # `&raw->member` stays that cell
            locations = self.without_slots(locations)
        if step.kind == "field":
            locations = self._filtered("admits", step.shape, locations)
        elif step.kind == "as" and self.layouts.shapes[step.shape].kind == FUNCTION and not step.offset:
            return self._filtered("can_be_code", "", locations)
        known = self._moved.get(step)
        if known is None:
            known = self._moved[step] = _Move()
        if not locations.issubset(known.seen):
            new = locations - known.seen
            known.seen |= new
            self._learn(step, known, new)
        found = known.staying & locations
        if leaving := known.leaving & locations:
            found |= self._arrivals(known, leaving)
        return found

    def _learn(self, step: Step, known: _Move, numbers: AbstractBitMap) -> None:
        self.effort += len(numbers) // 4
        if step.kind == "as":
            numbers = self._marks.convertible(step, numbers)
        origins, ways = self._classes_in(numbers, by_origin=True), known.ways
        for origin in origins.difference(ways):
            way = self._way(step, *self._origins[origin])
            ways[origin] = self._ways.setdefault(way, way)
        members = self._of_origin
        known.staying = BitMap.union(known.staying, *[members[each] for each in origins if ways[each][0]])
        known.leaving = BitMap.union(known.leaving, *[members[each] for each in origins if ways[each][1]])

    def _arrivals(self, known: _Move, leaving: BitMap) -> BitMap:
        if len(leaving) < _LONG_SET:
            return self._landings(known, leaving)
        if known.departures.issubset(leaving):
            found = known.arrivals | self._landings(known, leaving - known.departures)
        else:
            found = self._landings(known, leaving)
        if len(leaving) > len(known.departures):
            known.departures, known.arrivals = leaving, found
        return found

    def _landings(self, known: _Move, leaving: BitMap) -> BitMap:
        self.effort += len(leaving) // 2
        ways, origin_of, owner_of, at = known.ways, self._origin_of, self._owner_of, self._at
        return BitMap(
            {
                at[place].get(owner_of[each]) or self.number(Location(owner_of[each], *place))
                for each in leaving
                for place in ways[origin_of[each]][1]
            },
            optimize=False,
        )

    def _way(self, step: Step, key: str, offset: int, view: Forced | None) -> _Way:
        self.effort += 10
        if view or step.kind == "force":
            places = self._overlays(step, key, offset, view)
        else:
            places = self.moves.places(step, key, offset)
        if not places:
            return _NOWHERE
        own = self._view_at(key, *view) if view else (offset, "")
        if own not in places:
            return False, places
        return _IN_PLACE if len(places) == 1 else (True, tuple([each for each in places if each != own]))

    def _overlays(self, step: Step, key: str, offset: int, view: Forced | None) -> tuple[Place, ...]:
        """Where a step leads, if it makes a forced view or starts from one."""
        if view is None or step.kind == "force":
            is_allowed = self.moves.can_be_forced(step.shape, self.moves.body(key))
            return (self._view_at(key, step.shape, offset, 0),) * is_allowed
        shape, start, inner = view
        places = self._places(step, shape, inner)
        if step.kind == "as" and not places:  # it may be converted back
            return self._places(step, key, offset)
        return tuple([self._view_at(key, shape, start, at) for at, _ in places])

    def _find_view_at(self, key: str, shape: str, start: int, offset: int) -> Place:
        view = Forced(shape, start, offset)
        return self._offset_under(view, self.moves.body(key)), view.slot

    def _offset_under(self, view: Forced, body: Shape) -> int:
        if view.start < 0 or view.offset < 0:
            return TAIL if view.start == TAIL else ANYWHERE
        if view.shape == body.key and view.start + view.offset >= body.size:
            return TAIL  # past the end: an address, with nothing there
        offset = self.layouts.fold(body.key, view.start + view.offset)
        return offset if offset in self.layouts.starts(body.key) else ANYWHERE

    def admitting(self, shape: str, locations: AbstractBitMap) -> BitMap:
        return self._filtered("admits", shape, locations)

    def holdable(self, pointee: str, locations: AbstractBitMap) -> BitMap:
        return self._filtered("holdable", pointee, locations)

    def with_type(self, pointee: str, locations: AbstractBitMap) -> BitMap:
        return self._filtered("has_type", pointee, locations)

    def callees(self, signature: str, locations: AbstractBitMap) -> BitMap:
        return self._filtered("callable", signature, self._filtered("can_be_code", "", locations))

    def callee_name(self, number: int) -> str:
        owner = self.locations[number].object
        return OUTSIDE if self.shape(owner).kind == EXTERNAL else owner

    def with_cells(self, locations: AbstractBitMap) -> BitMap:
        return self._filtered("cells", "", locations)

    def _filtered(self, test: str, argument: str, locations: AbstractBitMap) -> BitMap:
        known = self._filters.get((test, argument))
        if known is None:
            known = self._filters[test, argument] = _Filter()
        if not locations.issubset(known.seen):
            new = locations - known.seen
            known.seen |= new
            self.effort += len(new)
            if test == "cells":
                known.passed.update([number for number in new if self.cell(number)])
            else:
                passes, verdicts = getattr(self.moves, test), known.verdicts
                groups = self._classes_in(self._marks.candidates(test, argument, new), by_origin=False)
                for group in groups.difference(verdicts):
                    self.effort += 10
                    verdicts[group] = passes(argument, *self._groups[group])
                passing = map(self._in_group.__getitem__, filter(verdicts.__getitem__, groups))
                known.passed = BitMap.union(known.passed, *passing)
        return known.passed & locations

    def _classes_in(self, numbers: AbstractBitMap, by_origin: bool) -> set[int]:
        """Their groups or their origins. Many steps and tests meet the same long set, so those are kept."""
        if len(numbers) < _LONG_SET:
            return self._find_classes_in(numbers, by_origin)
        return self._classes_in_long(FrozenBitMap(numbers, optimize=False), by_origin)

    def _find_classes_in(self, numbers: AbstractBitMap, by_origin: bool) -> set[int]:
        return set(map((self._origin_of if by_origin else self._group_of).__getitem__, numbers))

    def _find_shadows(self, number: int) -> list[int]:
        found = shadows.over(self.layouts, self.locations[number], *self._groups[self._group_of[number]])
        return list(map(self.number, found))
