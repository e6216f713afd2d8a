"""What the rules for types filter out of short sets, and the variables that would otherwise have held it.

A program may park any pointer in one of another type, as long as it does not use it as that type:

    #define DELETED ((struct entry *)&tombstone)
"""

from collections.abc import Iterator
from functools import cache
from typing import Final

from pointsto_extractor.passes.leniency import NARROWED
from pointsto_solver import Solver
from pointsto_solver.statements import Statement, Step

MOST_OBJECTS: Final = 10
_MOST_LOCATIONS: Final = 8 * MOST_OBJECTS
_TOO_MANY: Final = frozenset(("",))

Misfits = dict[str, frozenset[str]]  # the objects for each variable


def is_conversion(statement: Statement) -> bool:
    """Other than one that only takes back what its function was allowed to hold."""
    step = statement.detail
    return isinstance(step, Step) and step.kind in ("as", "room", "via") and NARROWED not in statement.a


def few_objects(solver: Solver, number: int) -> frozenset[str] | None:
    """Those of a set. None if it is long."""
    locations, owner_of = solver.graph.sets.members[number], solver.memory.owner_of
    if len(locations) > _MOST_LOCATIONS:
        return None
    found = frozenset([owner_of[each] for each in locations])
    return found if len(found) <= MOST_OBJECTS else None


def find_misfits(solver: Solver) -> Misfits:
    """The solver must be complete, and have its edges."""
    graph = solver.graph
    objects = cache(lambda number: few_objects(solver, number))
    found: dict[int, frozenset[str]] = {}
    waiting: list[int] = []

    def add(node: int, dropped: frozenset[str]) -> None:
        known = found.get(node, frozenset())
        if known is not _TOO_MANY and not dropped <= known and objects(graph.set_of(node)) is not None:
            is_short = dropped is not _TOO_MANY and len(known | dropped) <= MOST_OBJECTS
            found[node] = known | dropped if is_short else _TOO_MANY
            waiting.append(node)

    def onward(node: int) -> Iterator[int]:
        yield from graph.outgoing[node]
        yield from (rule.other for rule in graph.rules_on.get(node, ()) if is_conversion(rule.statement))

    for node, rules in graph.rules_on.items():
        if before := objects(number := graph.set_of(node)):
            for rule in rules:
                if graph.set_of(rule.other) != number and is_conversion(rule.statement):
                    add(rule.other, before - (objects(graph.set_of(rule.other)) or frozenset()))
    while waiting:
        for each in onward(node := waiting.pop()):
            add(each, found[node])
    return {
        graph.names[node]: each for node, each in found.items() if graph.names[node] and each is not _TOO_MANY
    }
