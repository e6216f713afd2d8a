"""Shows long work in the editor, with a button that cancels it."""

import asyncio
import contextlib
import uuid
from collections.abc import AsyncIterator

from lsprotocol import types
from pygls.lsp.server import LanguageServer


class Progress:
    def __init__(self, server: LanguageServer) -> None:
        self._server = server
        self._tasks: dict[types.ProgressToken, asyncio.Task[object] | None] = {}

    @contextlib.asynccontextmanager
    async def shown(self, title: str, token: types.ProgressToken | None) -> AsyncIterator[None]:
        token = await self._new_token() if token is None else token
        if token is None:
            yield
            return
        self._tasks[token] = asyncio.current_task()
        self._server.work_done_progress.begin(token, types.WorkDoneProgressBegin(title, cancellable=True))
        try:
            yield
        finally:
            del self._tasks[token]
            self._server.work_done_progress.end(token, types.WorkDoneProgressEnd())

    def report(self, message: str) -> None:
        for token in self._tasks:
            report = types.WorkDoneProgressReport(cancellable=True, message=message)
            self._server.work_done_progress.report(token, report)

    def cancel(self, token: types.ProgressToken) -> None:
        def cancel_task() -> None:
            if task := self._tasks.get(token):
                task.cancel()

        # A request that arrived in the same read has not started yet.
        asyncio.get_running_loop().call_soon(cancel_task)

    async def _new_token(self) -> str | None:
        window = self._server.client_capabilities.window
        if not (window and window.work_done_progress):
            return None
        token = str(uuid.uuid4())
        await self._server.window_work_done_progress_create_async(types.WorkDoneProgressCreateParams(token))
        return token
