"""The server's state: folders, settings, and what the editor has been told."""

import asyncio
import contextlib
import threading
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from typing import Any, TypeVar

from lsprotocol import types
from pygls.exceptions import JsonRpcException
from pygls.lsp.server import LanguageServer

from pointsto_server.analysis import Position, View
from pointsto_server.analysis.state.results import Superseded
from pointsto_server.lsp import protocol
from pointsto_server.lsp.conversion import Converter, Json
from pointsto_server.lsp.folder import Folder
from pointsto_server.lsp.folders import Folders
from pointsto_server.lsp.markup import CommandMarkdown, Markdown, PlainText
from pointsto_server.lsp.positions import Columns
from pointsto_server.lsp.progress import Progress
from pointsto_server.lsp.protocol import Subject
from pointsto_server.lsp.publisher import Publisher
from pointsto_server.lsp.receiving import CONVERTER
from pointsto_server.lsp.settings import SECTION, Settings, read_settings
from pointsto_server.lsp.status import activity, overall_status

# Editors do not repeat a request, so one about text that has not been read yet gets this long.
_GRACE_SECONDS = 3
_SECONDS_BETWEEN_SWEEPS = 1

T = TypeVar("T")


class Server(LanguageServer):
    protocol: protocol.Protocol

    def __init__(self) -> None:
        super().__init__(
            "pointsto",
            version("pointsto"),
            protocol_cls=protocol.Protocol,
            converter_factory=lambda: CONVERTER,
        )
        self.folders = Folders(self._new_folder)
        self.diagnostics = Publisher(self.text_document_publish_diagnostics, Columns())
        self.long_work = Progress(self)
        self.columns = Columns()
        self.markup = PlainText()
        self.has_command_links = False
        self._initial_settings: object = None
        self._sent_settings: object = None
        self._asking: asyncio.Task[None] | None = None
        self._status: Json = {}
        self._told: set[str] = set()
        self._hinted: object = ()

    def supports(self, capability: str) -> Any:
        found: Any = self.client_capabilities
        for name in capability.split("."):
            found = found and getattr(found, name)
        return found

    @property
    def is_watched_by_editor(self) -> bool:
        return bool(self.supports("workspace.did_change_watched_files.dynamic_registration"))

    def meet(self, params: types.InitializeParams) -> None:
        options = self._initial_settings = params.initialization_options
        self.columns = self.diagnostics.columns = Columns(self.workspace.position_encoding or "utf-16")
        self.has_command_links = isinstance(options, dict) and options.get("commandLinks") is True
        if self.has_command_links:
            self.markup = CommandMarkdown()
        elif types.MarkupKind.Markdown in (self.supports("text_document.hover.content_format") or ()):
            self.markup = Markdown()

    def close(self) -> None:
        for folder in self.folders:
            folder.close()

    # Settings

    def change_settings(self, sent: object) -> None:
        if sent:
            self._sent_settings = sent
        self.ask_for_settings()

    def ask_for_settings(self) -> None:
        if self._asking:
            self._asking.cancel()
        self._asking = asyncio.create_task(self._ask_for_settings())

    async def _ask_for_settings(self) -> None:
        folders = list(self.folders)
        own: list[object] = [None] * len(folders)
        if folders and self.supports("workspace.configuration"):
            items = [types.ConfigurationItem(scope_uri=folder.uri, section=SECTION) for folder in folders]
            with contextlib.suppress(JsonRpcException):
                own = list(await self.workspace_configuration_async(types.ConfigurationParams(items)))
        for folder, values in zip(folders, own, strict=False):
            folder.configure(self._settings(values))
            self._on_status(folder)

    def _settings(self, own: object = None) -> Settings:
        settings, complaints = read_settings(self._initial_settings, self._sent_settings, own)
        self._tell_once(complaints)
        return settings

    def _new_folder(self, uri: str, root: str, is_whole: bool) -> Folder:
        self.ask_for_settings()
        return Folder(uri, root, is_whole, self._settings(), self._on_status, self.is_watched_by_editor)

    # Questions

    async def ask(
        self,
        uri: str,
        position: types.Position,
        query: Callable[[Converter, Position], T],
        folder: Folder | None = None,
    ) -> T | None:
        """Runs a query about a position, on the best result so far."""
        home, path = folder or self.folders.find(uri), self.folders.path_of(uri)
        if home is None:
            return None

        # While the analysis runs, each of a sweep's system calls would wait for the interpreter's lock.
        if home.status.state in ("paused", "complete"):
            home.sweep(_SECONDS_BETWEEN_SWEEPS)

        def attempt(view: View) -> tuple[T, bool]:
            convert = Converter(view, home, self.columns)
            place = convert.from_editor(path, position)
            is_unread = not view.has_whole_file(path) or view.file(path).offset(place) is None
            return query(convert, place), is_unread and not view.workspace.is_current

        found, is_early = await home.read(attempt)
        if is_early and not found:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(
                    home.first_answers((path, position.line, position.character)), _GRACE_SECONDS
                )
            found, _ = await home.read(attempt)
        return found

    async def ask_at_length(
        self,
        subject: Subject,
        query: Callable[[Converter, Position, Callable[[], None]], T],
        token: types.ProgressToken | None,
    ) -> T | None:
        """For a long query. It calls its last argument often, which lets hovers in or cancels it."""
        is_abandoned = threading.Event()

        def attempt(convert: Converter, position: Position, gives_way: bool) -> T:
            def check() -> None:
                if is_abandoned.is_set():
                    raise Superseded
                if gives_way:
                    convert.view.workspace.give_way()

            return query(convert, position, check)

        # The VS Code extension shows progress of its own.
        shown = self.long_work.shown_if_long(
            "pointsto: following pointers", token, not self.has_command_links
        )
        try:
            async with shown:
                folder = self.folders.find(subject.uri)
                if folder and folder.status.state == "complete":
                    with contextlib.suppress(Superseded):
                        return await self.ask(subject.uri, subject.position, partial(attempt, gives_way=True))
                return await self.ask(subject.uri, subject.position, partial(attempt, gives_way=False))
        finally:
            is_abandoned.set()

    async def ask_every_folder(self, query: Callable[[Converter], T]) -> list[T]:
        def ask(folder: Folder, view: View) -> T:
            return query(Converter(view, folder, self.columns))

        return [await folder.read(partial(ask, folder)) for folder in self.folders]

    async def idle(self) -> Json:
        """Waits until everything received so far is analysed, and its warnings are published."""
        while self._asking and not self._asking.done():
            await asyncio.wait([self._asking])
        for folder in self.folders:
            folder.sweep()
            seen = None
            while seen != (seen := folder.disk_changes):
                await folder.idle()
                await self.diagnostics.flush(folder)
        return self.send_status()

    async def solve_fully(self, token: types.ProgressToken | None) -> Json:
        # The VS Code extension shows it in its status bar item.
        is_shown = token is not None or not self.has_command_links
        async with (
            self.long_work.shown("pointsto: solving fully", token) if is_shown else contextlib.nullcontext()
        ):
            await asyncio.gather(*(folder.solve_fully() for folder in self.folders))
        return self.send_status()

    # Telling the editor

    def send_status(self) -> Json:
        status = overall_status(
            (each.status for each in self.folders), sum(each.cause_count for each in self.folders)
        )
        if chosen := [each.label_of(each.program) for each in self.folders if each.program]:
            status["program"] = ", ".join(chosen)
        if status != self._status:
            self._status = status
            self.protocol.notify(protocol.STATUS, status)
            self.long_work.report(activity(status))
            # The VS Code extension has a status bar item of its own.
            if not self.has_command_links:
                self.long_work.follow("pointsto", activity(status), is_long="message" in status)
        return status

    def tell(self, message: str, kind: types.MessageType = types.MessageType.Warning) -> None:
        self.window_show_message(types.ShowMessageParams(kind, message))

    def _on_status(self, folder: Folder) -> None:
        self.send_status()
        self._tell_once(folder.workspace.notices)
        if folder.status.state in ("paused", "complete"):
            self.diagnostics.schedule(folder)
            self._refresh_hints()

    def _tell_once(self, notices: list[str]) -> None:
        new = [notice for notice in notices if notice not in self._told]
        self._told.update(new)
        for notice in new:
            self.window_log_message(types.LogMessageParams(types.MessageType.Warning, notice))
        if new:
            rest = f" ({len(new) - 1} more in the log)" if len(new) > 1 else ""
            self.tell(f"pointsto: {new[0]}{rest}")

    def _refresh_hints(self) -> None:
        hinted = tuple(folder.workspace.generation for folder in self.folders if folder.settings.inlay_hints)
        if hinted != self._hinted and self.supports("workspace.inlay_hint.refresh_support"):
            self._hinted = hinted
            self.workspace_inlay_hint_refresh(None)
