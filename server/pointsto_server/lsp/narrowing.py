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
from pointsto_server.lsp.navigation import STEPS_FOR_NULLS

_LONGEST_WAIT: Final = 0.05  # seconds of this thread's own work


def narrowed_in_time(convert: Converter, position: Position, solved: Selection) -> Selection:
    steps, deadline = analysis.narrowing_steps(convert.view, solved), time.thread_time() + _LONGEST_WAIT
    try:
        next(steps)  # an answer that is kept needs no more
        while time.thread_time() < deadline:
            next(steps)
    except StopIteration as end:
        found: Selection = end.value
        return found
    convert.folder.refine(_go_on(convert.folder.workspace, position))
    return solved


def null_in_time(convert: Converter, position: Position, selection: Selection) -> Null | None:
    """The nearest. Each edit would start its index again, so a search that is not over gets no steps."""
    steps = STEPS_FOR_NULLS if progress(convert.view, list(selection.locations))[0] else 0
    budget = Budget(steps, narrowings=0, pays_for_index=True)
    found = next(iter(analysis.nulls(convert.view, selection, budget, most=1)), None)
    if found and found.is_guess:
        convert.folder.refine(_go_on(convert.folder.workspace, position, indexes=True))
    return found


def _go_on(workspace: Workspace, position: Position, indexes: bool = False) -> Generator[None, None, None]:
    """The results may change before its first step, so it looks the pointer up again."""
    view = View(workspace)
    with suppress(NoPointer):
        selection = analysis.select(view, position, anchored=True, budget=None)
        yield from analysis.narrowing_steps(view, selection)
        yield from indexing_steps(view, selection) if indexes else ()
