"""The objects that are declared, and a number for each location that turns up in them."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import compress

from pyroaring import AbstractBitMap, BitMap

from ..statements import (
    OBJECT,
    PUN,
    SHAPE,
    Shape,
    Statement,
)
from . import shadows
from .layout import RECORD, UNION, Layouts
from .locations import Forced, Location
from .marks import MarkIndex
from .moves import Moves, Place

_LONG_SET = 500

Origin = tuple[str, int, Forced | None]  # the key of an object's shape, an offset in it, and the view there


class Numbering:
    def __init__(self) -> None:
        self.layouts = Layouts()
        self.moves = Moves(self.layouts)
        self._marks = MarkIndex(self.moves)
        self.locations: list[Location] = []
        self._shape_of: dict[str, str] = {}
        self.named: dict[str, int] = {}
        self._by_object: defaultdict[str, BitMap] = defaultdict(BitMap)
        self._at: defaultdict[Place, dict[str, int]] = defaultdict(dict)  # each object's location there
        self._used_shape: dict[str, str] = {}
        # Locations at one offset of one shape form a group, and every step and test treats them alike.
        self._groups: list[tuple[str, int]] = []
        self._group_numbers: dict[tuple[str, int], int] = {}
        self._group_of: list[int] = []
        # A forced view is tested as its own shape, but where it steps to also depends on its object's.
        self._origins: list[Origin] = []
        self._origin_numbers: dict[Origin, int] = {}
        self._origin_of: list[int] = []
        self._of_origin: list[BitMap] = []
        self._owner_of: list[str] = []
        self._slotted = BitMap()  # the typed cells of untyped storage
        self.forced = BitMap()
        self._storage_of: dict[int, int] = {}
        self._cells_at: dict[int, BitMap] = {}
        self._in_group: list[BitMap] = []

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
            origin = self._origin_numbers.setdefault((key, location.offset, view), len(self._origins))
            if origin == len(self._origins):
                self._origins.append((key, location.offset, view))
                self._of_origin.append(BitMap())
            self._of_origin[origin].add(number)
            self._origin_of.append(origin)
            self._owner_of.append(location.object)
            if view:
                self.forced.add(number)
                self._marks.add(number, key, location.offset)  # it may be converted back
            elif location.slot:
                storage = self._storage_of[number] = self.number(location._replace(slot=""))
                self._cells_at.setdefault(storage, BitMap((storage,))).add(number)
                self._slotted.add(number)
        return number

    def objects_in(self, numbers: AbstractBitMap) -> set[str]:
        if len(numbers) < len(self._by_object):
            return {self.locations[each].object for each in numbers}
        return set(compress(self._by_object, map(numbers.intersect, self._by_object.values())))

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

    def _key(self, number: int) -> str:
        return self._groups[self._group_of[number]][0]

    def _key_of(self, owner: str) -> str:
        return self.shape(owner).key if owner in self._shape_of else shadows.key_of(owner, self.shape)
