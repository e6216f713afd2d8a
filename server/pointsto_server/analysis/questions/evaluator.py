"""The sets of a program's expressions."""

from collections.abc import Iterator
from functools import reduce

from pyroaring import BitMap

from pointsto_extractor.facts import PRIVATE, Routine
from pointsto_extractor.passes.leniency import NARROWED
from pointsto_solver.statements import ADDRESS, COPY, LOAD, UNREACHABLE, Statement, Step

from ...linking.unused import TO_OVERLAY
from ..state.exemptions import exempted
from ..state.program import Program
from ..state.relaxation import relaxed_steps


class Evaluator:
    """Finds the sets of nodes, including the temporaries that no statement needed and the solver never saw.

    It is valid until the solver next runs.
    """

    def __init__(self, program: Program) -> None:
        self.program = program
        self.solver = program.solver
        self.memory = program.solver.memory
        self.sets = program.solver.graph.sets
        self._unions: dict[tuple[Routine, str], int] = {}
        self._loaded: dict[int, int] = {}
        self._moved: dict[tuple[Step, int], int] = {}

    def locations(self, routine: Routine, node: str) -> BitMap:
        return self.sets.members[self.over_instances(routine, node)]

    def over_instances(self, routine: Routine, node: str) -> int:
        if (routine, node) not in self._unions:
            found = 0
            for instance in self.program.instances(routine):
                found = self.sets.union(found, self.set_of(routine, instance, node))
            self._unions[routine, node] = found
        return self._unions[routine, node]

    def variable(self, instance: str, node: str) -> str:
        """The solver's name for a node. Unused code sees the overlay of a variable, if that has one."""
        name = node.replace(PRIVATE, instance)
        return (
            UNREACHABLE + name
            if instance[0] == UNREACHABLE and UNREACHABLE + name in self.solver.graph.numbers
            else name
        )

    def definitions(self, routine: Routine, instance: str, node: str) -> list[Statement]:
        """How to compute a node that the solver does not hold."""
        definitions = routine.constraints.temporaries.get(node)
        if definitions is None or node.endswith("~"):
            return []
        first = definitions[0]
        linked = Statement(
            first.kind, self.variable(instance, node), self.variable(instance, first.b), first.detail
        )
        return [] if linked in self.solver.statements and self.solver.bound >= 0 else definitions

    def set_of(self, routine: Routine, instance: str, node: str) -> int:
        definitions = self.definitions(routine, instance, node)
        if not definitions:
            found = self.solver.set_number(self.variable(instance, node))
            if instance[0] == UNREACHABLE and PRIVATE not in node:
                cell = self.sets.single(self.memory.location(node))
                found = self.sets.union(found, self.load(self.read_through(instance, cell)))
            return found
        found = 0
        for statement in definitions:
            if statement.kind == ADDRESS:
                part = self.sets.single(self.memory.location(self._linked(routine, instance, statement.b)))
            else:
                part = self.set_of(routine, instance, statement.b)
                if part and statement.kind == LOAD:
                    part = self.load(self.read_through(instance, part))
                elif part and statement.kind != COPY:
                    assert isinstance(statement.detail, Step)
                    part = self._stepped(statement.detail, part) or self._relaxed(routine, statement, part)
            found = self.sets.union(found, part)
        return found

    def read_through(self, instance: str, locations: int) -> int:
        """Unused code also reads what it stored in the overlays."""
        return (
            self.sets.union(locations, self.move(TO_OVERLAY, locations))
            if instance[0] == UNREACHABLE
            else locations
        )

    def _stepped(self, step: Step, operand: int) -> int:
        found, wider = self.move(step, operand), self.solver.complete and exempted(self.solver, step, operand)
        return self.sets.union(found, self.move(wider, operand)) if wider else found

    def _relaxed(self, routine: Routine, statement: Statement, operand: int) -> int:
        """What the solver would have made of a starved step, had any statement needed it."""
        step = statement.detail
        assert isinstance(step, Step)
        if not self.solver.complete or NARROWED in statement.a:
            return 0
        later = (
            made[0].detail for made in routine.constraints.temporaries.values() if made[0].b == statement.a
        )
        ways = relaxed_steps(
            self.memory, step, self.sets.members[operand], (each for each in later if isinstance(each, Step))
        )
        if not ways or self.move(step, self.over_instances(routine, statement.b)):
            return 0
        ends = (reduce(lambda found, each: self.move(each, found), way, operand) for way in ways)
        return reduce(self.sets.union, ends)

    def _linked(self, routine: Routine, instance: str, name: str) -> str:
        plan = self.program.linked.plan
        if plan and name in routine.linkage.uses and name in plan.providers:
            for module in plan.modules:
                if name in module.definitions and routine in module.offsets:
                    return plan.linked_name(module, name)
        return name.replace(PRIVATE, instance)

    def move(self, step: Step, locations: int) -> int:
        if (step, locations) not in self._moved:
            self._moved[step, locations] = self.sets.number(
                self.memory.moved(step, self.sets.members[locations])
            )
        return self._moved[step, locations]

    def load(self, locations: int) -> int:
        if locations not in self._loaded:
            members = self.sets.members
            parts = {self.solver.set_number(name) for _, name in self.cells(members[locations])}
            self._loaded[locations] = self.sets.number(
                BitMap.union(BitMap(), *(members[each] for each in parts))
            )
        return self._loaded[locations]

    def cells(self, locations: BitMap) -> Iterator[tuple[int, str]]:
        """Each location with the variables that a load from it would read."""
        for number in locations:
            for name in self.memory.readable(number, self.solver.locations):
                yield number, name
