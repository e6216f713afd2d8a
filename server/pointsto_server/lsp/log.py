"""Sends the log to the editor, from any thread."""

import asyncio
import contextlib
import logging

from lsprotocol import types
from pygls.exceptions import JsonRpcException
from pygls.lsp.server import LanguageServer


class _EditorLog(logging.Handler):
    def __init__(self, server: LanguageServer) -> None:
        super().__init__()
        self._server = server
        self._loop = asyncio.get_running_loop()

    def emit(self, record: logging.LogRecord) -> None:
        # The editor already has the first kind as a reply, and a closed pipe can carry nothing.
        if record.exc_info and isinstance(record.exc_info[1], JsonRpcException | BrokenPipeError):
            return
        kind = types.MessageType.Error if record.levelno >= logging.ERROR else types.MessageType.Warning
        message = types.LogMessageParams(kind, self.format(record))
        with contextlib.suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(self._server.window_log_message, message)


def log_to_editor(server: LanguageServer) -> None:
    logging.getLogger().addHandler(_EditorLog(server))
    # pygls warns of ordinary things, such as a cancellation that crosses its reply.
    logging.getLogger("pygls").setLevel(logging.ERROR)
