"""The paper's operational semantics, run naively: the reference that every engine is held against."""

from collections import defaultdict
from collections.abc import Iterable

from pyroaring import BitMap

from pointsto_solver.c_memory.memory import Memory
from pointsto_solver.statements import (
    ADDRESS,
    COPY,
    DECLARATIONS,
    LOAD,
    STORE,
    Call,
    Statement,
    Step,
    bindings,
)

Solution = dict[str, set[str]]


class Machine:
    """A store that maps each variable to its locations, and executes one statement at a time."""

    def __init__(self, statements: Iterable[Statement]) -> None:
        self.memory = Memory()
        self.held: defaultdict[str, set[int]] = defaultdict(set)
        self.program: list[Statement] = []
        for statement in dict.fromkeys(statements):  # a repeated declaration keeps its first place
            if statement.kind in DECLARATIONS:
                self.memory.declare(statement)
            else:
                self.program.append(statement)

    def cells(self, pointer: str) -> list[tuple[str, str]]:
        return [cell for location in self.held[pointer] if (cell := self.memory.cell(location))]

    def copies(self, statement: Statement) -> list[tuple[str, str]]:
        """What the statement amounts to at this moment, as (to, from)."""
        if statement.kind == COPY:
            return [(statement.a, statement.b)]
        if statement.kind == LOAD:
            return [(statement.a, read) for read, _ in self.cells(statement.b)]
        if statement.kind == STORE:
            return [(write, statement.b) for _, write in self.cells(statement.a)]
        assert isinstance(statement.detail, Call)
        callees = self.memory.callees(statement.detail.signature, BitMap(self.held[statement.b]))
        return [copy for callee in callees for copy in bindings(statement, self.memory.callee_name(callee))]

    def execute(self, statement: Statement) -> None:
        if statement.kind == ADDRESS:
            self.held[statement.a].add(self.memory.location(statement.b))
        elif isinstance(statement.detail, Step):
            self.held[statement.a].update(self.memory.moved(statement.detail, BitMap(self.held[statement.b])))
        else:
            for to, source in self.copies(statement):
                self.held[to] |= self.held[source]

    def close(self, resolved_stores: Iterable[Statement]) -> None:
        """Executes everything but the stores until nothing changes."""
        statements = [*resolved_stores, *(s for s in self.program if s.kind != STORE)]
        size = None
        while size != (size := (sum(map(len, self.held.values())), len(self.memory.implied))):
            for statement in (*statements, *self.memory.implied):
                self.execute(statement)

    def points_to(self, pointer: str) -> set[str]:
        return {self.memory.locations[location].name for location in self.held[pointer]}

    def solution(self) -> Solution:
        """In the form of `Solver.solution`, where the typed cells of raw storage count as that storage."""
        found: Solution = {}
        for name in self.held:
            if self.held[name] and not name.endswith("<read>"):
                found.setdefault(name.partition("<")[0].removesuffix("+0"), set()).update(
                    self.points_to(name)
                )
        return found


def rounds(statements: Iterable[Statement]) -> list[Solution]:
    """The solution after each round, from j = 0 to the first j that is the fixpoint."""
    machine = Machine(statements)
    stores = [statement for statement in machine.program if statement.kind == STORE]
    resolved: set[Statement] = set()
    solutions = []
    while True:
        machine.close(resolved)
        solutions.append(machine.solution())
        copies = {Statement(COPY, *copy) for store in stores for copy in machine.copies(store)}
        if copies <= resolved:
            while len(solutions) > 1 and solutions[-1] == solutions[-2]:
                solutions.pop()
            return solutions
        resolved |= copies


def fixpoint(statements: Iterable[Statement]) -> Solution:
    return rounds(statements)[-1]


def includes(larger: Solution, smaller: Solution) -> bool:
    return all(targets <= larger.get(pointer, set()) for pointer, targets in smaller.items())
