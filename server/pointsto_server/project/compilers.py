"""Finds the compiler in a command, and the headers that are installed with it. It is never run."""

import glob
import os
import shutil
from functools import lru_cache

from pointsto_extractor.preprocessor.target_rules import Outcome
from pointsto_extractor.sources import normalise_path

_LAUNCHERS = frozenset({"ccache", "sccache", "distcc", "icecc", "buildcache", "env", "wine", "xcrun", "time"})
_IN_SYSROOT = ("usr/local/include", "usr/include/{triple}", "usr/include", "include")


def compiler_name(path: str) -> str:
    return path.replace("\\", "/").rpartition("/")[2].lower().removesuffix(".exe")


def split_compiler(arguments: list[str]) -> tuple[str, list[str]]:
    """The compiler as the command spells it, and its arguments."""
    for index, word in enumerate(arguments):
        if word.startswith(("-", "@")):
            return "cc", arguments[index:]
        if compiler_name(word) not in _LAUNCHERS and "=" not in word:
            return word, arguments[index + 1 :]
    return "cc", []


@lru_cache(maxsize=256)
def _settings(target: tuple[str, ...]) -> dict[str, str]:
    return Outcome(target).settings


def unknown_target_notice(target: tuple[str, ...]) -> str:
    settings = _settings(target)
    if not settings["is_unknown"]:
        return ""
    return (
        f"the target {settings['triple']} is not known: it is taken to have {settings['pointer']}-byte "
        "pointers, and its own macros may be missing. Add them to `defines` (-D on the command line)"
    )


@lru_cache(maxsize=256)
def header_folders(
    compiler: str, target: tuple[str, ...], sysroot: str
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The folders of a cross-compiler's own headers, and those of its C library."""
    if not sysroot and not any(word.startswith(("compiler:", "-target", "--target")) for word in target):
        return (), ()
    settings = _settings(target)
    installed = compiler if os.path.isabs(compiler) else shutil.which(compiler)
    prefix = os.path.dirname(os.path.dirname(normalise_path(installed))) if installed else ""
    own = _folders(prefix, settings["compiler_headers"].split(","))[-1:]
    patterns = [each.format(triple=settings["triple"] or "*-linux-*") for each in _IN_SYSROOT]
    if library := _folders(sysroot, patterns):
        return own, library
    library = _folders(prefix, settings["library_headers"].split(","))
    return own, library if any(
        glob.glob(glob.escape(each) + "/[sS][tT][dD][iI][oO].[hH]") for each in library
    ) else ()


def _folders(parent: str, patterns: list[str]) -> tuple[str, ...]:
    if not parent or "\0" in parent:
        return ()
    found = (
        path
        for each in patterns
        if each
        for path in sorted(glob.glob(os.path.join(glob.escape(parent), each)))
    )
    return tuple(dict.fromkeys(normalise_path(path) for path in found if os.path.isdir(path)))
