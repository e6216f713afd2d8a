"""First answers in a file that takes seconds to read: only the functions that the user asks about.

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
from ..state.results import GLIMPSE, Results
from .indexer import Indexer
from .turns import Turns

if TYPE_CHECKING:
    from pointsto_extractor.extraction import Skeleton

_LEAST_CHARACTERS: Final = 400_000
_MOST_WAITING: Final = 8


class Glimpses:
    def __init__(self, results: Results, turns: Turns) -> None:
        # A path, a line and a column, and whom to tell when they can be asked about. Any thread may add.
        self.asked: deque[tuple[str, int, int, Callable[[], None]]] = deque(maxlen=_MOST_WAITING)
        self._results = results
        self._turns = turns
        self._skeleton: Skeleton | None = None
        self._text = ""

    def serve(self, indexer: Indexer) -> None:
        """For the working thread, even in the middle of other work."""
        results = self._results
        if self._skeleton and not (results.preview and results.preview.name == GLIMPSE):
            self._skeleton, self._text = None, ""
        for _ in range(len(self.asked)):
            request = path, line, column, tell = self.asked.popleft()
            text = results.buffers.get(path, "")
            if len(text) < _LEAST_CHARACTERS or self._has_answers(path):
                continue
            if path not in indexer.planned:
                self.asked.append(request)
            else:
                with suppress(SourceError):
                    self._show(indexer, path, text, LineTable(text).offset(line, column))
                    tell()

    def _has_answers(self, path: str) -> bool:
        results = self._results
        return any(
            each.name != GLIMPSE and each.solver.bound >= 0 and path in each.linked.modules
            for each in filter(None, (results.preview, *results.programs.values()))
        )

    def _show(self, indexer: Indexer, path: str, text: str, offset: int) -> None:
        if self._skeleton is None or self._skeleton.path != path or self._text != text:
            self._skeleton, self._text = indexer.skeleton_of(path, text), text
        module = Module(self._skeleton.lower_at(offset))
        surroundings = Surroundings(allocators=self._results.settings.allocators, is_whole=False)
        program = Program(GLIMPSE)
        program.take(link(Linked(), [module], surroundings, lambda: None))
        program.solver.solve()
        with self._turns.lock:
            self._results.preview = program
            self._results.generation += 1
