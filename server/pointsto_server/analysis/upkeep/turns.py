"""The lock between the working thread and readers. The worker takes short turns, and readers go first."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .memory import FOR_SOLVING, MemoryLimit


class Stopped(Exception):
    """Raised on the working thread once the workspace is closed."""


class Turns:
    def __init__(self, memory: MemoryLimit) -> None:
        self.memory = memory
        self.lock = threading.RLock()
        self.readers: list[None] = []  # one entry for each that reads or waits to
        self.is_closed = False
        self.interlude: Callable[[], None] = lambda: None  # urgent work, done at each checkpoint
        self.make_room: Callable[[], None] = lambda: None  # before a checkpoint finds memory short

    @contextmanager
    def reading(self) -> Iterator[None]:
        self.readers.append(None)
        try:
            with self.lock:
                yield
        finally:
            self.readers.pop()

    def let_other_readers_in(self) -> None:
        if len(self.readers) > 1:
            self.lock.release()
            try:
                time.sleep(0.001)
            finally:
                self.lock.acquire()

    def checkpoint(self) -> None:
        """For the working thread to call often while it reads or links, outside the lock."""
        self.let_readers_in()
        if self.memory.is_past(FOR_SOLVING):
            self.make_room()
            self.memory.check()

    def let_readers_in(self) -> None:
        if self.is_closed:
            raise Stopped
        while self.readers:
            time.sleep(0.0005)
        self.interlude()
