"""Facts that pass along calls, worked out for a function and for just those that it depends on."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from pointsto_extractor.facts import CallSite, Routine

from ..view import Placed
from .paths import Path

Fact = tuple[Path, Any]
Table = dict[Fact, int]  # each with its rank: the fewest calls that it has passed through


class Edge(NamedTuple):
    """A function gets facts from another, over one call."""

    source: Placed
    site: CallSite
    carry: Callable[[Fact], Iterable[Fact]] | None = None  # with None, they stay as they are


Rules = Callable[[Placed], tuple[Table, list[Edge]]]  # a function's own facts, and where it gets more


class Closure:
    def __init__(self, rules: Rules, most: int, overflow: Callable[[Fact], Fact] | None = None) -> None:
        """A function keeps its `most` nearest facts. `overflow` gives one that stands for any further."""
        self._rules, self._most, self._overflow = rules, most, overflow
        self._tables: dict[Routine, Table] = {}
        self._by_root: dict[Routine, dict[object, list[Fact]]] = {}
        self._cycles: dict[Routine, Routine] = {}  # one function stands for all that depend on each other

    def of(self, placed: Placed) -> Table:
        if placed.routine not in self._tables:
            self._solve(placed)
        return self._tables[placed.routine]

    def on_root(self, placed: Placed, root: object) -> Sequence[Fact]:
        if placed.routine not in self._by_root:
            found: dict[object, list[Fact]] = {}
            for fact in self.of(placed):
                found.setdefault(fact[0][0], []).append(fact)
            self._by_root[placed.routine] = found
        return self._by_root[placed.routine].get(root, ())

    def is_cyclic(self, one: Placed, other: Placed) -> bool:
        self.of(one), self.of(other)
        return self._cycles[one.routine] is self._cycles[other.routine]

    def _solve(self, start: Placed) -> None:
        """Tarjan's algorithm, which finishes each cycle after all that it depends on."""
        rules: dict[Routine, tuple[Table, list[Edge]]] = {}
        low: dict[Routine, int] = {}
        unfinished: list[Routine] = []
        stack: list[tuple[Routine, int, Iterator[Edge]]] = []

        def enter(placed: Placed) -> None:
            rules[placed.routine], low[placed.routine] = self._rules(placed), len(unfinished)
            stack.append((placed.routine, len(unfinished), iter(rules[placed.routine][1])))
            unfinished.append(placed.routine)

        enter(start)
        while stack:
            routine, position, edges = stack[-1]
            for source, _, _ in edges:
                if source.routine not in self._tables:
                    if source.routine not in low:
                        enter(source)
                        break
                    low[routine] = min(low[routine], low[source.routine])
            else:
                stack.pop()
                if low[routine] == position:
                    members = sorted(unfinished[position:], key=lambda each: (each.path, each.name))
                    self._spread({each: rules.pop(each) for each in members})
                    del unfinished[position:]
                else:
                    low[stack[-1][0]] = min(low[stack[-1][0]], low[routine])

    def _spread(self, cycle: dict[Routine, tuple[Table, list[Edge]]]) -> None:
        """In order of rank, so that the result does not depend on which function was asked about."""
        tables: dict[Routine, Table] = {each: {} for each in cycle}
        users: defaultdict[Routine, list[tuple[Routine, Edge]]] = defaultdict(list)
        waiting: defaultdict[int, list[tuple[Routine, Fact]]] = defaultdict(list)
        for routine, (own, edges) in cycle.items():
            nearest = dict(own)
            for edge in edges:
                if edge.source.routine in cycle:
                    users[edge.source.routine].append((routine, edge))
                    continue
                for fact, rank in self._tables[edge.source.routine].items():
                    for each in edge.carry(fact) if edge.carry else (fact,):
                        if nearest.setdefault(each, rank + 1) > rank:
                            nearest[each] = rank + 1
            for fact, rank in nearest.items():
                waiting[rank].append((routine, fact))
        while waiting:
            for routine, fact in waiting.pop(rank := min(waiting)):
                table = tables[routine]
                if len(table) >= self._most and fact not in table:
                    if not self._overflow:
                        continue
                    fact = self._overflow(fact)
                if fact not in table:
                    table[fact] = rank
                    for user, edge in users.get(routine, ()):
                        if len(known := tables[user]) < self._most or self._overflow:
                            for each in edge.carry(fact) if edge.carry else (fact,):
                                if each not in known:
                                    waiting[rank + 1].append((user, each))
        self._tables.update(tables)
        self._cycles.update(dict.fromkeys(cycle, next(iter(cycle))))
