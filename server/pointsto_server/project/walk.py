"""Lists the source files under a folder. Each folder and file counts once, whatever links to it."""

import os
import re
from collections import defaultdict, deque
from typing import NamedTuple

from pointsto_extractor.other_sources import SUFFIXES
from pointsto_extractor.preprocessor.templates import header_made_from
from pointsto_extractor.sources import SourceError, Sources, normalise_path, without_surrogates
from pointsto_server.project.overrides import Exclusions

# The Linux kernel has 90,000 files. A root with far more is a home folder or a whole disk.
MAX_ENTRIES = 500_000

MAKEFILES = ("GNUmakefile", "makefile", "Makefile", "Makefile.in")  # the first in a folder counts
NINJA_FILE = "build.ninja"
CMAKE_LISTS = "CMakeLists.txt"
CMAKE_FILES = "CMakeFiles"

# CMakeFiles holds programs that only probe the compiler.
_FOREIGN_FOLDERS = frozenset(
    {
        "node_modules",
        "__pycache__",
        "site-packages",
        "dist-packages",
        CMAKE_FILES,
        "meson-private",
        "__MACOSX",
    }
)


_KINDS = {".c": "c", ".C": "c", ".h": "header", ".H": "header"} | dict.fromkeys(SUFFIXES, "other")
_SIGN_OF_CXX = re.compile(r"\w::[\w~]|^\s*(?:class|namespace|template|using)\b", re.MULTILINE)


class Listing(NamedTuple):
    c_files: list[str]
    headers: list[str]
    templates: list[str]
    other_files: list[str]  # in other languages, and linker scripts
    build_files: list[str]
    notices: list[str]
    unreadable: dict[str, str]  # C files, and folders that may hold some, each with the cause


def is_skipped_folder(name: str) -> bool:
    return name.startswith(".") or name in _FOREIGN_FOLDERS


def is_c_file(path: str, sources: Sources) -> bool:
    """`.C` is C++ to gcc, and C to the tools that run on Windows."""
    try:
        return path.endswith(".c") or (path.endswith(".C") and not _SIGN_OF_CXX.search(sources.read(path)))
    except SourceError:
        return False


def is_source_name(name: str) -> bool:
    return bool(_kind(name))


def _kind(name: str) -> str:
    if name.startswith("."):
        return ""
    if name in (*MAKEFILES, NINJA_FILE, CMAKE_LISTS):
        return "build"
    return "template" if header_made_from(name) else _KINDS.get(name[name.rfind(".") :], "")


def walk(root: str, exclusions: Exclusions) -> Listing:
    files: dict[str, set[str]] = defaultdict(set)
    notices = []
    unreadable: dict[str, str] = {}
    seen = {root}
    folders = deque([] if root == normalise_path(os.devnull) else [root])  # that of files with no folder
    entries_left = MAX_ENTRIES
    while folders:
        if entries_left < 0:
            notices.append(
                f"{root} holds more than the limit of {MAX_ENTRIES:,} files; deeper ones are left out"
            )
            unreadable[root] = notices[-1]
            break
        folder = folders.popleft()
        try:
            with os.scandir(folder) as scan:
                entries = sorted(scan, key=lambda entry: entry.name)
        except (OSError, ValueError) as error:
            notices.append(f"cannot list {folder}: {getattr(error, 'strerror', error)}")
            unreadable[folder] = notices[-1]
            continue
        entries_left -= len(entries)
        files["build"].update(each.path for each in entries if each.name == CMAKE_FILES)
        for entry in entries:
            try:
                is_folder = entry.is_dir()
                is_source = (kind := _kind(entry.name)) and entry.is_file()
            except OSError:  # A link to itself.
                is_folder = is_source = False
            if not (is_source or (is_folder and not is_skipped_folder(entry.name))):
                if _kind(entry.name) == "c" and not exclusions.matches(entry.path):
                    readable = without_surrogates(entry.path)
                    unreadable[readable] = f"cannot read {readable}: it does not lead to a regular file"
                continue
            # A Windows junction does not count as a symbolic link, so folders are always resolved.
            path = normalise_path(entry.path) if is_folder or entry.is_symlink() else entry.path
            if exclusions.matches(entry.path) or exclusions.matches(path):
                continue
            if (readable := without_surrogates(path)) != path:
                notices.append(f"{readable} is left out: its name is not UTF-8")
                if is_folder or kind == "c":
                    unreadable[readable] = notices[-1]
            elif is_source:
                files["other" if entry.name.endswith(".C") and not is_c_file(path, Sources()) else kind].add(
                    path
                )
            elif path not in seen and not root.startswith(os.path.join(path, "")):
                seen.add(path)
                folders.append(path)
    return Listing(
        sorted(files["c"]),
        sorted(files["header"]),
        sorted(files["template"]),
        sorted(files["other"]),
        sorted(files["build"]),
        notices,
        unreadable,
    )
