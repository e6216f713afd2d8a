"""The system's include folders and predefined macros: those of the compiler on PATH, or built-in defaults."""

import os
import platform
import re
import subprocess
import sys
from collections.abc import Iterable
from functools import cache
from itertools import product

import msgspec

from pointsto_extractor.sources import normalise_newlines, normalise_path

_COMPILER_TIMEOUT_SECONDS = 10
_SEARCH_LIST = re.compile(r"#include <\.\.\.> search starts here:\n(.*?)End of search list", re.DOTALL)
_COMPILER_NAMES = ("cc", "gcc", "clang")  # Windows seldom has the first
BUILT_IN_FOLDER = normalise_path(os.path.join(os.path.dirname(__file__), "include"))


class Toolchain(msgspec.Struct, frozen=True):
    include_paths: tuple[str, ...] = ()
    predefined: str = ""  # #define lines.
    compiler: str = ""
    assumed: tuple[str, ...] = ()  # With no compiler: the machine and the system, as Python names them.


def detect_toolchain(workspace: Iterable[str] = ()) -> Toolchain:
    """Asks the system's compiler, once. One in a `workspace` folder is never run."""
    compiler = _find_compiler(list(workspace))
    return (compiler and ask_compiler(compiler)) or built_in_toolchain()


def refused_compiler(workspace: Iterable[str]) -> str | None:
    """The first compiler on PATH, if `detect_toolchain` passes over it."""
    first = _find_compiler([])
    return None if first == _find_compiler(list(workspace)) else first


def built_in_toolchain() -> Toolchain:
    """The usual compiler of this machine, with only the headers that a compiler itself supplies."""
    with open(os.path.join(BUILT_IN_FOLDER, "predefined.h"), encoding="utf-8") as file:
        return Toolchain((BUILT_IN_FOLDER,), file.read(), assumed=(platform.machine().lower(), sys.platform))


def _find_compiler(untrusted: list[str]) -> str | None:
    # The file system's root holds every compiler and is no project.
    folders = [path for path in map(normalise_path, untrusted) if os.path.dirname(path) != path]
    prefixes = tuple(os.path.join(path, "") for path in folders)
    searched = [normalise_path(folder) for folder in os.get_exec_path() if os.path.isabs(folder)]
    for name, folder in product(_COMPILER_NAMES, searched):
        path = os.path.join(folder, f"{name}.exe" if os.name == "nt" else name)
        is_program = os.path.isfile(path) and os.access(path, os.X_OK)
        if is_program and not path.startswith(prefixes) and not normalise_path(path).startswith(prefixes):
            return path
    return None


@cache
def ask_compiler(compiler: str, *flags: str) -> Toolchain | None:
    try:
        result = subprocess.run(
            [compiler, *flags, "-x", "c", "-E", "-dM", "-v", "-"],
            input=b"",
            capture_output=True,
            cwd=os.path.dirname(compiler),
            env=os.environ | {"LC_ALL": "C"},
            timeout=_COMPILER_TIMEOUT_SECONDS,
            check=True,
        )
    except (OSError, subprocess.SubprocessError):
        return None
    listing = _SEARCH_LIST.search(normalise_newlines(os.fsdecode(result.stderr)))
    if listing is None:
        return None
    folders = [line.strip() for line in listing[1].splitlines() if not line.endswith("(framework directory)")]
    # gcc prints its macros in an order that changes from run to run.
    predefined = sorted(normalise_newlines(result.stdout.decode("utf-8", "replace")).split("\n"))
    return Toolchain(tuple(map(normalise_path, folders)), "\n".join(predefined), compiler)
