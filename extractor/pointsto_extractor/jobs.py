"""The messages that a worker process exchanges with its parent."""

import os
import signal
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import IO

from msgspec import Struct

from .preprocessor import Options, Toolchain
from .standard_streams import claim_standard_streams
from .variants import unit_name


class Service(Struct):
    """What a worker does with each request, until it is given another."""

    maker: str  # `module:function`. Given the setting, it returns the function from a request to a reply.
    setting: bytes = b""


class Setup(Struct):
    toolchain: Toolchain
    overlays: dict[str, str]
    is_background: bool  # an editor's requests should get the processor first


class Job(Struct, frozen=True):
    path: str
    label: str
    options: Options
    focus: tuple[str, ...]
    share: tuple[int, int] | None = None  # which of how many parts to lower
    variant: int = 0

    @property
    def name(self) -> str:
        return unit_name(self.path, self.variant)


# The first byte of a reply. An encoded result follows, or the cause.
DONE, FAILED = b"+", b"-"
EXHAUSTED = b"!"  # the whole reply of a worker that ran out of memory
CRASHED = b""  # stands for the reply of one that died each time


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


def listen() -> tuple[SimpleQueue[bytes], Callable[[bytes], None]]:
    """For a worker: its parent's messages, and how to answer. It ends with its parent, even during a job."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then ends us
    messages: SimpleQueue[bytes] = SimpleQueue()
    incoming, outgoing = map(os.fdopen, claim_standard_streams(), ("rb", "wb"))

    def read_or_exit() -> None:
        try:
            while True:
                messages.put(receive(incoming))
        except (EOFError, OSError):
            os._exit(0)

    def answer(reply: bytes) -> None:
        try:
            send(outgoing, reply)
        except OSError:
            os._exit(0)

    threading.Thread(target=read_or_exit, daemon=True).start()
    return messages, answer
