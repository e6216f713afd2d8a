"""First answers in a file that is slow to read: only the functions that the user asks about.

Like any preview, they are partial and are shown as such.
"""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Final

from pointsto_extractor.sources import LineTable, SourceError

from ...linking.linker import Linked, Surroundings, link
from ...linking.symbols import Module
from ..state.program import Program
from ..state.results import PARTIAL_PREVIEW, Results
from .indexer import Indexer
from .scheduler import Scheduler

if TYPE_CHECKING:
    from pointsto_extractor.extraction import Skeleton

_LEAST_CHARACTERS: Final = 100_000
_LEAST_FOR_SKELETON: Final = 400_000  # which reads the headers a second time
_MOST_WAITING: Final = 8

# A path, a line and a column, and whom to tell when they can be asked about.
_Request = tuple[str, int, int, Callable[[], None]]


class FunctionPreview:
    def __init__(self, results: Results, scheduler: Scheduler) -> None:
        self.asked: deque[_Request] = deque(maxlen=_MOST_WAITING)  # any thread may add
        self._results = results
        self._scheduler = scheduler
        self._skeleton: Skeleton | None = None
        self._lines = LineTable("")

    def serve(self, indexer: Indexer) -> bool:
        """It may run in the middle of another job."""
        results = self._results
        if self._lines.text and not (results.preview and results.preview.name == PARTIAL_PREVIEW):
            self._skeleton, self._lines = None, LineTable("")
        due: dict[str, list[_Request]] = {}
        for _ in range(len(self.asked)):
            request = self.asked.popleft()
            path = request[0]
            text = results.buffers.get(path, "")
            if len(text) >= _LEAST_CHARACTERS and not self._has_answers(path):
                is_huge = len(text) >= _LEAST_FOR_SKELETON
                is_due = path in indexer.planned if is_huge else indexer.being_lowered(path, text)
                (due.setdefault(path, []) if is_due else self.asked).append(request)
        for path, requests in due.items():
            with suppress(SourceError):
                self._show(indexer, path, [(line, column) for _, line, column, _ in requests])
                for *_, tell in requests:
                    tell()
        return bool(due)

    def _has_answers(self, path: str) -> bool:
        results = self._results
        return any(
            each.name != PARTIAL_PREVIEW and each.has_answered and path in each.linked.modules
            for each in filter(None, (results.preview, *results.programs.values()))
        )

    def _show(self, indexer: Indexer, path: str, places: list[tuple[int, int]]) -> None:
        text = self._results.buffers.get(path, "")
        if self._lines.text != text:
            self._skeleton, self._lines = None, LineTable(text)
        if (unit := indexer.being_lowered(path, text) or self._skeleton) is None or unit.path != path:
            unit = self._skeleton = indexer.skeleton_of(path, text)
        module = Module(unit.lower_at([self._lines.offset(*each) for each in places]))
        surroundings = Surroundings(library=indexer.library, is_whole=False)
        program = Program(PARTIAL_PREVIEW)
        program.take(link(Linked(), [module], surroundings, lambda: None))
        program.solver.solve()
        with self._scheduler.lock:
            self._results.preview = program
            self._results.generation += 1
