"""Shows long work in the editor: what the user asked for, with a button that cancels it, and what goes on."""

import asyncio
import contextlib
import uuid
from collections.abc import AsyncIterator

from lsprotocol import types
from pygls.exceptions import JsonRpcException
from pygls.lsp.server import LanguageServer

# Work that ends sooner, as after most keystrokes, would only flicker.
_SECONDS_BEFORE_SHOWING = 1.0
_SECONDS_BETWEEN_REPORTS = 0.25


class Progress:
    def __init__(self, server: LanguageServer) -> None:
        self._server = server
        self._tasks: dict[types.ProgressToken, asyncio.Task[object] | None] = {}
        self._activity = ""
        self._follower: asyncio.Task[None] | None = None

    @contextlib.asynccontextmanager
    async def shown(
        self, title: str, token: types.ProgressToken | None, work: asyncio.Task[object] | None = None
    ) -> AsyncIterator[None]:
        """Its button cancels `work`, or else the task that enters it."""
        token = await self._new_token() if token is None else token
        if token is None:
            yield
            return
        self._tasks[token] = work or asyncio.current_task()
        self._server.work_done_progress.begin(token, types.WorkDoneProgressBegin(title, cancellable=True))
        try:
            yield
        finally:
            del self._tasks[token]
            self._server.work_done_progress.end(token, types.WorkDoneProgressEnd())

    @contextlib.asynccontextmanager
    async def shown_if_long(
        self, title: str, token: types.ProgressToken | None, may_create: bool
    ) -> AsyncIterator[None]:
        """Without the client's token, it is shown only if we `may_create` one."""
        work = asyncio.current_task()

        async def show() -> None:
            await asyncio.sleep(_SECONDS_BEFORE_SHOWING)
            with contextlib.suppress(JsonRpcException):
                # The client's reply must find its request, even if the work has ended by then.
                own = await asyncio.shield(self._new_token()) if token is None and may_create else token
                if own is not None:
                    async with self.shown(title, own, work):
                        await asyncio.Future()

        showing = asyncio.create_task(show())
        try:
            yield
        finally:
            showing.cancel()
            await asyncio.wait([showing])

    def report(self, message: str) -> None:
        for token in self._tasks if message else ():
            report = types.WorkDoneProgressReport(cancellable=True, message=message)
            self._server.work_done_progress.report(token, report)

    def follow(self, title: str, activity: str, is_long: bool) -> None:
        """For work in the background, which is shown once it looks long, until `activity` is empty."""
        self._activity = activity
        if activity and is_long and not (self._tasks or self._follower):
            self._follower = asyncio.create_task(self._follow(title))
        elif not activity and self._follower:
            self._follower.cancel()
            self._follower = None

    async def _follow(self, title: str) -> None:
        await asyncio.sleep(_SECONDS_BEFORE_SHOWING)
        try:
            # The client's reply must find its request, even if the work has ended by then.
            token = await asyncio.shield(self._new_token())
        except JsonRpcException:
            return
        if token is None:
            return
        progress, shown = self._server.work_done_progress, self._activity
        progress.begin(token, types.WorkDoneProgressBegin(title, message=shown))
        try:
            while True:
                await asyncio.sleep(_SECONDS_BETWEEN_REPORTS)
                if shown != (shown := self._activity):
                    progress.report(token, types.WorkDoneProgressReport(message=shown))
        finally:
            progress.end(token, types.WorkDoneProgressEnd())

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
