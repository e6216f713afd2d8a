"""One status for all folders: that of the one which is furthest from complete."""

from collections.abc import Iterable

from pointsto_server.analysis import Status
from pointsto_server.lsp.conversion import Json

_STATES = ("indexing", "deepening", "paused", "complete")


def overall_status(statuses: Iterable[Status], causes: int) -> Json:
    def progress(status: Status) -> tuple[int, int]:
        return _STATES.index(status.state), -status.bound if status.state == "complete" else status.bound

    status = min(statuses, key=progress, default=Status("complete", 0))
    found: Json = {"state": status.state, "bound": max(status.bound, 0)}
    if status.state == "indexing" and status.files_total > 1:
        found["message"] = f"{status.files_done} of {status.files_total} files"
    elif status.reason:
        found["message"] = status.reason
    if causes and status.state != "indexing":
        found["notAnalysed"] = causes
    return found
