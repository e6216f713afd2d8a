"""Follows the paths of a database that was written under another root, as in a container or on Windows."""

import os
import posixpath
import re
from collections import Counter
from typing import Final

from pointsto_extractor.sources import Sources

_DRIVE: Final = re.compile(r"[A-Za-z]:[\\/]")
_MOST_SAMPLES: Final = 50


def is_windows_path(path: str) -> bool:
    return _DRIVE.match(path) is not None


def _joined(folder: str, path: str) -> str:
    if is_windows_path(path):
        return posixpath.normpath(f"/{path[0].lower()}{path[1:]}".replace("\\", "/"))
    if is_windows_path(folder):
        folder, path = _joined("", folder), path.replace("\\", "/")
        if path.startswith("/"):  # on the folder's drive
            path = folder[: len("/c:")] + path
    return posixpath.normpath(posixpath.join(folder, path))


class Paths:
    """Turns the paths in commands into those of this machine."""

    def __init__(self, sources: Sources, moves: tuple[tuple[str, str], ...] = ()) -> None:
        self._sources = sources
        self._moves = moves

    def find(self, folder: str, path: str) -> str:
        written = _joined(folder, path) + "/" if self._moves else ""
        for old, new in self._moves:
            if written.startswith(old):
                return self._sources.resolve(os.path.join(new, written.removeprefix(old)))
        return self._sources.resolve(os.path.join(folder, path))


def paths_for(root: str, database: str, files: list[tuple[str, str]], sources: Sources) -> Paths:
    """`files` are pairs of a folder and a file. The root has moved if none is in it, and most have a twin."""
    inside = os.path.join(root, "")
    in_place = (sources.resolve(os.path.join(*each)) for each in files)
    if any(path.startswith(inside) and sources.exists(path) for path in in_place):
        return Paths(sources)
    samples = files[:: len(files) // _MOST_SAMPLES + 1]
    votes: Counter[str] = Counter()
    for folder, file in samples:
        parts = _joined(folder, file).split("/")
        cuts = (cut for cut in range(1, len(parts)) if sources.exists(os.path.join(root, *parts[cut:])))
        votes.update("/".join(parts[:cut]) + "/" for cut in cuts)
    old = max(votes, key=lambda each: (votes[each], -len(each)), default="")
    if not old or 2 * votes[old] < len(samples):
        return Paths(sources)
    moves = [(old, root)]
    folders = [_joined(folder, ".") for folder, _ in files]
    if all(map(posixpath.isabs, folders)) and os.path.dirname(database) != root:
        build = posixpath.join(posixpath.commonpath(folders), "")
        if not build.startswith(old) and not old.startswith(build):
            moves.append((build, os.path.dirname(database)))
    return Paths(sources, tuple(moves))
