"""What other threads ask of a workspace, kept until the analysis thread is between two jobs."""

import re
import threading
import time
from collections.abc import Callable, Mapping

from pointsto_extractor.sources import changed_range, normalise_newlines, without_surrogates

Action = Callable[[], None]

_COMMENT = re.compile(r"/\*.*?(?:\*/|$)|//.*")


def is_mid_statement(old: str, new: str) -> bool:
    """A half-typed statement runs into the next, so each keystroke would add and remove statements that
    nobody meant. In a large program one such removal can cost a fresh solve."""
    start, _ = changed_range(old, new)
    line_end = new.find("\n", start)
    line = new[new.rfind("\n", 0, start) + 1 : line_end if line_end >= 0 else None]
    code = _COMMENT.sub("", line).strip()
    return bool(code) and not code.endswith((";", "{", "}"))


class Mailbox:
    def __init__(self, buffers: dict[str, str], wake: Action) -> None:
        self.changes: dict[str, None] = {}
        self.typed_at = 0.0
        self._buffers, self._wake = buffers, wake
        self._lock = threading.Lock()
        self._actions: list[Action] = []
        self._is_held: bool | None = None  # whether the latest changes wait; None until that is decided

    def __bool__(self) -> bool:
        return bool(self._actions or self.changes)

    def post(self, action: Action) -> None:
        with self._lock:
            self._actions.append(action)
        self._wake()

    def file_changed(self, path: str) -> None:
        with self._lock:
            self.changes[path] = None
        self._wake()

    def set_buffer(self, path: str, text: str | None, action: Action) -> None:
        with self._lock:
            if text is None:
                self._buffers.pop(path, None)
            else:
                self._buffers[path] = without_surrogates(normalise_newlines(text.removeprefix("\ufeff")))
            self.changes[path] = None
            self.typed_at, self._is_held = time.monotonic(), None
            self._actions.append(action)
        self._wake()

    def is_mid_statement(self, analysed: Mapping[str, str]) -> bool:
        with self._lock:
            if self._is_held is None:
                self._is_held = any(
                    is_mid_statement(analysed[path], self._buffers[path])
                    for path in self.changes.keys() & analysed.keys() & self._buffers.keys()
                )
            return self._is_held

    def take(self) -> tuple[list[Action], dict[str, str | None]]:
        """The actions, and the changed files, each with its text if it is open."""
        with self._lock:
            actions, self._actions, self._is_held = self._actions, [], False
            changes, self.changes = {path: self._buffers.get(path) for path in self.changes}, {}
        return actions, changes
