"""A process that extracts the units that its parent names."""

import gc
import os
import signal
import sys
import threading
from contextlib import suppress
from queue import SimpleQueue

import msgspec

from .extraction import Extractor
from .jobs import DONE, EXHAUSTED, FAILED, Job, Setup, receive, send
from .sources import SourceError, Sources

_BACKGROUND_NICENESS = 10


def _read_or_exit(messages: SimpleQueue[bytes]) -> None:
    """Runs on a thread of its own, so that the worker ends with its parent even in the middle of a job."""
    try:
        while True:
            messages.put(receive(sys.stdin.buffer))
    except (EOFError, OSError):
        os._exit(0)


def _extract(extractor: Extractor, job: Job) -> bytes:
    try:
        live = extractor.open(job.path, job.label, job.options, job.focus)
    except SourceError as error:
        return FAILED + str(error).encode(errors="replace")
    return DONE + msgspec.msgpack.encode(live.lower_share(*job.share) if job.share else live.lower())


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then ends us
    gc.set_threshold(200_000, 10, 20)
    messages: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_read_or_exit, args=(messages,), daemon=True).start()
    setup = msgspec.msgpack.decode(messages.get(), type=Setup)
    if setup.is_background and hasattr(os, "nice"):
        with suppress(OSError):
            os.nice(_BACKGROUND_NICENESS)
    sources = Sources()
    for path, text in setup.overlays.items():
        sources.set_overlay(path, text)
    extractor = Extractor(sources, setup.toolchain)
    while True:
        try:
            reply = _extract(extractor, msgspec.msgpack.decode(messages.get(), type=Job))
        except MemoryError:
            reply = EXHAUSTED
        try:
            send(sys.stdout.buffer, reply)
        except OSError:
            os._exit(0)
