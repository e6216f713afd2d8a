"""A hover waits only briefly for narrowing. What is left goes on in the background, for the next one."""

import time
from collections.abc import Generator
from contextlib import suppress
from typing import Final

from pointsto_server import analysis
from pointsto_server.analysis import NoPointer, Position, Selection, View, Workspace
from pointsto_server.lsp.conversion import Converter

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


def _go_on(workspace: Workspace, position: Position) -> Generator[None, None, None]:
    """The results may change before its first step, so it looks the pointer up again."""
    view = View(workspace)
    with suppress(NoPointer):
        yield from analysis.narrowing_steps(view, analysis.select(view, position, anchored=True, budget=None))
