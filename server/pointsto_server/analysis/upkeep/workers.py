"""A worker process, which is started for its first job and replaced if it dies."""

import os
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import msgspec

from pointsto_extractor.jobs import CRASHED, EXHAUSTED, Service, receive, send

Process = subprocess.Popen[bytes]

_ATTEMPTS = 3
# -P keeps the current folder, which may be the user's project, off the import path.
_COMMAND = [sys.executable, "-P", "-c", "from pointsto_extractor.worker import main; main()"]
_MOST_WORKERS = 8
_PIPE_BYTES = 1 << 20

_running: set[int] = set()


def worker_ids() -> list[int]:
    return list(_running)


def worker_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_WORKERS)


@dataclass(eq=False, slots=True)
class WorkerJob:
    service: Service
    request: object
    on_reply: Callable[[], None] | None = None  # runs on the analysis thread
    reply: bytes | None = None


class Worker:
    """One thread runs its jobs, and closes it. Any may kill it."""

    def __init__(self) -> None:
        self.job: WorkerJob | None = None
        self.process: Process | None = None
        self._service: Service | None = None  # that the process has set up
        self._lock = threading.Lock()
        self._is_killed = False

    def run(self, job: WorkerJob) -> bytes:
        for _ in range(_ATTEMPTS):
            try:
                with self._lock:
                    if self._is_killed:
                        break
                    process = self.process = self.process or start(_COMMAND)
                assert process.stdin and process.stdout
                before, self._service = self._service, job.service
                new = None if before is self._service else self._service
                send(process.stdin, msgspec.msgpack.encode((new, job.request)))
                return receive(process.stdout)
            except (EOFError, OSError, UnicodeError):
                self.close()
            except MemoryError:
                return EXHAUSTED
        return CRASHED

    def kill(self) -> None:
        """It leaves the pipes to the thread that is using them."""
        with self._lock:
            self._is_killed = True
            if self.process:
                _kill(self.process)

    def close(self) -> None:
        with self._lock:
            process, self.process, self._service = self.process, None, None
            if process:
                stop(process)


def start(command: list[str]) -> Process:
    environment = None
    if sys.platform == "win32" and sys.prefix != sys.base_prefix:
        # A venv's python.exe only launches the real one, whose memory and end we would not see. So this
        # goes round it, as multiprocessing does.
        command = [vars(sys)["_base_executable"], *command[1:]]
        environment = os.environ | {"__PYVENV_LAUNCHER__": sys.executable}
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
    _running.add(process.pid)
    _widen_pipe(process)
    return process


def _widen_pipe(process: Process) -> None:
    """While we compute, each read waits for the interpreter's lock. So a reply should fit in one."""
    if sys.platform == "linux" and process.stdout:
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(process.stdout, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


def _kill(process: Process) -> None:
    process.kill()
    process.wait()
    _running.discard(process.pid)


def stop(process: Process) -> None:
    _kill(process)
    for stream in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            stream.close()
