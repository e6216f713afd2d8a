"""Frees the reference cycles that edits leave behind, such as C types that refer to one another.

They are old by the time that an edit drops them, so only a full collection frees them. The interpreter is set
to run almost none, as one stops every thread for as long as it takes to visit the whole program. So they run
here, when it pays.
"""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Final

GROWTH_WHEN_QUIET: Final = 1.1
GROWTH_WHEN_BUSY: Final = 1.4
# Less than about 10 MiB is not worth a pause.
_FEWEST_BLOCKS = 100_000


@contextmanager
def collections_paused() -> Iterator[None]:
    """For work with no edits, which keeps nearly all that it makes."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        # This makes every object old, or the next collection would visit them all.
        gc.freeze()
        gc.unfreeze()
        if was_enabled:
            gc.enable()


def collect_if_paused() -> None:
    """Frees the cycles that were dropped since the last call."""
    if not gc.isenabled():
        gc.collect(0)


class Collector:
    def __init__(self) -> None:
        self._live = 0

    def is_due(self, growth: float) -> bool:
        """Whether the heap has grown that many times since it was last known to hold no garbage."""
        blocks = sys.getallocatedblocks()
        self._live = min(self._live or blocks, blocks)
        return blocks > max(self._live * growth, self._live + _FEWEST_BLOCKS)

    def collect(self) -> None:
        gc.collect()
        self.take_as_live()

    def take_as_live(self) -> None:
        """For growth that has a reason, such as one more program."""
        self._live = sys.getallocatedblocks()


# The heap is the process's, however many workspaces there are.
COLLECTOR: Final = Collector()
