"""The nodes, edges and rules that statements make, and which nodes have something to pass on.

An edge from s to d means that d's set includes s's. A rule is a statement that waits for its
pointer's targets, and then adds edges or moves the targets.
"""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable

from ..statements import ADDRESS, COPY, OFFSET, STORE, Statement, Step
from .edge_log import EdgeLog
from .memory_model import MemoryModel
from .rules import Edge, Rule, bundled
from .sets import EMPTY, Sets


class Inclusions:
    def __init__(self, memory: MemoryModel) -> None:
        self.memory = memory
        self.sets = Sets()
        self.numbers: dict[str, int] = {}
        self.names: list[str] = []
        self.rules: dict[Statement, Rule] = {}
        self._moves: defaultdict[Step | None, dict[int, int]] = defaultdict(dict)
        self._log = EdgeLog()
        self._edge_count = 0

        # What the statements say about each node, whatever has been collapsed.
        self.outgoing: list[list[int]] = []
        self.incoming: list[list[Edge]] = []
        self.addresses: dict[int, list[tuple[int, Statement]]] = {}
        self.rules_on: dict[int, list[Rule]] = {}
        self.offsets_into: dict[int, list[Rule]] = {}

        # A collapsed cycle keeps its set, edges and rules at its leader. It counts edges that are repeated.
        self.leader = array("I")
        self.cycles: dict[int, list[int]] = {}
        self.points_to: list[int] = []
        self.passed_on: list[int] = []  # a set that the node had, and that its present one includes
        self.flow: list[list[int] | Counter[int]] = []
        self.users: list[list[Rule] | None] = []

        # A pass goes once through `_order`, and stops at the nodes whose ranks are marked in `_queued`.
        self._order = array("I")
        self._rank = array("I")
        self._queued = bytearray()

    def node(self, name: str) -> int:
        number = self.numbers.get(name)
        if number is None:
            number = self.numbers[name] = self._new_node(name)
        return number

    def _new_node(self, name: str) -> int:
        number = len(self.names)
        edges: list[int] = []
        self.names.append(name)
        self.outgoing.append(edges)
        self.flow.append(edges)
        self.incoming.append([])
        self.leader.append(number)
        self.points_to.append(EMPTY)
        self.passed_on.append(EMPTY)
        self.users.append(None)
        self._order.append(number)
        self._rank.append(number)
        self._queued.append(0)
        return number

    def set_of(self, node: int) -> int:
        return self.points_to[self.leader[node]]

    def add(self, statements: Iterable[Statement]) -> None:
        numbers, node = self.numbers, self.node
        for statement in statements:
            kind, a = statement.kind, numbers.get(statement.a) or node(statement.a)
            if kind == ADDRESS:
                location = self.memory.location(statement.b)
                self.addresses.setdefault(a, []).append((location, statement))
                self.include(a, self.sets.single(location))
                continue
            b = numbers.get(statement.b) or node(statement.b)
            if kind == COPY:
                self.establish(a, (b, statement, 0, EMPTY))
            elif kind == STORE:
                self._add_rule(Rule(statement, a, b, self._moves[None]))
            else:
                step = statement.detail if isinstance(statement.detail, Step) else None
                self._add_rule(Rule(statement, b, a, self._moves[step]))

    def _add_rule(self, rule: Rule) -> None:
        if self.rules.setdefault(rule.statement, rule) is not rule:
            return
        self._log.add_rule(rule)
        self.rules_on.setdefault(rule.pointer, []).append(rule)
        if rule.kind == OFFSET:
            self.offsets_into.setdefault(rule.other, []).append(rule)
        leader = self.leader[rule.pointer]
        users = self.users[leader]
        if users is None:
            self.users[leader] = [rule]
        else:
            users.append(rule)
        if self.points_to[leader]:
            self.enqueue(leader)

    def establish(self, destination: int, edge: Edge) -> None:
        """The paper's Establish, for an inclusion edge."""
        source = edge[0]
        self.incoming[destination].append(edge)
        self._edge_count += 1
        self.outgoing[source].append(destination)
        leader = self.leader[source]
        if leader == self.leader[destination]:
            return
        self._log.edges.add(source, destination)
        if leader in self.cycles:
            edges = self.flow[leader]
            assert isinstance(edges, Counter)
            edges[destination] += 1
        if found := self.points_to[leader]:
            self.include(destination, found)

    def include(self, node: int, locations: int) -> None:
        """The paper's Establish, for a set of reference edges."""
        leader = self.leader[node]
        before = self.points_to[leader]
        after = self.sets.union(before, locations)
        if after != before:
            self.points_to[leader] = after
            self.enqueue(leader)

    def enqueue(self, leader: int) -> None:
        self._queued[self._rank[leader]] = 1

    def _merge(self, leaders: list[int]) -> None:
        head = leaders[0]
        members: list[int] = []
        users: list[Rule] = []
        merged = EMPTY
        flows = sorted((self.flow[old] for old in leaders), key=len)
        edges = flows.pop() if isinstance(flows[-1], Counter) else Counter()
        assert isinstance(edges, Counter)
        for flow in flows:
            edges.update(flow)
        for old in leaders:
            members += self.cycles.pop(old, [old])
            users += self.users[old] or ()
            merged = self.sets.union(merged, self.points_to[old])
            self.flow[old], self.users[old] = [], None
            self.points_to[old] = self.passed_on[old] = EMPTY
        leader = self.leader
        for member in members:
            leader[member] = head
        self.cycles[head] = members
        self.memory.effort += len(members) + len(edges) + len(users)
        self.flow[head] = Counter({to: count for to, count in edges.items() if leader[to] != head})
        self.users[head] = bundled(users) or None
        self.points_to[head] = merged
        self.enqueue(head)
