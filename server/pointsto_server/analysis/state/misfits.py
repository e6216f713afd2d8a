"""What the rules for types filter out of short sets, and the variables that would otherwise have held it.

A program may park any pointer in one of another type, as long as it does not use it as that type:

    #define DELETED ((struct entry *)&tombstone)
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import Final

from pointsto_extractor.passes.leniency import NARROWED
from pointsto_extractor.passes.nodes import RECAST
from pointsto_solver import Solver
from pointsto_solver.c_memory.layout import BYTE
from pointsto_solver.statements import COPY, OFFSET, Statement, Step

from ...linking.reachability import reachable

MOST_OBJECTS: Final = 10
_MOST_LOCATIONS: Final = 8 * MOST_OBJECTS
_PARKED: Final = "$parked "  # it belongs to no function, since the address may wait there for a later call
_TOO_MANY: Final = frozenset(("",))

Misfits = dict[str, frozenset[str]]  # the objects for each variable


def is_conversion(statement: Statement) -> bool:
    """Other than one that only takes back what its function was allowed to hold."""
    step = statement.detail
    return isinstance(step, Step) and step.kind in ("as", "room", "via") and NARROWED not in statement.a


def carries_misfits(statement: Statement) -> bool:
    step = statement.detail
    is_by_bytes = isinstance(step, Step) and step.kind in ("bytes", "stride") and step.shape == BYTE
    return is_by_bytes or is_conversion(statement)


def few_objects(solver: Solver, number: int) -> frozenset[str] | None:
    """Those of a set. None if it is long."""
    locations, owner_of = solver.graph.sets.members[number], solver.memory.owner_of
    if len(locations) > _MOST_LOCATIONS:
        return None
    found = frozenset([owner_of[each] for each in locations])
    return found if len(found) <= MOST_OBJECTS else None


class MisfitSearch:
    """The solver must be complete, and have its edges."""

    def __init__(self, solver: Solver) -> None:
        self._solver, self._graph = solver, solver.graph
        self._objects = cache(lambda number: few_objects(solver, number))
        self._found: dict[int, frozenset[str]] = {}
        self._waiting: list[int] = []
        self._given_by: defaultdict[int, list[int]] = defaultdict(list)
        self._dropped_from: defaultdict[int, list[str]] = defaultdict(list)
        self._start()
        while self._waiting:
            for each in self._onward(node := self._waiting.pop()):
                self._given_by[each].append(node)
                self._add(each, self._found[node])

    def _start(self) -> None:
        graph, objects = self._graph, self._objects
        for node, rules in graph.rules_on.items():
            before = objects(number := graph.set_of(node))
            for rule in rules if before else ():
                after = graph.set_of(rule.other)
                if before and after != number and is_conversion(rule.statement):
                    self._dropped_from[rule.other].append(rule.statement.b)
                    self._add(rule.other, before - (objects(after) or frozenset()))

    def _add(self, node: int, dropped: frozenset[str]) -> None:
        known = self._found.get(node, frozenset())
        if known is _TOO_MANY or dropped <= known or self._objects(self._graph.set_of(node)) is None:
            return
        is_short = dropped is not _TOO_MANY and len(known | dropped) <= MOST_OBJECTS
        self._found[node] = known | dropped if is_short else _TOO_MANY
        self._waiting.append(node)

    def _onward(self, node: int) -> Iterator[int]:
        yield from self._graph.outgoing[node]
        yield from (
            rule.other for rule in self._graph.rules_on.get(node, ()) if carries_misfits(rule.statement)
        )

    def misfits(self) -> Misfits:
        names = self._graph.names
        return {
            names[node]: each for node, each in self._found.items() if names[node] and each is not _TOO_MANY
        }

    def converted_back(self) -> Iterator[tuple[Statement, list[Statement]]]:
        """Statements that make targets again of the misfits that are converted to a type that they have."""
        solver, memory = self._solver, self._solver.memory
        for node, dropped in self._found.items():
            name = self._graph.names[node]
            if RECAST not in name or dropped is _TOO_MANY:
                continue
            fits = Step("fits", name.rpartition(RECAST)[2])
            if not (lacking := dropped - memory.objects_in(solver.locations(name))):
                continue
            sources = {
                each for at in reachable(self._given_by, node) for each in self._dropped_from.get(at, ())
            }
            for source in sorted(sources):
                if not lacking.isdisjoint(memory.objects_in(memory.moved(fits, solver.locations(source)))):
                    back = Statement(OFFSET, name, parked := _PARKED + source, fits)
                    yield back, [Statement(COPY, parked, source), back]
