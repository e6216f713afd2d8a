"""Runs a command, and measures its time and the peak memory of all its processes together."""

import os
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_SAMPLE_SECONDS = 0.05


class Run(NamedTuple):
    seconds: float
    peak_bytes: int
    output: bytes
    was_stopped: bool  # at the time limit, so both figures are lower bounds


def resident_bytes(pid: int) -> int:
    """Of a process and its descendants, from Linux's /proc. Shared pages count once for each."""
    total = 0
    with suppress(OSError):  # it may end at any moment
        total = int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            with suppress(OSError):
                total += sum(resident_bytes(int(child)) for child in children.read_text().split())
    return total


def run(command: Sequence[str], limit: float, environment: Mapping[str, str] | None = None) -> Run:
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        started = time.perf_counter()
        process = subprocess.Popen(
            command,
            stdout=output,
            stderr=errors,
            env={**os.environ, **(environment or {})},
            start_new_session=True,
        )
        waiter = threading.Thread(target=process.wait)
        waiter.start()
        peak = 0
        try:
            while waiter.is_alive() and time.perf_counter() - started < limit:
                peak = max(peak, resident_bytes(process.pid))
                waiter.join(_SAMPLE_SECONDS)
            seconds = time.perf_counter() - started
        finally:
            if was_stopped := waiter.is_alive():
                os.killpg(process.pid, signal.SIGKILL)
                waiter.join()
        if process.returncode and not was_stopped:
            errors.seek(0)
            cause = errors.read()[-2000:].decode(errors="replace")
            raise SystemExit(f"{' '.join(command)} ended with status {process.returncode}\n{cause}")
        output.seek(0)
        return Run(seconds, peak, output.read(), was_stopped)
