"""The objects that a path leads to. Each goes by the location of its start, so a set of them is a bitmap."""

from functools import cache

from pyroaring import BitMap, FrozenBitMap

from pointsto_extractor.facts import Routine
from pointsto_extractor.shapes import ANY_BYTE

from ....linking.unused import TO_OVERLAY
from ..evaluator import Evaluator


class Objects:
    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._memory = evaluator.memory
        self._start_of = cache(self._memory.location)
        self._of_sets: dict[int, FrozenBitMap] = {}
        self._held: dict[int, FrozenBitMap] = {}
        self._behind: dict[tuple[FrozenBitMap, int | None], FrozenBitMap] = {}

    def of(self, routine: Routine, node: str) -> FrozenBitMap:
        return self._of_set(self._evaluator.over_instances(routine, node)) if node else FrozenBitMap()

    def around(self, locations: BitMap) -> FrozenBitMap:
        return FrozenBitMap(map(self._start_of, self._memory.objects_in(locations)))

    def behind(self, objects: FrozenBitMap, loads: int | None) -> FrozenBitMap:
        """After so many loads from anywhere in them. With None, after any number."""
        if loads == 0:
            return objects
        if (objects, loads) not in self._behind:
            found = new = objects
            while loads is None and new:
                new = self._held_in(new) - found
                found |= new
            for _ in range(loads or 0):
                found = self._held_in(found)
            self._behind[objects, loads] = found
        return self._behind[objects, loads]

    def _of_set(self, number: int) -> FrozenBitMap:
        if number not in self._of_sets:
            self._of_sets[number] = self.around(self._evaluator.sets.members[number])
        return self._of_sets[number]

    def _held_in(self, objects: FrozenBitMap) -> FrozenBitMap:
        evaluator, sets = self._evaluator, self._evaluator.sets
        for each in objects:
            if each not in self._held:
                cells = sets.single(each)
                cells = sets.union(cells, evaluator.move(ANY_BYTE, cells))
                cells = sets.union(cells, evaluator.move(TO_OVERLAY, cells))
                self._held[each] = self._of_set(evaluator.load(cells))
        return FrozenBitMap.union(FrozenBitMap(), FrozenBitMap(), *map(self._held.__getitem__, objects))
