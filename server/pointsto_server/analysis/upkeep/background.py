"""Runs a workspace on a thread of its own."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from ..state.results import COMPLETE, PAUSED, Status
from ..state.settings import Settings
from .garbage import COLLECTOR, GROWTH_WHEN_BUSY, GROWTH_WHEN_QUIET
from .turns import Stopped
from .workspace import Workspace

_Result = TypeVar("_Result")
# For a query that has waited for an edit to take the lock, as the next turn of the solver can be long.
_HEAD_START_SECONDS = 0.005
_QUIET_SECONDS_TO_COLLECT = 1.5

_log = logging.getLogger(__name__)


class Background:
    """No method blocks. The callback and the tasks run on the background thread."""

    def __init__(self, workspace: Workspace, on_status: Callable[[Status], None]) -> None:
        """`on_status` is told of each new status, and again each time that work comes to rest."""
        self.workspace = workspace
        workspace.indexer.is_background, workspace.scope = True, ()
        self._on_status = on_status
        self._wake = threading.Event()
        self._lock = threading.Lock()
        self._when_linked: list[Callable[[], None]] = []
        self._when_idle: list[Callable[[], None]] = []
        self._programs: set[str] = set()  # at any rest so far
        self._thread = threading.Thread(target=self._run, name="pointsto analysis", daemon=True)
        self._thread.start()

    def set_buffer(self, path: str, text: str | None) -> None:
        self.workspace.set_buffer(path, text)
        self._wake.set()

    def file_changed(self, path: str) -> None:
        self.workspace.file_changed(path)
        self._wake.set()

    def configure(self, settings: Settings) -> None:
        self.workspace.configure(settings)
        self._wake.set()

    def solve_fully(self) -> "Future[Status]":
        """Resolves when the full solve ends. Cancelling the future stops the solve."""
        self.workspace.force(True)
        future = self.when_idle(self.workspace.status)
        future.add_done_callback(self._stop_if_cancelled)
        return future

    def _stop_if_cancelled(self, future: "Future[Status]") -> None:
        if future.cancelled():
            self.workspace.force(False)
            self._wake.set()

    def when_linked(
        self, task: Callable[[], _Result], place: tuple[str, int, int] | None = None
    ) -> "Future[_Result]":
        """Runs the task once the open files, with every change made so far, have at least partial answers.

        Given a path, a line and a column, it is enough that this place has.
        """
        return self._submit(self._when_linked, task, place)

    def when_idle(self, task: Callable[[], _Result]) -> "Future[_Result]":
        """Runs the task once every change made so far is solved, or deepening has paused."""
        return self._submit(self._when_idle, task)

    def _submit(
        self,
        queue: list[Callable[[], None]],
        task: Callable[[], _Result],
        place: tuple[str, int, int] | None = None,
    ) -> "Future[_Result]":
        future: Future[_Result] = Future()

        def run() -> None:
            if not future.done() and future.set_running_or_notify_cancel():
                try:
                    future.set_result(task())
                except Exception as error:
                    future.set_exception(error)

        with self._lock:
            queue.append(run)
        if place:
            self.workspace.hurry_to(*place, lambda: self._run_ahead(run))
        self._wake.set()
        return future

    @staticmethod
    def _run_ahead(task: Callable[[], None]) -> None:
        task()
        time.sleep(_HEAD_START_SECONDS)

    def close(self) -> None:
        self.workspace.close()
        self._wake.set()

    def _run(self) -> None:
        try:
            while True:
                self._wake.clear()
                try:
                    self._work_until_idle()
                except Stopped:
                    raise
                except Exception:
                    _log.exception("the analysis failed, and starts again at the next change")
                    self.workspace.recover()
                    self._on_status(self.workspace.status())
                    self._run_tasks(self._when_linked, len(self._when_linked))
                    self._run_tasks(self._when_idle, len(self._when_idle))
                self._rest()
        except Stopped:
            self.workspace.indexer.close()

    def _rest(self) -> None:
        # A typo can take a program away and bring it back, and that is no reason for growth.
        if not self._programs.issuperset(self.workspace.programs):
            self._programs.update(self.workspace.programs)
            COLLECTOR.take_as_live()
        if COLLECTOR.is_due(GROWTH_WHEN_BUSY) or (
            COLLECTOR.is_due(GROWTH_WHEN_QUIET) and not self._wake.wait(_QUIET_SECONDS_TO_COLLECT)
        ):
            COLLECTOR.collect()
        self._wake.wait()

    def _work_until_idle(self) -> None:
        workspace, reported = self.workspace, None
        while True:
            # Only tasks that were queued before this turn read its mailbox can count on it.
            linked, idle = len(self._when_linked), len(self._when_idle)
            worked = workspace.work(patient=not (linked or idle))
            status = workspace.status()
            at_rest = not worked and status.state in (COMPLETE, PAUSED)
            if at_rest or (status != reported and status.state not in (COMPLETE, PAUSED)):
                self._on_status(status)
                reported = status
            if linked and workspace.shows_open_files:
                self._run_tasks(self._when_linked, linked)
                time.sleep(_HEAD_START_SECONDS)
            if at_rest:
                self._run_tasks(self._when_idle, idle)
                while not self._wake.is_set() and workspace.prepare_for_typing():
                    pass
                if workspace.is_linked:
                    return

    def _run_tasks(self, queue: list[Callable[[], None]], count: int) -> None:
        with self._lock:
            tasks, queue[:count] = queue[:count], []
        for task in tasks:
            task()
