"""An editor for tests: the real server over stdio, driven through pytest-lsp.

A position is written as a piece of the file's text with `^` at the cursor, such as `"*^p = 1"`.
"""

import asyncio
import contextlib
import functools
import io
import os
import re
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cattrs
from lsprotocol import converters, types
from pytest_lsp import LanguageClient, client_capabilities
from pytest_lsp.client import register_lsp_features

SERVE = [str(Path(sysconfig.get_path("scripts"), "pointsto")), "serve", "--stdio"]
# Only ends a test that would otherwise hang.
PATIENCE_SECONDS = int(os.environ.get("POINTSTO_PATIENCE_SECONDS", "300"))


def position_at(text: str, offset: int, encoding: str = "utf-16") -> types.Position:
    lines = re.split(r"\r\n|\r|\n", text[:offset])
    codec, unit = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}[encoding]
    return types.Position(len(lines) - 1, len(lines[-1].encode(codec)) // unit)


@functools.cache
def _converter() -> cattrs.Converter:
    """Unlike pygls's converter, this one leaves the project's own messages as plain JSON."""
    converter = converters.get_converter()
    # lsprotocol takes any code action that has a command for a bare command.
    converter.register_structure_hook(
        types.Command | types.CodeAction,
        lambda value, _: converter.structure(value, types.CodeAction if "kind" in value else types.Command),
    )
    return converter


class Editor:
    def __init__(self, root: Path, cache: Path) -> None:
        self.root = root
        self.cache = cache
        self.texts: dict[str, str] = {}
        self.statuses: list[dict[str, Any]] = []
        self.publications: list[types.PublishDiagnosticsParams] = []
        self.registrations: list[types.Registration] = []
        self.hint_refreshes = 0
        self.encoding = "utf-16"
        self._version = 0
        self.client = LanguageClient(converter_factory=_converter)
        register_lsp_features(self.client)
        self._listen()

    def _listen(self) -> None:
        def published(params: types.PublishDiagnosticsParams) -> None:
            self.publications.append(params)
            self.client.diagnostics[params.uri] = params.diagnostics

        def refresh_hints(_: None) -> None:
            self.hint_refreshes += 1

        self.client.protocol.fm.features.update(
            {
                "pointsto/status": lambda status: self.statuses.append(status),
                types.CLIENT_REGISTER_CAPABILITY: lambda new: self.registrations.extend(new.registrations),
                types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS: published,
                types.WORKSPACE_INLAY_HINT_REFRESH: refresh_hints,
            }
        )

    async def start(self, files: dict[str, str | bytes] | None = None, **options: Any) -> None:
        """Launches the server, and waits until it is idle."""
        await self.launch(files, **options)
        await self.idle()

    async def launch(
        self,
        files: dict[str, str | bytes] | None = None,
        *,
        folders: tuple[str, ...] = (".",),
        capabilities: types.ClientCapabilities | None = None,
        **options: object,
    ) -> None:
        """Writes the files, and starts the server with `options`."""
        for name, content in (files or {}).items():
            self.write(name, content)
        await self.client.start_io(*SERVE, env={**os.environ, "POINTSTO_CACHE_DIR": str(self.cache)})
        result = await self.client.initialize_session(
            types.InitializeParams(
                capabilities=capabilities or client_capabilities("visual-studio-code"),
                workspace_folders=[self.folder(name) for name in folders],
                initialization_options=options,
            )
        )
        self.capabilities = result.capabilities
        self.encoding = result.capabilities.position_encoding or "utf-16"

    @property
    def process(self) -> asyncio.subprocess.Process:
        assert self.client._server is not None
        return self.client._server

    async def stop(self) -> None:
        if self.client._server is None:
            return
        try:
            if self.process.returncode is None:
                await asyncio.wait_for(self.client.shutdown_session(), PATIENCE_SECONDS)
        finally:
            if self.process.returncode is None:
                self.process.kill()
            await self.client.stop()

    @contextlib.contextmanager
    def batch(self) -> Iterator[None]:
        """Sends the messages of a block in one write."""
        held = io.BytesIO()
        self.client.protocol.set_writer(held)
        yield
        self.client.protocol.set_writer(self.process.stdin)
        self.process.stdin.write(held.getvalue())

    # Files and buffers

    def uri(self, name: str) -> str:
        return name if name.startswith("untitled:") else (self.root / name).as_uri()

    def folder(self, name: str) -> types.WorkspaceFolder:
        return types.WorkspaceFolder(self.uri(name), name)

    def document(self, name: str) -> types.TextDocumentIdentifier:
        return types.TextDocumentIdentifier(self.uri(name))

    def text(self, name: str) -> str:
        return self.texts[name] if name in self.texts else (self.root / name).read_bytes().decode()

    def write(self, name: str, content: str | bytes) -> None:
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)

    def change_on_disk(self, name: str, content: str | None) -> None:
        """Writes or deletes a file, and reports it as a file watcher would."""
        existed = (self.root / name).exists()
        if content is None:
            (self.root / name).unlink()
            self.report(name, types.FileChangeType.Deleted)
        else:
            self.write(name, content)
            self.report(name, types.FileChangeType.Changed if existed else types.FileChangeType.Created)

    def report(self, name: str, change: types.FileChangeType) -> None:
        events = [types.FileEvent(self.uri(name), change)]
        self.client.workspace_did_change_watched_files(types.DidChangeWatchedFilesParams(events))

    def open(self, name: str, text: str | None = None, language: str = "c") -> None:
        self.texts[name] = self.text(name) if text is None else text
        item = types.TextDocumentItem(self.uri(name), language, self._version, self.texts[name])
        self.client.text_document_did_open(types.DidOpenTextDocumentParams(item))

    def close(self, name: str) -> None:
        del self.texts[name]
        self.client.text_document_did_close(types.DidCloseTextDocumentParams(self.document(name)))

    def splice(self, name: str, start: int, end: int, new: str) -> None:
        text = self.texts[name]
        span = types.Range(position_at(text, start, self.encoding), position_at(text, end, self.encoding))
        self.texts[name] = text[:start] + new + text[end:]
        self._version += 1
        self.client.text_document_did_change(
            types.DidChangeTextDocumentParams(
                types.VersionedTextDocumentIdentifier(self._version, self.uri(name)),
                [types.TextDocumentContentChangePartial(range=span, text=new)],
            )
        )

    def replace(self, name: str, old: str, new: str) -> None:
        start = self.texts[name].index(old)
        self.splice(name, start, start + len(old), new)

    def configure(self, **settings: object) -> None:
        params = types.DidChangeConfigurationParams({"pointsto": settings})
        self.client.workspace_did_change_configuration(params)

    # Questions

    def position(self, name: str, marked: str) -> types.Position:
        text = self.text(name)
        return position_at(text, text.index(marked.replace("^", "")) + marked.index("^"), self.encoding)

    def at(self, name: str, marked: str) -> dict[str, Any]:
        return {"text_document": self.document(name), "position": self.position(name, marked)}

    def subject(self, name: str, marked: str) -> dict[str, Any]:
        position = self.position(name, marked)
        return {"uri": self.uri(name), "position": {"line": position.line, "character": position.character}}

    async def request(self, method: str, params: object = None) -> Any:
        return await asyncio.wait_for(
            self.client.protocol.send_request_async(method, params), PATIENCE_SECONDS
        )

    async def idle(self) -> dict[str, Any]:
        return await self.request("pointsto/idle")

    async def execute(self, command: str, *arguments: object) -> Any:
        params = types.ExecuteCommandParams(command, list(arguments) or None)
        return await self.request(types.WORKSPACE_EXECUTE_COMMAND, params)

    async def ask(self, method: str, params: object) -> Any:
        """A request, made once everything sent before it has been analysed."""
        await self.idle()
        return await self.request(method, params)

    async def answer(self, name: str, marked: str) -> Any:
        return await self.ask("pointsto/targets", types.HoverParams(**self.at(name, marked)))

    async def targets(self, name: str, marked: str) -> set[str]:
        return {target["name"] for target in (await self.answer(name, marked))["targets"]}

    async def hover(self, name: str, marked: str) -> str | None:
        hover = await self.ask(types.TEXT_DOCUMENT_HOVER, types.HoverParams(**self.at(name, marked)))
        return hover and hover.contents.value

    async def warnings(self, name: str) -> list[types.Diagnostic]:
        await self.idle()
        return list(self.client.diagnostics.get(self.uri(name), []))
