"""Reads a command that compiles, archives or links, as the file that it makes and those that go into it."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Final, NamedTuple

from pointsto_extractor.sources import SourceError, Sources
from pointsto_server.project.compilers import compiler_name
from pointsto_server.project.flags import split_command
from pointsto_server.project.relocation import Paths

UNKNOWN: Final = "\0"  # in a word that only running something could spell out

OBJECT: Final = re.compile(r"\.(?:o|obj|lo|rel)$")
ARCHIVE: Final = re.compile(r"\.(?:a|lib|la)$")
LIBRARY: Final = re.compile(r"\.(?:a|lib|la|dll|dylib|so(?:\.\d+)*)$")
SOURCE: Final = re.compile(r"\.(?:c|cc|cpp|cxx|m|s|asm)$", re.IGNORECASE)

_LINKER: Final = re.compile(r"(?:cc|\+\+|clang|ld(?:\.\w+)?|link|cl|libtool|(?:^|-)lib)(?:-[\d.]+)?$")
_ARCHIVER: Final = re.compile(r"(?:^|-|^em|^sd)ar(?:-[\d.]+)?$")
_JOINED_OUTPUT: Final = re.compile(r"[-/](?:(?i:out):|F[eo]:?)(.+)")
_MAKES_NO_CODE: Final = frozenset({"-E", "-S", "-M", "-MM", "-fsyntax-only", "--analyze", "-emit-llvm"})
_SEPARATOR: Final = re.compile(r"&&|[;|]")


class Step(NamedTuple):
    output: str
    inputs: tuple[str, ...]  # in order: paths, `-lNAME` and UNKNOWN
    folders: tuple[str, ...] = ()  # -L
    whole: tuple[str, ...] = ()  # the inputs under --whole-archive


def steps_of_script(script: str, folder: str, paths: Paths, sources: Sources) -> Iterator[Step]:
    """Each line starts in `folder`."""
    for line in script.split("\n"):
        here = folder
        for command in _SEPARATOR.split(line.partition(" #")[0]):
            words = split_command(command.strip(" \t@+-()"))
            if len(words) == 2 and words[0] == "cd":
                here = os.path.join(here, words[1])
            elif step := step_of(words, here, paths, sources):
                yield step


def by_inputs(output: str, inputs: list[str], folder: str, paths: Paths) -> list[Step]:
    """For a command that is not understood, such as a script: it is taken to link any objects."""
    if not any(map(OBJECT.search, inputs)):
        return []
    files = (paths.find(folder, each) for each in inputs if OBJECT.search(each) or LIBRARY.search(each))
    return [Step(paths.find(folder, output), (*files, UNKNOWN))]


def step_of(arguments: list[str], folder: str, paths: Paths, sources: Sources) -> Step | None:
    output, is_whole = "", False
    inputs, folders, whole, tools = list[str](), list[str](), list[str](), list[str]()
    if not _MAKES_NO_CODE.isdisjoint(arguments):
        return None
    words = _unwrapped(arguments, folder, paths, sources)
    for word in words:
        if word == "-o":
            output = next(words, "")
        elif joined := _JOINED_OUTPUT.fullmatch(word):
            output = joined[1]
        elif word.startswith("-L"):
            folders.append(paths.find(folder, word[2:] or next(words, "")))
        elif word.endswith("-whole-archive"):
            is_whole = "-no-" not in word
        elif word.startswith("-"):
            if word.startswith("-l"):
                inputs.append(word)
                whole += inputs[-1:] if is_whole else ()
        elif OBJECT.search(word) or LIBRARY.search(word) or SOURCE.search(word):
            inputs.append(UNKNOWN if UNKNOWN in word else paths.find(folder, word))
            whole += inputs[-1:] if is_whole else ()
        else:
            tools.append(compiler_name(word))
    is_unknown_tool = bool(arguments) and UNKNOWN in arguments[0]
    if output and inputs and (is_unknown_tool or any(map(_LINKER.search, tools))):
        return Step(paths.find(folder, output), tuple(inputs), tuple(folders), tuple(whole))
    if inputs[1:] and ARCHIVE.search(inputs[0]) and (is_unknown_tool or any(map(_ARCHIVER.search, tools))):
        return Step(inputs[0], tuple(inputs[1:]))
    return None


def _unwrapped(arguments: list[str], folder: str, paths: Paths, sources: Sources) -> Iterator[str]:
    """With response files read, and the flags that a compiler passes to the linker."""
    for argument in arguments:
        words = [argument]
        if argument.startswith("@"):
            words = [UNKNOWN + ".o"]
            with suppress(SourceError):
                words = split_command(sources.read(paths.find(folder, argument[1:])))
        for word in words:
            yield from word.split(",")[1:] if word.startswith("-Wl,") else (word,)
