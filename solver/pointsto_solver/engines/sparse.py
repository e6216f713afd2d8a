"""BoundedAPAAlgo on the inclusion graph: the engine that the editor runs.

Round 0 closes everything but stores. Round j turns each store into copies, for the targets that its
pointer had after round j-1, and closes again.
"""

from collections.abc import Generator, Iterator

from .graph import Graph
from .rules import Rule

_STORES_PER_PAUSE = 50


class SparseEngine:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.bound = -1
        self._round: list[tuple[Rule, int]] = []
        self._unchecked: list[Rule] | None = None
        self._in_round = True
        self._counts = True  # whether finishing the round in hand raises the bound

    @property
    def complete(self) -> bool:
        return not self._in_round and not self.graph.waiting_stores

    def restart(self) -> None:
        """Counts rounds from 0 again, as new statements have been through none. Facts are kept."""
        self._abandon_round()
        self.bound = -1
        self._in_round = True
        self._counts = True

    def hand_over(self) -> None:
        """Lets another engine take the graph further. The bound stays true, as facts only grow."""
        if not self.complete:
            self._abandon_round()
            self._in_round = True
            self._counts = self.bound < 0

    def _abandon_round(self) -> None:
        for rule, _ in self._round:
            self._postpone(rule)
        self._round = []
        self._unchecked = None

    def _postpone(self, rule: Rule) -> None:
        self.graph.waiting_stores[rule] = None

    def run(self, max_bound: int | None) -> Iterator[None]:
        """Deepens up to `max_bound`. It may be dropped at any pause, and a new run goes on from there."""
        graph = self.graph
        while not self.complete:
            if not self._in_round:
                if max_bound is not None and self.bound >= max_bound:
                    return
                self._begin_round(counts=True)
            while self._round:
                graph.apply_store(*self._round.pop())
                if not len(self._round) % _STORES_PER_PAUSE or graph.is_due_a_pause():
                    yield
            yield from graph.close(self._postpone)
            at_fixpoint = yield from self._stores_add_nothing()
            self._unchecked = None
            self.bound += self._counts
            self._in_round = False
            if at_fixpoint and graph.waiting_stores:
                # The stores add no fact, but later statements may send something along these edges.
                self._begin_round(counts=False)
            yield

    def _begin_round(self, counts: bool) -> None:
        graph = self.graph
        self._round = [(rule, graph.set_of(rule.pointer)) for rule in graph.waiting_stores]
        graph.waiting_stores.clear()
        self._in_round = True
        self._counts = counts

    def _stores_add_nothing(self) -> Generator[None, None, bool]:
        """Whether the graph is at the fixpoint. If dropped at a pause, the next call goes on from there."""
        graph = self.graph
        if self._unchecked is None:
            self._unchecked = list(graph.waiting_stores)
        held_by: dict[int, set[int]] = {}  # many stores share their cells, and many cells their sets
        while self._unchecked:
            rule = self._unchecked.pop()
            if value := graph.set_of(rule.other):
                cells = graph.new_cells(graph.set_of(rule.pointer), rule.seen)
                if cells not in held_by:
                    members = graph.sets.members[cells]
                    held_by[cells] = {graph.set_of(graph.cell_nodes(cell)[1]) for cell in members}
                if any(graph.sets.union(held, value) != held for held in held_by[cells]):
                    return False
            if not len(self._unchecked) % _STORES_PER_PAUSE:
                yield
        return True
