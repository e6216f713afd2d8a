"""Traces that outlive a view, so that after an edit only the functions that it affects are traced again."""

from collections.abc import Callable
from typing import Final
from weakref import WeakKeyDictionary

from ....analysis.questions.view import Placed
from ....analysis.state.results import Results
from ..function.library_effects import Models
from ..function.stored_values import MayWrite
from ..function.trace import Trace
from ..function.tracer import follow

MOST_EVENTS: Final = 300_000


def size_of(trace: Trace) -> int:
    """In events. Even an empty trace has its tables."""
    return len(trace.routine.flow.events) + 10


class RecentTraces:
    def __init__(self) -> None:
        self._traces: dict[tuple[str, str], Trace] = {}  # the latest used is last
        self._size = 0

    def of(self, placed: Placed, models: Models, may_write: MayWrite, give_way: Callable[[], None]) -> Trace:
        key = placed.module.path, placed.routine.name
        found = self._traces.get(key)
        if (
            found is None
            or found.routine is not placed.routine
            or found.models != models
            or any(may_write(*asked) != answer for asked, answer in found.cells.answers.items())
        ):
            found = follow(
                Trace(placed.routine, models, may_write, placed.module.unit.machine.pointer), give_way
            )
        found.cells.may_write = may_write
        self._drop(key)
        self._traces[key] = found
        self._size += size_of(found)
        while self._size > MOST_EVENTS:
            self._drop(next(iter(self._traces)))
        return found

    def _drop(self, key: tuple[str, str]) -> None:
        if old := self._traces.pop(key, None):
            self._size -= size_of(old)


_by_workspace: WeakKeyDictionary[Results, RecentTraces] = WeakKeyDictionary()


def recent_traces(workspace: Results) -> RecentTraces:
    return _by_workspace.setdefault(workspace, RecentTraces())
