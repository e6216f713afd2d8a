"""Where an address leads under one chain of calls, and the chains under which it meets some bytes."""

from collections.abc import Callable, Iterable
from functools import reduce
from typing import Final, NamedTuple

from pyroaring import BitMap

from pointsto_extractor.facts import PRIVATE, Routine
from pointsto_solver.statements import (
    ADDRESS,
    COPY,
    EXTRAS,
    LOAD,
    OFFSET,
    UNREACHABLE,
    Statement,
    Step,
    extras,
    parameter,
    result,
)

from ....linking.wrappers import Summary
from ..caveats import escaped
from ..evaluator import Evaluator
from ..view import Placed
from .budget import Budget
from .edges import DIRECT, Edge, Edges

Stack = tuple[Edge, ...]  # the outermost call first. Any caller may have run that one's function.

# Past each of these the solved set stands, which is that of all callers together.
MOST_CALLS: Final = 6  # in a stack
_MOST_PASSES: Final = 4  # over a loop
_MOST_NODES: Final = 150  # that one address is computed from
_MOST_STEPS_TO_LIFT: Final = 1000  # one address to its callers
_NODES_PER_STEP: Final = 6


class Frame(NamedTuple):
    placed: Placed
    stack: Stack = ()

    @property
    def caller(self) -> "Frame":
        return Frame(self.stack[-1].caller, self.stack[:-1])

    @property
    def outermost(self) -> Placed:
        return self.stack[0].caller if self.stack else self.placed

    def entering(self, edge: Edge) -> "Frame":
        assert edge.callee
        is_recursive = edge in self.stack
        return Frame(edge.callee, () if is_recursive else (*self.stack, edge)[-MOST_CALLS:])


class _Nodes:
    """How a function computes each of its nodes."""

    def __init__(self, routine: Routine) -> None:
        self.parameters = {parameter(PRIVATE, at): at for at in range(len(routine.parameters))}
        self.parameters[extras(PRIVATE)] = EXTRAS
        self.calls = {call.result: number for number, call in enumerate(routine.calls) if call.result}
        self.definitions: dict[str, list[Statement]] = dict(routine.constraints.temporaries)
        in_memory = {each.name for each in routine.linkage.objects}
        for each in routine.constraints.statements:
            if (
                each.kind in (ADDRESS, COPY)
                and each.a[0] == PRIVATE
                and each.a.partition("+")[0] not in in_memory
            ):
                self.definitions[each.a] = [*self.definitions.get(each.a, ()), each]
        self._routine = routine
        self._given: dict[str, tuple[frozenset[int], bool]] = {}

    def given(self, node: str) -> tuple[frozenset[int], bool]:
        """The parameters that it is computed from, and whether that takes no load and no member."""
        if node not in self._given:
            waiting, seen, is_plain = [node], {node}, True
            while waiting:
                name = waiting.pop()
                definitions = self.definitions.get(name, [])
                operands = {each.b for each in definitions if each.kind != ADDRESS}
                if name in self.calls:
                    operands = {each.node for each in self._routine.calls[self.calls[name]].arguments}
                is_plain &= not any(each.kind == LOAD or _is_member(each) for each in definitions)
                waiting += operands - seen
                seen |= operands
            self._given[node] = (
                frozenset(at for name, at in self.parameters.items() if name in seen),
                is_plain,
            )
        return self._given[node]


def _is_member(statement: Statement) -> bool:
    step = statement.detail
    return isinstance(step, Step) and step.kind == "field" and step.shape != step.slot


class Contexts:
    def __init__(self, evaluator: Evaluator, edges: Edges) -> None:
        self._evaluator, self._edges = evaluator, edges
        self._nodes: dict[Routine, _Nodes] = {}
        self._sets: dict[tuple[Frame, str], int] = {}
        self._instances: dict[Frame, list[str]] = {}
        self._is_open: dict[Routine, bool] = {}
        self._work = 0  # nodes computed

    def nodes(self, routine: Routine) -> _Nodes:
        return self._nodes.get(routine) or self._nodes.setdefault(routine, _Nodes(routine))

    def instances(self, frame: Frame) -> list[str]:
        """The linker's copies of the function that these calls can run."""
        every = self._evaluator.program.instances(frame.placed.routine)
        if len(every) < 2 or not frame.stack or frame.stack[-1].kind != DIRECT:
            return every
        if frame not in self._instances:
            copies = [each + frame.stack[-1].call.id for each in self.instances(frame.caller)]
            self._instances[frame] = copies if copies and set(copies).issubset(every) else every
        return self._instances[frame]

    def locations(self, frame: Frame, node: str, loads: Iterable[Step] = ()) -> BitMap:
        return self._evaluator.sets.members[self.set_of(frame, node, loads)]

    def set_of(self, frame: Frame, node: str, loads: Iterable[Step] = ()) -> int:
        evaluator = self._evaluator
        found = self._narrowed(frame, node) if frame.stack and node else self._solved(frame, node)
        for step in loads:
            found = evaluator.load(evaluator.move(step, found))
        return found

    def _solved(self, frame: Frame, node: str) -> int:
        evaluator, routine, instances = self._evaluator, frame.placed.routine, self.instances(frame)
        if not node:
            return 0
        if len(instances) == len(evaluator.program.instances(routine)):
            return evaluator.over_instances(routine, node)
        return reduce(evaluator.sets.union, (evaluator.set_of(routine, each, node) for each in instances))

    def _narrowed(self, frame: Frame, node: str) -> int:
        if (frame, node) not in self._sets:
            self._sets[frame, node] = self._solved(frame, node)  # for a recursive call to find
            known: dict[str, int] = {}
            for _ in range(_MOST_PASSES):
                before, met = dict(known), dict[str, bool]()
                found = self._computed(frame, node, known, met)
                if not any(
                    is_in_loop and before.get(name, 0) != known[name] for name, is_in_loop in met.items()
                ):
                    self._sets[frame, node] = found
                    break
        return self._sets[frame, node]

    def _computed(self, frame: Frame, node: str, known: dict[str, int], met: dict[str, bool]) -> int:
        """One pass. `met` says for each node whether it was used before this pass had its value."""
        nodes, sets = self.nodes(frame.placed.routine), self._evaluator.sets
        self._work += 1
        if node in met:
            met[node] |= known.get(node, 0) < 0
            return ~known[node] if known[node] < 0 else known[node]
        solved = self._solved(frame, node)
        if not solved or not nodes.given(node)[0] or len(met) > _MOST_NODES:
            return solved
        met[node], known[node] = False, ~known.get(node, 0)
        if node in nodes.parameters:
            parts = [self._passed(frame, nodes.parameters[node], solved)]
        elif node in nodes.calls:
            parts = [
                self._returned(frame, edge, solved)
                for edge in self._edges.of(frame.placed, nodes.calls[node])
            ]
        else:
            parts = [
                solved
                if each.kind == ADDRESS and len(sets.members[solved]) < 2
                else self._applied(frame, each, known, met, solved)
                for each in nodes.definitions[node]
            ]
        known[node] = self._within(solved, reduce(sets.union, parts, 0))
        return known[node]

    def _applied(
        self, frame: Frame, statement: Statement, known: dict[str, int], met: dict[str, bool], solved: int
    ) -> int:
        evaluator, routine = self._evaluator, frame.placed.routine
        if statement.kind == ADDRESS:
            names = (statement.b.replace(PRIVATE, each) for each in self.instances(frame))
            if statement.b in frame.placed.module.function_values:
                return solved
            return evaluator.sets.number(BitMap(map(evaluator.memory.location, names)))
        operand = self._computed(frame, statement.b, known, met)
        if statement.kind == COPY or not operand:
            return operand
        if operand == self._solved(frame, statement.b) or not evaluator.program.runs(routine):
            return solved
        if statement.kind == OFFSET:
            assert isinstance(statement.detail, Step)
            # With none, the step may have been relaxed.
            return evaluator.move(statement.detail, operand) or self._in_same_objects(solved, operand)
        return evaluator.load(operand)

    def _passed(self, frame: Frame, position: int, solved: int) -> int:
        edge = frame.stack[-1]
        if edge.is_callback:
            return solved
        given = (
            self.set_of(frame.caller, edge.call.arguments[at].node) for at in edge.arguments_for(position)
        )
        return reduce(self._evaluator.sets.union, given, 0)

    def _returned(self, frame: Frame, edge: Edge, solved: int) -> int:
        """An allocator's object is the linker's, and is not found in its body."""
        if (
            edge.kind != DIRECT
            or edge.callee is None
            or edge in frame.stack
            or len(frame.stack) >= MOST_CALLS
        ):
            return solved
        return solved if self.allocates(edge.callee) else self.set_of(frame.entering(edge), result(PRIVATE))

    def summary(self, placed: Placed) -> Summary | None:
        plan = self._edges.graph.plan
        return plan.binding(placed.module, placed.routine.name).summary if plan else None

    def allocates(self, placed: Placed) -> bool:
        summary = self.summary(placed)
        return bool(summary and (summary.fresh or summary.is_pool))

    def _within(self, solved: int, found: int) -> int:
        """A conversion renames locations, so one that is not in the solved set stands for its object."""
        sets = self._evaluator.sets
        if found == solved or sets.members[found].issubset(sets.members[solved]):
            return found
        others = sets.number(sets.members[found] - sets.members[solved])
        both = sets.number(sets.members[found] & sets.members[solved])
        return sets.union(both, self._in_same_objects(solved, others))

    def _in_same_objects(self, solved: int, others: int) -> int:
        sets = self._evaluator.sets
        return sets.number(
            sets.members[solved] & self._evaluator.memory.in_same_objects(sets.members[others])
        )

    def callers(self, placed: Placed) -> list[Edge]:
        """Code that never runs passes nothing to code that does."""
        runs = self._evaluator.program.runs
        return [
            each for each in self._edges.into(placed) if runs(each.caller.routine) or not runs(placed.routine)
        ]

    def is_open(self, placed: Placed) -> bool:
        """Whether it may have callers besides the known ones."""
        routine, evaluator = placed.routine, self._evaluator
        if routine not in self._is_open:
            instances, callers = evaluator.program.instances(routine), self.callers(placed)
            self._is_open[routine] = (
                not callers
                or any(each.startswith(UNREACHABLE) for each in instances)
                or escaped(placed, instances) is not None
                or any(self._has_unseen(placed, callers, at) for at in range(len(routine.parameters)))
            )
        return self._is_open[routine]

    def _has_unseen(self, placed: Placed, callers: list[Edge], position: int) -> bool:
        sets, objects_in = self._evaluator.sets, self._evaluator.memory.objects_in
        solved = self._solved(Frame(placed), parameter(PRIVATE, position))
        given = {self._passed(Frame(placed, (edge,)), position, solved) for edge in callers if solved}
        seen = BitMap.union(BitMap(), BitMap(), *(sets.members[each] for each in given))
        rest = sets.members[solved] - seen
        return bool(rest) and not objects_in(rest) <= objects_in(seen)

    def lifted(
        self,
        placed: Placed,
        node: str,
        is_met: Callable[[Frame], bool],
        budget: Budget,
        names_callers: bool = False,
    ) -> list[Stack]:
        """The stacks for which an address is met, each as short as it can be. It is met with the empty one.

        With `names_callers`, a pointer that is only handed down is traced to the calls that choose it.
        """
        tries = min(_MOST_STEPS_TO_LIFT, budget.left // 4)

        # It refers to itself, so all that it closes over waits for the collector. The test is large.
        def above(stack: Stack, nodes: list[str], is_met: Callable[[Frame], bool]) -> list[Stack]:
            nonlocal tries
            top = stack[0].caller if stack else placed
            given = [self.nodes(top.routine).given(each) for each in nodes]
            positions = frozenset[int]().union(*(each for each, _ in given))
            if not positions or len(stack) >= MOST_CALLS - 2:
                return [stack]
            callers = self.callers(top)
            if len(callers) > tries or any(each in stack for each in callers) or self.is_open(top):
                return [stack]
            found, is_same_for_all = [], True
            for edge in callers:
                if tries <= 0:
                    return [stack]
                longer = (edge, *stack)
                before, passes = self._work, is_met(Frame(placed, longer))
                tries -= (cost := 1 + (self._work - before) // _NODES_PER_STEP)
                budget.spend(cost)
                if not passes:
                    is_same_for_all = False
                    continue
                passed = (
                    [] if edge.is_callback else [at for each in positions for at in edge.arguments_for(each)]
                )
                stacks = above(longer, [edge.call.arguments[at].node for at in passed], is_met)
                is_same_for_all &= stacks == [longer]
                found += stacks
            is_handed_down = names_callers and all(is_plain for _, is_plain in given)
            return [stack] if is_same_for_all and not is_handed_down else found

        return above((), [node], is_met)
