"""The messages that a worker process exchanges with its parent."""

from typing import IO

from msgspec import Struct

from .preprocessor import Options, Toolchain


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


# The first byte of a reply. An encoded unit follows, or the cause.
DONE, FAILED = b"+", b"-"
EXHAUSTED = b"!"  # the whole reply of a worker that ran out of memory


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
