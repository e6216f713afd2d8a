"""Sets of addresses. An address is a location, with the context in which its object was made."""

from collections.abc import Callable, Iterable, Iterator
from typing import Final

from pyroaring import BitMap

from pointsto_solver.statements import Step

from .contexts import Context
from .index import Index

# A smaller number is a location's own, and stands for any context.
_FIRST_WITH_CONTEXT: Final = 1 << 26
_LOCATIONS: Final = BitMap(range(_FIRST_WITH_CONTEXT))


class Addresses:
    def __init__(self, index: Index) -> None:
        self._index = index
        self._numbers: dict[tuple[int, Context], int] = {}
        self._parts: list[tuple[int, Context]] = []
        self._stepped: dict[Step, dict[int, list[int]]] = {}

    def number(self, location: int, context: Context) -> int:
        if not context:
            return location
        found = self._numbers.get((location, context))
        if found is None:
            found = self._numbers[location, context] = _FIRST_WITH_CONTEXT + len(self._parts)
            self._parts.append((location, context))
        return found

    def parts(self, address: int) -> tuple[int, Context]:
        return (address, ()) if address < _FIRST_WITH_CONTEXT else self._parts[address - _FIRST_WITH_CONTEXT]

    @staticmethod
    def split(addresses: BitMap) -> tuple[BitMap, BitMap]:
        """Those with no context, and the others."""
        if not addresses or addresses.max() < _FIRST_WITH_CONTEXT:
            return addresses, BitMap()
        plain = addresses & _LOCATIONS
        return plain, addresses - plain

    def each(self, addresses: Iterable[int]) -> Iterator[tuple[int, Context]]:
        return map(self.parts, addresses)

    def stepped(self, step: Step, addresses: BitMap) -> BitMap:
        memory = self._index.memory
        plain, others = self.split(addresses)
        found = memory.moved(step, plain) if plain else BitMap()
        if others:
            known, landings = self._stepped.setdefault(step, {}), self._index.landings.setdefault(step, {})
            later: list[int] = []
            for address in others:
                if address not in known:
                    location, context = self._parts[address - _FIRST_WITH_CONTEXT]
                    if location not in landings:
                        landings[location] = tuple(memory.moved(step, BitMap((location,))))
                    known[address] = [self.number(each, context) for each in landings[location]]
                later += known[address]
            found = found | BitMap(later)
        return found

    def within(self, bound: BitMap) -> Callable[[BitMap], BitMap]:
        """For a move that is only known to stay in its object, and in a solved set."""
        memory = self._index.memory

        def moved(addresses: BitMap) -> BitMap:
            return BitMap(
                self.number(each, context)
                for location, context in self.each(addresses)
                for each in memory.in_object(memory.owner_of[location]) & bound
            )

        return moved
