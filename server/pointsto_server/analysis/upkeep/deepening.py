"""Runs the programs' solvers in short turns, within the bound, the time budget and the memory limit."""

import time
from collections.abc import Callable, Collection, Iterable, Iterator

from pointsto_solver import TooLarge

from ..state.program import Program
from ..state.results import Results, Search
from .helpers import Helpers
from .memory import FOR_HEAD_START, FOR_SOLVING
from .solutions import Solution, Solutions, decode_solution
from .turns import Turns

_SECONDS_PER_TURN = 0.005
_SECONDS_PER_TURN_WITH_NO_TYPING = 0.04
_SECONDS_BETWEEN_COUNTS = 1.0


class Deepener:
    def __init__(
        self, results: Results, turns: Turns, with_open_files: Callable[[Collection[Program]], list[Program]]
    ) -> None:
        self.spent = 0.0  # seconds, since the last change
        self.paused_because = ""
        self.refusal = ""  # why the chosen engine would not run
        self.search: Search | None = None
        self.helpers: Helpers | None = None
        self._counted_at = 0.0
        self._results = results
        self._turns = turns
        self._with_open_files = with_open_files
        self._solutions = Solutions(results.root)
        self._runs: dict[str, Iterator[None]] = {}
        self._is_forced = False
        self._solved_ahead: set[str] = set()

    def resume(self) -> None:
        self._runs.clear()
        self.spent, self.paused_because = 0.0, ""
        self.search, self._counted_at = None, time.monotonic()

    def forget_programs(self) -> None:
        """For when others of the same names have taken their place."""
        self._solutions, self.refusal = Solutions(self._results.root), ""
        self.resume()

    def force(self, forced: bool) -> None:
        self._is_forced = forced
        self._runs.clear()
        self.paused_because = "" if forced else self.paused_because or "the full solve was cancelled"

    def answer_early(self) -> bool:
        """While other files are still being extracted, the open ones get a first answer."""
        results = self._results
        if results.programs:
            unanswered = [each for each in results.programs.values() if each.solver.bound < 0]
            program = next(iter(self._with_open_files(unanswered)), None) if results.buffers else None
            bound: int | None = 0
        else:
            program, bound = results.preview, results.settings.max_bound
        if not program or program.solver.complete or (bound is not None and program.solver.bound >= bound):
            return False
        if self._turns.memory.is_past(FOR_SOLVING):
            return False
        self._take_turn(program, "sparse", bound)
        return True

    def solve_ahead(self) -> bool:
        """One turn for the open files' programs, while the rest of the folder is read."""
        settings = self._results.settings
        for program in self._with_open_files(self._results.programs.values()):
            solver = program.solver
            is_within = settings.max_bound is None or solver.bound < settings.max_bound
            if is_within and not solver.complete and not self._turns.memory.is_past(FOR_SOLVING):
                self._solved_ahead.add(program.name)
                self._take_turn(program, "sparse", settings.max_bound)
                return True
        return False

    def deepen(self) -> bool:
        """False if there was nothing to do."""
        results, settings = self._results, self._results.settings
        unfinished = [program for program in results.programs.values() if not program.solver.complete]
        if results.preview and all(program.solver.bound >= 0 for program in unfinished):
            results.preview = None
        if not unfinished:
            self._is_forced = False
            for name in self._solved_ahead & results.programs.keys() if settings.use_cache else ():
                self._solutions.keep_unasked(results.programs[name])
            self._solved_ahead.clear()
        if not unfinished or self.paused_because:
            return False
        bound, budget = (
            (None, None) if self._is_forced else (settings.max_bound, settings.time_budget_seconds)
        )
        eligible = [program for program in unfinished if bound is None or program.solver.bound < bound]
        if budget is not None and self.spent > budget:
            # Round 0 is the first answer, so it is never cut short.
            eligible = [program for program in eligible if program.solver.bound < 0]
        if self.helpers and self.helpers.busy and self._turns.memory.is_past(FOR_SOLVING):
            self.helpers.dismiss()  # one process needs less than several
            self._turns.memory.forget_reading()
        elif self._turns.memory.is_past(FOR_SOLVING):
            if self._lacks_first_answers(unfinished):
                raise MemoryError
            self.paused_because = f"the solver reached {self._turns.memory.description}"
        elif not eligible:
            at_bound = bound is not None and all(program.solver.bound >= bound for program in unfinished)
            self.paused_because = (
                f"maxBound is {bound}" if at_bound else f"the time budget of {budget:g} s is used up"
            )
        elif self.helpers and bound is None and settings.engine == "sparse":
            self._share_out(self.helpers, eligible)
        else:
            first = self._with_open_files(eligible) if len(eligible) > 1 else []
            self._solve((first or eligible)[0], bound)
        return True

    def _lacks_first_answers(self, programs: list[Program]) -> bool:
        """Whether the wanted files would be better answered alone."""
        return not (self._results.shortfall or self._results.preview) and any(
            each.solver.bound < 0 and len(each.linked.modules) > 1 for each in self._with_open_files(programs)
        )

    def offer_to_helpers(self, program: Program) -> None:
        """For one that is linked while others still have to be."""
        helpers, settings = self.helpers, self._results.settings
        is_plain = settings.max_bound is None and settings.engine == "sparse"
        if helpers and is_plain and not self._turns.memory.is_past(FOR_HEAD_START):
            solved = helpers.next_solved(0)
            self._hand_over(helpers, program)
            if solved:
                self._take_back(*solved)

    def _share_out(self, helpers: Helpers, programs: list[Program]) -> None:
        """The largest go first, so that the cores finish together."""
        waiting = [each for each in programs if each not in helpers.busy]
        waiting.sort(key=lambda each: (each.name in self._runs, len(each.solver.statements)), reverse=True)
        solved = helpers.next_solved(0 if waiting else _SECONDS_PER_TURN_WITH_NO_TYPING)
        # A helper gets its next program before the sets of its last are decoded.
        is_handed_over = len(waiting) > 1 and self._hand_over(helpers, waiting[1])
        helpers.dismiss_idle()
        if solved:
            self._take_back(*solved)
        elif waiting and not is_handed_over:
            self._solve(waiting[0], None)

    def _hand_over(self, helpers: Helpers, program: Program) -> bool:
        """True if a helper or the cache sees to it."""
        if not helpers.would_take(program):
            return False
        if not (self._results.settings.use_cache and self._restore(program)):
            helpers.take(program)
        return True

    def _take_back(self, program: Program, encoded: bytes) -> None:
        self._install(program, decode_solution(program, encoded))
        self._solutions.keep(program, encoded)

    def _restore(self, program: Program) -> bool:
        if solution := self._solutions.find(program):
            self._install(program, solution)
        return solution is not None

    def _install(self, program: Program, solution: Solution) -> None:
        with self._turns.lock:
            solution.install(program)
            self._results.generation += 1

    def _solve(self, program: Program, bound: int | None) -> None:
        settings = self._results.settings
        engine = "cubic" if self._is_forced else settings.engine
        may_cache = settings.use_cache and bound is None and engine == "sparse"
        if may_cache and self._restore(program):
            return
        self._take_turn(program, engine, bound)
        self._count(program)
        if may_cache and program.solver.complete:
            self._solutions.keep(program)

    def _count(self, program: Program) -> None:
        if time.monotonic() - self._counted_at > _SECONDS_BETWEEN_COUNTS and not program.solver.complete:
            self._counted_at, graph = time.monotonic(), program.solver.graph
            # A collapsed cycle keeps its set at one node.
            empty = graph.points_to.count(0) - sum(map(len, graph.cycles.values())) + len(graph.cycles)
            done = [each.solver.complete for each in self._results.programs.values()]
            self.search = Search(sum(done), len(done), 99 - 99 * empty // max(len(graph.points_to), 1))

    def derive_edges(self, programs: Iterable[Program]) -> bool:
        self._turns.checkpoint()
        program = next(
            (each for each in programs if each.solver.complete and not each.solver.has_edges), None
        )
        if program is not None:
            self._take_turn(program, "sparse")
        return program is not None

    def _take_turn(self, program: Program, engine: str, bound: int | None = None) -> None:
        if program.name not in self._runs:
            self._runs[program.name] = program.solver.steps(None if engine == "cubic" else bound, engine)
        seconds = _SECONDS_PER_TURN if self._results.buffers else _SECONDS_PER_TURN_WITH_NO_TYPING
        deadline = time.perf_counter() + seconds
        with self._turns.lock:
            graph, was_complete = program.solver.graph, program.solver.complete
            try:
                while time.perf_counter() < deadline and not self._turns.readers:
                    next(self._runs[program.name])
            except StopIteration:
                del self._runs[program.name]
            except TooLarge as refusal:
                del self._runs[program.name]
                self.paused_because = self.refusal = str(refusal)
            if program.solver.complete and not was_complete:
                program.widen()
            # Sets without edges stand as they are until others take their place.
            self._results.generation += program.solver.has_edges or program.solver.graph is not graph
