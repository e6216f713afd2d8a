"""The objects as the user counts them, and the locations of each."""

from collections.abc import Callable
from itertools import compress
from typing import NamedTuple
from weakref import ref

from pyroaring import AbstractBitMap, BitMap

from pointsto_solver.c_memory.memory import Memory


class Identity(NamedTuple):
    """Equal for the objects that the user sees as one: copies of it, and it in other programs."""

    path: str
    offset: int
    label: str
    is_external: bool = False


class Places:
    """Filled as questions meet locations. A set can have ten copies of each object, and each many members."""

    def __init__(self, memory: Memory) -> None:
        self.memory = ref(memory)
        self.of: dict[Identity, BitMap] = {}
        self._known = BitMap()

    def identities(self, locations: AbstractBitMap, identify: Callable[[str], Identity]) -> set[Identity]:
        memory = self.memory()
        assert memory
        if not locations.issubset(self._known):
            self._learn(memory, locations, identify)
        if len(locations) > len(self.of):
            return set(compress(self.of, map(locations.intersect, self.of.values())))
        return set(map(identify, memory.objects_in(locations)))

    def _learn(self, memory: Memory, locations: AbstractBitMap, identify: Callable[[str], Identity]) -> None:
        new: dict[Identity, list[BitMap]] = {}
        for owner in memory.objects_in(locations - self._known):
            new.setdefault(identify(owner), []).append(memory.in_object(owner))
        for identity, parts in new.items():
            self.of[identity] = BitMap.union(self.of.get(identity, BitMap()), *parts)
        self._known = BitMap.union(self._known, *map(self.of.__getitem__, new))
