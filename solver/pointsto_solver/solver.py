"""The solver that programs use: statements in, points-to sets and witnesses out."""

from collections.abc import Iterable, Iterator

from pyroaring import BitMap

from .cubic import andersen
from .graph import Graph
from .memory import Memory
from .retraction import retract
from .sparse import SparseEngine
from .statements import ADDRESS, DECLARATIONS, Statement
from .witness import WitnessStep, witness

_STATEMENTS_PER_PAUSE = 1000
# Clearing and refilling a node costs several times what solving it afresh does.
_LARGEST_SHARE_TO_RETRACT = 0.25
_ALWAYS_RETRACT_UP_TO = 2000


class Solver:
    """Andersen's analysis, anytime and incremental.

    Every fact reported has a witness. Every fact with a witness of at most `bound` stores is reported,
    and `bound` is -1 until round 0 has finished. Statements are counted: one added twice holds until
    it is removed twice.
    """

    def __init__(self, statements: Iterable[Statement] = ()) -> None:
        self._counts: dict[Statement, int] = {}
        self._reset()
        self.update(added=statements)

    def _reset(self) -> None:
        self.memory = Memory()
        self.graph = Graph(self.memory)
        self._engine = SparseEngine(self.graph)
        self._unloaded: dict[Statement, None] = {}
        for statement in self._counts:
            self._take(statement)

    def _take(self, statement: Statement) -> bool:
        if statement.kind in DECLARATIONS:
            return self.memory.declare(statement)
        self._unloaded[statement] = None
        return True

    @property
    def bound(self) -> int:
        return self._engine.bound

    @property
    def complete(self) -> bool:
        return self._engine.complete

    @property
    def statements(self) -> Iterable[Statement]:
        return self._counts.keys()

    def update(self, added: Iterable[Statement] = (), removed: Iterable[Statement] = ()) -> None:
        """Changes the program. Call `solve` or `steps` afterwards to derive what follows."""
        counts = self._counts
        new: dict[Statement, None] = {}
        for statement in added:
            count = counts.get(statement, 0)
            counts[statement] = count + 1
            if not count:
                new[statement] = None
        gone = []
        for statement in removed:
            if statement not in counts:
                raise ValueError(f"cannot remove a statement that was never added: {statement}")
            counts[statement] -= 1
            if not counts[statement]:
                del counts[statement]
                if statement in new:
                    del new[statement]
                else:
                    gone.append(statement)
        if new or gone:
            self._engine.restart()
            if not self._apply(new, gone):
                self._reset()

    def _apply(self, new: Iterable[Statement], gone: list[Statement]) -> bool:
        """False means that a fresh solve is needed, or cheaper."""
        loaded = []
        for statement in gone:
            if statement.kind in DECLARATIONS:
                if not self.memory.undeclare(statement):
                    return False
            elif statement in self._unloaded:
                del self._unloaded[statement]
            else:
                loaded.append(statement)
        if not all(self._take(statement) for statement in new):
            return False
        if self.memory.locations and any(
            statement.kind == ADDRESS and self.memory.has_outdated_shape(statement.b) for statement in new
        ):
            return False
        most = max(_ALWAYS_RETRACT_UP_TO, int(len(self.graph.names) * _LARGEST_SHARE_TO_RETRACT))
        return not loaded or retract(self.graph, loaded, most)

    def steps(self, bound: int | None = None, engine: str = "sparse") -> Iterator[None]:
        """Solves a little at each step. Stop whenever you like, but after an `update` start anew."""
        if engine not in ("sparse", "cubic"):
            raise ValueError(f"unknown engine {engine!r}: choose sparse or cubic")
        if engine == "cubic" and bound is not None:
            raise ValueError("the cubic engine has no rounds: drop the bound, or choose another engine")
        while self._unloaded:
            batch = list(self._unloaded)
            for start in range(0, len(batch), _STATEMENTS_PER_PAUSE):
                for statement in batch[start : start + _STATEMENTS_PER_PAUSE]:
                    self.graph.add(statement)
                    del self._unloaded[statement]
                yield
        if engine == "cubic":
            self._engine.hand_over()
            yield from andersen(self.graph)
        yield from self._engine.run(bound)

    def solve(self, bound: int | None = None, engine: str = "sparse") -> "Solver":
        for _ in self.steps(bound, engine):
            pass
        return self

    def locations(self, pointer: str) -> BitMap:
        """The pointer's set, as indexes into `memory.locations`. It must not be changed."""
        return self.graph.sets.members[self.set_number(pointer)]

    def set_number(self, pointer: str) -> int:
        node = self.graph.numbers.get(pointer)
        return 0 if node is None else self.graph.set_of(node)

    def points_to(self, pointer: str) -> set[str]:
        """The locations that `pointer` is known so far to point to."""
        return {self.memory.locations[number].name for number in self.locations(pointer)}

    def solution(self) -> dict[str, set[str]]:
        """Every pointer that has a target so far."""
        return {name: found for name in self.graph.numbers if (found := self.points_to(name))}

    def may_point_to(self, pointer: str, target: str) -> bool:
        """Solves only until the answer is known: a yes often comes in an early round."""
        for _ in self.steps():
            if self._find(pointer, target) is not None:
                return True
        return self._find(pointer, target) is not None

    def witness(self, pointer: str, target: str, max_depth: int | None = None) -> list[WitnessStep]:
        """Statements that, run in this order, make `pointer` point to `target`; empty if it does not."""
        location = self._find(pointer, target)
        return (
            [] if location is None else witness(self.graph, self.graph.numbers[pointer], location, max_depth)
        )

    def _find(self, pointer: str, target: str) -> int | None:
        number = self.memory.named.get(target)
        return number if number is not None and number in self.locations(pointer) else None
