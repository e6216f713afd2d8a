"""Which locations an access touches an lvalue from.

An lvalue can lie in objects with tens of thousands of locations, and a program has thousands of different
accesses. So locations that every access treats alike are judged together, and so are accesses.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import cache, partial

from pyroaring import BitMap

from pointsto_solver.c_memory.layout import EVERYTHING, EXTERNAL
from pointsto_solver.c_memory.memory import Memory
from pointsto_solver.c_memory.moves import Moves

from .extents import Extent, coincide, is_carved, overlap, overlap_when_carved

Places = frozenset[tuple[int, Extent]]  # of the lvalue, in one object


def _bare(extent: Extent) -> Extent:
    """Which struct an access names matters only in storage that structs are carved out of."""
    return Extent(extent.size, "", 0, extent.bit_field, extent.stays_in_array, extent.shift)


class _Reach:
    """A longer access touches all that a shorter one does, so few sizes need be tried."""

    def __init__(self, moves: Moves, key: str, places: Places, at: int) -> None:
        self._moves, self._key, self._places, self._at = moves, key, places, at
        self._has_bits = any(own.bit_field for _, own in places)
        self._too_short, self._long_enough = 0, EVERYTHING

    def is_touched(self, bare: Extent) -> bool:
        if not bare.size or bare.shift or (bare.bit_field and self._has_bits):
            return self._overlaps(bare)
        if self._too_short < bare.size < self._long_enough:
            if self._overlaps(bare):
                self._long_enough = bare.size
            else:
                self._too_short = bare.size
        return bare.size >= self._long_enough

    def _overlaps(self, bare: Extent) -> bool:
        return any(overlap(self._moves, self._key, at, own, self._at, bare) for at, own in self._places)


class _Kind:
    """One offset of one shape, in the objects that have the lvalue at the same places."""

    def __init__(self, moves: Moves, key: str, places: Places, at: int) -> None:
        self.locations = BitMap()
        self.carved = [own for own_at, own in places if own_at == at and is_carved(moves, key, at, own)]
        self._is_carved = partial(is_carved, moves, key, at)
        self._all = _Reach(moves, key, places, at)
        self._rest = _Reach(moves, key, places - {(at, own) for own in self.carved}, at)

    def is_touched(self, extent: Extent, bare: Extent, when_carved: Callable[[Extent, Extent], bool]) -> bool:
        if self.carved and self._is_carved(extent):
            return any(when_carved(own, extent) for own in self.carved) or self._rest.is_touched(bare)
        return self._all.is_touched(bare)


class Touching:
    def __init__(
        self, memory: Memory, places: Mapping[str, Places], outside: set[str], members: set[Extent]
    ) -> None:
        """In the `outside` objects, the lvalue is wherever one of `members` is."""
        self._memory, self._outside, self._members = memory, outside, members
        # External memory has no layout, so there only the members of structs tell its parts apart.
        vague = {each for each in outside if members and memory.shape(each).kind == EXTERNAL}
        self._places = {owner: found for owner, found in places.items() if owner not in vague}
        self._own, self._outer, self._numbered = BitMap(), BitMap(), -1
        self._sorted, self._carved = BitMap(), BitMap()
        self._kinds: dict[tuple[str, Places, int], _Kind] = {}
        self._kind_at: dict[tuple[str, int], _Kind] = {}
        self._kind_of: dict[int, _Kind] = {}
        self._when_carved = cache(partial(overlap_when_carved, memory.moves))
        self._verdicts: defaultdict[Extent, tuple[BitMap, BitMap]] = defaultdict(lambda: (BitMap(), BitMap()))

    def own_locations(self) -> BitMap:
        """Those in the lvalue's objects. Steps number new ones as they go, so this catches up."""
        table, in_object = self._memory.locations, self._memory.in_object
        if self._numbered == len(table):
            return self._own
        if self._numbered < 0:
            self._outer = BitMap.union(BitMap(), *map(in_object, self._outside))
            self._own = BitMap.union(self._outer, *map(in_object, self._places), BitMap())
        else:
            for at in range(self._numbered, len(table)):
                if table[at].object in self._outside:
                    self._outer.add(at)
                if table[at].object in self._outside or table[at].object in self._places:
                    self._own.add(at)
        self._numbered = len(table)
        return self._own

    def at(self, owner: str, offset: int, extent: Extent) -> bool:
        return self._kind(owner, offset).is_touched(extent, _bare(extent), self._when_carved) or (
            owner in self._outside and self._coincides(extent)
        )

    def among(self, locations: BitMap, extent: Extent) -> BitMap:
        locations = locations & self.own_locations()
        if not locations:
            return locations
        if not locations.issubset(self._sorted):
            self._sort(locations - self._sorted)
        carved, bare = locations & self._carved, _bare(extent)
        found = self._judged(locations - carved, bare, bare)
        if carved:
            found |= self._judged(carved, extent, bare)
        if locations.intersect(self._outer) and self._coincides(extent):
            found |= locations & self._outer
        return found

    def _judged(self, locations: BitMap, extent: Extent, bare: Extent) -> BitMap:
        seen, touched = self._verdicts[extent]
        if not locations.issubset(seen):
            new = locations - seen
            kinds = set(map(self._kind_of.__getitem__, new))
            found = [each.locations for each in kinds if each.is_touched(extent, bare, self._when_carved)]
            seen |= BitMap.union(new, *(each.locations for each in kinds))
            touched |= BitMap.union(BitMap(), BitMap(), *found)
        return touched & locations

    def _sort(self, locations: BitMap) -> None:
        self._sorted |= locations
        table = self._memory.locations
        for number in locations:
            place = table[number][:2]
            kind = self._kind_of[number] = self._kind_at.get(place) or self._kind(*place)
            kind.locations.add(number)
            if kind.carved:
                self._carved.add(number)

    def _kind(self, owner: str, at: int) -> _Kind:
        key = self._memory.shape(owner).key, self._places.get(owner, frozenset()), at
        if key not in self._kinds:
            self._kinds[key] = _Kind(self._memory.moves, *key)
        self._kind_at[owner, at] = self._kinds[key]
        return self._kinds[key]

    def _coincides(self, extent: Extent) -> bool:
        return bool(extent.record) and any(
            coincide(self._memory.moves, each, extent) for each in self._members
        )
