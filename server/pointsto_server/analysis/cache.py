"""Extracted units, kept between runs in the user's cache folder.

An entry is found by everything that it depends on except file contents, and carries the digests of
those. Any entry that is damaged or out of date is a miss, and any failure to write is ignored.
"""

import os
import tempfile
from contextlib import suppress
from functools import cache
from hashlib import blake2b
from pathlib import Path
from typing import Final

import msgspec
import platformdirs

import pointsto_extractor
import pointsto_solver

MOST_BYTES: Final = 1 << 30
_CHECKSUM_SIZE: Final = 16


def _digest(data: bytes | memoryview) -> bytes:
    return blake2b(data, digest_size=_CHECKSUM_SIZE).digest()


@cache
def _code_version() -> bytes:
    """Any change to our own code starts a new cache, so no entry is read by code that did not write it."""
    folders = [Path(each.__file__ or "").parent for each in (pointsto_extractor, pointsto_solver)]
    folders.append(Path(__file__).parent.parent)
    files = sorted(
        each for folder in folders for each in folder.rglob("*") if each.suffix in (".py", ".txt", ".h")
    )
    return _digest(b"".join(each.read_bytes() for each in files))


class Cache:
    def __init__(self) -> None:
        self.folder = Path(os.environ.get("POINTSTO_CACHE_DIR") or platformdirs.user_cache_dir("pointsto"))

    def _path(self, key: object) -> Path:
        return self.folder / f"{_digest(_code_version() + msgspec.msgpack.encode(key)).hex()}.entry"

    def read(self, key: object) -> memoryview | None:
        try:
            path = self._path(key)
            stored = memoryview(path.read_bytes() if path.is_file() else b"")
        except (OSError, UnicodeError):
            return None
        data = stored[_CHECKSUM_SIZE:]
        if _digest(data) != stored[:_CHECKSUM_SIZE]:
            return None
        with suppress(OSError):
            os.utime(path)
        return data

    def write(self, key: object, data: bytes) -> None:
        with suppress(OSError, UnicodeError):
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            handle, partial = tempfile.mkstemp(dir=self.folder, suffix=".entry")
            try:
                with os.fdopen(handle, "wb") as file:
                    file.write(_digest(data))
                    file.write(data)
                os.replace(partial, self._path(key))
            finally:
                Path(partial).unlink(missing_ok=True)

    def trim(self) -> None:
        """Drops the entries that were used longest ago, down to the size limit."""
        with suppress(OSError):
            entries = [(each.stat(), each) for each in self.folder.glob("*.entry")]
            total = 0
            for status, path in sorted(entries, key=lambda each: -each[0].st_mtime):
                total += status.st_size
                if total > MOST_BYTES:
                    path.unlink()
