"""The inclusion graph that `sparse` and `cubic` both propagate over.

An edge from s to d means that d's set includes s's. A rule is a statement that waits for its
pointer's targets, and then adds edges or moves the targets. Sets only grow, and there are finitely
many locations, so propagation ends.

A load or store over many cells goes through a fan: one extra node per distinct set of cells, so the
pointers that share a set also share its edges. So does each argument of a call with many callees.
"""

import re
from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import filterfalse
from operator import attrgetter
from typing import Final

from pyroaring import BitMap

from ..room import has_room_for
from ..statements import (
    ADDRESS,
    COPY,
    LOAD,
    OFFSET,
    RESULT,
    STORE,
    Call,
    Statement,
    Step,
    bindings,
    layer_of,
    passed,
    ports,
)
from .edge_log import EdgeLog
from .fans import FanIndex
from .memory_model import MemoryModel
from .rules import Bundle, Edge, Rule, bundled
from .sets import EMPTY, Sets

_WORK_PER_PAUSE: Final = 1500
_EFFORT_PER_PAUSE: Final = 5000
_SMALLEST_FAN: Final = 3
_MANY_EDGES: Final = 6
_MIN_WORK_BEFORE_COLLAPSE: Final = 20_000
_SOONER_AFTER_STORES: Final = 5  # times, as a round's stores close many cycles at once
_MIN_BYTES_BEFORE_SWEEP: Final = 40 << 20
_BYTES_PER_NODE_BEFORE_SWEEP: Final = 150  # as a sweep visits them all


class Graph:
    def __init__(self, memory: MemoryModel) -> None:
        self.memory = memory
        self.sets = Sets()
        self.numbers: dict[str, int] = {}
        self.names: list[str] = []
        self.rules: dict[Statement, Rule] = {}
        self.waiting_stores: dict[Rule, None] = {}

        # What the statements say about each node, whatever has been collapsed.
        self.outgoing: list[list[int]] = []
        self.incoming: list[list[Edge]] = []
        self.addresses: dict[int, list[tuple[int, Statement]]] = {}
        self.rules_on: dict[int, list[Rule]] = {}
        self.offsets_into: dict[int, list[Rule]] = {}
        self.gathered: dict[int, int] = {}
        self.scattered: dict[int, int] = {}
        self.called: dict[int, dict[int, int]] = {}  # for a call's fan: the callee behind each of its ends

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
        self._position = -1
        self._lagging = 0
        self._given_to: defaultdict[int, set[int]] = defaultdict(set)
        self._unfinished: tuple[int, int] | None = None  # a node, and the rule that a pause came before
        self._clock = 0
        self._reasons: set[int] = set()  # of edges, some of which may be gone
        self._edge_count = 0
        self.log = EdgeLog()
        self._work_since_collapse = 0
        self._sweep_at = _MIN_BYTES_BEFORE_SWEEP
        self._fans = FanIndex(), FanIndex()  # for reading, and for writing
        self._covers: tuple[dict[int, list[tuple[int, int]]], ...] = ({}, {})
        self._call_fans: dict[tuple[int, str, int], int] = {}
        self._cell_nodes: dict[int, tuple[int, int]] = {}
        self._new_cells: dict[int, int] = {}
        self._moves: defaultdict[Step | None, dict[int, int]] = defaultdict(dict)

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

    @property
    def is_closed(self) -> bool:
        return not (1 in self._queued or self._unfinished or self.memory.implied)

    @property
    def stored_bytes(self) -> int:
        """An estimate, for the memory limit."""
        return (
            self.sets.stored_bytes
            + 100 * len(self.sets.unions)
            + 500 * len(self.names)
            + 60 * self._edge_count
        )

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
        self.log.add_rule(rule)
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
        self.log.edges.add(source, destination)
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

    def close(self, on_store: Callable[[Rule], None]) -> Iterator[None]:
        """Propagates until nothing changes, in passes that follow the edges. Pauses often."""
        work = 0
        if self._is_due_a_collapse(_SOONER_AFTER_STORES):
            yield from self._collapse()
        while True:
            while self.memory.implied:
                implied = self.memory.implied[::-1]
                self.memory.implied.clear()
                self.add(implied)
            if self._unfinished:
                (node, first), self._unfinished = self._unfinished, None
                work += self._process_ref(node, on_store, first)
                if self.is_due_a_pause():
                    yield
                continue
            if self._is_due_a_collapse(1):
                yield from self._collapse()
                yield
                continue
            work += self._advance(on_store, _WORK_PER_PAUSE - work)
            if work > _WORK_PER_PAUSE or self.memory.effort > _EFFORT_PER_PAUSE:
                self._work_since_collapse += work
                work = self.memory.effort = 0
                if self.sets.stored_bytes + 100 * len(self.sets.unions) > self._sweep_at:
                    self._sweep()
                yield
            elif self._position < 0:
                return

    def _is_due_a_collapse(self, haste: int) -> bool:
        size = self._edge_count + len(self.names)
        return self._work_since_collapse > max(_MIN_WORK_BEFORE_COLLAPSE, size // haste)

    def _advance(self, on_store: Callable[[Rule], None], most: int) -> int:
        """Goes on with the pass until that much work is done, or `close` has something else to see to."""
        points_to, leader, flow, users = self.points_to, self.leader, self.flow, self.users
        queued, rank, order, memory = self._queued, self._rank, self._order, self.memory
        passed_on, unions, union = self.passed_on, self.sets.unions, self.sets.union
        position, work, given_to = self._position, 0, self._given_to
        while work <= most:
            position = queued.find(1, position + 1)
            if position < 0:
                given_to.clear()
                if (position := queued.find(1, self._lagging)) < 0 and (position := queued.find(1)) < 0:
                    break
            queued[position] = 0
            node = order[position]
            current, edges, earlier = points_to[node], flow[node], passed_on[node]
            passed_on[node] = current
            if len(edges) >= _MANY_EDGES:
                given = given_to[current]
                work += len(edges) >> 3
                edges = [*filterfalse(given.__contains__, edges)]
                given.update(edges)
            # The paper's epsilon edges, d = s: everything that s points to, d points to.
            for destination in edges:
                destination = leader[destination]
                before = points_to[destination]
                if before == current:
                    continue
                if before == earlier:  # most nodes only follow one other, and need no union
                    points_to[destination] = current
                    queued[rank[destination]] = 1
                else:
                    after = unions.get(before << 32 | current) or union(before, current)
                    if after != before:
                        points_to[destination] = after
                        queued[rank[destination]] = 1
            work += len(edges) + 1
            if users[node]:
                work += self._process_ref(node, on_store)
                if memory.implied or self._unfinished or memory.effort > _EFFORT_PER_PAUSE:
                    break
        self._position = position
        return work

    def is_due_a_pause(self) -> bool:
        """Whether long sets have cost enough since the last pause. The caller must then pause."""
        is_due = self.memory.effort > _EFFORT_PER_PAUSE
        if is_due:
            self.memory.effort = 0
        return is_due

    def _process_ref(self, node: int, on_store: Callable[[Rule], None], first: int = 0) -> int:
        """Hands the node's new targets to the statements that dereference it."""
        users = self.users[node]
        if users is None:
            return 0
        points_to, memory = self.points_to, self.memory
        current, edges_before = points_to[node], self._edge_count
        for rule in users[first:] if first else users:
            if rule.seen == current:
                continue
            kind = rule.kind
            if kind == STORE:
                on_store(rule)
                continue
            if memory.effort > _EFFORT_PER_PAUSE:
                self._unfinished = node, users.index(rule)
                break
            if kind == OFFSET:
                given = rule.moves.get(current)
                if given is None:
                    given = self._step(rule, current)
                if given != rule.given:
                    self._apply_offset(rule, given)
            elif kind == LOAD:
                # a = *b: a = c, for each target c of b.
                for source, cells in self._ends(current, rule.seen, writing=False):
                    self._derive(rule, rule.other, source, cells)
            else:
                self._apply_call(rule, self.sets.difference(current, rule.seen))
            rule.seen = current
        return (0 if first else 4 * len(users)) + self._edge_count - edges_before

    def prepare_to_remove(self) -> None:
        """Drops what holds only while edges and sets grow."""
        self._requeue_unfinished()
        self.log.outdate()
        self._given_to.clear()

    def _requeue_unfinished(self) -> None:
        """To be called before any rule is removed, as that moves the others."""
        if self._unfinished:
            self.enqueue(self._unfinished[0])
            self._unfinished = None

    def _step(self, rule: Rule, current: int) -> int:
        """Where the rule's step leads from a set that includes all that the rule has seen."""
        step, members = rule.statement.detail, self.sets.members
        assert isinstance(step, Step)
        new = members[current] - members[rule.seen] if rule.seen else members[current]
        given = rule.moves[current] = self.sets.extended(rule.given, self.memory.moved(step, new))
        return given

    def _apply_offset(self, rule: Rule, given: int) -> None:
        """a = b + step: a points to where the step leads from each target of b."""
        before, lengths = rule.given, self.sets.lengths
        if lengths[given] == lengths[before]:
            return  # one set can have two numbers, and a cycle of steps would swap them for ever
        rule.given = given
        points_to, leader = self.points_to, self.leader
        if isinstance(rule, Bundle):
            nodes: Iterable[int] = map(attrgetter("other"), rule.rules)
            self.memory.effort += len(rule.rules) >> 1
        else:
            nodes = (rule.other,)
        for node in nodes:
            node = leader[node]
            held = points_to[node]
            after = given if held == before else self.sets.union(held, given)
            if after != held:
                points_to[node] = after
                self._queued[self._rank[node]] = 1

    def moved(self, rule: Rule, locations: int) -> int:
        found = rule.moves.get(locations)
        if found is None:
            step = rule.statement.detail
            assert isinstance(step, Step)
            found = self.sets.number(self.memory.moved(step, self.sets.members[locations]))
            rule.moves[locations] = found
        return found

    def apply_store(self, rule: Rule, current: int) -> None:
        """*a = b: c = b, for each target c of a in `current`."""
        seen, rule.seen = rule.seen, current
        for destination, cells in self._ends(current, seen, writing=True):
            self._derive(rule, destination, rule.other, cells)

    def _apply_call(self, rule: Rule, locations: int) -> None:
        """a = (*b)(...): each function that b points to gets the arguments and gives the result."""
        call = rule.statement.detail
        assert isinstance(call, Call)
        callees = self.memory.callees(call.signature, self.sets.members[locations])
        if len(callees) >= _SMALLEST_FAN:
            named = self.memory.named
            copied = callees & BitMap([named[name] for name, _ in call.clones if name in named])
            if len(callees) - len(copied) >= _SMALLEST_FAN:
                self._call_through_fans(rule, call, self.sets.number(callees - copied))
                callees = copied
        for callee in callees:
            reason = self.sets.single(callee)
            self.memory.effort += 10
            for to, source in bindings(rule.statement, self.memory.callee_name(callee)):
                self._derive(rule, self.node(to), self.node(source), reason)

    def _call_through_fans(self, rule: Rule, call: Call, callees: int) -> None:
        layer = layer_of(rule.statement)
        for port, argument in passed(call):
            self._derive(rule, self._call_fan(callees, layer, port), self.node(argument), callees)
        if rule.statement.a:
            self._derive(rule, rule.other, self._call_fan(callees, layer, RESULT), callees)

    def _call_fan(self, callees: int, layer: str, port: int) -> int:
        fan = self._call_fans.get((callees, layer, port))
        if fan is None:
            fan = self._call_fans[callees, layer, port] = self._new_node("")
            ends = self.called[fan] = {
                self.node(name): callee
                for callee in self.sets.members[callees]
                for name in ports(self.memory.callee_name(callee), layer, port)
            }
            self.memory.effort += 3 * len(ends)
            outward = (fan, None, 0, EMPTY)
            for end in ends:
                self.establish(*((fan, (end, None, 0, EMPTY)) if port == RESULT else (end, outward)))
        return fan

    def _derive(self, rule: Rule, destination: int, source: int, reason: int) -> None:
        self._clock += 1
        self._reasons.add(reason)
        edge = (source, rule.statement, self._clock, reason)
        rule.edges.append((destination, edge))
        self.establish(destination, edge)

    def new_cells(self, current: int, seen: int) -> int:
        """The locations with a cell that are in the first set, and not in the second."""
        found = self._new_cells.get(key := current << 32 | seen)
        if found is None:
            members = self.sets.members
            found = self.sets.number(self.memory.with_cells(members[current] - members[seen]))
            self._new_cells[key] = found
        return found

    def cell_nodes(self, location: int) -> tuple[int, int]:
        """The nodes to read and to write, for a location that has a cell."""
        nodes = self._cell_nodes.get(location)
        if nodes is None:
            cell = self.memory.cell(location)
            assert cell is not None
            nodes = self._cell_nodes[location] = (self.node(cell[0]), self.node(cell[1]))
        return nodes

    def _ends(self, current: int, seen: int, writing: bool) -> list[tuple[int, int]]:
        """The nodes through which the new cells are reached, each with the set that it stands for."""
        cells = self.new_cells(current, seen)
        found = self._covers[writing].get(cells)
        if found is None:
            found, rest = self._fans[writing].within(self.sets.members[cells])
            if len(rest) < _SMALLEST_FAN:
                found += [(self.cell_nodes(cell)[writing], self.sets.single(cell)) for cell in rest]
            else:
                found.append(self._new_fan(self.sets.number(rest) if found else cells, writing))
            self._covers[writing][cells] = found
        return found

    def _new_fan(self, cells: int, writing: bool) -> tuple[int, int]:
        fan, members = self._new_node(""), self.sets.members[cells]
        (self.scattered if writing else self.gathered)[fan] = cells
        self._fans[writing].add(fan, cells, members)
        known = self._cell_nodes
        ends = [(known.get(cell) or self.cell_nodes(cell))[writing] for cell in members]
        self.memory.effort += len(ends)
        self._edge_count += len(ends)
        (self._scatter if writing else self._gather)(fan, ends)
        return fan, cells

    def _scatter(self, fan: int, ends: list[int]) -> None:
        self.outgoing[fan] += ends
        self.log.edges.add_fan(fan, ends, writing=True)
        incoming, edge = self.incoming, (fan, None, 0, EMPTY)
        for end in ends:
            incoming[end].append(edge)

    def _gather(self, fan: int, ends: list[int]) -> None:
        outgoing, leader, flow = self.outgoing, self.leader, self.flow
        for end in ends:
            outgoing[end].append(fan)
        leaders = Counter(map(leader.__getitem__, ends))
        self.log.edges.add_fan(fan, leaders, writing=False)
        for head in leaders.keys() & self.cycles.keys():
            edges = flow[head]
            assert isinstance(edges, Counter)
            edges[fan] = leaders[head]
        self.points_to[fan] = self.sets.union_of(set(map(self.points_to.__getitem__, leaders)))

    def sources(self, node: int) -> list[int]:
        if node in self.gathered:
            return [self.cell_nodes(cell)[0] for cell in self.sets.members[self.gathered[node]]]
        return [edge[0] for edge in self.incoming[node]]

    def collapse_cycles(self) -> None:
        """Merges the nodes of each cycle, whose sets end up equal, and ranks nodes along the edges."""
        for _ in self._collapse():
            pass

    def _collapse(self) -> Iterator[None]:
        self._work_since_collapse = 0
        if not self.names or not has_room_for("scipy.sparse.csgraph"):
            return
        # Imported here because small programs never get this far, and the import takes longer than they do.
        from .cycles import components

        if self.log.is_outdated:
            yield from self.log.rewrite(self.flow, self.rules.values())
        cycles, order, ranks, lagging = yield from components(self.log, self.leader)
        for cycle in cycles:
            if len(leaders := list(dict.fromkeys(map(self.leader.__getitem__, cycle)))) > 1:
                self._merge(leaders)
                if self.is_due_a_pause():
                    yield
        yield
        waiting = [self._order[each.start()] for each in re.finditer(b"\1", self._queued)]
        newer = array("I", range(len(order), len(self.names)))
        self._order, self._rank, self._lagging = order + newer, ranks + newer, lagging
        self._queued, self._position = bytearray(len(self._order)), lagging - 1
        for node in waiting:
            self.enqueue(self.leader[node])

    def _merge(self, leaders: list[int]) -> None:
        self._requeue_unfinished()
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

    def _sweep(self) -> None:
        live = {*self.points_to, *self.gathered.values(), *self.scattered.values()}
        live.update(callees for callees, _, _ in self._call_fans)
        rules = [*self.rules.values(), *(each for leader in self.cycles for each in self.users[leader] or ())]
        live.update(map(attrgetter("seen"), rules), map(attrgetter("given"), rules), self._reasons)
        self.sets.keep_only(live)
        self._new_cells.clear()
        for moves in self._moves.values():
            moves.clear()
        for covers in self._covers:
            covers.clear()
        self._given_to.clear()
        allowance = max(self.sets.stored_bytes, _BYTES_PER_NODE_BEFORE_SWEEP * len(self.names))
        self._sweep_at = max(_MIN_BYTES_BEFORE_SWEEP, self.sets.stored_bytes + allowance)
