"""Just enough of an editor to time the language server over stdio."""

import json
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import Future
from itertools import count
from pathlib import Path
from typing import IO, Any

POINTSTO = [sys.executable, "-P", "-c", "from pointsto_server.cli.main import main; main()"]
_CPU_SHARE_AT_REST = 0.05


class Editor:
    """Starts a server on a folder, and opens one file. Offsets count characters of `text`."""

    counts_cpu = False

    def __init__(self, root: Path, file: Path, text: str, cache: str, limit: float) -> None:
        self.text = text
        self.state = "indexing"
        self._limit = limit
        self._uri = file.as_uri()
        self._numbers = count(1)
        self._replies: dict[int, Future[Any]] = {}
        self.started = 0.0 if self.counts_cpu else time.perf_counter()
        self._server = subprocess.Popen(
            [*POINTSTO, "serve"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "POINTSTO_CACHE_DIR": cache},
        )
        threading.Thread(target=self._read, args=(self._server.stdout,), daemon=True).start()
        setup = {
            "processId": os.getpid(),
            "rootUri": root.as_uri(),
            "capabilities": {"general": {"positionEncodings": ["utf-32"]}},
            "initializationOptions": {"timeBudgetSeconds": limit},
        }
        self.request("initialize", setup)
        self._send(method="initialized", params={})
        self.opened = self.now()
        document = {"uri": self._uri, "languageId": "c", "version": 0, "text": text}
        self._send(method="textDocument/didOpen", params={"textDocument": document})

    def now(self) -> float:
        """Seconds on the wall clock, or with `counts_cpu` those that the server has run for."""
        return self._cpu_seconds() if self.counts_cpu else time.perf_counter()

    def _cpu_seconds(self) -> float:
        # Linux derives the number of a process's CPU clock from its id.
        return time.clock_gettime(~self.pid << 3 | 2)

    def wait_for_rest(self) -> None:
        """After `pointsto/idle`, the server still checks the file and prepares for edits."""
        self.request("pointsto/idle")
        before = 0.0
        while (now := self._cpu_seconds()) - before > _CPU_SHARE_AT_REST:
            before = now
            time.sleep(1)

    def close(self) -> None:
        assert self._server.stdin
        self._server.stdin.close()
        self._server.wait()

    @property
    def pid(self) -> int:
        return self._server.pid

    def request(self, method: str, params: object = None) -> Any:
        number = next(self._numbers)
        reply = self._replies[number] = Future[Any]()
        self._send(id=number, method=method, params=params or {})
        return reply.result(self._limit)

    def place(self, offset: int) -> dict[str, Any]:
        """The parameters of a request about that offset."""
        line, start = self.text.count("\n", 0, offset), self.text.rfind("\n", 0, offset) + 1
        return {"textDocument": {"uri": self._uri}, "position": {"line": line, "character": offset - start}}

    def command(self, name: str, offset: int, **more: object) -> Any:
        subject = {"uri": self._uri, "position": self.place(offset)["position"], **more}
        return self.request("workspace/executeCommand", {"command": name, "arguments": [subject]})

    def insert(self, offset: int, text: str, replacing: int = 0) -> float:
        """Returns when the edit was sent."""
        start, end = (self.place(each)["position"] for each in (offset, offset + replacing))
        self.text = self.text[:offset] + text + self.text[offset + replacing :]
        params = {
            "textDocument": {"uri": self._uri, "version": next(self._numbers)},
            "contentChanges": [{"range": {"start": start, "end": end}, "text": text}],
        }
        sent = self.now()
        self._send(method="textDocument/didChange", params=params)
        return sent

    def _send(self, **message: object) -> None:
        assert self._server.stdin
        body = json.dumps({"jsonrpc": "2.0", **message}).encode()
        self._server.stdin.write(b"Content-Length: %d\r\n\r\n%b" % (len(body), body))
        self._server.stdin.flush()

    def _read(self, stream: IO[bytes]) -> None:
        length = 0
        for line in stream:
            if line.lower().startswith(b"content-length:"):
                length = int(line.partition(b":")[2])
            elif not line.strip():
                self._take(json.loads(stream.read(length)))
        for reply in list(self._replies.values()):
            reply.set_exception(EOFError("the server ended"))

    def _take(self, message: dict[str, Any]) -> None:
        if message.get("method") == "pointsto/status":
            self.state = message["params"]["state"]
        elif "error" in message:
            self._replies.pop(message["id"]).set_exception(RuntimeError(message["error"]))
        elif "method" not in message:
            self._replies.pop(message["id"]).set_result(message["result"])
