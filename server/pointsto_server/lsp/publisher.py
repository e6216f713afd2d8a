"""Publishes open documents' warnings, and what could not be analysed there, so that they do not flicker.

They are computed only when a folder's work has come to rest, and dropped if it has changed since. While the
user's latest typing leaves code that cannot be analysed, no warning is taken away.
"""

import asyncio
import logging
from collections.abc import Callable
from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

from lsprotocol import types

from pointsto_server import analysis
from pointsto_server.analysis import View
from pointsto_server.lsp import unanalysed
from pointsto_server.lsp.conversion import Converter
from pointsto_server.lsp.documents import Document
from pointsto_server.lsp.findings import diagnostics
from pointsto_server.lsp.folder import Folder
from pointsto_server.lsp.positions import Columns

from ..analysis.state.results import Superseded

# Checking holds up the analysis of the next keystroke, so it waits for a pause in the typing.
_QUIET_SECONDS = 0.2

_log = logging.getLogger(__name__)


class _Found(NamedTuple):
    warnings: list[types.Diagnostic]
    unanalysed: list[types.Diagnostic]
    directives: list[types.Diagnostic]  # those of `unanalysed` that are about a directive


class _Record:
    """What the editor has been told about one folder."""

    def __init__(self) -> None:
        self.lock = asyncio.Lock()
        self.timer: asyncio.Task[None] | None = None
        self.checked: tuple[int, int] | None = None
        self.problems: dict[str, int] = {}  # how many each document had when it was last not held


class Publisher:
    def __init__(self, send: Callable[[types.PublishDiagnosticsParams], None], columns: Columns) -> None:
        self.columns = columns
        self._send = send
        self._records: WeakKeyDictionary[Folder, _Record] = WeakKeyDictionary()
        self._shown: dict[str, list[types.Diagnostic]] = {}
        self._versions: dict[str, int] = {}

    def schedule(self, folder: Folder) -> None:
        record = self._records.setdefault(folder, _Record())
        if record.timer:
            record.timer.cancel()
        record.timer = asyncio.create_task(self._flush_when_quiet(folder))

    def release(self, folder: Folder) -> None:
        """A save ends the typing, so warnings that were held for it go."""
        record = self._records.setdefault(folder, _Record())
        record.checked, record.problems = None, {}
        self.schedule(folder)

    def clear(self, document: Document) -> None:
        self._versions.pop(document.path, None)
        if self._shown.pop(document.path, None):
            self._send(types.PublishDiagnosticsParams(document.uri, []))

    async def _flush_when_quiet(self, folder: Folder) -> None:
        await asyncio.sleep(_QUIET_SECONDS)
        await self.flush(folder)

    async def flush(self, folder: Folder) -> None:
        record = self._records.setdefault(folder, _Record())
        async with record.lock:
            state = (folder.revision, folder.workspace.generation)
            if state == record.checked:
                return
            results = {}
            for path in list(folder.documents):
                result = await folder.read(partial(self._check, folder, path))
                if result is None or state != (folder.revision, folder.workspace.generation):
                    return
                results[path] = result
            record.checked = state
            problems = {path: count for path, (_, count) in results.items()}
            is_half_typed = any(count > record.problems.get(path, count) for path, count in problems.items())
            if not is_half_typed:
                record.problems = problems
            for path, (found, _) in results.items():
                self._publish(folder.documents[path], self._steadied(folder, path, found, is_half_typed))

    def _steadied(
        self, folder: Folder, path: str, found: _Found, is_half_typed: bool
    ) -> list[types.Diagnostic] | None:
        """None leaves what is shown as it is. Half a statement is not worth an entry."""
        shown = self._shown.get(path, [])
        warned = [each for each in shown if each.severity != types.DiagnosticSeverity.Information]
        if is_half_typed and len(found.warnings) < len(warned) and folder.settings.warnings != "off":
            return None
        known = {each.message for each in shown}
        return found.warnings + [
            each
            for each in found.unanalysed
            if not is_half_typed or each in found.directives or each.message in known
        ]

    def _check(self, folder: Folder, path: str, view: View) -> tuple[_Found, int] | None:
        if view.workspace.status().state not in ("paused", "complete"):
            return None
        try:
            convert, is_shown = Converter(view, folder, self.columns), folder.settings.show_not_analysed
            every, directives = (
                unanalysed.diagnostics(convert, path, each) * is_shown for each in (True, False)
            )
            return _Found(diagnostics(convert, path), every, directives), len(analysis.problems(view, path))
        except Superseded:
            return None
        except Exception:
            _log.exception("%s could not be checked", path)
            return _Found([], [], []), 0

    def _publish(self, document: Document, found: list[types.Diagnostic] | None) -> None:
        if found is None:
            return
        # The editor moves warnings as the user types, so after an edit even equal ones are sent again.
        is_moved = bool(found) and self._versions.get(document.path) != document.version
        if is_moved or found != self._shown.get(document.path, []):
            self._shown[document.path], self._versions[document.path] = found, document.version
            self._send(
                types.PublishDiagnosticsParams(uri=document.uri, diagnostics=found, version=document.version)
            )
