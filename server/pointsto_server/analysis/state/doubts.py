"""Which variables could hold more than the solver knows, because of code that was not analysed."""

from collections.abc import Callable, Iterable
from operator import attrgetter
from typing import NamedTuple

from pointsto_extractor.facts import PRIVATE, Routine
from pointsto_solver import Solver
from pointsto_solver.engines.rules import unbundled
from pointsto_solver.statements import CALL, STORE, parameter, result

from ...linking.linker import Linked

_MOST_PARAMETERS = 8
# To spread them takes a pass over the graph. An unfinished answer says anyway that more may appear.
_MOST_NODES_UNFINISHED = 10_000


class SavedDoubts(NamedTuple):
    """The same answers, for sets that came from the cache without their edges."""

    touched: set[str]  # variables and objects
    fed: set[str]

    def __bool__(self) -> bool:
        return bool(self.touched)

    def __contains__(self, name: object) -> bool:
        return name in self.touched or name in self.fed or str(name).rpartition("+")[0] in self.touched


def named_in_gaps(linked: Linked, instances: Callable[[Routine], list[str]]) -> set[str]:
    """The variables that the code which was not analysed mentions."""
    return {
        name.replace(PRIVATE, instance)
        for module in linked.modules.values()
        for routine in filter(attrgetter("gaps"), module.offsets)
        for gap in routine.gaps
        for instance in instances(routine)
        for name in gap.variables
    }


class Doubts:
    def __init__(self, solver: Solver, named: Iterable[str]) -> None:
        self._solver = solver
        self._names = set(named)
        self._nodes: set[int] = set()
        if self._names and (solver.complete or len(solver.graph.names) <= _MOST_NODES_UNFINISHED):
            self._spread()

    def __bool__(self) -> bool:
        return bool(self._names)

    def __contains__(self, name: str) -> bool:
        graph = self._solver.graph
        node = graph.numbers.get(name)
        owner = name.rpartition("+")[0] if "+" in name else name
        return (
            name in self._names
            or owner in self._names
            or (node is not None and graph.leader[node] in self._nodes)
        )

    def saved(self) -> SavedDoubts:
        return SavedDoubts(
            self._names, set(filter(self.__contains__, self._solver.graph.numbers if self else ()))
        )

    def _spread(self) -> None:
        """The code may have changed what it names, anything reachable from there, and all they feed."""
        graph, memory = self._solver.graph, self._solver.memory
        for name in list(self._names):
            self._names.update(parameter(name, index) for index in range(_MOST_PARAMETERS))
        waiting = [
            name for name in graph.numbers if name in self._names or name.rpartition("+")[0] in self._names
        ]
        objects: set[str] = set()
        seen_sets: set[int] = set()
        while waiting:
            locations = self._solver.set_number(waiting.pop())
            if locations not in seen_sets:
                seen_sets.add(locations)
                for owner in {
                    memory.locations[each].object for each in graph.sets.members[locations]
                } - objects:
                    objects.add(owner)
                    waiting += memory.variables_of(owner)
        self._names |= objects
        nodes = [node for name, node in graph.numbers.items() if name in self]
        nodes += [graph.numbers[result(name)] for name in objects if result(name) in graph.numbers]
        while nodes:
            leader = graph.leader[nodes.pop()]
            if leader not in self._nodes:
                self._nodes.add(leader)
                nodes += graph.flow[leader]
                for rule in unbundled(graph.users[leader]):
                    if rule.statement.kind != STORE and (rule.statement.kind != CALL or rule.statement.a):
                        nodes.append(rule.other)
