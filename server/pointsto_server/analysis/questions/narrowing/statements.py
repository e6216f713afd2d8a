"""A solved program's statements, by what they write. It needs no edge, so sets from the cache will do."""

from collections.abc import Iterator
from itertools import chain
from operator import attrgetter
from typing import Final

from pyroaring import BitMap

from pointsto_solver import Solver
from pointsto_solver.statements import CALL, STORE, UNREACHABLE, Statement

_SETS_IN_A_GROUP: Final = 48
_STATEMENTS_PER_PAUSE: Final = 10_000


class Statements:
    def __init__(self, solver: Solver) -> None:
        self._solver, self._memory = solver, solver.memory
        self.solved = solver.locations
        self.calls: list[Statement] = []
        self._defining: dict[str, Statement | list[Statement]] = {}
        self._stores: list[tuple[BitMap, list[tuple[BitMap, list[Statement]]]]] = []
        self._into: dict[bytes, list[Statement]] = {}
        self.written_at: dict[str, tuple[int, ...]] = {}  # the locations whose stores go to each variable
        self._read: dict[int, tuple[list[str], bool]] = {}

    def collect(self) -> Iterator[None]:
        """It pauses often. The solver must not change meanwhile."""
        solver, defining, stores = self._solver, self._defining, dict[int, list[Statement]]()
        for count, each in enumerate(chain(solver.statements, dict.fromkeys(self._memory.ties)), 1):
            if not count % _STATEMENTS_PER_PAUSE:
                yield
            kind, a = each.kind, each.a
            if kind > CALL or a[:1] == UNREACHABLE:
                continue
            if kind == STORE:
                stores.setdefault(solver.set_number(a), []).append(each)
                continue
            if kind == CALL and each.b[0] != UNREACHABLE:
                self.calls.append(each)
            known = defining.get(a)
            if known is None:
                defining[a] = each  # most have only one
            elif isinstance(known, list):
                known.append(each)
            else:
                defining[a] = [known, each]
        # Their order decides where a budget ends, and must not depend on how the program was solved.
        for several in (each for each in defining.values() if isinstance(each, list)):
            several.sort(key=attrgetter("b", "kind"))
        self._stores = self._grouped(stores)
        yield
        written: dict[str, list[int]] = {}
        for number in self._memory.dereferenced:
            if cell := self._memory.cell(number):
                written.setdefault(cell[1], []).append(number)
        self.written_at = {variable: tuple(found) for variable, found in written.items()}

    def _grouped(
        self, stores: dict[int, list[Statement]]
    ) -> list[tuple[BitMap, list[tuple[BitMap, list[Statement]]]]]:
        """Sets that begin alike mostly lie together, so a search can pass over a group at a time."""
        members, origins = self._solver.graph.sets.members, self._memory.origin_of
        sets = [(members[number], found) for number, found in stores.items() if members[number]]
        sets.sort(key=lambda each: (len(each[0]).bit_length() // 4, origins[each[0].min()]))
        groups = (sets[start : start + _SETS_IN_A_GROUP] for start in range(0, len(sets), _SETS_IN_A_GROUP))
        return [(BitMap.union(BitMap(), *(each for each, _ in group)), group) for group in groups]

    def defining(self, variable: str) -> tuple[Statement, ...] | list[Statement]:
        """All but the stores, and the arguments of calls through pointers."""
        found = self._defining.get(variable, ())
        return (found,) if isinstance(found, Statement) else found

    def is_tie(self, statement: Statement) -> bool:
        """Whether it is the memory model's own, and so has no place in the code."""
        return statement not in self._solver.statements

    def stores_into(self, locations: BitMap) -> list[Statement]:
        key = locations.serialize()
        if key not in self._into:
            found = (
                store
                for every, group in self._stores
                if every.intersect(locations)
                for targets, stores in group
                if targets.intersect(locations)
                for store in stores
            )
            self._into[key] = sorted(found, key=lambda each: (each.a, each.b))
        return self._into[key]

    def writing(self, variables: list[str]) -> list[Statement]:
        """All that give those cells a value."""
        locations = BitMap(chain.from_iterable(self.written_at.get(each, ()) for each in variables))
        return [*chain.from_iterable(map(self.defining, variables)), *self.stores_into(locations)]

    def read_at(self, location: int) -> tuple[list[str], bool]:
        """The variables that a load reads there, and whether that is just the one that a store writes."""
        if location not in self._read:
            found = self._memory.readable(location, self.solved)
            is_simple = len(found) == 1 and location in self.written_at.get(found[0], ())
            self._read[location] = [each for each in found if self.solved(each)], is_simple
        return self._read[location]

    def plain_cells(self, locations: BitMap) -> list[str] | None:
        """The variables at those locations, unless one of them stands for several."""
        cells = [self.read_at(each) for each in locations]
        if not all(is_simple for _, is_simple in cells):
            return None
        return sorted({cell for each in locations for cell in self._memory.readable(each)})
