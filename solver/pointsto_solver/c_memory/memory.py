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
_LONG_SETS_SORTED = 8
_PLACES_KEPT = 4096

_Way = tuple[bool, tuple[Place, ...]]  # whether a step can stay put, and where else it leads
_Sorted = dict[int, tuple[list[int], list[str]]]  # by origin: some locations, and their objects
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
    """Where one step leads from each location, worked out as they turn up."""

    __slots__ = ("landing", "landings", "leaving", "scattering", "seen", "staying", "ways")

    def __init__(self) -> None:
        self.seen = BitMap()
        self.staying = BitMap()
        self.leaving = BitMap()  # for one place each
        self.landing: dict[int, int] = {}
        self.scattering = BitMap()  # for any number
        self.landings: dict[int, tuple[int, ...]] = {}
        self.ways: dict[int, _Way] = {}  # by origin


class Memory(Cells):
    def __init__(self, statements: Iterable[Statement] = ()) -> None:
        """Takes in the declarations among the statements."""
        super().__init__()
        self.effort = 0  # roughly in microseconds; an engine resets it, to know when to pause
        self._groups_in_long = lru_cache(_LONG_SETS_KEPT)(
            lambda numbers: set(map(self._group_of.__getitem__, numbers))
        )
        self._sort_long = lru_cache(_LONG_SETS_SORTED)(self._sort)
        self._places = lru_cache(_PLACES_KEPT)(self.moves.places)
        self._filters: dict[tuple[str, str], _Filter] = {}
        self._moved: dict[Step, _Move] = {}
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
        if step.kind != "shadow" and self._slotted.intersect(locations):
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
            self.effort += len(leaving) // 4
            found.update(list(map(known.landing.__getitem__, leaving)))
        if scattering := known.scattering & locations:
            self.effort += len(scattering) // 2
            found.update(set(chain.from_iterable(map(known.landings.__getitem__, scattering))))
        return found

    def _learn(self, step: Step, known: _Move, numbers: AbstractBitMap) -> None:
        self.effort += 2 * len(numbers)
        if step.kind == "shadow":
            known.scattering |= numbers
            known.landings.update((each, tuple(map(self.number, self._shadows(each)))) for each in numbers)
            return
        if step.kind == "as":
            numbers = self._marks.convertible(step, numbers)
        staying: list[int] = []
        landing: dict[int, int] = {}
        landings: dict[int, tuple[int, ...]] = {}
        for origin, (members, owners) in self._by_origin(numbers).items():
            way = known.ways.get(origin)
            if way is None:
                way = known.ways[origin] = self._way(step, *self._origins[origin])
            stays, places = way
            if stays:
                staying += members
            if len(places) == 1:
                landing.update(zip(members, self._arrivals(owners, places[0]), strict=True))
            elif places:
                columns = [self._arrivals(owners, place) for place in places]
                landings.update(zip(members, zip(*columns, strict=True), strict=True))
        known.staying.update(staying)
        known.leaving.update(landing)
        known.landing.update(landing)
        known.scattering.update(landings)
        known.landings.update(landings)

    def _way(self, step: Step, key: str, offset: int, view: Forced | None) -> _Way:
        self.effort += 15
        if view or step.kind == "force":
            places = self._overlays(step, key, offset, view)
        else:
            places = self.moves.places(step, key, offset)
        if not places:
            return _NOWHERE
        own = offset, view.slot if view else ""
        if own not in places:
            return False, places
        return _IN_PLACE if len(places) == 1 else (True, tuple([each for each in places if each != own]))

    def _by_origin(self, numbers: AbstractBitMap) -> _Sorted:
        """Many steps meet the same long set, so that is sorted once."""
        return self._sort(numbers) if len(numbers) < _LONG_SET else self._sort_long(FrozenBitMap(numbers))

    def _sort(self, numbers: AbstractBitMap) -> _Sorted:
        found: _Sorted = {}
        origin_of, locations = self._origin_of, self.locations
        for number in numbers:
            entry = found.get(origin_of[number])
            if entry is None:
                found[origin_of[number]] = [number], [locations[number].object]
            else:
                entry[0].append(number)
                entry[1].append(locations[number].object)
        return found

    def _arrivals(self, owners: list[str], place: Place) -> list[int]:
        """That place, in each of the objects."""
        try:
            return list(map(self._at[place].__getitem__, owners))
        except KeyError:
            return [self.number(Location(owner, *place)) for owner in owners]

    def _overlays(self, step: Step, key: str, offset: int, view: Forced | None) -> tuple[Place, ...]:
        """Where a step leads, if it makes a forced view or starts from one."""
        body = self.moves.body(key)
        if view is None or step.kind == "force":
            views = [Forced(step.shape, offset, 0)] * self.moves.can_be_forced(step.shape, body)
        else:
            views = [
                Forced(view.shape, view.start, at) for at, _ in self._places(step, view.shape, view.offset)
            ]
            if step.kind == "as" and not views:  # it may be converted back
                return self._places(step, key, offset)
        return tuple([(self._offset_under(each, body), each.slot) for each in views])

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
        return self._filtered("callable", signature, locations)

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
                groups = self._groups_in(self._marks.candidates(test, argument, new))
                for group in groups.difference(verdicts):
                    self.effort += 10
                    verdicts[group] = passes(argument, *self._groups[group])
                passing = map(self._in_group.__getitem__, filter(verdicts.__getitem__, groups))
                known.passed = BitMap.union(known.passed, *passing)
        return known.passed & locations

    def _groups_in(self, numbers: AbstractBitMap) -> set[int]:
        """Many tests meet the same long set, so its groups are kept."""
        if len(numbers) < _LONG_SET:
            return set(map(self._group_of.__getitem__, numbers))
        return self._groups_in_long(FrozenBitMap(numbers))

    def _shadows(self, number: int) -> list[Location]:
        return shadows.over(self.layouts, self.locations[number], *self._groups[self._group_of[number]])
