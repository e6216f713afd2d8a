"""The call graph, with the functions that a library calls back."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce

from pyroaring import BitMap

from pointsto_extractor import facts
from pointsto_extractor.facts import CallSite
from pointsto_extractor.library import plain_name
from pointsto_extractor.library.model import ARGUMENT, MEMBER, SLOT, Model, Term
from pointsto_extractor.shapes import ANY_BYTE
from pointsto_solver.statements import EXTRAS, Step

from ....linking.members import members_named
from ..evaluator import Evaluator
from ..summaries.call_graph import CallGraph
from ..view import Placed
from .budget import Budget

DIRECT, POINTER, CALLBACK, THREAD = "direct", "pointer", "callback", "thread"


@dataclass(slots=True, eq=False)
class Edge:
    caller: Placed
    number: int  # of the call in the caller
    kind: str
    name: str  # of the function that runs, as the linker knows it
    callee: Placed | None  # None for a library's function
    model: Model | None = None
    callback: Term | None = None  # the call in the library's entry, if there is one

    @property
    def call(self) -> CallSite:
        return self.caller.routine.calls[self.number]

    @property
    def label(self) -> str:
        return plain_name(self.name.rpartition(":")[2])

    @property
    def is_callback(self) -> bool:
        return self.kind in (CALLBACK, THREAD)

    def arguments_for(self, parameter: int) -> range:
        """Of a call that is no callback."""
        assert self.callee
        given = len(self.call.arguments)
        if parameter == EXTRAS:
            return range(len(self.callee.routine.parameters), given)
        return range(parameter, min(parameter + 1, given))


class Edges:
    def __init__(self, evaluator: Evaluator) -> None:
        self.graph = CallGraph(evaluator)
        self._evaluator = evaluator
        self._of: dict[tuple[facts.Routine, int], list[Edge]] = {}
        self._into: dict[facts.Routine, list[Edge]] = {}
        self._below: dict[facts.Routine, set[facts.Routine]] = {}

    def of(self, placed: Placed, number: int) -> list[Edge]:
        """What one call runs, with what a library then calls."""
        key = placed.routine, number
        if key not in self._of:
            call, found = placed.routine.calls[number], []
            for name in self.graph.callees(placed, call):
                found.append(edge := self._edge(placed, number, DIRECT if call.callee else POINTER, name))
                found += self._callbacks(edge) if edge.callee is None else ()
            self._of[key] = found
        return self._of[key]

    def _edge(self, placed: Placed, number: int, kind: str, name: str) -> Edge:
        callee, plan = self.graph.definition(placed.module, name), self.graph.plan
        assert plan
        is_own = callee and not callee.routine.system
        model = None if is_own else plan.library.model(plain_name(name.rpartition(":")[2]))
        # A system header's inline function is followed only if the table does not say what it does.
        return Edge(placed, number, kind, name, None if model else callee, model)

    def _callbacks(self, edge: Edge) -> Iterator[Edge]:
        model, call = edge.model, edge.call
        terms: list[tuple[Term, Term | None]] = (
            [(each.operands[0], each) for each in model.callbacks] if model else []
        )
        for position, argument in enumerate(call.arguments):
            given = Term(ARGUMENT, position=position)
            if argument.passes == facts.CALLBACK and not (model and position in model.handed_on):
                terms.append((given, None))
            elif argument.passes == facts.CALLBACK_TABLE and call.callee and (not model or model.is_unknown):
                terms.append((Term("*", (Term("+", (given,)),)), None))
        kind = THREAD if model and "thread" in model.flags else CALLBACK
        memory, table = self._evaluator.memory, self._evaluator.memory.locations
        for function, callback in terms:
            for at in memory.callees("", self.locations(edge.caller, call, function)):
                if self._evaluator.program.describe(table[at].object).kind == "function":
                    found = self._edge(edge.caller, edge.number, kind, memory.callee_name(at))
                    found.callback = callback
                    yield found

    def locations(self, placed: Placed, call: CallSite, term: Term) -> BitMap:
        """Where a term of the library's table points at one call."""
        return self._evaluator.sets.members[self._set_of(placed, call, term)]

    def _set_of(self, placed: Placed, call: CallSite, term: Term) -> int:
        evaluator, operator = self._evaluator, term.operator
        if operator == ARGUMENT:
            nodes = [each.node for each in call.arguments[term.position : term.position + 1]]
            return evaluator.over_instances(placed.routine, nodes[0]) if any(nodes) else 0
        if operator in ("$", "@"):
            return evaluator.solver.set_number(f"${term.name}" if operator == "$" else term.name)
        if operator == "%":
            return evaluator.over_instances(placed.routine, f"{facts.PRIVATE}{call.id}#{term.name}")
        if not term.operands or operator == "call":
            return evaluator.over_instances(placed.routine, call.result) if call.result else 0
        inner = reduce(evaluator.sets.union, (self._set_of(placed, call, each) for each in term.operands))
        if operator == "*":
            return evaluator.load(inner)
        if operator == SLOT:
            return evaluator.move(Step("hidden", slot=term.name), inner)
        return evaluator.move(self._step(call, term), inner) if operator in ("+", MEMBER) else inner

    def _step(self, call: CallSite, term: Term) -> Step:
        position, layouts = term.operands[0].position, self._evaluator.memory.layouts
        if term.operator == MEMBER and 0 <= position < len(call.arguments):
            record = call.arguments[position].pointee
            for offset, shape in members_named(layouts, record, term.name):
                return Step("field", record, offset, shape.key)
        return ANY_BYTE

    def into(self, placed: Placed) -> list[Edge]:
        routine, plan = placed.routine, self.graph.plan
        assert plan
        if routine not in self._into:
            calls = self.graph.calls_by_name(placed)
            if (name := plan.linked_name(placed.module, routine.name)) in plan.function_values:
                calls = calls + [
                    call for group in self.graph.calls_through_pointers(placed) for call in group
                ]
            found = [
                edge
                for caller, call in calls
                for edge in self.of(caller, _number_of(caller, call))
                if edge.callee and edge.callee.routine is routine and not edge.is_callback
            ]
            self._into[routine] = found + (self._called_back[routine] if name in plan.function_values else [])
        return self._into[routine]

    @cached_property
    def _called_back(self) -> defaultdict[facts.Routine, list[Edge]]:
        found: defaultdict[facts.Routine, list[Edge]] = defaultdict(list)
        for placed, number in self.library_calls:
            for edge in self.of(placed, number):
                if edge.is_callback and edge.callee:
                    found[edge.callee.routine].append(edge)
        return found

    @cached_property
    def library_calls(self) -> list[tuple[Placed, int]]:
        """The calls that may run a library's function."""
        found = []
        for module in self._evaluator.program.linked.modules.values():
            defined = ((name, self.graph.definition(module, name)) for name in module.calls)
            names = {"", *(name for name, callee in defined if not callee or callee.routine.system)}
            for routine, offset in module.offsets.items():
                placed = Placed(self._evaluator.program, module, routine, offset)
                found += [
                    (placed, number) for number, call in enumerate(routine.calls) if call.callee in names
                ]
        return found

    def below(self, placed: Placed, budget: Budget) -> set[facts.Routine]:
        """The function, and all that may run before it returns."""
        if placed.routine not in self._below:
            found, waiting = {placed.routine}, [placed]
            while waiting:
                caller = waiting.pop()
                if caller.routine in self._below:
                    found |= self._below[caller.routine]
                    continue
                budget.spend(on_index=True)
                for number in range(len(caller.routine.calls)):
                    for edge in self.of(caller, number):
                        if edge.callee and edge.callee.routine not in found:
                            found.add(edge.callee.routine)
                            waiting.append(edge.callee)
            self._below[placed.routine] = found
        return self._below[placed.routine]

    def is_recursive(self, placed: Placed, budget: Budget) -> bool:
        below = self.below(placed, budget)
        return any(each.caller.routine in below for each in self.into(placed))


def _number_of(placed: Placed, call: CallSite) -> int:
    return next(number for number, each in enumerate(placed.routine.calls) if each is call)
