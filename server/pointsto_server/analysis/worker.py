"""A process that extracts units, and the messages that it exchanges with the pool."""

import gc
import os
import sys
import threading
from queue import SimpleQueue
from typing import IO

import msgspec
from msgspec import Struct

from pointsto_extractor.extraction import Extractor
from pointsto_extractor.preprocessor import Options, Toolchain
from pointsto_extractor.sources import SourceError, Sources


class Setup(Struct):
    toolchain: Toolchain
    overlays: dict[str, str]


class Job(Struct, frozen=True):
    path: str
    label: str
    options: Options
    focus: tuple[str, ...]


DONE, FAILED = b"+", b"-"


def send(stream: IO[bytes], message: bytes) -> None:
    stream.write(len(message).to_bytes(8, "little"))
    stream.write(message)
    stream.flush()


def receive(stream: IO[bytes]) -> bytes:
    header = stream.read(8)
    size = int.from_bytes(header, "little")
    message = stream.read(size)
    if len(header) < 8 or len(message) < size:
        raise EOFError
    return message


def _read_or_exit(messages: SimpleQueue[bytes]) -> None:
    """Runs on a thread of its own, so that the worker ends with its parent even in the middle of a job."""
    try:
        while True:
            messages.put(receive(sys.stdin.buffer))
    except (EOFError, OSError):
        os._exit(0)


def main() -> None:
    gc.set_threshold(200_000, 50, 1000)
    messages: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_read_or_exit, args=(messages,), daemon=True).start()
    setup = msgspec.msgpack.decode(messages.get(), type=Setup)
    sources = Sources()
    for path, text in setup.overlays.items():
        sources.set_overlay(path, text)
    extractor = Extractor(sources, setup.toolchain)
    while True:
        job = msgspec.msgpack.decode(messages.get(), type=Job)
        try:
            reply = DONE + msgspec.msgpack.encode(
                extractor.open(job.path, job.label, job.options, job.focus).lower()
            )
        except SourceError as error:
            reply = FAILED + str(error).encode(errors="replace")
        send(sys.stdout.buffer, reply)
