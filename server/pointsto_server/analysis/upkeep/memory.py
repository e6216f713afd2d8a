"""Holds the process and its workers to the memory limit.

Work stops well short of it, as an allocation that fails in a C library ends the process. The solver stops
first, which leaves room to follow edits and to answer.
"""

import ctypes
import gc
import sys
import time
from contextlib import suppress
from typing import Final

import psutil

from .workers import worker_ids

# Work that is done early must never be why memory runs short.
FOR_WORKING_AHEAD: Final = 0.25
FOR_SECOND_SOLVER: Final = 0.4
FOR_SOLVING_AHEAD: Final = 0.6
FOR_SOLVING: Final = 0.85
FOR_READING: Final = 0.92
_SECONDS_BETWEEN_READINGS: Final = 0.05
_LEAST_ROOM: Final = 16 << 20
_M_ARENA_MAX: Final = -8


def _address_space() -> int | None:
    """What `ulimit -v` or `ulimit -d` allows each process."""
    if sys.platform != "linux":
        return None
    import resource

    limits = (resource.getrlimit(each)[0] for each in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return min((each for each in limits if each != resource.RLIM_INFINITY), default=None)


def _call_glibc(function: str, *arguments: int) -> None:
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            getattr(ctypes.CDLL(None), function)(*arguments)


def trim_heap() -> None:
    """glibc keeps what is freed between blocks in use, and a solve that is replaced leaves much of that."""
    _call_glibc("malloc_trim", 0)


class MemoryLimit:
    def __init__(self, mebibytes: int) -> None:
        self.mebibytes = mebibytes
        self._process = psutil.Process()
        self._workers: dict[int, psutil.Process] = {}
        self._address_space = _address_space()
        self._read_at = 0.0
        self._resident = self._mapped = self._granted = 0
        if self._address_space:
            _call_glibc("mallopt", _M_ARENA_MAX, 1)  # or each thread would reserve 64 MiB

    def is_past(self, share: float) -> bool:
        if time.monotonic() - self._read_at > _SECONDS_BETWEEN_READINGS:
            self._read()
        return self._is_out_of_addresses(share) or self._resident > max(
            share * (self.mebibytes << 20), self._granted
        )

    def check(self) -> None:
        if self.is_past(FOR_READING):
            raise MemoryError

    @property
    def description(self) -> str:
        if (
            self._address_space
            and self._address_space * self._resident < (self.mebibytes << 20) * self._mapped
        ):
            return f"the system's memory limit of {self._address_space >> 20:,} MiB (ulimit)"
        return f"the memory limit of {self.mebibytes:,} MiB"

    def release(self) -> None:
        """Hands back what was just dropped. Some of it stays resident, so there is always a little room."""
        gc.collect()
        trim_heap()
        self._read()
        self._granted = self._resident + _LEAST_ROOM

    def forget_reading(self) -> None:
        self._read_at = 0.0

    def _is_out_of_addresses(self, share: float) -> bool:
        return self._address_space is not None and self._mapped > share * self._address_space

    def _read(self) -> None:
        own = self._process.memory_info()
        self._resident, self._mapped, self._read_at = own.rss, own.vms, time.monotonic()
        known, self._workers = self._workers, {}
        for pid in worker_ids():
            with suppress(psutil.Error):
                worker = self._workers[pid] = known.get(pid) or psutil.Process(pid)
                self._resident += worker.memory_info().rss
