"""The edges that loads, stores and calls add for their pointers' targets.

Over many cells they go through hubs. A hub is one extra node for a set of cells, so the pointers that share
those cells also share the edges. So does each argument of a call with many callees.
"""

from collections import Counter
from typing import Final

from pyroaring import BitMap

from ..statements import RESULT, Call, bindings, layer_of, passed, ports
from .hub_index import HubIndex
from .inclusions import Inclusions
from .memory_model import MemoryModel
from .rules import Rule
from .sets import EMPTY

_SMALLEST_HUB: Final = 3


class Hubs(Inclusions):
    def __init__(self, memory: MemoryModel) -> None:
        super().__init__(memory)
        self.gathered: dict[int, int] = {}  # each load's hub, with its set of cells
        self.scattered: dict[int, int] = {}  # and each store's
        self.called: dict[int, dict[int, int]] = {}  # for a call's hub: the callee behind each of its ends
        self._clock = 0
        self._reasons: set[int] = set()  # of edges, some of which may be gone
        self._hubs = HubIndex(), HubIndex()  # for reading, and for writing
        self._call_hubs: dict[tuple[int, str, int], int] = {}
        self._cell_nodes: dict[int, tuple[int, int]] = {}
        # These only save work, and name sets that a sweep may free.
        self._covers: tuple[dict[int, list[tuple[int, int]]], ...] = ({}, {})
        self._new_cells: dict[int, int] = {}
        self._new_callees: dict[tuple[int, int, str], int] = {}

    def _apply_load(self, rule: Rule, current: int) -> None:
        """a = *b: a = c, for each target c of b."""
        for source, cells in self._ends(current, rule.seen, writing=False):
            self._derive(rule, rule.other, source, cells)

    def apply_store(self, rule: Rule, current: int) -> None:
        """*a = b: c = b, for each target c of a in `current`."""
        seen, rule.seen = rule.seen, current
        for destination, cells in self._ends(current, seen, writing=True):
            self._derive(rule, destination, rule.other, cells)

    def _apply_call(self, rule: Rule, current: int) -> None:
        """a = (*b)(...): each function that b points to gets the arguments and gives the result."""
        call = rule.statement.detail
        assert isinstance(call, Call)
        sets, key = self.sets, (current, rule.seen, call.signature)
        new = self._new_callees.get(key)
        if new is None:
            locations = sets.members[current] - sets.members[rule.seen]
            new = self._new_callees[key] = sets.number(self.memory.callees(call.signature, locations))
        callees = sets.members[new]
        if len(callees) >= _SMALLEST_HUB:
            named = self.memory.named
            copied = callees & BitMap([named[name] for name, _ in call.clones if name in named])
            if len(callees) - len(copied) >= _SMALLEST_HUB:
                self._call_through_hubs(rule, call, sets.number(callees - copied) if copied else new)
                callees = copied
        for callee in callees:
            reason = self.sets.single(callee)
            self.memory.effort += 10
            for to, source in bindings(rule.statement, self.memory.callee_name(callee)):
                self._derive(rule, self.node(to), self.node(source), reason)

    def _call_through_hubs(self, rule: Rule, call: Call, callees: int) -> None:
        layer = layer_of(rule.statement)
        for port, argument in passed(call):
            self._derive(rule, self._call_hub(callees, layer, port), self.node(argument), callees)
        if rule.statement.a:
            self._derive(rule, rule.other, self._call_hub(callees, layer, RESULT), callees)

    def _call_hub(self, callees: int, layer: str, port: int) -> int:
        hub = self._call_hubs.get((callees, layer, port))
        if hub is None:
            hub = self._call_hubs[callees, layer, port] = self._new_node("")
            ends = self.called[hub] = {
                self.node(name): callee
                for callee in self.sets.members[callees]
                for name in ports(self.memory.callee_name(callee), layer, port)
            }
            self.memory.effort += 3 * len(ends)
            outward = (hub, None, 0, EMPTY)
            for end in ends:
                self.establish((hub, (end, None, 0, EMPTY)) if port == RESULT else (end, outward))
        return hub

    def _derive(self, rule: Rule, destination: int, source: int, reason: int) -> None:
        self._clock += 1
        self._reasons.add(reason)
        added = destination, (source, rule.statement, self._clock, reason)
        rule.edges.append(added)
        self.establish(added)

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
            found, rest = self._hubs[writing].within(self.sets.members[cells])
            if len(rest) < _SMALLEST_HUB:
                found += [(self.cell_nodes(cell)[writing], self.sets.single(cell)) for cell in rest]
            else:
                found.append(self._new_hub(self.sets.number(rest) if found else cells, writing))
            self._covers[writing][cells] = found
        return found

    def _new_hub(self, cells: int, writing: bool) -> tuple[int, int]:
        hub, members = self._new_node(""), self.sets.members[cells]
        (self.scattered if writing else self.gathered)[hub] = cells
        self._hubs[writing].add(hub, cells, members)
        known = self._cell_nodes
        ends = [(known.get(cell) or self.cell_nodes(cell))[writing] for cell in members]
        self.memory.effort += len(ends)
        self._edge_count += len(ends)
        (self._scatter if writing else self._gather)(hub, ends)
        return hub, cells

    def _scatter(self, hub: int, ends: list[int]) -> None:
        self.outgoing[hub] += ends
        self._log.edges.add_hub(hub, ends, writing=True)
        self.reverse.pending.append((ends, (hub, None, 0, EMPTY)))

    def _gather(self, hub: int, ends: list[int]) -> None:
        outgoing, leader, flow = self.outgoing, self.leader, self.flow
        for end in ends:
            outgoing[end].append(hub)
        leaders = Counter(map(leader.__getitem__, ends))
        self._log.edges.add_hub(hub, leaders, writing=False)
        for head in leaders.keys() & self.cycles.keys():
            edges = flow[head]
            assert isinstance(edges, Counter)
            edges[hub] = leaders[head]
        self.points_to[hub] = self.sets.union_of(set(map(self.points_to.__getitem__, leaders)))

    def sources(self, node: int) -> list[int]:
        if node in self.gathered:
            return [self.cell_nodes(cell)[0] for cell in self.sets.members[self.gathered[node]]]
        return [edge[0] for edge in self.reverse.edges_into(node)]

    def _keep_sets(self, live: set[int]) -> None:
        """Frees the sets that are not among those, and that no edge was derived from."""
        live.update(self._reasons, self.gathered.values(), self.scattered.values())
        live.update(callees for callees, _, _ in self._call_hubs)
        self.sets.keep_only(live)
        self._covers, self._new_cells, self._new_callees = ({}, {}), {}, {}
