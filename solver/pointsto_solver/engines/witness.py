"""Witnesses: for a fact that the graph holds, a sequence of statements that produces it.

The search walks backwards from the fact to an address statement, over nodes that hold the target.
An edge made by a load, store or call rests on a second fact, about that statement's pointer, which is
explained from edges older than the edge itself. The ages fall at each level, so the search ends.

It seeks a set of locations at each node, as an object can have thousands, and takes the cheapest way. A
copy costs least, and a load or store costs more the more cells it may reach, as such a step is the
likeliest to be one that no run takes. Most of a large program can hold one target, so a short walk forwards
from the object marks out the nodes near it, and a search that does not end soon makes for those.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from heapq import heapify, heappop, heappush
from operator import itemgetter
from typing import Final, NamedTuple

from pyroaring import BitMap, FrozenBitMap

from ..statements import OFFSET, Statement, Step
from .graph import Graph

_Fact = tuple[int, int]  # node, location
_NO_LIMIT: Final = 1 << 62
_COST_THROUGH_POINTER: Final = 3
_COST_PER_DOUBLING: Final = 2  # of a hub's cells
_COST_PER_REVISIT: Final = 30  # of a node, for more locations
_MOST_EDGES_FORWARDS: Final = 20_000
_MOST_UNGUIDED: Final = 1000  # edges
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
    """Why the search came to a node: it hands those locations on."""

    locations: BitMap
    to: int | None  # None for a goal
    statement: Statement | None = None  # None between a hub and its ends
    age: int = 0
    reason: int | None = None  # the cell or callee, where the edge says which
    landings: BitMap | None = None  # for an offset statement: what was sought at `to`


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
    shown: defaultdict[int, set[int]] = defaultdict(set)
    guide = _Guide(graph, toll)
    stack = [guide.path(goals, _NO_LIMIT, shown)] if goals else []
    while stack:
        if not stack[-1]:
            stack.pop()
            continue
        hop, depth = stack[-1][-1], len(stack) - 1
        if hop.needs is not None and hop.needs[1] not in shown[hop.needs[0]] and depth != max_depth:
            stack.append(guide.path([hop.needs], hop.age, shown))
            continue
        stack[-1].pop()
        shown[hop.fact[0]].add(hop.fact[1])
        if hop.statement is not None:
            origin = "" if hop.origin is None else graph.names[hop.origin]
            through = hop.needs[1] if hop.needs else None
            found.append(Move(hop.statement, depth, origin, graph.names[hop.fact[0]], through))
    return found


class _Guide:
    """What the searches for one witness share: the cost of each node, and how near it is to an object."""

    def __init__(self, graph: Graph, toll: Callable[[str], int]) -> None:
        self.graph, self._toll = graph, toll
        self._costs: dict[int, int] = {}
        self._nearness: dict[FrozenBitMap, dict[int, int]] = {}

    def path(self, goals: list[_Fact], limit: int, shown: Mapping[int, set[int]]) -> list[_Hop]:
        places = FrozenBitMap(self.graph.memory.in_same_objects({location for _, location in goals}))
        if places not in self._nearness:
            if found := _Search(self, limit, places, {}).path(goals, shown, _MOST_UNGUIDED):
                return found
            self._nearness[places] = self._walk_forwards(places)
        found = _Search(self, limit, places, self._nearness[places]).path(goals, shown, _NO_LIMIT)
        assert found, "a fact in the graph has no derivation"
        return found

    def _walk_forwards(self, places: FrozenBitMap) -> dict[int, int]:
        graph = self.graph
        members, sets, leader = graph.sets.members, graph.points_to, graph.leader
        queue = [(0, node) for node, taken in graph.addresses.items() for at, _ in taken if at in places]
        nearness = {node: 0 for _, node in queue}
        heapify(queue)
        edges = 0
        while queue and edges < _MOST_EDGES_FORWARDS:
            cost, node = heappop(queue)
            steps = (rule.other for rule in graph.rules_on.get(node, ()) if rule.statement.kind == OFFSET)
            for later in (*graph.outgoing[node], *steps):
                edges += 1
                if later not in nearness and members[sets[leader[later]]].intersect(places):
                    nearness[later] = cost + 1
                    heappush(queue, (cost + 1 + self.cost_at(later), later))
        return nearness

    def cost_at(self, node: int) -> int:
        if node not in self._costs:
            graph = self.graph
            if name := graph.names[node]:
                self._costs[node] = self._toll(name)
            else:
                ends = (
                    graph.called.get(node)
                    or graph.sets.members[graph.gathered.get(node) or graph.scattered[node]]
                )
                self._costs[node] = _COST_PER_DOUBLING * len(ends).bit_length()
        return self._costs[node]


class _Search:
    """Over the edges that are older than `limit`."""

    def __init__(self, guide: _Guide, limit: int, places: FrozenBitMap, nearness: dict[int, int]) -> None:
        self._graph, self._limit, self._cost_at = guide.graph, limit, guide.cost_at
        self._places = BitMap(places)  # in the goals' objects
        self._nearness = nearness
        self._links: defaultdict[int, list[_Link]] = defaultdict(list)
        self._sought: dict[int, BitMap] = {}
        self._waiting: dict[int, BitMap] = {}  # the part of that which is still in the queue
        self._queue: list[tuple[int, int, int, bool]] = []
        self._visits = Counter[int]()
        # By what was sought. Large hubs overlap, so what has been tried is taken away a set at a time.
        self._tried_nodes: defaultdict[FrozenBitMap, set[int]] = defaultdict(set)
        self._tried_cells: defaultdict[FrozenBitMap, BitMap] = defaultdict(BitMap)
        self._stepped: defaultdict[Step, BitMap] = defaultdict(BitMap)
        self._starts: defaultdict[Step, defaultdict[int, BitMap]] = defaultdict(lambda: defaultdict(BitMap))

    def path(self, goals: list[_Fact], shown: Mapping[int, set[int]], edges: int) -> list[_Hop]:
        """The cheapest chain that produces a goal, last hop first. Empty if that takes more edges to find."""
        by_node: defaultdict[int, BitMap] = defaultdict(BitMap)
        for node, location in goals:
            by_node[node].add(location)
        for node, locations in by_node.items():
            self._reach(node, _Link(locations, None), 0)
        while self._queue:
            estimate, cost, node, is_paid = heappop(self._queue)
            # Most nodes never come up, so a node's own cost is added only when it does.
            if not is_paid and (own := self._cost_at(node)):
                heappush(self._queue, (estimate + own, cost + own, node, True))
                continue
            sought = FrozenBitMap(self._waiting.pop(node))
            known = [*self._graph.addresses.get(node, ()), *((at, None) for at in shown.get(node, ()))]
            for location, made in known:
                if location in sought:
                    return [_Hop(None, (node, location), made), *self._hops_from(node, location)][::-1]
            for earlier, link in self._causes(node, sought):
                self._reach(earlier, link, cost + (_COST_THROUGH_POINTER if link.age else 1))
                if (edges := edges - 1) < 0:
                    return []
        return []

    def _reach(self, node: int, link: _Link, cost: int) -> None:
        new = link.locations
        if node in self._sought:
            if not (new := new - self._sought[node]):
                return
            self._sought[node] = self._sought[node] | new
        else:
            self._sought[node] = new
        self._links[node].append(link)
        if node in self._waiting:
            self._waiting[node] = self._waiting[node] | new
            return
        self._waiting[node] = new
        estimate = cost + self._nearness.get(node, _FAR) + _COST_PER_REVISIT * self._visits[node]
        heappush(self._queue, (estimate, cost, node, False))
        self._visits[node] += 1

    def _causes(self, node: int, sought: FrozenBitMap) -> Iterator[tuple[int, _Link]]:
        graph, wanted = self._graph, BitMap(sought)
        members, sets, leader = graph.sets.members, graph.points_to, graph.leader
        if node in graph.gathered:
            cells = members[graph.gathered[node]] - self._tried_cells[sought]
            self._tried_cells[sought] |= cells
            for cell in cells:
                if held := wanted & members[sets[leader[read := graph.cell_nodes(cell)[0]]]]:
                    yield read, _Link(held, node, reason=cell)
        edges, tried = graph.reverse.edges_into(node), self._tried_nodes[sought]
        if len(edges) < _MANY_EDGES or not tried.issuperset(map(itemgetter(0), edges)):
            for source, statement, age, reason in edges:
                if source not in tried and age < self._limit:
                    tried.add(source)
                    if held := wanted & members[sets[leader[source]]]:
                        is_single = age and graph.names[source] and graph.names[node]
                        yield (
                            source,
                            _Link(held, node, statement, age, members[reason][0] if is_single else None),
                        )
        for rule in graph.reverse.offsets_into(node):
            step = rule.statement.detail
            assert isinstance(step, Step)
            if starts := self._origins(step, wanted, members[graph.set_of(rule.pointer)]):
                yield rule.pointer, _Link(starts, node, rule.statement, landings=wanted)

    def _origins(self, step: Step, ends: BitMap, among: BitMap) -> BitMap:
        """Many rules share a step, so it is taken from each location only once."""
        memory, starts = self._graph.memory, self._starts[step]
        leaves_object = step.kind in ("shadow", "hidden")
        among = among if leaves_object else among & self._places
        for start in among - self._stepped[step]:
            for landing in memory.moved(step, BitMap((start,))):
                starts[landing].add(start)
        self._stepped[step] |= among
        found = BitMap.union(BitMap(), *(starts[each] for each in ends if each in starts)) & among
        if leaves_object:
            self._places |= memory.in_same_objects(found)
        return found

    def _link_from(self, node: int, location: int) -> _Link:
        return next(each for each in self._links[node] if location in each.locations)

    def _hops_from(self, node: int, location: int) -> Iterator[_Hop]:
        """The two edges of a hub make one hop."""
        graph = self._graph
        while (link := self._link_from(node, location)).to is not None:
            _, to, statement, age, reason, landings = link
            assert to is not None
            if not graph.names[to]:
                hub, beyond = to, self._link_from(to, location)
                assert beyond.to is not None
                to, is_gathering = beyond.to, statement is None
                statement, age = statement or beyond.statement, age or beyond.age
                if hub in graph.called:
                    reason = graph.called[hub][node if is_gathering else to]
                elif not is_gathering:
                    reason = graph.memory.named[graph.names[to]]
            assert statement
            if landings:
                assert isinstance(statement.detail, Step)
                location = (landings & graph.memory.moved(statement.detail, BitMap((location,))))[0]
            needs = None if reason is None else (graph.rules[statement].pointer, reason)
            yield _Hop(node, (to, location), statement, needs, age)
            node = to
