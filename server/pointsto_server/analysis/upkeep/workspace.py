"""A folder of C files, and the jobs that keep its results up to date.

One thread changes a workspace, by calling `work` until it has nothing left to do. Any thread may query it
inside `reading()`.
"""

import math
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress

from pointsto_extractor.preprocessor import Options
from pointsto_extractor.sources import SourceError, normalise_path

from ..state.program import Program
from ..state.results import COMPLETE, DEEPENING, INDEXING, PAUSED, Results, Status, Superseded
from ..state.settings import Settings
from .deepening import Deepener
from .indexer import Indexer
from .mailbox import Mailbox
from .memory import FOR_SOLVING, FOR_SOLVING_AHEAD, MemoryLimit
from .preview import FunctionPreview
from .relinking import Relinker
from .scheduler import Priority, Scheduler

# In an editor, work that the next keystroke would undo waits for a pause in the typing.
_PAUSE_BEFORE_HALF_STATEMENT = 1.0
_PAUSE_BEFORE_FULL_LINK = 0.25
_FEWEST_ROUTINES_TO_WAIT = 500
_SECONDS_TO_WAIT = 0.01

_STAGES = {
    **dict.fromkeys((Priority.OPEN_FILES, Priority.REPLY, Priority.INDEX), "extract"),
    **dict.fromkeys((Priority.LINK, Priority.FULL_LINK), "link"),
    **dict.fromkeys((Priority.FIRST_ANSWERS, Priority.SOLVE_AHEAD, Priority.SOLVE, Priority.WAIT), "solve"),
}


class Workspace(Results):
    def __init__(self, root: str, settings: Settings | None = None, is_folder: bool = True) -> None:
        """With `is_folder` false, only the files that are opened or wanted are analysed."""
        super().__init__(normalise_path(root), settings or Settings())
        self.scheduler = Scheduler(MemoryLimit(self.settings.memory_limit_mib))
        self.indexer = Indexer(self.root, self.settings, is_folder, self.scheduler)
        # Programs are linked if they hold a wanted file, or a unit in one of these folders. None links all.
        self.scope: tuple[str, ...] | None = None
        self._mailbox = Mailbox(self.buffers, self.scheduler.wake)
        self._relinker = Relinker(self, self.scheduler)
        self._deepener = Deepener(self, self.scheduler, self._with_open_files)
        self._function_preview = FunctionPreview(self, self.scheduler)
        self._is_behind = True  # there are changes that have not had a slice of solving
        self._is_solving, self._is_patient, self._is_typing = True, False, False
        for priority, job in {
            Priority.PREVIEW: lambda: self._function_preview.serve(self.indexer),
            Priority.CHANGES: self._take_changes,
            Priority.OPEN_FILES: lambda: self.indexer.advance_open_files(),
            Priority.LINK: self._link,
            Priority.FIRST_ANSWERS: self._answer_first,
            Priority.SOLVE_AHEAD: self._solve_ahead,
            Priority.INDEX: lambda: self.indexer.advance(),
            Priority.FULL_LINK: self._link_in_full,
            Priority.SOLVE: self._solve,
            Priority.WAIT: self._wait,
        }.items():
            self.scheduler.add(priority, job)

    # These may be called from any thread. They take effect at the next `work`.

    def set_buffer(self, path: str, text: str | None) -> None:
        """Gives an open file's text, or closes it with None."""
        self._mailbox.set_buffer(path, text, lambda: self._want(path, text is not None))

    def file_changed(self, path: str) -> None:
        """A file or folder was created, changed or deleted on disk."""
        self._mailbox.file_changed(path)

    def want(self, path: str) -> None:
        """Asks for a file to be analysed in full, even a header or a file outside the project."""
        self._mailbox.post(lambda: self._want(path, True))

    def hurry_to(self, path: str, line: int, column: int, tell: Callable[[], None]) -> None:
        """In a huge open file with no answers yet, reads that place ahead of the rest, and then tells."""
        self._function_preview.asked.append((path, line, column, tell))
        self.scheduler.wake()

    def configure(self, settings: Settings) -> None:
        def apply() -> None:
            self._relinker.must_link |= settings.program != self.settings.program
            is_raised = settings.memory_limit_mib > self.settings.memory_limit_mib
            self.settings, self.scheduler.memory.mebibytes = settings, settings.memory_limit_mib
            if is_raised and self.shortfall:
                self._start_afresh()
            self.indexer.configure(settings)
            self._deepener.resume()

        self._mailbox.post(apply)

    def force(self, forced: bool) -> None:
        """Runs the cubic engine to the fixpoint, whatever the bound and the time budget; or stops that."""
        self._mailbox.post(lambda: self._deepener.force(forced))

    def close(self) -> None:
        self.scheduler.close()

    # For readers.

    def reading(self) -> AbstractContextManager[None]:
        return self.scheduler.reading()

    def give_way(self) -> None:
        generation = self.generation
        self.scheduler.let_other_readers_in()
        if self._mailbox.changes or self.generation != generation:
            raise Superseded

    def check_memory(self) -> None:
        self.scheduler.memory.check()

    def text_of(self, path: str) -> str:
        return self.indexer.sources.read(path)

    def options_for(self, path: str) -> Options:
        return self.indexer.project.options_for(path) if self.indexer.project else Options()

    @property
    def unit_count(self) -> int:
        return len({each.unit.path for each in list(self.indexer.modules.values())})

    @property
    def failures(self) -> Mapping[str, str]:
        return {each.path: each.cause for each in self.indexer.unread}

    @property
    def refusal(self) -> str:
        """Why the chosen engine would not run."""
        return self._deepener.refusal

    @property
    def is_current(self) -> bool:
        return self._is_linked and not any(each.successor for each in list(self.programs.values()))

    @property
    def _is_linked(self) -> bool:
        return self._relinker.is_settled and not (self._mailbox.changes or self._is_behind)

    def status(self) -> Status:
        programs = list(self.programs.values())
        solvers = [each.solver for each in programs]
        unfinished = [each.solver.bound for each in programs if each.successor or not each.solver.complete]
        bound = min(unfinished) if unfinished else max((solver.bound for solver in solvers), default=0)
        total, reason = self.indexer.total, self.shortfall or self._deepener.paused_because
        if not self._is_linked:
            return Status(INDEXING, bound if solvers else -1, max(total - self.indexer.remaining, 0), total)
        is_at_rest = not unfinished or self._deepener.paused_because
        state = DEEPENING if not is_at_rest else PAUSED if unfinished or self.shortfall else COMPLETE
        search = self._deepener.search if state == DEEPENING else None
        return Status(state, bound, total, total, reason if state == PAUSED else "", search)

    # The rest belongs to the analysis thread.

    def run(self, on_progress: Callable[[Status], None] | None = None, solving: bool = True) -> "Workspace":
        """Works until the answers are complete, or a limit in the settings is reached."""
        try:
            while self.work(solving):
                if on_progress:
                    on_progress(self.status())
        finally:
            self.indexer.recall()
        return self

    @contextmanager
    def solving_in_workers(self) -> Iterator[None]:
        """Workers solve some programs, which then lack edges. Nothing may change meanwhile."""
        self._deepener.uses_workers = True
        try:
            yield
        finally:
            self._deepener.uses_workers = False
            self._deepener.recall()

    def work(self, solving: bool = True, patient: bool = False) -> Priority | None:
        """Runs a slice of one job, if any has work. If `patient`, some wait for the user to pause."""
        self._is_solving, self._is_patient, started = solving, patient, time.perf_counter()
        with suppress(MemoryError):
            priority = self.scheduler.run_next()
            if priority in _STAGES:
                self.seconds[_STAGES[priority]] += time.perf_counter() - started
            return priority
        self._go_on_with_less()
        return Priority.CHANGES

    # The jobs, most urgent first.

    def _take_changes(self) -> bool:
        mailbox, is_awaited = self._mailbox, self.scheduler.has_jobs(Priority.QUERY, Priority.IDLE)
        may_wait = self._is_patient and not is_awaited and self._is_large()
        pause = time.monotonic() - mailbox.typed_at if may_wait else math.inf
        is_held = pause < _PAUSE_BEFORE_HALF_STATEMENT and mailbox.is_mid_statement(
            self.indexer.sources.overlays
        )
        self._is_typing = is_held or pause < _PAUSE_BEFORE_FULL_LINK
        if is_held or not mailbox:
            return False
        was_behind, self._is_behind = self._is_behind, True
        actions, changes = mailbox.take()
        for action in actions:
            action()
        for path, text in changes.items():
            if text is None or text != self.indexer.sources.overlays.get(path):
                self._note_change(path, text)
        self._is_behind = was_behind or self.indexer.is_busy or self._relinker.must_link
        return True

    def _link(self) -> bool:
        if not self._relinker.is_due(self.indexer):
            return False
        self.scheduler.keep_core(bool(self.indexer.first))
        has_solved_ahead = self.indexer.solves_ahead and bool(self.programs)
        self._relinker.link(self.indexer, self.scope, self._deepener)
        if not has_solved_ahead:
            self._deepener.resume()
        return True

    def _answer_first(self) -> bool:
        if self.indexer.is_busy:
            return self._deepener.answer_early()
        if not self._is_behind:
            return False
        self._solve()
        self._is_behind = False
        return True

    def _solve_ahead(self) -> bool:
        if not self.indexer.first:
            return False
        if self.indexer.solves_ahead:
            has_worked = not self.scheduler.memory.is_past(FOR_SOLVING_AHEAD) and self._deepener.deepen()
        else:
            has_worked = self._deepener.solve_ahead()
        self.scheduler.keep_core(has_worked)
        return has_worked

    def _link_in_full(self) -> bool:
        if self._relinker.is_settled or self._is_typing:
            return False
        if self._relinker.settle(lambda: bool(self._mailbox.changes)):
            self._deepener.resume()
        return True

    def _solve(self) -> bool:
        started = time.perf_counter()
        has_worked = self._is_solving and self._deepener.deepen()
        self._deepener.spent += (time.perf_counter() - started) if has_worked else 0
        return has_worked

    def _wait(self) -> bool:
        if self._is_linked and not (
            self._is_solving and self._deepener.sent and not self._deepener.paused_because
        ):
            return False
        self.scheduler.wait(_SECONDS_TO_WAIT)
        return True

    def derive_edges(self, programs: Iterable[Program]) -> bool:
        """One slice of solving again for programs that have only sets. False if none is left.

        Edits, witnesses and the reasons for empty sets all need the edges.
        """
        with suppress(MemoryError):
            return self._deepener.derive_edges(programs)
        self._go_on_with_less()
        return False

    def prepare_for_typing(self) -> bool:
        """A job: the work that the cache saved, and that an edit would need."""
        return not self.scheduler.memory.is_past(FOR_SOLVING) and (
            self.indexer.prepare_for_typing()
            or self._deepener.derive_edges(programs := self._with_open_files(self.programs.values()))
            or self._deepener.index_edges(programs)
        )

    def _go_on_with_less(self) -> None:
        """Once memory has run out. Raises MemoryError if there is nothing more to leave out."""
        cause = f"does not fit in {self.scheduler.memory.description}"
        refused, in_hand = self.indexer.refused, self.indexer.in_hand
        everything = () if self.indexer.wanted else (self.root,)
        sample = self.indexer.smaller_half(everything if self.scope is None else self.scope)
        if self.shortfall and not self.indexer.sample:
            too_large = [in_hand] if in_hand else self.indexer.planned
            if refused.keys() >= set(too_large):
                raise MemoryError
            refused |= {path: f"{path}: the file {cause}" for path in too_large}
        if sample:
            cause += f", so only {len(sample) + len(self.indexer.wanted):,} of its files can be analysed"
        elif self.indexer.wanted or self.indexer.is_background:
            cause += ", so only the files that are asked about are analysed"
        self._start_afresh(f"the project {cause}")
        self.indexer.refused, self.indexer.sample = refused, sample
        self.scheduler.memory.release()

    def recover(self) -> None:
        """After a fault of our own: drops every result, since any may be wrong, until something changes."""
        self._start_afresh()
        self.notices = ["the analysis stopped on an internal error: see the log"]

    def _start_afresh(self, shortfall: str = "") -> None:
        old = self.indexer
        old.recall()
        self._deepener.recall()
        self.scheduler.has_room_for_workers = True
        self.indexer = Indexer(self.root, self.settings, old.is_folder, self.scheduler)
        self.indexer.is_background, self.indexer.reads_only_wanted = old.is_background, bool(shortfall)
        for path in old.wanted:
            self.indexer.want(path, True)
        with self.scheduler.lock:
            for path, text in list(self.buffers.items()):
                self.indexer.changed(path, text)
            self.programs, self.preview, self.analysed_texts = {}, None, {}
            self.shortfall, self._is_behind = shortfall, True
            self.generation += 1
        self._relinker = Relinker(self, self.scheduler)
        self._deepener.resume()

    def _with_open_files(self, programs: Collection[Program]) -> list[Program]:
        opened = {module.path for module in self.indexer.open_modules()} if programs else set()
        return [each for each in programs if not opened.isdisjoint(each.linked.modules)]

    def _is_large(self) -> bool:
        return sum(len(each.linked.fragments) for each in self.programs.values()) > _FEWEST_ROUTINES_TO_WAIT

    def _want(self, path: str, wanted: bool) -> None:
        self._relinker.must_link |= wanted and path not in self.indexer.wanted
        self.indexer.want(path, wanted)

    def _note_change(self, path: str, text: str | None) -> None:
        sources = self.indexer.sources
        try:
            before = sources.read(path) if text is not None or path in sources.overlays else None
        except SourceError:
            before = None
        if before is not None and before == text:
            sources.set_overlay(path, text)
            return
        if before is not None and self.programs:
            self.analysed_texts.setdefault(path, before)
        self.indexer.changed(path, text)
