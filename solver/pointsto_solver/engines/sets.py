"""Sets of locations, each stored once and known by a number.

Most pointers of a real program share a few thousand distinct sets, so remembering each union and
difference turns nearly all of propagation into dictionary look-ups.
"""

from collections.abc import Iterable
from typing import Final

from pyroaring import AbstractBitMap, BitMap

EMPTY: Final = 0


class Sets:
    def __init__(self) -> None:
        empty = BitMap()
        self.members: dict[int, BitMap] = {EMPTY: empty}
        self.unions: dict[int, int] = {}
        self.stored_bytes = 0
        self._numbers: dict[bytes, int] = {empty.serialize(): EMPTY}
        self._differences: dict[int, int] = {}
        self._singles: dict[int, int] = {}
        self._next = 1

    def number(self, members: AbstractBitMap) -> int:
        """Takes over `members`, which must not change afterwards."""
        key = members.serialize()
        number = self._numbers.get(key)
        if number is None:
            number = self._numbers[key] = self._next
            self._next += 1
            self.members[number] = members if isinstance(members, BitMap) else BitMap(members)
            self.stored_bytes += 2 * len(key) + 300
        return number

    def single(self, location: int) -> int:
        found = self._singles.get(location)
        if found is None:
            found = self._singles[location] = self.number(BitMap((location,), optimize=False))
        return found

    def union(self, one: int, other: int) -> int:
        if one == other or not other:
            return one
        if not one:
            return other
        key = one << 32 | other
        found = self.unions.get(key)
        if found is None:
            left, right = self.members[one], self.members[other]
            if right.issubset(left):
                found = one
            elif left.issubset(right):
                found = other
            else:
                found = self.number(left | right)
            self.unions[key] = found
        return found

    def difference(self, one: int, other: int) -> int:
        if not other:
            return one
        key = one << 32 | other
        found = self._differences.get(key)
        if found is None:
            found = self._differences[key] = self.number(self.members[one] - self.members[other])
        return found

    def keep_only(self, live: Iterable[int]) -> None:
        """Frees every other set. Numbers are never used again, so none can be mistaken."""
        kept = {EMPTY, *live}
        self.members = {number: self.members[number] for number in kept}
        self._numbers = {key: number for key, number in self._numbers.items() if number in kept}
        self.stored_bytes = sum(2 * len(key) + 300 for key in self._numbers)
        self.unions.clear()
        self._singles.clear()
        self._differences.clear()
