"""The nodes, edges and rules that statements make, and which nodes have something to pass on.

An edge from s to d means that d's set includes s's. A rule is a statement that waits for its
pointer's targets, and then adds edges or moves the targets.
"""

from array import array
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import filterfalse

from ..statements import ADDRESS, COPY, OFFSET, STORE, Statement, Step
from .edge_log import EdgeLog
from .memory_model import MemoryModel
from .reverse_index import ReverseIndex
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
        self.addresses: dict[int, list[tuple[int, Statement]]] = {}
        self.rules_on: dict[int, list[Rule]] = {}
        self.reverse = ReverseIndex(self.numbers)

        # A collapsed cycle keeps its set, edges and rules at its leader. It counts edges that are repeated.
        # Any other node shares its lists with `outgoing` and `rules_on`.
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
        self.leader.append(number)
        self.points_to.append(EMPTY)
        self.passed_on.append(EMPTY)
        self.users.append(None)
        self._order.append(number)
        self._rank.append(number)
        self._queued.append(0)
        return number

    def _add_nodes(self, names: list[str]) -> None:
        """As `node` does for each, but with no loop in Python."""
        new = [*filterfalse(self.numbers.__contains__, dict.fromkeys(names))]
        count, numbers = len(new), range(len(self.names), len(self.names) + len(new))
        self.numbers.update(zip(new, numbers, strict=True))
        edges: list[list[int]] = [[] for _ in new]
        self.names += new
        self.outgoing += edges
        self.flow += edges
        self.points_to += [EMPTY] * count
        self.passed_on += [EMPTY] * count
        self.users += [None] * count
        self._queued += bytes(count)
        themselves = array("I", numbers)
        self.leader += themselves
        self._order += themselves
        self._rank += themselves

    def set_of(self, node: int) -> int:
        return self.points_to[self.leader[node]]

    def add(self, statements: Sequence[Statement]) -> None:
        names = [name for each in statements for name in (each.a, each.a if each.kind == ADDRESS else each.b)]
        self._add_nodes(names)
        nodes, note = map(self.numbers.__getitem__, names), self.reverse.pending.append
        for statement, a, b in zip(statements, nodes, nodes, strict=True):
            kind = statement.kind
            if kind == COPY:
                note(statement)
                self._connect(b, a)
            elif kind == ADDRESS:
                location = self.memory.location(statement.b)
                self.addresses.setdefault(a, []).append((location, statement))
                self.include(a, self.sets.single(location))
            elif kind == STORE:
                self._add_rule(Rule(statement, a, b, self._moves[None]))
            else:
                step = statement.detail if isinstance(statement.detail, Step) else None
                self._add_rule(Rule(statement, b, a, self._moves[step]))

    def _add_rule(self, rule: Rule) -> None:
        if self.rules.setdefault(rule.statement, rule) is not rule:
            return
        self._log.add_rule(rule)
        if rule.kind == OFFSET:
            self.reverse.pending.append(rule)
        own = self.rules_on.setdefault(rule.pointer, [])
        own.append(rule)
        leader = self.leader[rule.pointer]
        if leader not in self.cycles:
            self.users[leader] = own
        elif (users := self.users[leader]) is None:
            self.users[leader] = [rule]
        else:
            users.append(rule)
        if self.points_to[leader]:
            self.enqueue(leader)

    def establish(self, added: tuple[int, Edge]) -> None:
        """The paper's Establish, for an inclusion edge and the node that it leads to."""
        self.reverse.pending.append(added)
        self._connect(added[1][0], added[0])

    def _connect(self, source: int, destination: int) -> None:
        self._edge_count += 1
        self.outgoing[source].append(destination)
        leader = self.leader[source]
        if leader == self.leader[destination]:
            return
        logged = self._log.edges
        logged.sources.append(source)
        logged.destinations.append(destination)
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
