"""One workspace of the analysis, with the documents that are open in it.

It stands for one of the editor's folders, for the open files of a folder that the editor has not opened,
or for one untitled buffer.
"""

import asyncio
import contextlib
import os
import time
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future
from functools import cache
from pathlib import PurePath
from typing import TypeVar
from urllib.parse import quote

from pygls.uris import from_fs_path

from pointsto_extractor.sources import normalise_path
from pointsto_server.analysis import Background, Status, View, Workspace, causes
from pointsto_server.analysis.upkeep.model_files import MODELS_IN_ROOT
from pointsto_server.lsp.documents import Document
from pointsto_server.lsp.settings import Settings
from pointsto_server.lsp.uris import file_path
from pointsto_server.lsp.watching import Watcher
from pointsto_server.project.cpp_properties import PROPERTIES
from pointsto_server.project.database import COMMANDS
from pointsto_server.project.walk import is_skipped_folder, is_source_name

_PROJECT_FILES = (".c", COMMANDS, "compile_flags.txt", MODELS_IN_ROOT, PROPERTIES)
_GATHERING_SECONDS = 0.1

T = TypeVar("T")


def is_under(path: str, folder: str) -> bool:
    return path.startswith(os.path.join(folder, ""))


class Folder:
    def __init__(
        self,
        uri: str,
        root: str,
        is_whole: bool,
        settings: Settings,
        on_status: Callable[["Folder"], None],
        is_watched: bool,
    ) -> None:
        """`is_watched` says that the editor reports changes in its own folders."""
        self.uri = uri
        self.is_whole = is_whole  # whether files that are not open belong to it too
        self.settings = settings
        self.documents: dict[str, Document] = {}  # by path
        self.status = Status("indexing", -1)
        self.cause_count = 0  # of what could not be analysed
        self.disk_changes = 0
        self.revision = 0  # rises with every change that is sent to the analysis
        self.workspace = Workspace(root, settings.for_analysis(root), is_whole)
        self.root = self.workspace.root
        self._spelled_root = file_path(uri) or root  # before links are resolved
        self._loop = asyncio.get_running_loop()
        self._on_status = on_status
        self._waits: set[asyncio.Future[Status]] = set()
        self._is_watched = is_watched and is_whole
        self._watcher = Watcher(self._post_changes)
        self._is_following = False
        self._used: frozenset[str] = frozenset()  # every file that was read or looked for
        self._swept_at = 0.0
        self._changes: set[str] = set()
        self._background = Background(self.workspace, self._post_status)
        self._refining: Future[object] = Future()

    def _post_status(self, status: Status) -> None:
        """On the working thread, between two turns."""
        is_at_rest = status.state in ("paused", "complete")
        self._post(
            self._take_status, status, len(causes(View(self.workspace))) if is_at_rest else self.cause_count
        )
        if is_at_rest:
            self._follow_files()

    def _post(self, action: Callable[..., None], *arguments: object) -> None:
        with contextlib.suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(action, *arguments)

    def _post_changes(self, paths: list[str]) -> None:
        self._post(self._gather_changes, paths)

    def _gather_changes(self, paths: list[str]) -> None:
        """One save is several events, and a build thousands."""
        if not self._changes:
            self._loop.call_later(_GATHERING_SECONDS, self.sweep)
        self._changes.update(paths)

    def _inputs(self) -> tuple[set[str], set[str]]:
        """The files that the answers rest on, and those whose arrival would change them."""
        indexer = self.workspace.indexer
        units = [module.unit for module in list(indexer.modules.values())]
        # `build` may be a link to a folder elsewhere, which has no database yet.
        awaited = {normalise_path(os.path.join(self.root, "build", COMMANDS))} if self.is_whole else set()
        return (
            indexer.sources.inputs().union(*(each.files for each in units)),
            awaited.union(
                indexer.project.unreadable if indexer.project else (), *(each.absent for each in units)
            ),
        )

    def _follow_files(self) -> None:
        files, absent = self._inputs()
        if files | absent == self._used and self._is_following:
            return
        self._used, self._is_following = frozenset(files | absent), True
        if self._is_watched:
            files, absent = (
                {path for path in each if not is_under(path, self.root)} for each in (files, absent)
            )
        self._watcher.follow(self.root if self.is_whole and not self._is_watched else None, files, absent)
        self._post(self.sweep)  # for what changed before it was watched

    def sweep(self, seconds_apart: float = 0) -> None:
        if time.monotonic() - self._swept_at >= seconds_apart:
            self._swept_at = time.monotonic()
            changes, self._changes = self._changes, set()
            self.changed_on_disk(
                changes.union(each for each in self._watcher.sweep() if each not in self.documents)
            )

    def _take_status(self, status: Status, cause_count: int) -> None:
        self.status, self.cause_count = status, cause_count
        self._on_status(self)

    @property
    def program(self) -> str:
        """The file of the only program that is answered for, if one is chosen."""
        return main if (main := self.workspace.main) in self.workspace.mains else ""

    def holds(self, path: str, uri: str) -> bool:
        return is_under(path, self.root) or is_under(file_path(uri) or "", self._spelled_root)

    def uri_of(self, path: str) -> str:
        """Spelled as the editor would, or it would open the same file a second time."""
        if document := self.documents.get(path):
            return document.uri
        if is_under(path, self.root):
            return f"{self.uri.removesuffix('/')}/{quote(self.label_of(path))}"
        return from_fs_path(path) or path

    def label_of(self, path: str) -> str:
        return os.path.relpath(path, self.root).replace(os.sep, "/") if is_under(path, self.root) else path

    # Changes

    def update(self, document: Document) -> None:
        self.revision += 1
        self.documents[document.path] = document
        self._background.set_buffer(document.path, document.text)

    def remove(self, document: Document) -> None:
        self.revision += 1
        self.documents.pop(document.path, None)
        self._background.set_buffer(document.path, None)

    def configure(self, settings: Settings) -> None:
        before, self.settings = self.settings, settings
        self.revision += before != settings
        if before.for_analysis(self.root) != settings.for_analysis(self.root):
            self._background.configure(settings.for_analysis(self.root))

    def changed_on_disk(self, paths: Iterable[str]) -> None:
        """Passes on the changes that matter. A build makes thousands that do not."""

        @cache
        def used() -> set[str]:
            return set[str]().union(*self._inputs())

        @cache
        def folders() -> set[str]:
            parents = {os.path.dirname(each) for each in used()}
            return {str(each) for parent in parents for each in (parent, *PurePath(parent).parents)}

        def matters(path: str) -> bool:
            return (
                self._is_new_part(path) or path in used() or (not os.path.isfile(path) and path in folders())
            )

        for path in paths:
            # A link counts under its own name too, as it may now lead somewhere new.
            folder, name = os.path.split(path)
            names = {os.path.join(normalise_path(folder), name), normalise_path(path)}
            if any(map(matters, names)):
                self.revision += 1
                self.disk_changes += 1
                for each in names:
                    self._background.file_changed(each)

    def _is_new_part(self, path: str) -> bool:
        if not (self.is_whole and is_under(path, self.root)):
            return False
        folders = self.label_of(path).split("/")
        return path.endswith(_PROJECT_FILES) or (
            not any(map(is_skipped_folder, folders)) and (is_source_name(folders[-1]) or os.path.isdir(path))
        )

    def close(self) -> None:
        self._background.close()
        self._watcher.close()
        for wait in self._waits if self._loop.is_running() else ():
            wait.cancel()

    # Questions

    async def read(self, query: Callable[[View], T]) -> T:
        """Runs a query on the best result so far."""

        def run() -> T:
            with self.workspace.reading():
                return query(View(self.workspace))

        return await asyncio.to_thread(run)

    async def first_answers(self, place: tuple[str, int, int] | None = None) -> None:
        """Waits until the open files, as they are now, have at least partial answers."""
        await self._unless_closed(self._background.when_linked(self.workspace.status, place))

    def refine(self, steps: Generator[object, None, object]) -> None:
        """Runs them in the background, in place of the last."""
        self._refining.cancel()
        self._refining = self._background.refine(steps)

    async def idle(self) -> None:
        """Waits until every change so far is solved, or deepening has paused."""
        await self._unless_closed(self._background.when_idle(self.workspace.status))

    async def solve_fully(self) -> None:
        await self._unless_closed(self._background.solve_fully())

    async def _unless_closed(self, work: "Future[Status]") -> None:
        """A closed folder never finishes its work. Cancelling the wait cancels the work."""
        outcome = asyncio.wrap_future(work)
        self._waits.add(outcome)
        try:
            await asyncio.wait([outcome])
        finally:
            self._waits.discard(outcome)
            work.cancel()
