"""Which variables could hold more than the solver knows, because of unread code.

An object *escapes* if unread code can get its address. That code may then write it, read what it holds, or
call it. A variable is *tainted* if it may get a value from that code, which is the address of any escaped
object or of one that we know nothing of.

    escaped object o      o's cells are tainted, and their targets escape
    escaped function f    f's parameters are tainted, and the targets of its result escape
    tainted t, a = t      a is tainted. So it is for a = *t, a = t + step and a = (*t)(...)
    tainted t, *t = b     b's targets escape. So do those of the arguments in (*t)(...)
"""

from collections import Counter
from collections.abc import Callable, Iterable
from itertools import chain
from typing import NamedTuple

from msgspec import Struct, field
from pyroaring import BitMap

from pointsto_extractor.facts import PRIVATE, VERSION, Routine
from pointsto_solver.c_memory.layout import FUNCTION
from pointsto_solver.c_memory.memory import Memory
from pointsto_solver.engines.graph import Graph
from pointsto_solver.engines.rules import unbundled
from pointsto_solver.statements import STORE, UNREACHABLE, Call, extras, parameter, passed, result

from ...linking.linker import Linked
from ...linking.outside import MOST_ARGUMENTS
from ...linking.unread import Origin, uses


class Seeds(Struct, array_like=True):
    """What one piece of unread code does by itself, in the solver's names."""

    escaped: list[str] = field(default_factory=list)
    read: list[str] = field(default_factory=list)
    written: list[str] = field(default_factory=list)
    reordered: list[str] = field(default_factory=list)  # versions that may get any value of their variable


class Sources(NamedTuple):
    """All that the taint depends on besides the statements. It has no places, so it survives typing."""

    seeds: list[Seeds]
    most_parameters: int


class Taint(Struct, array_like=True):
    """Each name has the index of the first seeds that reach it."""

    escaped: dict[str, int] = field(default_factory=dict)
    variables: dict[str, int] = field(default_factory=dict)
    rest: int | None = None  # the index for every other name

    def of_object(self, owner: str) -> int | None:
        return self.escaped.get(owner, self.rest)

    def of(self, variable: str) -> int | None:
        """A part of an escaped object is tainted even if the solver never met it."""
        found = self.variables.get(variable)
        return self.of_object(variable.rpartition("+")[0]) if found is None else found


def find_sources(linked: Linked, instances: Callable[[Routine], list[str]]) -> tuple[list[Origin], Sources]:
    """With where each of the seeds comes from."""
    found: dict[Origin, Seeds] = {}
    definers: dict[str, list[Seeds]] = {}
    for use in uses(linked.plan, linked.surroundings.unread) if linked.plan else ():
        seeds = found.setdefault(use.origin, Seeds())
        seeds.escaped += sorted(use.names)
        for routine, own in use.enclosing:
            for instance in instances(routine):
                seeds.escaped += [each.replace(PRIVATE, instance) for each in own.variables]
                seeds.reordered += [each.replace(PRIVATE, instance) for each in own.versions]
        for name in sorted(use.defines):
            definers.setdefault(name, []).append(seeds)
            seeds.read += [extras(name), *(parameter(name, index) for index in range(MOST_ARGUMENTS))]
            seeds.written.append(result(name))
    users = [each for each in linked.modules.values() if not each.calls.keys().isdisjoint(definers.keys())]
    for routine in chain.from_iterable(each.offsets for each in users):
        for call in routine.calls:
            for seeds in definers.get(call.callee, ()):
                for instance in instances(routine):
                    seeds.read += [
                        each.node.replace(PRIVATE, instance) for each in call.arguments if each.node
                    ]
                    seeds.written += [call.result.replace(PRIVATE, instance)] if call.result else []
    # Another program's code comes last, so that it is blamed only for what nothing else reaches.
    # The header that costs the most comes first, as the rest often follows from it.
    costs = Counter(each.header for each in found if each.header)

    def blame(each: Origin) -> tuple[object, ...]:
        is_elsewhere = bool(each.header) and each.path not in linked.modules
        return each.has_main, -costs[each.header], is_elsewhere, each.path, each.offset or 0, each.cause

    origins = sorted(found, key=blame)
    most_parameters = max(each.most_parameters for each in linked.modules.values()) if found else 0
    return origins, Sources([found[each] for each in origins], most_parameters)


def spread(graph: Graph, sources: Sources, is_direct: bool = False) -> Taint:
    """The graph must have its edges. If `is_direct`, they are not followed, and nor are pointers."""
    if not sources.seeds:
        return Taint()
    assert isinstance(graph.memory, Memory)
    is_direct |= graph.memory.leanness > 0  # every answer has a caveat already
    search = _Search(graph, sources.most_parameters, {} if is_direct else _parts(graph))
    for index, seeds in enumerate(sources.seeds):
        search.add(index, seeds)
        if not is_direct:
            search.finish()
    return search.taint


def _parts(graph: Graph) -> dict[str, list[str]]:
    """By variable. The memory model does not know the members of one whose address is never taken."""
    found: dict[str, list[str]] = {}
    for name in [each for each in graph.numbers if "+" in each]:
        found.setdefault(name.rpartition("+")[0], []).append(name)
    return found


class _Search:
    def __init__(self, graph: Graph, most_parameters: int, parts: dict[str, list[str]]) -> None:
        assert isinstance(graph.memory, Memory)
        self.taint = Taint()
        self._graph = graph
        self._memory = graph.memory
        self._most_parameters = most_parameters
        self._index = 0
        self._parts = parts
        self._to_taint: list[int] = []  # nodes
        self._to_read: list[int] = []
        self._tainted: set[int] = set()  # leaders
        self._read_sets: set[int] = set()
        self._read_locations = BitMap()

    def add(self, index: int, seeds: Seeds) -> None:
        self._index = index
        for name in seeds.escaped:
            self._escape(name)
        self._read(seeds.read)
        self._write(seeds.written)
        self._write(
            each for each in seeds.reordered if self._size(each) < self._size(each.rpartition(VERSION)[0])
        )

    def finish(self) -> None:
        while self._to_taint or self._to_read:
            while self._to_read:
                self._escape_targets(self._graph.set_of(self._to_read.pop()))
            while self._to_taint:
                self._follow(self._graph.leader[self._to_taint.pop()])

    def _size(self, name: str) -> int:
        graph = self._graph
        return len(graph.sets.members[graph.set_of(graph.numbers[name])]) if name in graph.numbers else 0

    def _nodes(self, names: Iterable[str]) -> list[int]:
        """Code that never runs has a variable of its own over each."""
        numbers = self._graph.numbers
        return [numbers[each] for name in names for each in (name, UNREACHABLE + name) if each in numbers]

    def _read(self, names: Iterable[str]) -> None:
        self._to_read += self._nodes(names)

    def _write(self, names: Iterable[str]) -> None:
        for name in names:
            self.taint.variables.setdefault(name, self._index)  # the solver may never have met it
            self._to_taint += self._nodes([name])

    def _escape(self, owner: str) -> None:
        if owner in self.taint.escaped:
            return
        self.taint.escaped[owner] = self._index
        if self._memory.shape(owner).kind == FUNCTION:
            self._write([extras(owner), *(parameter(owner, each) for each in range(self._most_parameters))])
            self._read([result(owner)])
        else:
            cells = {owner, *self._memory.variables_of(owner), *self._parts.get(owner, ())}
            self._write(cells)
            self._read(cells)

    def _escape_targets(self, set_number: int) -> None:
        if set_number not in self._read_sets:
            self._read_sets.add(set_number)
            new = self._graph.sets.members[set_number] - self._read_locations
            self._read_locations |= new
            for number in new:
                self._escape(self._memory.locations[number].object)

    def _follow(self, leader: int) -> None:
        graph = self._graph
        if leader in self._tainted:
            return
        self._tainted.add(leader)
        for node in graph.cycles.get(leader, (leader,)):
            if name := graph.names[node]:
                self.taint.variables.setdefault(name, self._index)
        self._to_taint += graph.flow[leader]
        for rule in unbundled(graph.users[leader]):
            statement = rule.statement
            if rule.kind == STORE:
                self._to_read.append(rule.other)
            elif statement.a:
                self._to_taint.append(rule.other)
            if isinstance(statement.detail, Call):
                self._read(argument for _, argument in passed(statement.detail))
