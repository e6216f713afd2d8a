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
_PLACES_KEPT = 4096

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

    __slots__ = ("landing", "landings", "leaving", "places", "scattering", "seen", "staying")

    def __init__(self) -> None:
        self.seen = BitMap()
        self.staying = BitMap()
        self.leaving = BitMap()  # for one place each
        self.landing: dict[int, int] = {}
        self.scattering = BitMap()  # for any number
        self.landings: dict[int, tuple[int, ...]] = {}
        self.places: dict[int, tuple[Place, ...]] = {}  # by group


class Memory(Cells):
    def __init__(self, statements: Iterable[Statement] = ()) -> None:
        """Takes in the declarations among the statements."""
        super().__init__()
        self.effort = 0  # roughly in microseconds; an engine resets it, to know when to pause
        self._groups_in_long = lru_cache(_LONG_SETS_KEPT)(
            lambda numbers: set(map(self._group_of.__getitem__, numbers))
        )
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
        if own := numbers if step.kind in ("shadow", "force") else numbers & self.forced:
            known.scattering |= own
            known.landings.update((each, tuple(map(self.number, self._overlays(step, each)))) for each in own)
            numbers = numbers - own
        if step.kind == "as" and not step.offset:
            test = ("as", step.shape) if step.shape else ("arrives_as", step.slot)
            numbers = self._marks.candidates(*test, numbers)
        for group in self._groups_in(numbers):
            places = known.places.get(group)
            if places is None:
                places = known.places[group] = self.moves.places(step, *self._groups[group])
            if not places:
                continue
            members = self._in_group[group] & numbers
            if (own_place := (self._groups[group][1], "")) in places:
                known.staying |= members
            if others := [self._arrivals(members, place) for place in places if place != own_place]:
                if len(others) == 1:
                    known.leaving |= members
                    known.landing.update(zip(members, others[0], strict=True))
                else:
                    known.scattering |= members
                    known.landings.update(zip(members, zip(*others, strict=True), strict=True))

    def _arrivals(self, numbers: BitMap, place: Place) -> list[int]:
        """That place, in the object of each location."""
        at = self._at[place]
        owners = [self.locations[each].object for each in numbers]
        return [at.get(owner) or self.number(Location(owner, *place)) for owner in owners]

    def _overlays(self, step: Step, number: int) -> list[Location]:
        """Where a step leads, if it makes a shadow or a forced view, or starts from such a view."""
        location = self.locations[number]
        if step.kind == "shadow":
            return self._shadows(number)
        body = self.moves.body(self.shape(location.object).key)
        if step.kind == "force":
            views = [Forced(step.shape, location.offset, 0)] * self.moves.can_be_forced(step.shape, body)
        else:
            view = location.forced
            assert view
            views = [view._replace(offset=at) for at, _ in self._places(step, view.shape, view.offset)]
            if step.kind == "as" and not views:  # it may be converted back
                places = self._places(step, self.shape(location.object).key, location.offset)
                return [Location(location.object, *place) for place in places]
        return [Location(location.object, self._offset_under(each, body), each.slot) for each in views]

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
                    verdicts[group] = passes(argument, *self._groups[group])
                for group in filter(verdicts.__getitem__, groups):
                    known.passed |= self._in_group[group]
        return known.passed & locations

    def _groups_in(self, numbers: AbstractBitMap) -> set[int]:
        """Many tests meet the same long set, so its groups are kept."""
        if len(numbers) < _LONG_SET:
            return set(map(self._group_of.__getitem__, numbers))
        return self._groups_in_long(FrozenBitMap(numbers))

    def _shadows(self, number: int) -> list[Location]:
        return shadows.over(self.layouts, self.locations[number], *self._groups[self._group_of[number]])
