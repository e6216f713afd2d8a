"""The solver that programs use: statements in, points-to sets and witnesses out."""

from collections import Counter, deque
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, filterfalse, islice
from typing import TYPE_CHECKING, NamedTuple

from pyroaring import BitMap

from .c_memory.cells import READ, is_copied_from
from .c_memory.declarations import Declarations
from .c_memory.lean import UNFOLLOWED
from .c_memory.memory import Memory
from .engines.cubic import andersen
from .engines.graph import Graph
from .engines.matrix_limit import TooLarge, check_statements
from .engines.retraction import can_retract, retract
from .engines.sparse import SparseEngine
from .engines.witness import WitnessEntry, witness
from .statements import ADDRESS, DECLARATIONS, Statement

if TYPE_CHECKING:
    from .engines.matrix import MatrixEngine

ENGINES = ("sparse", "cubic", "matrix")

_STATEMENTS_PER_PAUSE = 1000
_NEWEST_BATCHES = 2
# Clearing and refilling a node costs several times what solving it afresh does.
_LARGEST_SHARE_TO_RETRACT = 0.25
_ALWAYS_RETRACT_UP_TO = 2000
# Past this share of its budget, a solve will likely be given up. Without rounds, that shows much sooner.
_SHARE_OF_BUDGET_FOR_ROUNDS = 1 / 3


class _Progress(NamedTuple):
    bound: int
    complete: bool


class Solver:
    """Andersen's analysis, anytime and incremental.

    Every fact reported has a witness. Every fact with a witness of at most `bound` stores is reported,
    and `bound` is -1 until round 0 has finished. Statements are counted: one added twice holds until
    it is removed twice.

    Answers come from `graph` and `memory`. A fresh solve or the matrix engine replaces both, and the
    numbers of sets and locations hold only for the pair that gave them.
    """

    def __init__(self, statements: Iterable[Statement] = (), leanness: int | None = None) -> None:
        """With a `leanness` to start from, it gives up some routes if it outgrows that: see `lean.py`."""
        self._counts = Counter[Statement]()
        self._turn = 0  # rises whenever work begins, so that a paused run can tell it was overtaken
        self._matrix: MatrixEngine | None = None
        self._matrix_progress: _Progress | None = None  # set while the answers are the matrix engine's
        self.leanness = leanness
        self._reset()
        self.update(added=statements)

    def _reset(self) -> None:
        self.memory = Memory(leanness=self.leanness or 0)
        self.graph = Graph(self.memory)
        self._engine = SparseEngine(self.graph)
        self._declarations = Declarations(self.memory)
        self._unloaded: deque[list[Statement]] = deque()  # in batches
        self._take(self._counts)

    def _take(self, statements: Collection[Statement]) -> bool:
        declarations, fits = self._declarations, True
        plain = []
        for statement in statements:
            if statement.kind in DECLARATIONS:
                fits &= declarations.add(statement)
            elif not (self.leanness and statement.a in UNFOLLOWED):
                plain.append(statement)
                if statement.kind == ADDRESS:
                    declarations.count_address(statement, 1)
        for start in range(0, len(plain), _STATEMENTS_PER_PAUSE):
            self._unloaded.append(plain[start : start + _STATEMENTS_PER_PAUSE])
        return fits

    def _answer_from(self, graph: Graph, matrix_progress: _Progress | None = None) -> None:
        assert isinstance(graph.memory, Memory)
        self.graph, self.memory, self._matrix_progress = graph, graph.memory, matrix_progress

    def answer_from_finished(self, graph: Graph, bound: int) -> None:
        """Takes the sets of an earlier solve of the same statements, until the next update or solve."""
        assert isinstance(graph.memory, Memory)
        if graph.memory.leanness > (self.leanness or 0):  # or its edges would have to find that out again
            self.leanness = graph.memory.leanness
            self._reset()
        self._answer_from(graph, _Progress(bound, True))

    def drop_finished(self) -> None:
        self._turn += 1
        self._answer_from(self._engine.graph)

    @property
    def has_edges(self) -> bool:
        """False while `graph` holds only sets: the matrix engine's, or a snapshot's."""
        return self._matrix_progress is None

    @property
    def bound(self) -> int:
        return (self._matrix_progress or self._engine).bound

    @property
    def complete(self) -> bool:
        return (self._matrix_progress or self._engine).complete

    @property
    def statements(self) -> Collection[Statement]:
        return self._counts.keys()

    def update(self, added: Iterable[Statement] = (), removed: Iterable[Statement] = ()) -> None:
        """Changes the program. Call `solve` or `steps` afterwards to derive what follows."""
        removed = list(removed)
        new, gone = self._count_changes(added, removed) if removed else (self._count_additions(added), [])
        if new or gone:
            self._turn += 1
            self._matrix = None
            self._answer_from(self._engine.graph)
            self._engine.restart()
            if not self._apply(new, gone):
                self._reset()

    def _count_additions(self, added: Iterable[Statement]) -> list[Statement]:
        """Returns those that are new. A whole program comes this way, so each is hashed only once."""
        known = len(self._counts)
        self._counts.update(list(added))
        return list(islice(reversed(self._counts), len(self._counts) - known))[::-1]

    def _count_changes(
        self, added: Iterable[Statement], removed: list[Statement]
    ) -> tuple[list[Statement], list[Statement]]:
        """Returns those that are new, and those that are gone."""
        counts, changes = self._counts, Counter(added)
        for statement in removed:
            changes[statement] -= 1
            if counts.get(statement, 0) + changes[statement] < 0:
                raise ValueError(f"cannot remove a statement that was never added: {statement}")
        new, gone = [], []
        for statement, change in changes.items():
            before = counts.get(statement, 0)
            if before + change:
                counts[statement] = before + change
                if not before:
                    new.append(statement)
            elif before:
                del counts[statement]
                gone.append(statement)
        return new, gone

    def _apply(self, new: list[Statement], gone: list[Statement]) -> bool:
        """False means that a fresh solve is needed, or cheaper."""
        loaded = []
        for statement in gone:
            if statement.kind == ADDRESS:
                self._declarations.count_address(statement, -1)
            if statement.kind in DECLARATIONS:
                if not self._declarations.remove(statement):
                    return False
            elif not (self.leanness and statement.a in UNFOLLOWED):
                loaded.append(statement)
        if loaded and self._unloaded:
            waiting = set(loaded).intersection(chain.from_iterable(self._unloaded))
            loaded = [each for each in loaded if each not in waiting]
            for batch in self._unloaded if waiting else ():
                batch[:] = filterfalse(waiting.__contains__, batch)
        if not self._take(new) or self._declarations.outdate_an_address([*new, *gone]):
            return False
        return not loaded or retract(self.graph, loaded, self._most_to_retract)

    @property
    def _most_to_retract(self) -> int:
        return max(_ALWAYS_RETRACT_UP_TO, int(len(self.graph.names) * _LARGEST_SHARE_TO_RETRACT))

    def would_restart(self, added: Iterable[Statement], removed: Iterable[Statement]) -> bool:
        """Whether so much rests on what `update` would remove that it would likely start a fresh solve."""
        lost = Counter(removed) - Counter(added)
        gone = [each for each, count in lost.items() if count >= self._counts[each]]
        return not can_retract(self._engine.graph, gone, self._most_to_retract)

    def steps(self, bound: int | None = None, engine: str = "sparse") -> Iterator[None]:
        """Solves a little between pauses. At any pause you may stop, query, update or solve."""
        if engine not in ENGINES:
            raise ValueError(f"unknown engine {engine!r}: choose {', '.join(ENGINES)}")
        if engine == "cubic" and bound is not None:
            raise ValueError("the cubic engine has no rounds: drop the bound, or choose another engine")
        while True:
            turn = self._turn = self._turn + 1
            may_hurry = engine == "sparse" and bound is None
            hurries = may_hurry and self._is_near_budget()
            for _ in self._run(bound, "cubic" if hurries else engine):
                if self._is_overgrown():
                    assert self.leanness is not None
                    self.leanness += 1
                    self._turn += 1
                    self._reset()
                elif may_hurry and not hurries and self._is_near_budget():
                    self._turn += 1
                yield
                if self._turn != turn:
                    break
            else:
                return

    def _is_overgrown(self, share: float = 1) -> bool:
        has_budget = self.leanness is not None and self.has_edges
        return has_budget and self.memory.is_overgrown(len(self._counts), share)

    def _is_near_budget(self) -> bool:
        """Never in round 0, which gives the first answers, nor in a lean solve, which mostly ends."""
        is_deepening = self.bound >= 0 and not self.complete
        return is_deepening and not self.leanness and self._is_overgrown(_SHARE_OF_BUDGET_FOR_ROUNDS)

    def _run(self, bound: int | None, engine: str) -> Iterator[None]:
        if engine == "matrix":
            yield from self._run_matrix(bound)
            return
        yield from self._catch_up()
        self._answer_from(self._engine.graph)
        yield from self._load()
        if engine == "cubic":
            self._engine.hand_over()
            yield from andersen(self.graph)
        yield from self._engine.run(bound)

    def _load(self) -> Iterator[None]:
        # The newest go first: if an edit has led to a fresh solve, they are what the user is looking at.
        self._unloaded.rotate(min(_NEWEST_BATCHES, len(self._unloaded)))
        while self._unloaded:
            self._engine.graph.add(self._unloaded.popleft())
            yield

    def _catch_up(self) -> Iterator[None]:
        """Has `sparse` derive what the matrix engine reports, since only its edges say why a fact holds."""
        if progress := self._matrix_progress:
            yield from self._load()
            yield from self._engine.run(None if progress.complete else progress.bound)

    def _run_matrix(self, bound: int | None) -> Iterator[None]:
        try:
            if self._matrix is None:
                check_statements(self._counts)
                from .engines.matrix import MatrixEngine  # this imports numpy, which takes a while

                self._matrix = MatrixEngine(self._counts, Memory(self._counts))
            matrix = self._matrix
            for round_ended in matrix.bounded_apa(bound):
                if round_ended and not self.complete and matrix.bound > self.bound:
                    self._answer_from(matrix.answers(), _Progress(matrix.bound, matrix.complete))
                yield
        except TooLarge:
            self._matrix = None
            raise
        if self._matrix_progress != (progress := _Progress(matrix.bound, matrix.complete)):
            self._answer_from(matrix.answers(), progress)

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
        """Every pointer that has a target so far.

        The memory model makes variables of its own when a location is first dereferenced, so which of
        them exist depends on the engine and on earlier edits. They count as the storage they belong to.
        """
        found: dict[str, set[str]] = {}
        for name in self.graph.numbers:
            if self.set_number(name) and not name.endswith(READ) and not is_copied_from(name):
                number = self.memory.named.get(name)
                storage = name if number is None else self.memory.locations[number]._replace(slot="").name
                found.setdefault(storage, set()).update(self.points_to(name))
        return found

    def may_point_to(self, pointer: str, target: str) -> bool:
        """Solves only until the answer is known: a yes often comes in an early round."""
        run = self.steps()
        while _find(self.graph, pointer, target) is None:
            if self.complete:
                return False
            next(run, None)
        return True

    def derivations(self) -> Graph:
        """A graph with the edges behind every fact reported: `graph`, except after the matrix engine."""
        for _ in self._catch_up():
            self._turn += 1
        return self._engine.graph

    def witness(self, pointer: str, target: str, max_depth: int | None = None) -> list[WitnessEntry]:
        """Statements that, run in this order, make `pointer` point to `target`; empty if it does not."""
        if _find(self.graph, pointer, target) is None:
            return []
        graph = self.derivations()
        location = _find(graph, pointer, target)
        return [] if location is None else witness(graph, graph.numbers[pointer], location, max_depth)


def _find(graph: Graph, pointer: str, target: str) -> int | None:
    """The target's number, if the graph has the pointer pointing to it."""
    node, location = graph.numbers.get(pointer), graph.memory.named.get(target)
    if node is None or location is None or location not in graph.sets.members[graph.set_of(node)]:
        return None
    return location
