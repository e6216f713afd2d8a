"""Locations, and the variables behind them. Every engine works on this one model.

A location that stands for several cells is read and written through a pair of extra variables. The
copies that tie those to the cells are put in `implied`, which an engine adds to its statements.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from itertools import chain

from pyroaring import AbstractBitMap, BitMap, FrozenBitMap

from ..statements import (
    ADDRESS,
    COPY,
    DECLARATIONS,
    HANDED_OUT,
    OBJECT,
    OFFSET,
    OUTSIDE,
    PUN,
    SHADOW,
    SHAPE,
    Shape,
    Statement,
    Step,
)
from . import shadows
from .layout import EXTERNAL, FUNCTION, OPEN, RECORD, UNION, VARIABLE, Layouts
from .locations import Forced, Location
from .marks import MarkIndex
from .moves import ANYWHERE, LOOSE, TAIL, Moves, Place

# The steps that only filter, and the tests that they use.
_TESTS = {
    "fits": "arrives_as",
    "holds": "holds",
    "own": "is_own",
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


class Memory:
    def __init__(self, statements: Iterable[Statement] = ()) -> None:
        """Takes in the declarations among the statements."""
        self.layouts = Layouts()
        self.moves = Moves(self.layouts)
        self._marks = MarkIndex(self.moves)
        self.locations: list[Location] = []
        self.implied: list[Statement] = []
        self.effort = 0  # roughly in microseconds; an engine resets it, to know when to pause
        self._shape_of: dict[str, str] = {}
        self.named: dict[str, int] = {}
        self._by_object: defaultdict[str, BitMap] = defaultdict(BitMap)
        self._at: defaultdict[Place, dict[str, int]] = defaultdict(dict)  # each object's location there
        self._used_shape: dict[str, str] = {}
        # Locations at one offset of one shape form a group, and every step and test treats them alike.
        self._groups: list[tuple[str, int]] = []
        self._group_numbers: dict[tuple[str, int], int] = {}
        self._group_of: list[int] = []
        self._slotted = BitMap()  # the typed cells of untyped storage
        self.forced = BitMap()
        self._storage_of: dict[int, int] = {}
        self._cells_at: dict[int, BitMap] = {}
        self._in_group: list[BitMap] = []
        self._groups_in_long = lru_cache(_LONG_SETS_KEPT)(
            lambda numbers: set(map(self._group_of.__getitem__, numbers))
        )
        self._places = lru_cache(_PLACES_KEPT)(self.moves.places)
        self._cells: dict[int, tuple[str, str] | None] = {}
        self._filters: dict[tuple[str, str], _Filter] = {}
        self._moved: dict[Step, _Move] = {}
        for statement in statements:
            if statement.kind in DECLARATIONS:
                self.declare(statement)

    def declare(self, statement: Statement) -> bool:
        """Takes in a declaration. False means that it contradicts answers already given."""
        if statement.kind == OBJECT:
            self._shape_of[statement.a] = statement.b
            return self._used_shape.get(statement.a, statement.b) == statement.b
        if statement.kind == PUN:
            return self.moves.puns.add(statement.a, statement.b)
        shape = statement.detail
        assert isinstance(shape, Shape)
        self.layouts.shapes[shape.key] = shape
        if shape.kind not in (RECORD, UNION):
            return True
        self.moves.records.setdefault(shape.name, set()).add(shape.key)
        return shape.name not in self.moves.consulted_records

    def undeclare(self, statement: Statement) -> bool:
        if statement.kind == PUN:
            return self.moves.puns.discard(statement.a, statement.b)
        if statement.kind == OBJECT and self._shape_of.get(statement.a) == statement.b:
            del self._shape_of[statement.a]
        shape = statement.detail
        if statement.kind != SHAPE or not isinstance(shape, Shape) or shape.kind not in (RECORD, UNION):
            return True
        self.moves.records[shape.name].discard(shape.key)
        return shape.name not in self.moves.consulted_records

    def has_outdated_shape(self, name: str) -> bool:
        """Whether the object of that location was first seen with another shape than it has now."""
        owner = Location.parse(name).object
        declared = self._shape_of.get(owner, "")
        return self._used_shape.get(owner, declared) != declared

    def shape(self, owner: str) -> Shape:
        return self.layouts.shapes[self._used_shape.get(owner) or self._shape_of.get(owner, "")]

    def location(self, name: str) -> int:
        owner, offset, _ = Location.parse(name)
        if offset > 0:
            offset = self.layouts.fold(self.moves.body(self._shape_of.get(owner, "")).key, offset)
        return self.number(Location(owner, offset))

    def number(self, location: Location) -> int:
        at = self._at[location.offset, location.slot]
        number = at.get(location.object)
        if number is None:
            number = at[location.object] = len(self.locations)
            self.locations.append(location)
            self.named[location.name] = number
            self._by_object[location.object].add(number)
            key = self._used_shape.get(location.object)
            if key is None:
                key = self._used_shape[location.object] = self._key_of(location.object)
            view = location.forced if location.slot else None
            seen_as = (view.shape, view.offset) if view else (key, location.offset)
            group = self._group_numbers.setdefault(seen_as, len(self._groups))
            if group == len(self._groups):
                self._groups.append(seen_as)
                self._in_group.append(BitMap())
            self._in_group[group].add(number)
            self._group_of.append(group)
            self._marks.add(number, *seen_as)
            if view:
                self.forced.add(number)
            elif location.slot:
                storage = self._storage_of[number] = self.number(location._replace(slot=""))
                self._cells_at.setdefault(storage, BitMap((storage,))).add(number)
                self._slotted.add(number)
        return number

    def in_object(self, owner: str) -> BitMap:
        return self._by_object[owner]

    def in_same_objects(self, numbers: Iterable[int]) -> BitMap:
        owners = {self.locations[each].object for each in numbers}
        return BitMap.union(BitMap(), *(self._by_object[each] for each in owners))

    def without_slots(self, locations: AbstractBitMap) -> BitMap:
        """A step leads to the same places from every cell of some untyped storage."""
        slotted = self._slotted & locations
        found = BitMap(locations - slotted)
        if len(slotted) < _LONG_SET:
            found.update(set(map(self._storage_of.__getitem__, slotted)))
        else:
            found.update([place for place, cells in self._cells_at.items() if cells.intersect(slotted)])
        return found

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

    def _key(self, number: int) -> str:
        return self._groups[self._group_of[number]][0]

    def cell(self, number: int) -> tuple[str, str] | None:
        """The variables that a load reads and a store writes; None if no address can be kept there."""
        if number not in self._cells:
            self._cells[number] = self._new_cell(self.locations[number], self._key(number))
        return self._cells[number]

    @property
    def dereferenced(self) -> list[int]:
        """The locations that have been given a cell."""
        return [number for number, cell in list(self._cells.items()) if cell]

    def readable(self, number: int) -> list[str]:
        """The variables that a load would gather, found without adding any statement."""
        if cell := self._cells.get(number):
            return [cell[0]]
        location, key = self.locations[number], self._key(number)
        return self._readable(location, key)

    def _key_of(self, owner: str) -> str:
        return self.shape(owner).key if owner in self._shape_of else shadows.key_of(owner, self.shape)

    def _shadows(self, number: int) -> list[Location]:
        return shadows.over(self.layouts, self.locations[number], *self._groups[self._group_of[number]])

    def _readable(self, location: Location, key: str) -> list[str]:
        if location.offset == ANYWHERE:
            return self.variables_of(location.object)
        if location.offset == LOOSE:
            return []
        if location.slot:
            return [location.name, location._replace(slot="").name]
        return [] if self.moves.body(key).kind == FUNCTION else [location.name]

    def variables_of(self, owner: str) -> list[str]:
        """Every variable that holds some of the object's content."""
        slots = self.layouts.slots(self.moves.body(self.shape(owner).key).key)
        known = [self.locations[number] for number in self._by_object.get(owner, ())]
        return list({each.name for each in (*known, *(Location(owner, offset) for offset, _ in slots))})

    def _new_cell(self, location: Location, key: str) -> tuple[str, str] | None:
        name, body = location.name, self.moves.body(key)
        if view := location.forced:
            return self._forced_cell(location, view)
        if body.kind == VARIABLE:
            return name, name
        if body.kind == FUNCTION:
            return None
        slots = dict(self.layouts.slots(body.key))
        if self.layouts.shapes[key].kind == OPEN:
            slots[TAIL] = ""
        if location.slot and body.kind == EXTERNAL:
            # The object stands for all that the outside holds, so its typed cells need not feed one another.
            read = f"{name}<read>"
            self.implied.append(Statement(COPY, read, name))
            if self.layouts.shapes[location.slot].name != FUNCTION:
                self._pour(read, location.object, location.slot)
            layer = SHADOW * location.object.startswith(SHADOW)
            self.implied.append(Statement(ADDRESS, read, location.object))
            self.implied.append(Statement(COPY, layer + HANDED_OUT, name))
            return read, name
        if location.slot:
            self._tie(location._replace(slot=""), name, name, location.slot)
            return name, name
        if location.offset == LOOSE:
            slots = {at: slot for at, slot in slots.items() if self.moves.is_untyped(key, at)}
        is_wide = location.offset in (ANYWHERE, LOOSE)
        if not is_wide and location.offset not in slots:
            return None
        if not is_wide and not self.moves.is_untyped(key, location.offset):
            return name, name
        if not slots:
            return None
        self._cells[self.number(location)] = (f"{name}<read>", name)
        self.implied.append(Statement(COPY, f"{name}<read>", name))
        if is_wide:
            for offset, slot in slots.items():
                if cell := self.cell(self.number(Location(location.object, offset))):
                    self._tie(location, *cell, slot)
        return f"{name}<read>", name

    def _forced_cell(self, location: Location, view: Forced) -> tuple[str, str] | None:
        slot = dict(self.layouts.slots(view.shape)).get(view.offset)
        if slot is None and view.offset >= 0:
            return None
        is_untyped = self.moves.is_untyped(self.shape(location.object).key, location.offset)
        real = self.cell(
            self.number(location._replace(slot=(slot or "") * (is_untyped and slot != "*function")))
        )
        self.implied += [Statement(COPY, real[1], location.name)] if real else []
        return self._seeing(location.name, location.name, real)

    def _seeing(self, name: str, own: str, other: tuple[str, str] | None) -> tuple[str, str]:
        """A cell whose readers also get the content of another."""
        read = f"{name}<read>"
        self.implied += [Statement(COPY, read, each) for each in (own, *(other or ())[:1]) if each != read]
        return read, name

    def _tie(self, whole: Location, read: str, write: str, slot: str) -> None:
        """Makes one cell a part of a wider location. Bytes copied in arrive only if their type fits."""
        wide = self.cell(self.number(whole))
        if wide is None:
            return
        self.implied.append(Statement(COPY, wide[0], read))
        self._pour(write, wide[1], slot)

    def _pour(self, cell: str, untyped: str, slot: str) -> None:
        if slot and self.layouts.shapes[slot].name not in ("void", ""):
            self.implied.append(Statement(OFFSET, cell, untyped, Step("fits", slot)))
        else:
            self.implied.append(Statement(COPY, cell, untyped))
