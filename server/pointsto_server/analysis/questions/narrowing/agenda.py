"""The order in which a walk unfolds its nodes, and where it stops.

A node that the budget does not reach takes its solved set, so the answer is true wherever that is. The
pointers that loads and stores go through have a budget of their own, as the answer's sources are worth
following without them.
"""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Final, NamedTuple

from pyroaring import BitMap

from pointsto_solver.c_memory.memory import Memory

from .graph import Graph, Input, Node

_STEPS_AT_A_TIME: Final = 300
_OVERRUN: Final = 2  # times its budget, as sets still flow when nothing more is unfolded
_SPARE_STEPS: Final = 20_000  # as pointers that fall back at once count against no budget
# Times its steps, for a pointer that ends with its solved set, as the next one mostly will too.
_COST_IN_VAIN: Final = 5
_PROGRAMS_PER_BUDGET: Final = 3
_Folded = deque[tuple[Node, Callable[[], None]]]


class Budget(NamedTuple):
    """In steps, so that answers repeat."""

    sources: int  # for the variables that the answer comes from
    pointers: int  # for the pointers that those are loaded and stored through
    each_pointer: int  # for one of them, and again for the pointers behind it
    # Only the targets are wanted, so a context that does not change a block's name is not searched for.
    is_for_names: bool = False

    def shared_by(self, programs: int) -> "Budget":
        """For each of them, where a question is about a file that many have."""
        share = max(1, programs // _PROGRAMS_PER_BUDGET)
        return self._replace(sources=self.sources // share, pointers=self.pointers // share)


class Agenda:
    def __init__(self, graph: Graph, memory: Memory, solved: BitMap, budget: Budget) -> None:
        self._graph, self._memory, self._budget = graph, memory, budget
        self.root = Node("", solved, 0, 0)
        self.is_whole = True  # no node has fallen back on its solved set for lack of budget
        self.wanted = memory.in_same_objects(solved)
        self.unconfirmed = self.wanted.copy()  # in the objects that the answer may yet do without
        self._sources, self._pointers, self._deeper = _Folded(), _Folded(), _Folded()  # by depth
        self._behind_pointer: _Folded | None = None  # for the one that is being followed
        self._left_for_pointers = budget.pointers
        self._has_gained = False  # some pointer has turned out narrower than its solved set

    def clear(self) -> None:
        for each in (self._sources, self._pointers, self._deeper):
            each.clear()

    def run(self) -> Iterator[None]:
        """It pauses often."""
        graph, budget, spent = self._graph, self._budget, 0
        while self.unconfirmed and (self._sources or self._pointers or self._deeper or not graph.is_at_rest):
            before = graph.steps
            if self._pointers or self._deeper:
                yield from self._follow(*(self._pointers or self._deeper).popleft())
                self._left_for_pointers -= graph.steps - before
                if budget.pointers and self._left_for_pointers <= 0 and not self._has_gained:
                    self._stop()  # the rest would be as in a walk that follows no pointer
                continue
            while self._sources and not self._pointers and graph.steps < before + _STEPS_AT_A_TIME:
                self._unfold(*self._sources.popleft(), has_budget=spent < budget.sources)
            graph.propagate(graph.steps + _STEPS_AT_A_TIME)
            if (spent := spent + graph.steps - before) > _OVERRUN * budget.sources:
                self.give_up(self.root)
            self._settle()
            yield

    def _follow(self, pointer: Node, unfold: Callable[[], None]) -> Iterator[None]:
        """To the end, before the next. Half of a pointer's sources would mostly leave its set as it is."""
        graph, own, deeper = self._graph, _Folded([(pointer, unfold)]), self._deeper
        allowed, spent = min(self._budget.each_pointer, self._left_for_pointers), [0, 0]
        self._behind_pointer = own
        while own or deeper or not graph.is_at_rest:
            before, waiting = graph.steps, own or deeper
            is_open = not pointer.bound.issubset(pointer.addresses)
            if is_open and spent[0] >= allowed:
                self.give_up(pointer)
            has_budget = is_open and max(spent[0], spent[waiting is deeper]) < allowed
            while waiting and graph.steps < before + _STEPS_AT_A_TIME:
                if is_open:
                    self._unfold(*waiting.popleft(), has_budget)
                else:
                    self.fall_back(waiting.popleft()[0])
            graph.propagate(graph.steps + _STEPS_AT_A_TIME)
            spent[waiting is deeper] += graph.steps - before
            if graph.steps > _OVERRUN * (self._budget.sources + self._budget.pointers) + _SPARE_STEPS:
                self._stop()  # each new address can unfold more, also behind a pointer that was given up
                break
            yield
        self._behind_pointer = None
        if pointer.bound.issubset(pointer.addresses):
            self._left_for_pointers -= (_COST_IN_VAIN - 1) * sum(spent)
        else:
            self._has_gained = True

    def _stop(self) -> None:
        self.give_up(self.root)
        self.unconfirmed = BitMap()

    def later(self, node: Node, unfold: Callable[[], None]) -> None:
        """Has a part of the node unfolded in its turn."""
        own = self._pointers if self._behind_pointer is None else self._behind_pointer
        (self._sources, own, self._deeper)[node.depth].append((node, unfold))

    def _unfold(self, node: Node, unfold: Callable[[], None], has_budget: bool) -> None:
        self._graph.steps += 2
        if node.is_full or not (node.depth or node.bound.intersect(self.unconfirmed)):
            return
        if has_budget:
            unfold()
        else:
            self.give_up(node)

    def give_up(self, node: Node) -> None:
        self.is_whole = False
        self.fall_back(node)

    def fall_back(self, node: Node) -> None:
        node.inputs[Input(None, None)], node.is_full = None, True
        self._graph.add(node, node.bound if node.depth else node.bound & self.wanted, is_last=True)

    def _settle(self) -> None:
        """An object that the answer has at every place and in any context needs no more search."""
        if self.root.addresses.intersect(self.unconfirmed):
            open_ = self.root.bound - self.root.addresses
            self.unconfirmed = self._memory.in_same_objects(open_)

    @property
    def follows_pointers(self) -> bool:
        """To ask is to need them, so the walk is not whole once the answer is no."""
        self.is_whole &= self._left_for_pointers > 0
        return self._left_for_pointers > 0
