"""Runs a workspace on a thread of its own."""

import logging
import threading
import time
from collections.abc import Callable, Generator
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from functools import partial
from typing import TypeVar

from ..state.results import COMPLETE, PAUSED, Status, Superseded
from ..state.settings import Settings
from .garbage import COLLECTOR, GROWTH_WHEN_BUSY, GROWTH_WHEN_QUIET
from .memory import trim_heap
from .scheduler import Priority, Stopped
from .workspace import Workspace

_Result = TypeVar("_Result")
# For a query that has waited for an edit to take the lock, as the next slice of solving can be long.
_SECONDS_FOR_QUERY = 0.005
_QUIET_SECONDS_TO_COLLECT = 1.5

_log = logging.getLogger(__name__)


def _resolve(future: "Future[_Result]", task: Callable[[], _Result]) -> None:
    if not future.done() and future.set_running_or_notify_cancel():
        try:
            future.set_result(task())
        except Exception as error:
            future.set_exception(error)


class Background:
    """No method blocks. The callback and the tasks run on the analysis thread."""

    def __init__(self, workspace: Workspace, on_status: Callable[[Status], None]) -> None:
        """`on_status` is told of each new status, and again each time that work comes to rest."""
        self.workspace, self._scheduler = workspace, workspace.scheduler
        workspace.indexer.is_background, workspace.scope = True, ()
        self._on_status = on_status
        self._reported: Status | None = None
        self._has_worked = False  # since the last report at rest
        self._programs: set[str] = set()  # at any rest so far
        self._scheduler.add(Priority.REPORT, self._report_rest)
        self._scheduler.add(Priority.PREPARE, workspace.prepare_for_typing)
        threading.Thread(target=self._run, name="pointsto analysis", daemon=True).start()

    def set_buffer(self, path: str, text: str | None) -> None:
        self.workspace.set_buffer(path, text)

    def file_changed(self, path: str) -> None:
        self.workspace.file_changed(path)

    def configure(self, settings: Settings) -> None:
        self.workspace.configure(settings)

    def close(self) -> None:
        self.workspace.close()

    def solve_fully(self) -> "Future[Status]":
        """Resolves when the full solve ends. Cancelling the future stops the solve."""
        self.workspace.force(True)
        future = self.when_idle(self.workspace.status)
        future.add_done_callback(lambda _: self.workspace.force(False) if future.cancelled() else None)
        return future

    def when_linked(
        self, task: Callable[[], _Result], place: tuple[str, int, int] | None = None
    ) -> "Future[_Result]":
        """Runs the task once the open files, with every change made so far, have at least partial answers.

        Given a path, a line and a column, it is enough that this place has.
        """
        future: Future[_Result] = Future()

        def run(is_ahead: bool = False) -> None:
            _resolve(future, task)
            if is_ahead or not self._scheduler.has_jobs(Priority.QUERY):
                time.sleep(_SECONDS_FOR_QUERY)

        self._scheduler.once(Priority.QUERY, run)
        if place:
            self.workspace.hurry_to(*place, partial(run, is_ahead=True))
        return future

    def when_idle(self, task: Callable[[], _Result]) -> "Future[_Result]":
        """Runs the task once every change made so far is solved, or deepening has paused."""
        future: Future[_Result] = Future()
        self._scheduler.once(Priority.IDLE, partial(_resolve, future, task))
        return future

    def refine(self, steps: Generator[object, None, _Result]) -> "Future[_Result]":
        """Runs the generator while there is nothing else to do, with the lock held for each step.

        It is dropped if the future is cancelled. If the results change after its first step, the future
        fails with Superseded.
        """
        future: Future[_Result] = Future()
        generation: int | None = None

        def job() -> bool:
            nonlocal generation
            with suppress(InvalidStateError), self.workspace.reading():  # it may be cancelled at any time
                try:
                    before, generation = generation, self.workspace.generation
                    if before not in (None, generation):
                        raise Superseded
                    if not future.cancelled():
                        next(steps)
                except StopIteration as end:
                    future.set_result(end.value)
                except Exception as error:
                    future.set_exception(error)
            if future.done():
                self._scheduler.remove(Priority.REFINE, job)
                steps.close()
            return True

        self._scheduler.add(Priority.REFINE, job)
        return future

    def _run(self) -> None:
        with suppress(Stopped):
            while True:
                try:
                    while priority := self.workspace.work(patient=True):
                        if priority < Priority.REPORT and priority is not Priority.QUERY:
                            self._report_progress()
                except Stopped:
                    raise
                except Exception:
                    _log.exception("the analysis failed, and starts again at the next change")
                    self.workspace.recover()
                    self._on_status(self.workspace.status())
                    self._scheduler.run_all(Priority.QUERY, Priority.IDLE)
                self._rest()

    def _report_progress(self) -> None:
        self._has_worked, status = True, self.workspace.status()
        if status != self._reported and status.state not in (COMPLETE, PAUSED):
            self._on_status(status)
            self._reported = status

    def _report_rest(self) -> bool:
        if self._has_worked:
            self._has_worked, self._reported = False, None
            self._on_status(self.workspace.status())
        return False

    def _rest(self) -> None:
        # A typo can take a program away and bring it back, and that is no reason for growth.
        if not self._programs.issuperset(self.workspace.programs):
            self._programs.update(self.workspace.programs)
            COLLECTOR.take_as_live()
        if COLLECTOR.is_due(GROWTH_WHEN_BUSY):
            COLLECTOR.collect()
        if not self._scheduler.wait(_QUIET_SECONDS_TO_COLLECT):
            if COLLECTOR.is_due(GROWTH_WHEN_QUIET):
                COLLECTOR.collect()
            trim_heap()
        self._scheduler.wait()
