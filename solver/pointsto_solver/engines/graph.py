"""Propagation over the inclusion graph, which `sparse` and `cubic` share.

Sets only grow, and there are finitely many locations, so it ends. Now and then it stops to collapse the
cycles, to put the nodes in an order that follows the edges, and to free the sets that no node has any more.
"""

import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, filterfalse, islice
from operator import attrgetter
from typing import Final

from ..room import has_room_for
from ..statements import LOAD, OFFSET, STORE, Step
from .hubs import Hubs
from .memory_model import MemoryModel
from .rules import Bundle, Rule

_WORK_PER_PAUSE: Final = 1500
_EFFORT_PER_PAUSE: Final = 5000
_IMPLIED_PER_PAUSE: Final = 1000
_RULES_PER_PAUSE: Final = 10_000
_MANY_EDGES: Final = 6
_FEWEST_TO_WAIT: Final = 200  # locations, for a late step
_MIN_WORK_BEFORE_COLLAPSE: Final = 20_000
# A large graph is put in order before any work. But that imports scipy, and most small programs are solved
# without it in less time than the import takes. So they wait until the work is so many times their size.
_MOST_TO_BE_SMALL: Final = 150_000  # nodes and edges
_PATIENCE: Final = 6
# A round's stores can close many cycles at once. With so many new edges, a collapse comes so much sooner.
_EDGES_FOR_HASTE: Final = 1000
_HASTE: Final = 5
_MIN_BYTES_BEFORE_SWEEP: Final = 40 << 20
_BYTES_PER_NODE_BEFORE_SWEEP: Final = 100  # as a sweep visits them all


class Graph(Hubs):
    def __init__(self, memory: MemoryModel) -> None:
        super().__init__(memory)
        self.waiting_stores: dict[Rule, None] = {}
        self._late: dict[int, None] = {}  # nodes with late steps to take, once all else is at rest
        self._position = -1  # of the pass, in `_order`
        self._lagging = 0  # so many nodes at the start of that wait until the others are at rest
        self._unfinished: tuple[int, int] | None = None  # a node, and the rule that a pause came before
        self._given_to: defaultdict[int, set[int]] = defaultdict(set)  # in this pass: nodes that got a set
        self._work_since_collapse = 0
        self._has_collapsed = False
        self._first_size = 0  # when the work began
        self._edges_when_closed = 0
        self._sweep_at = _MIN_BYTES_BEFORE_SWEEP

    @property
    def is_closed(self) -> bool:
        return not (1 in self._queued or self._unfinished or self.memory.implied or self._late)

    def close(self, on_store: Callable[[Rule], None]) -> Iterator[None]:
        """Propagates until nothing changes, in passes that follow the edges. Pauses often."""
        work = 0
        if self._edge_count - self._edges_when_closed > _EDGES_FOR_HASTE and self._is_due_a_collapse(_HASTE):
            yield from self._collapse()
        while True:
            while implied := self.memory.implied[-_IMPLIED_PER_PAUSE:]:
                del self.memory.implied[-_IMPLIED_PER_PAUSE:]
                self.add(implied[::-1])
                if self.memory.implied:
                    yield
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
                    yield from self._sweep()
                yield
            elif self._position < 0 and self._late:
                yield from self._take_late_steps(on_store)
            elif self._position < 0:
                self._edges_when_closed = self._edge_count
                return

    def _take_late_steps(self, on_store: Callable[[Rule], None]) -> Iterator[None]:
        """Many nodes end with one set by different increments. Taken at rest, its step is worked out once."""
        while self._late:
            node, _ = self._late.popitem()
            self._process_ref(self.leader[node], on_store, at_rest=True)
            while self._unfinished or self.is_due_a_pause():
                self.memory.effort = 0
                yield
                if self._unfinished:
                    (node, first), self._unfinished = self._unfinished, None
                    self._process_ref(node, on_store, first, at_rest=True)

    def _is_due_a_collapse(self, haste: int) -> bool:
        size = self._edge_count + len(self.names)
        self._first_size = self._first_size or size
        if self._first_size > _MOST_TO_BE_SMALL and not self._has_collapsed:
            return True
        least = size // haste if self._has_collapsed else _PATIENCE * size
        return self._work_since_collapse > max(_MIN_WORK_BEFORE_COLLAPSE, least)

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
            if len(edges) >= _MANY_EDGES:  # cells that share a set mostly share their hubs too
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

    def _process_ref(
        self, node: int, on_store: Callable[[Rule], None], first: int = 0, at_rest: bool = False
    ) -> int:
        """Hands the node's new targets to the statements that dereference it."""
        users = self.users[node]
        if users is None:
            return 0
        memory, current, edges_before = self.memory, self.points_to[node], self._edge_count
        late = () if at_rest or self.sets.lengths[current] < _FEWEST_TO_WAIT else memory.late_steps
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
                if late and isinstance(step := rule.statement.detail, Step) and step.kind in late:
                    self._late[node] = None
                    continue
                given = rule.moves.get(current)
                if given is None:
                    given = self._step(rule, current)
                if given != rule.given:
                    self._apply_offset(rule, given)
            elif kind == LOAD:
                self._apply_load(rule, current)
            else:
                self._apply_call(rule, current)
            rule.seen = current
        return (0 if first else 4 * len(users)) + self._edge_count - edges_before

    def prepare_to_remove(self) -> None:
        """Drops what holds only while edges and sets grow."""
        self._requeue_unfinished()
        self._log.outdate()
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

    def collapse_cycles(self) -> None:
        """Merges the nodes of each cycle, whose sets end up equal, and ranks nodes along the edges."""
        for _ in self._collapse():
            pass

    def _collapse(self) -> Iterator[None]:
        self._work_since_collapse, self._has_collapsed = 0, True
        if not self.names or not has_room_for("scipy.sparse.csgraph"):
            return
        # Imported here because small programs never get this far, and the import takes longer than they do.
        from .cycles import components

        if self._log.is_outdated:
            yield from self._log.rewrite(self.flow, self.rules.values())
        cycles, order, ranks, lagging = yield from components(self._log, self.leader)
        for cycle in cycles:
            if len(leaders := list(dict.fromkeys(map(self.leader.__getitem__, cycle)))) > 1:
                self._requeue_unfinished()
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

    def _sweep(self) -> Iterator[None]:
        """It pauses only while it looks, and no set may change meanwhile."""
        yield
        live = set(self.points_to)
        rules = chain(self.rules.values(), *(self.users[leader] or () for leader in self.cycles))
        while some := list(islice(rules, _RULES_PER_PAUSE)):
            live.update(map(attrgetter("seen"), some), map(attrgetter("given"), some))
            yield
        self._keep_sets(live)
        for moves in self._moves.values():
            moves.clear()
        allowance = max(self.sets.stored_bytes // 2, _BYTES_PER_NODE_BEFORE_SWEEP * len(self.names))
        self._sweep_at = max(_MIN_BYTES_BEFORE_SWEEP, self.sets.stored_bytes + allowance)
