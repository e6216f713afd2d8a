"""Witnesses: for a fact that the graph holds, a sequence of statements that produces it.

The search walks backwards from the fact to an address statement, over nodes that hold the target.
An edge made by a load, store or call rests on a second fact, about that statement's pointer, which is
explained from edges older than the edge itself. The ages fall at each level, so the search ends.
"""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from ..statements import Statement, Step
from .graph import Graph

_Fact = tuple[int, int]  # node, location
_NO_LIMIT = 1 << 62


class WitnessEntry(NamedTuple):
    statement: Statement
    depth: int  # 0 if it carries the target itself, 1 if it sets up a pointer for that, and so on


class _Link(NamedTuple):
    statement: Statement | None
    needs: _Fact | None = None
    age: int = 0


def witness(graph: Graph, node: int, location: int, max_depth: int | None = None) -> list[WitnessEntry]:
    if location not in graph.sets.members[graph.set_of(node)]:
        return []
    entries: list[WitnessEntry] = []
    shown: set[_Fact] = set()
    stack = [_path(graph, (node, location), _NO_LIMIT, set())]
    while stack:
        if not stack[-1]:
            stack.pop()
            continue
        fact, link = stack[-1][-1]
        depth = len(stack) - 1
        if link.needs is not None and link.needs not in shown and depth != max_depth:
            stack.append(_path(graph, link.needs, link.age, shown))
            continue
        stack[-1].pop()
        shown.add(fact)
        if link.statement is not None:
            entries.append(WitnessEntry(link.statement, depth))
    return entries


def _path(graph: Graph, goal: _Fact, limit: int, shown: set[_Fact]) -> list[tuple[_Fact, _Link]]:
    """The shortest chain that produces `goal` from edges older than `limit`, last link first."""
    leads_to: dict[_Fact, tuple[_Fact, _Link] | None] = {goal: None}
    queue = deque([goal])
    crossed: set[_Fact] = set()
    while queue:
        fact = queue.popleft()
        origin = next((made for at, made in graph.addresses.get(fact[0], ()) if at == fact[1]), None)
        if origin is not None or fact in shown:
            chain = [(fact, _Link(origin))]
            while (onward := leads_to[fact]) is not None:
                chain.append(onward)
                fact = onward[0]
            return chain[::-1]
        for earlier, link in _causes(graph, fact, limit, crossed):
            if earlier not in leads_to:
                leads_to[earlier] = (fact, link)
                queue.append(earlier)
    raise AssertionError("a fact in the graph has no derivation")


def _causes(graph: Graph, fact: _Fact, limit: int, crossed: set[_Fact]) -> Iterator[tuple[_Fact, _Link]]:
    """`crossed` holds the fans that the search has been through: a second visit would find nothing new."""
    node, location = fact
    members = graph.sets.members

    def holds(other: int) -> bool:
        return location in members[graph.set_of(other)]

    for source, statement, age, reason in graph.incoming[node]:
        if age >= limit or (source, location) in crossed or not holds(source):
            continue
        if not graph.names[source]:
            crossed.add((source, location))
        if statement is None:
            cell = graph.memory.named[graph.names[node]]
            for value, store, store_age, _ in graph.incoming[source]:
                if store is not None and store_age < limit and holds(value):
                    yield (value, location), _Link(store, (graph.rules[store].pointer, cell), store_age)
        elif not age:
            yield (source, location), _Link(statement)
        elif source in graph.gathered:
            for cell in members[reason]:
                if holds(read := graph.cell_nodes(cell)[0]):
                    yield (read, location), _Link(statement, (graph.rules[statement].pointer, cell), age)
        else:
            needs = (graph.rules[statement].pointer, members[reason][0])
            yield (source, location), _Link(statement, needs, age)

    for rule in graph.offsets_into.get(node, ()):
        step = rule.statement.detail
        assert isinstance(step, Step)
        for start in graph.memory.origins(step, location, members[rule.seen]):
            yield (rule.pointer, start), _Link(rule.statement)
