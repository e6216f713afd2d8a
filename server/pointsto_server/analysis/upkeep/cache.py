"""Extracted units and solved sets, kept between runs in the user's cache folder.

An entry is found by everything that it depends on except contents, and carries the digests of those.
Any entry that is damaged or out of date is a miss, and any failure to write is ignored.
"""

import os
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from threading import get_ident
from typing import Final

import msgspec
import platformdirs

import pointsto_extractor
import pointsto_solver

MOST_BYTES: Final = 1 << 30
_CHECKSUM_SIZE: Final = sha256().digest_size


@cache
def _code_version() -> bytes:
    """Any change to our own code starts a new cache, so no entry is read by code that did not write it."""
    folders = [Path(each.__file__ or "").parent for each in (pointsto_extractor, pointsto_solver)]
    folders.append(Path(__file__).parents[2])
    files = sorted(
        os.path.join(folder, name)
        for package in folders
        for folder, _, names in os.walk(package)
        for name in names
        if name.endswith((".py", ".txt", ".h"))
    )
    return sha256(b"".join(Path(each).read_bytes() for each in files)).digest()


def _checksum(path: Path, data: bytes | memoryview) -> bytes:
    """It covers the name too, so that a sound entry under another's name is a miss."""
    checksum = sha256(path.name.encode())
    checksum.update(data)
    return checksum.digest()


class Cache:
    def __init__(self) -> None:
        self.folder = Path(os.environ.get("POINTSTO_CACHE_DIR") or platformdirs.user_cache_dir("pointsto"))
        self._has_grown = False

    def _path(self, key: object) -> Path:
        return self.folder / f"{sha256(_code_version() + msgspec.msgpack.encode(key)).hexdigest()[:32]}.entry"

    def read(self, key: object) -> memoryview | None:
        try:
            path = self._path(key)
            stored = memoryview(path.read_bytes() if path.is_file() else b"")
        except (OSError, UnicodeError):
            return None
        data = stored[_CHECKSUM_SIZE:]
        if _checksum(path, data) != stored[:_CHECKSUM_SIZE]:
            return None
        with suppress(OSError):
            os.utime(path)
        return data

    def write(self, key: object, data: bytes | memoryview) -> None:
        with suppress(OSError, UnicodeError):
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            path = self._path(key)
            # With this suffix, one that a killed process leaves behind is trimmed in its turn.
            partial = path.with_suffix(f".{os.getpid()}.{get_ident()}.entry")
            try:
                with partial.open("xb") as file:
                    file.write(_checksum(path, data))
                    file.write(data)
                os.replace(partial, path)
            finally:
                partial.unlink(missing_ok=True)
            self._has_grown = True

    def trim(self) -> None:
        """After writing, drops the entries that were used longest ago, down to the size limit."""
        if not self._has_grown:
            return
        self._has_grown = False
        entries = []
        with suppress(OSError):
            for path in self.folder.glob("*.entry"):
                with suppress(OSError):  # another process may be trimming too
                    entries.append((path.stat(), path))
        total = 0
        for status, path in sorted(entries, key=lambda each: -each[0].st_mtime):
            total += status.st_size
            if total > MOST_BYTES:
                with suppress(OSError):
                    path.unlink()
