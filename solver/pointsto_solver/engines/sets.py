"""Sets of locations, each stored once and known by a number.

Most pointers of a real program share a few thousand distinct sets, so remembering each union
turns nearly all of propagation into dictionary look-ups.

Now and then equal bitmaps are encoded differently, and get two numbers. So a new number alone does not
show that a set has grown. A union that adds nothing gives its first operand's.
"""

from typing import Final

from pyroaring import AbstractBitMap, BitMap

EMPTY: Final = 0
_BYTES_PER_SET: Final = 400


class Sets:
    def __init__(self) -> None:
        empty = BitMap()
        self.members: dict[int, BitMap] = {EMPTY: empty}
        self.unions: dict[int, int] = {}
        self.stored_bytes = 0
        self._numbers: dict[int, int] = {hash(empty.serialize()): EMPTY}
        self.lengths = {EMPTY: 0}
        self._entries: dict[int, tuple[int, int]] = {}  # each set's key in `_numbers`, and its size in bytes
        self._singles: dict[int, int] = {}
        self._next = 1

    def number(self, members: AbstractBitMap) -> int:
        """Takes over `members`, which must not change afterwards."""
        data = members.serialize()
        key = hash(data)
        while (number := self._numbers.get(key)) is not None and self.members[number] != members:
            key += 1
        if number is None:
            number = self._numbers[key] = self._next
            self._next += 1
            self.members[number] = members if isinstance(members, BitMap) else BitMap(members)
            self.members[number].shrink_to_fit()  # a union has room for both of its operands
            self.lengths[number] = len(members)
            size = len(data) + _BYTES_PER_SET
            self._entries[number] = key, size
            self.stored_bytes += size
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

    def extended(self, one: int, more: BitMap) -> int:
        """The union with a set that needs no number of its own. Takes over `more`."""
        members = self.members[one]
        return one if more.issubset(members) else self.number(members | more if one else more)

    def union_of(self, numbers: set[int]) -> int:
        numbers = numbers - {EMPTY}
        if len(numbers) < 2:
            return max(numbers, default=EMPTY)
        return self.number(BitMap.union(*map(self.members.__getitem__, numbers)))

    def keep_only(self, live: set[int]) -> None:
        """Frees every other set. Numbers are never used again, so none can be mistaken."""
        for number in self._entries.keys() - live:
            key, size = self._entries.pop(number)
            del self.members[number], self.lengths[number], self._numbers[key]
            self.stored_bytes -= size
        self.unions.clear()
        self._singles.clear()
