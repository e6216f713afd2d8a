"""Standard output and error, such that a failed write cannot falsify the exit status."""

import contextlib
import errno
import io
from collections.abc import Iterator
from typing import TextIO

from .messages import UsageError


class _Guarded(io.TextIOBase):
    def __init__(self, stream: TextIO | None, is_needed: bool) -> None:
        self._stream = stream
        self._is_needed = is_needed

    def write(self, text: str) -> int:
        with self._guard():
            if self._stream:
                self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._guard():
            if self._stream:
                self._stream.flush()

    def isatty(self) -> bool:
        return self._stream is not None and self._stream.isatty()

    def close(self) -> None:
        """The stream is not ours to close."""

    @contextlib.contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._stream = None
            # A reader that has gone, such as `head`, has all that it wanted. Windows says EINVAL for that.
            if self._is_needed and error.errno not in (errno.EPIPE, errno.EINVAL):
                raise UsageError(f"cannot write the output: {error.strerror}") from None


@contextlib.contextmanager
def guarded(out: TextIO | None, err: TextIO | None) -> Iterator[None]:
    with (
        contextlib.redirect_stdout(_Guarded(out, is_needed=True)),
        contextlib.redirect_stderr(_Guarded(err, is_needed=False)),
    ):
        yield
