"""A hover waits only briefly for narrowing and NULL. The rest goes on in the background, for the next."""

import time
from collections.abc import Generator
from contextlib import suppress
from typing import Final

from pointsto_server import analysis
from pointsto_server.analysis import Budget, NoPointer, Null, Position, Selection, View, Workspace
from pointsto_server.analysis.questions.nulls import indexing_steps
from pointsto_server.analysis.questions.targets import progress
from pointsto_server.lsp.conversion import Converter

_LONGEST_WAIT: Final = 0.04  # seconds of this thread's own work, for both
_STEPS_FOR_NULL: Final = 500  # few enough that a hover stays instant


def in_time(convert: Converter, position: Position, solved: Selection) -> tuple[Selection, Null | None]:
    """The search for NULL cannot pause, so narrowing gets the time that it leaves."""
    deadline = time.thread_time() + _LONGEST_WAIT
    null = _nearest_null(convert.view, solved)
    narrowed, needs_index = _narrowed_by(convert.view, solved, deadline), bool(null and null.is_guess)
    if narrowed is None or needs_index:
        convert.folder.refine(_go_on(convert.folder.workspace, position, needs_index))
    return narrowed or solved, null


def _narrowed_by(view: View, solved: Selection, deadline: float) -> Selection | None:
    steps = analysis.narrowing_steps(view, solved)
    try:
        next(steps)  # an answer that is kept needs no more
        while time.thread_time() < deadline:
            next(steps)
    except StopIteration as end:
        found: Selection = end.value
        return found
    return None


def _nearest_null(view: View, selection: Selection) -> Null | None:
    """Each edit would start its index again, so a search that is not over gets no steps."""
    steps = _STEPS_FOR_NULL if progress(view, list(selection.locations))[0] else 0
    budget = Budget(steps, narrowings=0, pays_for_index=True)
    return next(iter(analysis.nulls(view, selection, budget, most=1)), None)


def _go_on(workspace: Workspace, position: Position, indexes: bool) -> Generator[None, None, None]:
    """The results may change before its first step, so it looks the pointer up again."""
    view = View(workspace)
    with suppress(NoPointer):
        selection = analysis.select(view, position, anchored=True, budget=None)
        yield from analysis.narrowing_steps(view, selection)
        yield from indexing_steps(view, selection) if indexes else ()
