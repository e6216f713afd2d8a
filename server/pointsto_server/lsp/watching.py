"""Notices the changes on disk that the editor does not report.

The system's notifications tell of them at once, and cost nothing in between. They can fail or be too few,
so before an answer the folders are also swept for what is newer than the last sweep.
"""

import contextlib
import logging
import os
import threading
import time
from collections.abc import Callable, Iterable

from watchdog import events
from watchdog.observers import Observer
from watchdog.observers.api import BaseObserver, ObservedWatch

# Each watch takes two threads, and Linux allows a user 128.
_MOST_WATCHES = 16
_SYSTEM_FOLDERS = ("/usr/", "/Library/", "/Applications/", "/nix/")
# A file's time comes from a coarser clock.
_CLOCK_SLACK_NS = 20_000_000
# To read a file is an event too.
_CHANGES: list[type[events.FileSystemEvent]] = [
    events.FileCreatedEvent,
    events.FileDeletedEvent,
    events.FileModifiedEvent,
    events.FileMovedEvent,
    events.DirCreatedEvent,
    events.DirDeletedEvent,
    events.DirMovedEvent,
]

_log = logging.getLogger(__name__)


class Watcher(events.FileSystemEventHandler):
    def __init__(self, report: Callable[[list[str]], None]) -> None:
        """`report` is called from any thread."""
        self._report = report
        self._lock = threading.Lock()
        self._observer: BaseObserver | None = None
        self._watches: dict[str, ObservedWatch | None] = {}
        self._files: set[str] = set()
        self._folders: set[str] = set()
        self._since = time.time_ns() - _CLOCK_SLACK_NS
        self._stamps: dict[str, int | None] = {}
        self._is_closed = False

    def on_any_event(self, event: events.FileSystemEvent) -> None:
        self._report([os.fsdecode(path) for path in (event.src_path, event.dest_path) if path])

    def follow(self, tree: str | None, files: set[str], absent: Iterable[str]) -> None:
        """Watches all of `tree`, the files that were read, and those that were sought. It can block."""
        folders = set(filter(os.path.isdir, {os.path.dirname(each) for each in files}))
        sought = {_existing(each) for each in {os.path.dirname(each) for each in absent}}
        inside = os.path.join(tree, "") if tree else os.devnull
        apart = sorted(folders) + sorted(sought - folders)
        apart = [each for each in apart if not os.path.join(each, "").startswith((inside, *_SYSTEM_FOLDERS))]
        wanted = [tree] * bool(tree) + apart[:_MOST_WATCHES]
        with self._lock:
            self._files, self._folders = files, folders | sought | ({tree} if tree else set())
            if not self._is_closed:
                self._watch([each for each in wanted if each], tree)

    def _watch(self, folders: list[str], tree: str | None) -> None:
        if self._observer is None:
            self._observer = Observer()
            self._observer.start()
        for folder in self._watches.keys() - folders:
            if watch := self._watches.pop(folder):
                with contextlib.suppress(KeyError):  # its folder has gone
                    self._observer.unschedule(watch)
        for folder in [each for each in folders if each not in self._watches]:
            try:
                watch = self._observer.schedule(self, folder, recursive=folder == tree, event_filter=_CHANGES)
            except OSError as error:
                _log.warning("Changes in %s are noticed only at the next request: %s", folder, error)
                watch = None
            self._watches[folder] = watch

    def sweep(self) -> list[str]:
        """What has changed since the last sweep."""

        def is_new(path: str) -> bool:
            stamp = _changed_at(path)
            is_changed = (
                stamp != self._stamps[path] if path in self._stamps else stamp is None or stamp >= self._since
            )
            self._stamps[path] = stamp
            return is_changed

        found = [each for each in self._files if is_new(each)]
        known = self._files | self._folders
        for folder in filter(is_new, self._folders):
            with contextlib.suppress(OSError):
                entries = (os.path.join(folder, name) for name in os.listdir(folder))
                found += [each for each in entries if each not in known and is_new(each)]
        return found

    def close(self) -> None:
        self._is_closed = True
        threading.Thread(target=self._stop, daemon=True).start()

    def _stop(self) -> None:
        with self._lock:
            if self._observer:
                self._observer.stop()


def _changed_at(path: str) -> int | None:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    # On Windows the second is the time of creation.
    return max(status.st_mtime_ns, status.st_ctime_ns) if os.name == "nt" else status.st_ctime_ns


def _existing(folder: str) -> str:
    while not os.path.isdir(folder) and os.path.dirname(folder) != folder:
        folder = os.path.dirname(folder)
    return folder
