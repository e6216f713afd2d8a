"""File names on systems that find a file whatever the case of its letters."""

import os
import sys
import unicodedata
from functools import lru_cache
from typing import Final

IGNORES_CASE: Final = sys.platform in ("win32", "darwin")


def folded(name: str) -> str:
    """Equal for all the spellings of a name. macOS also ignores how an accent is encoded."""
    return unicodedata.normalize("NFC", name).casefold() if IGNORES_CASE else name


def as_stored(path: str) -> str:
    """An absolute path, with each part that exists spelled as its folder lists it."""
    folder, name = os.path.split(path)
    if not name:
        return path
    folder = as_stored(folder)
    try:
        os.lstat(path)  # it fails for another spelling on a volume that does heed case
        names = _listing(folder, os.stat(folder).st_mtime_ns)
    except (OSError, ValueError):
        names = {}
    return os.path.join(folder, names.get(name) or names.get(folded(name), name))


@lru_cache(maxsize=4096)
def _listing(folder: str, _changed_at: int) -> dict[str, str]:
    names = os.listdir(folder)
    return {folded(name): name for name in names} | {name: name for name in names}
