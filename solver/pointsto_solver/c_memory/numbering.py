"""The objects that are declared, and a number for each location that turns up in them."""

from array import array
from collections import Counter, defaultdict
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
from . import overlays
from .copies import Copies
from .layout import RECORD, UNION, Layouts
from .locations import ANYWHERE, Forced, Location, is_room
from .moves import Moves, Place
from .prefilter import Prefilter
from .transitions import Origin


class Numbering:
    def __init__(self) -> None:
        self.layouts = Layouts()
        self.moves = Moves(self.layouts)
        self.copies = Copies(self.moves)
        self._prefilter = Prefilter(self.moves)
        self.locations: list[Location] = []
        self._shape_of: dict[str, str] = {}
        self.named: dict[str, int] = {}
        self._by_object: defaultdict[str, BitMap] = defaultdict(BitMap)
        self._at: defaultdict[Place, dict[str, int]] = defaultdict(dict)  # each object's location there
        self._used_shape: dict[str, str] = {}
        self._columns: dict[str, int] = {}  # each object's position among those of its shape
        self._objects_of_shape = Counter[str]()
        # Locations at one offset of one shape share an origin, and every step and test treats them alike.
        self._origins: list[Origin] = []
        self._origin_numbers: dict[tuple[str, int, Forced | None, str], int] = {}
        # The rest is by location.
        self.owner_of: list[str] = []
        self.column_of = array("I")
        self.origin_of = array("I")
        self.group_of = array("I")  # the origin that it is tested as, which differs only for a forced view
        self.storage_of = array("I")  # itself, unless it is one of `_slotted`
        self._slotted = BitMap()  # the typed cells of untyped storage
        self._rooms_met = BitMap()
        self._anywhere = BitMap()
        self.forced = BitMap()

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
        if name.endswith(">") and name in self.named:  # a slot, which only the model's own statements name
            return self.named[name]
        owner, offset, _ = Location.parse(name)
        if offset > 0:
            offset = self.layouts.fold(self.moves.body(self._shape_of.get(owner, "")).key, offset)
        return self.number(Location(owner, offset))

    def number(self, location: Location) -> int:
        owner, offset, slot = location
        at = self._at[offset, slot]
        number = at.get(owner)
        if number is not None:
            return number
        number = at[owner] = len(self.locations)
        self.locations.append(location)
        self.named[location.name] = number
        self._by_object[owner].add(number)
        key = self._used_shape.get(owner)
        if key is None:
            key = self._used_shape[owner] = self._key_of(owner)
            self._columns[owner] = self._objects_of_shape[key]
            self._objects_of_shape[key] += 1
        view, room = (location.forced, slot if is_room(slot) else "") if slot else (None, "")
        origin = self._origin(key, offset, view, room)
        self.owner_of.append(owner)
        self.column_of.append(self._columns[owner])
        self.origin_of.append(origin)
        self.group_of.append(self._origins[origin].group if view else origin)
        self.storage_of.append(number)
        self._prefilter.add(number, key, offset, bool(room))  # a view too, as it may be converted back
        if (view.offset if view else offset) == ANYWHERE:
            self._anywhere.add(number)
        if room:
            self._rooms_met.add(number)
        if view:
            self.forced.add(number)
            self._prefilter.add(number, view.shape, view.offset)
        elif slot and not room:
            self._slotted.add(number)
            self.storage_of[number] = self.number(Location(owner, offset))
        return number

    def _origin(self, key: str, offset: int, view: Forced | None, room: str = "") -> int:
        number = self._origin_numbers.get((key, offset, view, room))
        if number is None:
            group = self._origin(view.shape, view.offset, None) if view else -1
            under = self._origin(key, offset, None) if view else -1
            number = self._origin_numbers[key, offset, view, room] = len(self._origins)
            self._origins.append(Origin(key, offset, view, group, under, room))
        return number

    def objects_in(self, numbers: AbstractBitMap) -> set[str]:
        if len(numbers) < len(self._by_object):
            return {self.locations[each].object for each in numbers}
        return set(compress(self._by_object, map(numbers.intersect, self._by_object.values())))

    def rooms_in(self, numbers: AbstractBitMap) -> BitMap:
        return self._rooms_met & numbers

    def in_object(self, owner: str) -> BitMap:
        return self._by_object[owner]

    def in_same_objects(self, numbers: Iterable[int]) -> BitMap:
        owners = {self.locations[each].object for each in numbers}
        return BitMap.union(BitMap(), *(self._by_object[each] for each in owners))

    def _key(self, number: int) -> str:
        return self._origins[self.group_of[number]].key

    def _key_of(self, owner: str) -> str:
        return self.shape(owner).key if owner in self._shape_of else overlays.key_of(owner, self.shape)
