"""Runs the programs' solvers in short slices, within the bound, the time budget and the memory limit."""

import time
from collections.abc import Callable, Collection, Iterable, Iterator

from pointsto_extractor.jobs import DONE
from pointsto_solver import TooLarge

from ..state.program import Program
from ..state.results import Results, Search
from .memory import FOR_SOLVING, FOR_WORKING_AHEAD
from .scheduler import Priority, Scheduler
from .solutions import Solution, Solutions, decode_solution, job_to_solve
from .workers import WorkerJob

_SECONDS_PER_SLICE = 0.005
_SECONDS_PER_SLICE_WITH_NO_TYPING = 0.04
_SECONDS_BETWEEN_COUNTS = 1.0
_EDGES_INDEXED_PER_SLICE = 5000
# A smaller program is solved in about the time that it takes to start a process.
_FEWEST_STATEMENTS_FOR_WORKER = 30_000


def _has_work(program: Program, bound: int | None) -> bool:
    return not program.solver.complete and (bound is None or program.solver.bound < bound)


class Deepener:
    def __init__(
        self,
        results: Results,
        scheduler: Scheduler,
        with_open_files: Callable[[Collection[Program]], list[Program]],
    ) -> None:
        self.spent = 0.0  # seconds, since the last change
        self.paused_because = ""
        self.refusal = ""  # why the chosen engine would not run
        self.search: Search | None = None
        self.uses_workers = False
        self.sent: dict[Program, WorkerJob] = {}
        self._counted_at = 0.0
        self._results = results
        self._scheduler = scheduler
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
        self.recall()
        self.resume()

    def recall(self) -> None:
        while self.sent:
            self._scheduler.cancel(self.sent.popitem()[1])
        self._scheduler.stop_idle_workers()

    def force(self, forced: bool) -> None:
        self._is_forced = forced
        self._runs.clear()
        self.paused_because = "" if forced else self.paused_because or "the full solve was cancelled"

    def answer_early(self) -> bool:
        """While other files are still being extracted, the open ones get a first answer."""
        results = self._results
        if not results.programs:
            return self._solve_any(filter(None, [results.preview]), results.settings.max_bound)
        return bool(results.buffers) and self._solve_any(self._with_open_files(results.programs.values()), 0)

    def solve_ahead(self) -> bool:
        """One slice for the open files' programs, while the rest of the folder is read."""
        programs = self._with_open_files(self._results.programs.values())
        self._solved_ahead.update(each.name for each in programs)
        return self._solve_any(programs, self._results.settings.max_bound)

    def _solve_any(self, programs: Iterable[Program], bound: int | None) -> bool:
        program = next((each for each in programs if _has_work(each, bound)), None)
        if program is None or self._scheduler.memory.is_past(FOR_SOLVING):
            return False
        self._run_slice(program, "sparse", bound)
        return True

    def deepen(self) -> bool:
        """False if there was nothing to do."""
        results, settings = self._results, self._results.settings
        if self._solve_successor():
            return True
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
        eligible = [program for program in unfinished if _has_work(program, bound)]
        if budget is not None and self.spent > budget:
            # Round 0 is the first answer, so it is never cut short.
            eligible = [program for program in eligible if program.solver.bound < 0]
        if self._scheduler.memory.is_past(FOR_SOLVING):
            if self._lacks_first_answers(unfinished):
                raise MemoryError
            self.paused_because = f"the solver reached {self._scheduler.memory.description}"
        elif not eligible:
            at_bound = bound is not None and all(program.solver.bound >= bound for program in unfinished)
            self.paused_because = (
                f"maxBound is {bound}" if at_bound else f"the time budget of {budget:g} s is used up"
            )
        elif self.uses_workers and self._is_plain:
            return self._share_out(eligible)
        else:
            first = self._with_open_files(eligible) if len(eligible) > 1 else []
            self._solve((first or eligible)[0], bound)
        return True

    def _solve_successor(self) -> bool:
        """Once the solvers that answer have taken in the edits. At any limit, it takes over at once."""
        programs, settings = self._results.programs.values(), self._results.settings
        program = next((each for each in programs if each.successor and each.linked.is_settled), None)
        if program is None:
            return False
        budget = settings.time_budget_seconds
        is_limited = self._is_forced or not self._is_plain or (budget is not None and self.spent > budget)
        if is_limited or self.paused_because or self._scheduler.memory.is_past(FOR_SOLVING):
            with self._scheduler.lock:
                program.replace_solver()
                self._results.generation += 1
            self._runs.clear()
        elif all(each.solver.complete for each in programs):
            if program.name not in self._runs:
                self._runs[program.name] = program.successor_steps()
            self._run_slice(program, "sparse")
        else:
            return False
        return True

    def _lacks_first_answers(self, programs: list[Program]) -> bool:
        """Whether the wanted files would be better answered alone."""
        return not (self._results.shortfall or self._results.preview) and any(
            each.solver.bound < 0 and len(each.linked.modules) > 1 for each in self._with_open_files(programs)
        )

    @property
    def _is_plain(self) -> bool:
        return self._results.settings.max_bound is None and self._results.settings.engine == "sparse"

    def offer_to_worker(self, program: Program) -> None:
        """For one that is linked while others still have to be."""
        if self.uses_workers and self._is_plain and not self._scheduler.memory.is_past(FOR_WORKING_AHEAD):
            self._send(program)

    def _share_out(self, programs: list[Program]) -> bool:
        """The largest go first, so that the cores finish together."""
        waiting = [each for each in programs if each not in self.sent]
        waiting.sort(key=lambda each: (each.name in self._runs, len(each.solver.statements)), reverse=True)
        # A worker gets its next program before the sets of its last are decoded.
        if len(waiting) > 1 and self._send(waiting[1]):
            return True
        self._scheduler.stop_idle_workers()
        if solved := next((each for each, job in self.sent.items() if job.reply is not None), None):
            self._take_back(solved, self.sent.pop(solved).reply or b"")
        elif waiting:
            self._solve(waiting[0], None)
        return bool(solved or waiting)

    def _send(self, program: Program) -> bool:
        """True if a worker or the cache sees to it."""
        is_large = len(program.solver.statements) >= _FEWEST_STATEMENTS_FOR_WORKER
        if not (is_large and program.solver.bound < 0 and self._scheduler.has_spare_core):
            return False
        if not (self._results.settings.use_cache and self._restore(program)):
            job = self.sent[program] = job_to_solve(program)
            self._scheduler.send(Priority.PROGRAM, [job])
        return True

    def _take_back(self, program: Program, reply: bytes) -> None:
        if reply.startswith(DONE):
            self._install(program, decode_solution(program, encoded := reply[1:]))
            self._solutions.keep(program, encoded)
        else:
            self._scheduler.do_without_workers()

    def _restore(self, program: Program) -> bool:
        if solution := self._solutions.find(program):
            self._install(program, solution)
        return solution is not None

    def _install(self, program: Program, solution: Solution) -> None:
        with self._scheduler.lock:
            solution.install(program)
            self._results.generation += 1

    def _solve(self, program: Program, bound: int | None) -> None:
        settings = self._results.settings
        engine = "cubic" if self._is_forced else settings.engine
        may_cache = settings.use_cache and bound is None and engine == "sparse"
        if may_cache and self._restore(program):
            return
        self._run_slice(program, engine, bound)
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
        self._scheduler.checkpoint()
        program = next(
            (each for each in programs if each.solver.complete and not each.solver.has_edges), None
        )
        if program is not None:
            self._run_slice(program, "sparse")
        return program is not None

    def index_edges(self, programs: Iterable[Program]) -> bool:
        """One slice of what the first removal or witness would have to wait for."""
        index = next(
            (each.solver.graph.reverse for each in programs if each.solver.graph.reverse.pending), None
        )
        if index is not None:
            with self._scheduler.lock:
                index.catch_up(_EDGES_INDEXED_PER_SLICE)
        return index is not None

    def _run_slice(self, program: Program, engine: str, bound: int | None = None) -> None:
        if program.name not in self._runs:
            self._runs[program.name] = program.solver.steps(None if engine == "cubic" else bound, engine)
        seconds = _SECONDS_PER_SLICE if self._results.buffers else _SECONDS_PER_SLICE_WITH_NO_TYPING
        deadline = time.perf_counter() + seconds
        with self._scheduler.lock:
            graph, was_complete = program.solver.graph, program.solver.complete
            try:
                while not self._scheduler.readers:
                    next(self._runs[program.name])
                    if time.perf_counter() > deadline:
                        break
            except StopIteration:
                del self._runs[program.name]
            except TooLarge as refusal:
                del self._runs[program.name]
                self.paused_because = self.refusal = str(refusal)
            if program.solver.complete and not was_complete:
                self._runs.pop(program.name, None)
                program.relax()
            # Sets without edges stand as they are until others take their place.
            self._results.generation += program.solver.has_edges or program.solver.graph is not graph
