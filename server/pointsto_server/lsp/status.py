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
        linking = ", linking" * (status.files_done == status.files_total)
        found["message"] = f"{status.files_done} of {status.files_total} files{linking}"
    elif status.search:
        found["message"] = status.search.description
    elif status.reason:
        found["message"] = status.reason
    if causes and status.state != "indexing":
        found["notAnalysed"] = causes
    return found


def activity(status: Json) -> str:
    """What is being done, for a progress indicator. Empty when work has come to rest."""
    doing = {"indexing": "indexing", "deepening": "searching"}.get(str(status["state"]), "")
    return f"{doing}, {status['message']}" if doing and "message" in status else doing
