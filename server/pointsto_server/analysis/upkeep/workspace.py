"""A folder of C files, and the order in which work on it is done.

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
from .glimpses import Glimpses
from .helpers import Helpers
from .indexer import Indexer
from .mailbox import Mailbox
from .memory import FOR_SOLVING, FOR_SOLVING_ON_A_GUESS, MemoryLimit
from .relinking import Relinker
from .turns import Turns

# In an editor, work that the next keystroke would undo waits for a pause in the typing.
_PAUSE_BEFORE_HALF_STATEMENT = 1.0
_PAUSE_BEFORE_FULL_LINK = 0.25
_FEWEST_ROUTINES_TO_WAIT = 500


class Workspace(Results):
    def __init__(self, root: str, settings: Settings | None = None, is_folder: bool = True) -> None:
        """With `is_folder` false, only the files that are opened or wanted are analysed."""
        super().__init__(normalise_path(root), settings or Settings())
        self._turns = Turns(MemoryLimit(self.settings.memory_limit_mib))
        self.indexer = Indexer(self.root, self.settings, is_folder, self._turns)
        # Programs are linked if they hold a wanted file, or a unit in one of these folders. None links all.
        self.scope: tuple[str, ...] | None = None
        self._mailbox = Mailbox(self.buffers)
        self._relinker = Relinker(self, self._turns)
        self._deepener = Deepener(self, self._turns, self._with_open_files)
        self._glimpses = Glimpses(self, self._turns)
        self._turns.interlude = lambda: self._glimpses.serve(self.indexer)
        self._turns.make_room = self._end_work_beside_link
        self._is_behind = True
        self._shows_open_files = False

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
        self._glimpses.asked.append((path, line, column, tell))

    def configure(self, settings: Settings) -> None:
        def apply() -> None:
            self._relinker.must_link |= settings.program != self.settings.program
            is_raised = settings.memory_limit_mib > self.settings.memory_limit_mib
            self.settings, self._turns.memory.mebibytes = settings, settings.memory_limit_mib
            if is_raised and self.shortfall:
                self._start_afresh()
            self.indexer.configure(settings)
            self._deepener.resume()

        self._mailbox.post(apply)

    def force(self, forced: bool) -> None:
        """Runs the cubic engine to the fixpoint, whatever the bound and the time budget; or stops that."""
        self._mailbox.post(lambda: self._deepener.force(forced))

    def close(self) -> None:
        self._turns.is_closed = True
        self.indexer.close()

    # For readers.

    def reading(self) -> AbstractContextManager[None]:
        return self._turns.reading()

    def give_way(self) -> None:
        generation = self.generation
        self._turns.let_other_readers_in()
        if self._mailbox.changes or self.generation != generation:
            raise Superseded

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
        return self._relinker.is_settled and not (self._mailbox.changes or self._is_behind)

    @property
    def shows_open_files(self) -> bool:
        """Whether the open files, as they are now, have at least partial answers."""
        return self._shows_open_files and not self._mailbox.changes

    def status(self) -> Status:
        solvers = [program.solver for program in list(self.programs.values())]
        unfinished = [solver.bound for solver in solvers if not solver.complete]
        bound = min(unfinished) if unfinished else max((solver.bound for solver in solvers), default=0)
        total, reason = self.indexer.total, self.shortfall or self._deepener.paused_because
        if not self.is_current:
            return Status(INDEXING, bound if solvers else -1, max(total - self.indexer.remaining, 0), total)
        is_at_rest = not unfinished or self._deepener.paused_because
        state = DEEPENING if not is_at_rest else PAUSED if unfinished or self.shortfall else COMPLETE
        search = self._deepener.search if state == DEEPENING else None
        return Status(state, bound, total, total, reason if state == PAUSED else "", search)

    # The rest belongs to the working thread.

    def run(self, on_progress: Callable[[Status], None] | None = None, solving: bool = True) -> "Workspace":
        """Works until the answers are complete, or a limit in the settings is reached."""
        try:
            while self.work(solving):
                if on_progress:
                    on_progress(self.status())
        finally:
            self.indexer.close()
        return self

    @contextmanager
    def helped(self) -> Iterator[None]:
        """Other processes solve some programs, which then lack edges. Nothing may change meanwhile."""
        helpers = self._deepener.helpers = Helpers()
        try:
            yield
        finally:
            self._deepener.helpers = None
            helpers.dismiss()

    def work(self, solving: bool = True, patient: bool = False) -> bool:
        """Does one turn of work. False if there was none. If `patient`, it may wait for the user to pause."""
        return self._within_memory(lambda: self._work(solving, patient))

    def _work(self, solving: bool, patient: bool) -> bool:
        self._turns.let_readers_in()
        mailbox = self._mailbox
        pause = time.monotonic() - mailbox.typed_at if patient and self._is_large() else math.inf
        is_held = pause < _PAUSE_BEFORE_HALF_STATEMENT and mailbox.is_mid_statement(
            self.indexer.sources.overlays
        )
        if not is_held:
            self._read_mailbox()
        indexer, relinker, deepener = self.indexer, self._relinker, self._deepener
        started = time.perf_counter()
        if indexer.has_urgent_work:
            stage = "extract"
            indexer.advance()
        elif relinker.is_due(indexer):
            stage = "link"
            self._link()
        elif indexer.is_busy and deepener.answer_early():
            stage = "solve"
        elif indexer.first and not (indexer.pool and indexer.pool.has_reply) and self._solve_ahead():
            stage = "solve"
            self._shows_open_files = True
        elif indexer.is_busy:
            stage = "extract"
            self._shows_open_files = True
            indexer.advance()
        elif not (relinker.is_settled or self._is_behind or is_held or pause < _PAUSE_BEFORE_FULL_LINK):
            stage = "link"
            if relinker.settle(lambda: bool(mailbox.changes)):
                deepener.resume()
        else:
            stage = "solve"
            has_worked = solving and deepener.deepen()
            self._is_behind, self._shows_open_files = False, True
            if not has_worked and (is_held or pause < _PAUSE_BEFORE_FULL_LINK) and not self.is_current:
                time.sleep(0.002)
            if not has_worked:
                return not self.is_current
            deepener.spent += time.perf_counter() - started
        self.seconds[stage] += time.perf_counter() - started
        return True

    def _link(self) -> None:
        has_guessed = self.indexer.seeks_head_start and bool(self.programs)
        self._relinker.link(self.indexer, self.scope, self._deepener)
        if not has_guessed:
            self._deepener.resume()

    def _end_work_beside_link(self) -> None:
        """A command links beside its other processes only while there is room for all."""
        if (helpers := self._deepener.helpers) and helpers.busy:
            helpers.dismiss()
            self._turns.memory.forget_reading()
        if (indexer := self.indexer).seeks_head_start and indexer.first and indexer.pool:
            indexer.do_without(indexer.pool)

    def _solve_ahead(self) -> bool:
        if not self.indexer.seeks_head_start:
            return self._deepener.solve_ahead()
        if self._turns.memory.is_past(FOR_SOLVING_ON_A_GUESS):
            return False
        has_worked = self._deepener.deepen()
        if not has_worked and self.indexer.pool:
            self.indexer.pool.take_back_core()
        return has_worked

    @property
    def is_linked(self) -> bool:
        return self.indexer.modules == self._relinker.modules

    def derive_edges(self, programs: Iterable[Program]) -> bool:
        """One turn of solving again for programs that have only sets. False if none is left.

        Edits, witnesses and the reasons for empty sets all need the edges.
        """
        return self._within_memory(lambda: self._deepener.derive_edges(programs), afterwards=False)

    def prepare_for_typing(self) -> bool:
        """One turn of the work that the cache saved and an edit would need. False if none is left."""
        if self._turns.memory.is_past(FOR_SOLVING):
            return False
        programs = self._with_open_files(self.programs.values())
        return self._within_memory(self.indexer.prepare_for_typing, afterwards=False) or self.derive_edges(
            programs
        )

    def _within_memory(self, turn: Callable[[], bool], afterwards: bool = True) -> bool:
        """The turn's result. If memory runs out, it goes on with less, and the result is `afterwards`."""
        with suppress(MemoryError):
            return turn()
        cause = f"does not fit in {self._turns.memory.description}"
        refused, in_hand = self.indexer.refused, self.indexer.in_hand
        if self.shortfall:
            too_large = [in_hand] if in_hand else self.indexer.planned
            if refused.keys() >= set(too_large):
                raise MemoryError
            refused |= {path: f"{path}: the file {cause}" for path in too_large}
        self._start_afresh(f"the project {cause}, so only the files that are asked about are analysed")
        self.indexer.refused = refused
        self._turns.memory.release()
        return afterwards

    def recover(self) -> None:
        """After a fault of our own: drops every result, since any may be wrong, until something changes."""
        self._start_afresh()
        self.notices = ["the analysis stopped on an internal error: see the log"]

    def _start_afresh(self, shortfall: str = "") -> None:
        old = self.indexer
        old.close()
        if self._deepener.helpers:
            self._deepener.helpers.dismiss()
        self.indexer = Indexer(self.root, self.settings, old.is_folder, self._turns)
        self.indexer.is_background, self.indexer.reads_only_wanted = old.is_background, bool(shortfall)
        for path in old.wanted:
            self.indexer.want(path, True)
        with self._turns.lock:
            for path, text in list(self.buffers.items()):
                self.indexer.changed(path, text)
            self.programs, self.preview, self.analysed_texts = {}, None, {}
            self.shortfall, self._is_behind = shortfall, True
            self.generation += 1
        self._relinker = Relinker(self, self._turns)
        self._deepener.resume()

    def _with_open_files(self, programs: Collection[Program]) -> list[Program]:
        opened = {module.path for module in self.indexer.open_modules()} if programs else set()
        return [each for each in programs if not opened.isdisjoint(each.linked.modules)]

    def _is_large(self) -> bool:
        return sum(len(each.linked.pieces) for each in self.programs.values()) > _FEWEST_ROUTINES_TO_WAIT

    def _read_mailbox(self) -> None:
        if not self._mailbox:
            return
        was_behind, self._is_behind, self._shows_open_files = self._is_behind, True, False
        actions, changes = self._mailbox.take()
        for action in actions:
            action()
        for path, text in changes.items():
            if text is None or text != self.indexer.sources.overlays.get(path):
                self._note_change(path, text)
        self._is_behind = was_behind or self.indexer.is_busy or self._relinker.must_link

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
