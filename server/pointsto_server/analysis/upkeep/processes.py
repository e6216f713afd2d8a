"""Starts and ends worker processes, and knows which are running."""

import os
import subprocess
import sys
from contextlib import suppress

Process = subprocess.Popen[bytes]

_MOST_WORKERS = 8
_PIPE_BYTES = 1 << 20

_running: set[int] = set()


def worker_ids() -> list[int]:
    return list(_running)


def worker_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_WORKERS)


def command_for(module: str) -> list[str]:
    # -P keeps the current folder, which may be the user's project, off the import path.
    return [sys.executable, "-P", "-c", f"from {module} import main; main()"]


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


def kill(process: Process) -> None:
    """It leaves the pipes to the thread that is using them."""
    process.kill()
    process.wait()
    _running.discard(process.pid)


def stop(process: Process | None) -> None:
    if process is not None:
        kill(process)
        for stream in (process.stdin, process.stdout):
            with suppress(OSError):
                assert stream
                stream.close()
