"""Witnesses: for a fact that the graph holds, a sequence of statements that produces it.

The search walks backwards from the fact to an address statement, over nodes that hold the target.
An edge made by a load, store or call rests on a second fact, about that statement's pointer, which is
explained from edges older than the edge itself. The ages fall at each level, so the search ends.

It takes the cheapest way. A copy costs least, and a load or store costs more the more cells it may reach,
as such a step is the likeliest to be one that no run takes. Most of a large program can hold one target,
so a short walk forwards from the object first marks out the nodes near it, and the search makes for those.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from heapq import heapify, heappop, heappush
from operator import itemgetter
from typing import Final, NamedTuple

from pyroaring import BitMap

from ..statements import OFFSET, Statement, Step
from .graph import Graph

_Fact = tuple[int, int]  # node, location
_NO_LIMIT: Final = 1 << 62
_COST_THROUGH_POINTER: Final = 3
_COST_PER_DOUBLING: Final = 2  # of a fan's cells
# A node can hold hundreds of places in one object. This tries other nodes before more of those.
_COST_PER_REVISIT: Final = 30
_MOST_EDGES_FORWARDS: Final = 20_000
_FAR: Final = 1000  # from the object, for a node that the walk forwards did not get to
_MANY_EDGES: Final = 16


class WitnessEntry(NamedTuple):
    statement: Statement
    depth: int  # 0 if it carries the target itself, 1 if it sets up a pointer for that, and so on


class Move(NamedTuple):
    """An entry, with the variables that it moves the address between."""

    statement: Statement
    depth: int
    origin: str  # "" for an address statement
    to: str
    through: int | None  # the location that a load, store or call goes through


class _Link(NamedTuple):
    statement: Statement | None  # None between a fan and a cell
    age: int = 0
    reason: int | None = None  # None if the edge has a fan at one end, or no pointer


class _Hop(NamedTuple):
    origin: int | None
    fact: _Fact
    statement: Statement | None
    needs: _Fact | None = None
    age: int = 0


def witness(graph: Graph, node: int, location: int, max_depth: int | None = None) -> list[WitnessEntry]:
    return [WitnessEntry(*move[:2]) for move in moves(graph, [(node, location)], max_depth)]


def moves(
    graph: Graph,
    goals: list[_Fact],
    max_depth: int | None = None,
    toll: Callable[[str], int] = lambda _: 0,
) -> list[Move]:
    """A witness of the cheapest of those facts. `toll` is the added cost of passing a variable."""
    goals = [(node, at) for node, at in goals if at in graph.sets.members[graph.set_of(node)]]
    found: list[Move] = []
    shown: set[_Fact] = set()
    stack = [_Search(graph, _NO_LIMIT, toll).path(goals, shown)] if goals else []
    while stack:
        if not stack[-1]:
            stack.pop()
            continue
        hop, depth = stack[-1][-1], len(stack) - 1
        if hop.needs is not None and hop.needs not in shown and depth != max_depth:
            stack.append(_Search(graph, hop.age, toll).path([hop.needs], shown))
            continue
        stack[-1].pop()
        shown.add(hop.fact)
        if hop.statement is not None:
            origin = "" if hop.origin is None else graph.names[hop.origin]
            through = hop.needs[1] if hop.needs else None
            found.append(Move(hop.statement, depth, origin, graph.names[hop.fact[0]], through))
    return found


class _Search:
    """Over the edges that are older than `limit`."""

    def __init__(self, graph: Graph, limit: int, toll: Callable[[str], int]) -> None:
        self._graph, self._limit, self._toll = graph, limit, toll
        self._leads_to: dict[_Fact, tuple[_Fact, _Link] | None] = {}
        self._queue: list[tuple[int, int, int, _Fact]] = []
        self._nearness: dict[int, int] = {}
        self._visits = Counter[int]()
        # By location. Large fans overlap, so what has been tried is taken away a whole set at a time.
        self._tried_nodes: defaultdict[int, set[int]] = defaultdict(set)
        self._tried_cells: defaultdict[int, BitMap] = defaultdict(BitMap)
        self._cell_read_by: dict[_Fact, int] = {}

    def path(self, goals: list[_Fact], shown: set[_Fact]) -> list[_Hop]:
        """The cheapest chain that produces a goal, last hop first."""
        self._walk_forwards(self._graph.memory.in_same_objects(location for _, location in goals))
        for goal in goals:
            self._reach(goal, None, 0)
        while self._queue:
            _, _, cost, fact = heappop(self._queue)
            made = next((each for at, each in self._graph.addresses.get(fact[0], ()) if at == fact[1]), None)
            if made is not None or fact in shown:
                return [_Hop(None, fact, made), *self._hops_from(fact)][::-1]
            for earlier, link in self._causes(fact):
                self._reach(earlier, (fact, link), cost + (_COST_THROUGH_POINTER if link.age else 1))
        raise AssertionError("a fact in the graph has no derivation")

    def _walk_forwards(self, places: BitMap) -> None:
        graph, nearness = self._graph, self._nearness
        members, sets, leader = graph.sets.members, graph.points_to, graph.leader
        queue = [(0, node) for node, taken in graph.addresses.items() for at, _ in taken if at in places]
        nearness.update((node, 0) for _, node in queue)
        heapify(queue)
        edges = 0
        while queue and edges < _MOST_EDGES_FORWARDS:
            cost, node = heappop(queue)
            steps = (rule.other for rule in graph.rules_on.get(node, ()) if rule.statement.kind == OFFSET)
            for later in (*graph.outgoing[node], *steps):
                edges += 1
                if later not in nearness and members[sets[leader[later]]].intersect(places):
                    nearness[later] = cost + 1
                    heappush(queue, (cost + 1 + self._cost_at(later), later))

    def _cost_at(self, node: int) -> int:
        graph = self._graph
        if name := graph.names[node]:
            return self._toll(name)
        ends = graph.called.get(node) or graph.sets.members[graph.gathered.get(node) or graph.scattered[node]]
        return _COST_PER_DOUBLING * len(ends).bit_length()

    def _reach(self, fact: _Fact, onward: tuple[_Fact, _Link] | None, cost: int) -> None:
        if fact in self._leads_to:
            return
        node, location = fact
        self._leads_to[fact] = onward
        self._tried_nodes[location].add(node)
        cost += self._cost_at(node)
        estimate = cost + self._nearness.get(node, _FAR) + _COST_PER_REVISIT * self._visits[node]
        heappush(self._queue, (estimate, len(self._leads_to), cost, fact))
        self._visits[node] += 1

    def _causes(self, fact: _Fact) -> Iterator[tuple[_Fact, _Link]]:
        graph, (node, location) = self._graph, fact
        members, sets, leader = graph.sets.members, graph.points_to, graph.leader
        if node in graph.gathered:
            cells = members[graph.gathered[node]] - self._tried_cells[location]
            self._tried_cells[location] |= cells
            for cell in cells:
                if location in members[sets[leader[read := graph.cell_nodes(cell)[0]]]]:
                    self._cell_read_by[read, location] = cell
                    yield (read, location), _Link(None)
        edges, tried = graph.incoming[node], self._tried_nodes[location]
        if len(edges) < _MANY_EDGES or not tried.issuperset(map(itemgetter(0), edges)):
            for source, statement, age, reason in edges:
                if source in tried or age >= self._limit:
                    continue
                if location not in members[sets[leader[source]]]:
                    tried.add(source)
                    continue
                is_single = age and graph.names[source] and graph.names[node]
                yield (source, location), _Link(statement, age, members[reason][0] if is_single else None)
        for rule in graph.offsets_into.get(node, ()):
            step = rule.statement.detail
            assert isinstance(step, Step)
            for start in graph.memory.origins(step, location, members[graph.set_of(rule.pointer)]):
                yield (rule.pointer, start), _Link(rule.statement)

    def _hops_from(self, fact: _Fact) -> Iterator[_Hop]:
        """The two edges of a fan make one hop."""
        graph = self._graph
        while onward := self._leads_to[fact]:
            to, (statement, age, reason) = onward
            if not graph.names[to[0]]:
                fan, beyond = to[0], self._leads_to[to]
                assert beyond
                to = beyond[0]
                if fan in graph.gathered:
                    (statement, age, _), reason = beyond[1], self._cell_read_by[fact]
                elif fan in graph.called and statement is None:
                    (statement, age, _), reason = beyond[1], graph.called[fan][fact[0]]
                elif fan in graph.called:
                    reason = graph.called[fan][to[0]]
                else:
                    reason = graph.memory.named[graph.names[to[0]]]
            assert statement
            needs = None if reason is None else (graph.rules[statement].pointer, reason)
            yield _Hop(fact[0], to, statement, needs, age)
            fact = to
