"""What Linux reports about the server's processes."""

import contextlib
import sys
from pathlib import Path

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


def children(pid: int) -> list[int]:
    found = []
    for file in Path("/proc").glob("[0-9]*/status"):
        with contextlib.suppress(OSError):  # the process has ended
            if _field(file.read_text(), "PPid") == pid:
                found.append(int(file.parent.name))
    return found


def is_python(pid: int) -> bool:
    with contextlib.suppress(OSError):
        return Path(f"/proc/{pid}/exe").samefile(sys.executable)
    return False


def resident_mib(pid: int) -> float:
    return _field(Path(f"/proc/{pid}/status").read_text(), "VmRSS") / 1024


def activity(pid: int) -> list[tuple[int, int]] | None:
    """Stays the same for as long as every thread of a process and its children sleeps. None if one runs."""
    statuses = [status for each in [pid, *children(pid)] for status in _of_each_thread(each, "status")]
    if any("\nState:\tS" not in status for status in statuses):
        return None
    return [(_field(status, "Pid"), _field(status, "voluntary_ctxt_switches")) for status in statuses]
