"""Runs a pygls server over stdio, until `exit`, a closed pipe or a signal.

pygls's own `start_io` reads each header line in a pool thread. Every such hop waits for the GIL while
the analysis runs, and a read that is still blocked keeps the process alive at exit.
"""

import asyncio
import contextlib
import os
import signal
import threading

from pygls.io_ import StdoutWriter

from pointsto_extractor.standard_streams import claim_standard_streams
from pointsto_server.lsp.protocol import Protocol

_READ_SIZE = 1 << 16


def run_over_stdio(protocol: Protocol) -> int:
    """Serves until the editor is done, and returns the exit status."""
    incoming, outgoing = claim_standard_streams()
    protocol.set_writer(StdoutWriter(os.fdopen(outgoing, "wb")))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        asyncio.run(_serve(protocol, incoming))
    except SystemExit as request:  # how pygls obeys `exit`
        return 1 if request.code else 0
    except (BrokenPipeError, KeyboardInterrupt, asyncio.IncompleteReadError):
        pass
    return 0


async def _serve(protocol: Protocol, incoming: int) -> None:
    loop = asyncio.get_running_loop()
    reader = asyncio.StreamReader()

    def pump() -> None:
        with contextlib.suppress(RuntimeError):  # the loop has closed
            with contextlib.suppress(OSError):
                while data := os.read(incoming, _READ_SIZE):
                    loop.call_soon_threadsafe(reader.feed_data, data)
            loop.call_soon_threadsafe(reader.feed_eof)

    threading.Thread(target=pump, name="stdin", daemon=True).start()
    length = None
    while line := await reader.readline():
        name, _, value = line.partition(b":")
        if name.lower() == b"content-length" and value.strip().isdigit():
            length = int(value)
        elif not line.strip() and length is not None:
            protocol.receive(await reader.readexactly(length))
            length = None
