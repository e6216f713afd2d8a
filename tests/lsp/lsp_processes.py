"""What the system reports about the server's processes."""

import contextlib
import sys
from pathlib import Path

import psutil
import pytest

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


def _of_each_thread(pid: int, name: str) -> list[str]:
    found = []
    for file in Path(f"/proc/{pid}/task").glob(f"*/{name}"):
        with contextlib.suppress(OSError):  # the thread has ended
            found.append(file.read_text())
    return found


def _field(status: str, name: str) -> int:
    return int(status.partition(f"\n{name}:")[2].split()[0])


def workers(pid: int) -> list[psutil.Process]:
    """Those that listen. On Windows, one whose parent is killed while creating it stays suspended."""
    found = []
    for process in psutil.Process(pid).children(recursive=True):
        with contextlib.suppress(psutil.Error, OSError):  # it is starting, or has ended
            if "pointsto_extractor.worker" in " ".join(process.cmdline()) and process.num_threads() > 1:
                found.append(process)
    return found


def has_ended(process: psutil.Process) -> bool:
    with contextlib.suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True


def resident_mib(pid: int) -> float:
    """On Windows the server is a descendant of the command's launcher."""
    process = psutil.Process(pid)
    return max(each.memory_info().rss for each in [process, *process.children(recursive=True)]) / (1 << 20)


def activity(pid: int) -> list[tuple[int, int]] | None:
    """Stays the same for as long as every thread of a process and its children sleeps. None if one runs."""
    family = [pid, *(each.pid for each in psutil.Process(pid).children())]
    statuses = [status for each in family for status in _of_each_thread(each, "status")]
    if any("\nState:\tS" not in status for status in statuses):
        return None
    return [(_field(status, "Pid"), _field(status, "voluntary_ctxt_switches")) for status in statuses]
