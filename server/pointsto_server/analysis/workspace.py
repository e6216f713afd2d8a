"""A folder of C files, and the programs in it.

One thread changes a workspace, by calling `work` until it has nothing left to do. Any thread may query it
inside `reading()`. The working thread holds the lock only in short turns, and gives way to readers.
"""

import math
import threading
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from pointsto_extractor import limits
from pointsto_extractor.sources import (
    LineTable,
    SourceError,
    normalise_newlines,
    normalise_path,
    without_surrogates,
)
from pointsto_solver import TooLarge

from ..linking.linker import Linked, Surroundings, link, link_bodies
from ..linking.symbols import Module
from .grouping import Grouping
from .indexer import Indexer
from .keystrokes import is_mid_statement
from .packing import unpacked
from .program import Program
from .settings import Settings
from .solutions import Solutions

INDEXING, DEEPENING, PAUSED, COMPLETE = "indexing", "deepening", "paused", "complete"

# In an editor, work that the next keystroke would undo waits for a pause in the typing.
_PAUSE_BEFORE_HALF_STATEMENT = 1.0
_PAUSE_BEFORE_FULL_LINK = 0.25
_FEWEST_ROUTINES_TO_WAIT = 500


@dataclass(frozen=True, slots=True)
class Status:
    state: str
    bound: int  # -1 until round 0 has finished
    files_done: int = 0
    files_total: int = 0
    reason: str = ""  # why it is paused


class Stopped(Exception):
    """Raised inside `work` once the workspace is closed."""


class Superseded(Exception):
    """A newer change makes the work in hand pointless."""


class Workspace:
    def __init__(self, root: str, settings: Settings | None = None, is_folder: bool = True) -> None:
        """With `is_folder` false, only the files that are opened or wanted are analysed."""
        self.root = normalise_path(root)
        self.settings = settings or Settings()
        self.indexer = Indexer(self.root, self.settings, is_folder, self._checkpoint)
        self.programs: dict[str, Program] = {}
        # Programs are linked if they hold a wanted file, or a unit in one of these folders. None links all.
        self.scope: tuple[str, ...] | None = None
        self.preview: Program | None = None  # of the wanted files alone, until the real ones have answers
        self.buffers: dict[str, str] = {}  # as the user sees them now
        self.analysed_texts: dict[str, str] = {}  # those that the programs' facts belong to
        self.line_tables: dict[str, LineTable] = {}  # kept for queries, each of which can name many files
        self.notices: list[str] = []
        self.generation = 0  # rises whenever answers may have changed
        self.refusal = ""  # why the chosen engine would not run
        self.seconds = {"extract": 0.0, "link": 0.0, "solve": 0.0}
        self._lock = threading.RLock()
        self._readers: list[None] = []
        self._mailbox_lock = threading.Lock()
        self._mailbox: list[Callable[[], None]] = []
        self._changes: dict[str, None] = {}
        self._linked_modules: dict[str, Module] = {}
        self._grouping = Grouping(self.root)
        self._must_link = True
        self._is_settled = True
        self._typed_at = 0.0
        self._is_held: bool | None = None  # whether the latest changes wait; None until that is decided
        self._is_behind = True
        self._shows_open_files = False
        self._solutions = Solutions(self.root)
        self._runs: dict[str, Iterator[None]] = {}
        self._spent = 0.0
        self._paused_because = ""
        self._is_forced = False
        self._is_closed = False

    # These may be called from any thread. They take effect at the next `work`.

    def set_buffer(self, path: str, text: str | None) -> None:
        """Gives an open file's text, or closes it with None."""
        with self._mailbox_lock:
            if text is None:
                self.buffers.pop(path, None)
            else:
                self.buffers[path] = without_surrogates(normalise_newlines(text.removeprefix("\ufeff")))
            self._changes[path] = None
            self._typed_at, self._is_held = time.monotonic(), None
            self._mailbox.append(lambda: self._want(path, text is not None))

    def file_changed(self, path: str) -> None:
        """A file or folder was created, changed or deleted on disk."""
        with self._mailbox_lock:
            self._changes[path] = None

    def want(self, path: str) -> None:
        """Asks for a file to be analysed in full, even a header or a file outside the project."""
        self._post(lambda: self._want(path, True))

    def configure(self, settings: Settings) -> None:
        def apply() -> None:
            self._must_link |= settings.allocators != self.settings.allocators
            self.settings = settings
            self.indexer.configure(settings)
            self._resume()

        self._post(apply)

    def force(self, forced: bool) -> None:
        """Runs the cubic engine to the fixpoint, whatever the bound and the time budget; or stops that."""

        def apply() -> None:
            self._is_forced = forced
            self._runs.clear()
            self._paused_because = "" if forced else self._paused_because or "the full solve was cancelled"

        self._post(apply)

    def close(self) -> None:
        self._is_closed = True
        self.indexer.close()

    def _post(self, action: Callable[[], None]) -> None:
        with self._mailbox_lock:
            self._mailbox.append(action)

    @contextmanager
    def reading(self) -> Iterator[None]:
        self._readers.append(None)
        try:
            with self._lock:
                yield
        finally:
            self._readers.pop()

    def give_way(self) -> None:
        """For a long query to call often, inside `reading`. Raises Superseded if its view is out of date."""
        generation = self.generation
        if len(self._readers) > 1:
            self._lock.release()
            try:
                time.sleep(0.001)
            finally:
                self._lock.acquire()
        if self._changes or self.generation != generation:
            raise Superseded

    @property
    def is_current(self) -> bool:
        """Whether the programs are linked from every file as it is now."""
        return self._is_settled and not (self._changes or self._is_behind)

    @property
    def shows_open_files(self) -> bool:
        """Whether the open files, as they are now, have at least partial answers."""
        return self._shows_open_files and not self._changes

    def status(self) -> Status:
        solvers = [program.solver for program in list(self.programs.values())]
        unfinished = [solver.bound for solver in solvers if not solver.complete]
        bound = min(unfinished) if unfinished else max((solver.bound for solver in solvers), default=0)
        total = self.indexer.total
        if not self.is_current:
            return Status(INDEXING, bound if solvers else -1, max(total - self.indexer.remaining, 0), total)
        state = COMPLETE if not unfinished else PAUSED if self._paused_because else DEEPENING
        return Status(state, bound, total, total, self._paused_because if state == PAUSED else "")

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

    def work(self, solving: bool = True, patient: bool = False) -> bool:
        """Does one turn of work. False if there was none. If `patient`, it may wait for the user to pause."""
        self._checkpoint()
        pause = time.monotonic() - self._typed_at if patient and self._is_large() else math.inf
        is_held = pause < _PAUSE_BEFORE_HALF_STATEMENT and self._is_mid_statement()
        if not is_held:
            self._read_mailbox()
        started, indexer = time.perf_counter(), self.indexer
        if indexer.has_urgent_work:
            stage = "extract"
            indexer.advance()
        elif self._wants_link():
            stage = "link"
            self._link()
        elif indexer.is_busy and (program := self._worth_solving_early()):
            stage = "solve"
            self._step(program, "sparse", self.settings.max_bound if program is self.preview else 0)
        elif indexer.is_busy:
            stage = "extract"
            self._shows_open_files = True
            indexer.advance()
        elif not (self._is_settled or self._is_behind or is_held or pause < _PAUSE_BEFORE_FULL_LINK):
            stage = "link"
            self._settle()
        else:
            stage = "solve"
            has_worked = solving and self._deepen()
            self._is_behind, self._shows_open_files = False, True
            if not has_worked and (is_held or pause < _PAUSE_BEFORE_FULL_LINK) and not self.is_current:
                time.sleep(0.002)
            if not has_worked:
                return not self.is_current
            self._spent += time.perf_counter() - started
        self.seconds[stage] += time.perf_counter() - started
        return True

    def _worth_solving_early(self) -> Program | None:
        """While other files are still being extracted, the open ones get a first answer."""
        if not self.programs:
            preview, bound = self.preview, self.settings.max_bound
            is_done = (
                not preview
                or preview.solver.complete
                or (bound is not None and preview.solver.bound >= bound)
            )
            return None if is_done else preview
        unanswered = [each for each in self.programs.values() if each.solver.bound < 0]
        return next(iter(self._with_open_files(unanswered)), None) if self.buffers else None

    def _with_open_files(self, programs: Collection[Program]) -> list[Program]:
        opened = {module.path for module in self._open_modules()} if programs else set()
        return [each for each in programs if not opened.isdisjoint(each.linked.modules)]

    @property
    def is_linked(self) -> bool:
        return self.indexer.modules == self._linked_modules

    def recover(self) -> None:
        """After a fault of our own: drops every result, since any may be wrong, until something changes."""
        old = self.indexer
        old.close()
        self.indexer = Indexer(self.root, self.settings, old.is_folder, self._checkpoint)
        self.indexer.is_background = old.is_background
        for path in old.wanted:
            self.indexer.want(path, True)
        with self._lock:
            for path, text in list(self.buffers.items()):
                self.indexer.changed(path, text)
            self.programs, self.preview, self.analysed_texts = {}, None, {}
            self.notices = ["the analysis stopped on an internal error: see the log"]
        self._linked_modules, self._must_link, self._is_behind, self._is_settled = {}, True, True, True
        self._resume()

    def _checkpoint(self) -> None:
        if self._is_closed:
            raise Stopped
        while self._readers:
            time.sleep(0.0005)

    def _is_large(self) -> bool:
        return sum(len(each.linked.pieces) for each in self.programs.values()) > _FEWEST_ROUTINES_TO_WAIT

    def _is_mid_statement(self) -> bool:
        with self._mailbox_lock:
            if self._is_held is None:
                overlays = self.indexer.sources.overlays
                self._is_held = any(
                    is_mid_statement(overlays[path], self.buffers[path])
                    for path in self._changes.keys() & overlays.keys() & self.buffers.keys()
                )
            return self._is_held

    def _read_mailbox(self) -> None:
        if not (self._mailbox or self._changes):
            return
        with self._mailbox_lock:
            was_behind, self._is_behind, self._shows_open_files = self._is_behind, True, False
            actions, self._mailbox, self._is_held = self._mailbox, [], False
            changes, self._changes = {path: self.buffers.get(path) for path in self._changes}, {}
        for action in actions:
            action()
        for path, text in changes.items():
            if text is None or text != self.indexer.sources.overlays.get(path):
                self._note_change(path, text)
        self._is_behind = was_behind or self.indexer.is_busy or self._must_link

    def _want(self, path: str, wanted: bool) -> None:
        self._must_link |= wanted and path not in self.indexer.wanted and self.scope is not None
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

    def _resume(self) -> None:
        self._runs.clear()
        self._spent, self._paused_because = 0.0, ""

    def _wants_link(self) -> bool:
        indexer = self.indexer
        if not indexer.is_busy:
            is_same = indexer.modules == self._linked_modules and indexer.notices == self.notices
            return self._must_link or bool(self.analysed_texts) or not is_same
        # While other files are being extracted, only those that the user is looking at are worth a link.
        return bool(self.buffers) and any(
            self._linked_modules.get(each.path) is not each for each in self._open_modules()
        )

    def _open_modules(self) -> list[Module]:
        modules = self.indexer.modules
        return [each for each in modules.values() if each.unit.focus or each.path in self.indexer.wanted]

    def _link(self) -> None:
        indexer = self.indexer
        modules = dict(indexer.modules)
        preview, allocators = self.preview, self.settings.allocators
        if indexer.is_busy and not self.programs:
            preview = preview or Program("")
            opened = list(map(unpacked, self._open_modules()))
            groups = [(preview, opened, Surroundings(allocators=allocators, is_whole=False))]
        else:
            self._grouping.update(modules)
            if self.scope is None or (indexer.is_background and self._grouping.is_small):
                self._grouping.choose_all()
            else:
                self._grouping.choose(indexer.wanted, self.scope)
            groups = [
                (self.programs.get(name) or Program(name), members, surroundings)
                for name, members, surroundings in self._grouping.groups(allocators)
            ]
        links = [
            (program, self._quickest_link(program.linked, members, surroundings))
            for program, members, surroundings in groups
            if program.linked.surroundings != surroundings or list(program.linked.modules.values()) != members
        ]
        with self._lock:
            for program, linked in links:
                program.take(linked)
            if preview and groups and groups[0][0] is preview:
                self.preview = preview
            else:
                self.programs = {program.name: program for program, _, _ in groups}
                if self.analysed_texts:
                    self.preview = None
            self.analysed_texts = {}
            self.notices = indexer.notices
            self.generation += 1
        # A preview leaves the real programs still to be linked.
        self._linked_modules, self._must_link = modules, indexer.is_busy and not self.programs
        self._is_settled = all(program.linked.is_settled for program in self.programs.values())
        self._resume()

    def _quickest_link(self, before: Linked, modules: list[Module], surroundings: Surroundings) -> Linked:
        quick = link_bodies(before, modules) if before.surroundings == surroundings else None
        return quick or link(before, modules, surroundings, self._checkpoint)

    def _settle(self) -> None:
        """Follows one quick link with a full one, unless the user types again."""

        def checkpoint() -> None:
            self._checkpoint()
            if self._changes:
                raise Superseded

        for program in self.programs.values():
            if not (before := program.linked).is_settled:
                with suppress(Superseded):
                    linked = link(before, list(before.modules.values()), before.surroundings, checkpoint)
                    with self._lock:
                        program.take(linked)
                        self.generation += 1
                    self._resume()
                return
        self._is_settled = True

    def _deepen(self) -> bool:
        unfinished = [program for program in self.programs.values() if not program.solver.complete]
        if self.preview and all(program.solver.bound >= 0 for program in unfinished):
            self.preview = None
        if not unfinished:
            self._is_forced = False
        if not unfinished or self._paused_because:
            return False
        bound, budget = (
            (None, None) if self._is_forced else (self.settings.max_bound, self.settings.time_budget_seconds)
        )
        eligible = [program for program in unfinished if bound is None or program.solver.bound < bound]
        if budget is not None and self._spent > budget:
            # Round 0 is the first answer, so it is never cut short.
            eligible = [program for program in eligible if program.solver.bound < 0]
        if (
            sum(program.solver.graph.stored_bytes for program in self.programs.values())
            > limits.MAX_SOLVER_BYTES
        ):
            self._paused_because = (
                f"the solver reached its memory limit of {limits.MAX_SOLVER_BYTES >> 20} MiB"
            )
        elif not eligible:
            at_bound = bound is not None and all(program.solver.bound >= bound for program in unfinished)
            self._paused_because = (
                f"maxBound is {bound}" if at_bound else f"the time budget of {budget:g} s is used up"
            )
        else:
            self._solve((self._with_open_files(eligible) or eligible)[0], bound)
        return True

    def _solve(self, program: Program, bound: int | None) -> None:
        engine = "cubic" if self._is_forced else self.settings.engine
        may_cache = self.settings.use_cache and bound is None and engine == "sparse"
        if may_cache and (solution := self._solutions.find(program)):
            with self._lock:
                solution.install(program)
                self.generation += 1
            return
        self._step(program, engine, bound)
        if may_cache and program.solver.complete:
            self._solutions.keep(program)

    def derive_edges(self, programs: Iterable[Program]) -> bool:
        """One turn of solving again for programs that have only sets. False if none is left.

        Edits, witnesses and the reasons for empty sets all need the edges.
        """
        self._checkpoint()
        program = next(
            (each for each in programs if each.solver.complete and not each.solver.has_edges), None
        )
        if program is not None:
            self._step(program, "sparse")
        return program is not None

    def prepare_for_typing(self) -> bool:
        """One turn of the work that the cache saved and an edit would need. False if none is left."""
        programs = self._with_open_files(self.programs.values())
        return self.indexer.prepare_for_typing() or self.derive_edges(programs)

    def _step(self, program: Program, engine: str, bound: int | None = None) -> None:
        if program.name not in self._runs:
            self._runs[program.name] = program.solver.steps(None if engine == "cubic" else bound, engine)
        deadline = time.perf_counter() + 0.005
        with self._lock:
            graph = program.solver.graph
            try:
                while time.perf_counter() < deadline and not self._readers:
                    next(self._runs[program.name])
            except StopIteration:
                del self._runs[program.name]
            except TooLarge as refusal:
                del self._runs[program.name]
                self._paused_because = self.refusal = str(refusal)
            # Sets without edges stand as they are until others take their place.
            self.generation += program.solver.has_edges or program.solver.graph is not graph
