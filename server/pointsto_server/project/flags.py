"""Reads a compiler's command line. Flags that do not affect preprocessing are ignored."""

import os
import re
from collections.abc import Iterator

from pointsto_extractor.preprocessor import Options
from pointsto_extractor.sources import SourceError, Sources

# Build tools write one or two for a command. Files that name each other would never end.
_MAX_RESPONSE_FILES = 64

_POSIX_WORD = re.compile(r"""(?:[^\s"'\\]+|\\.?|"(?:[^"\\]+|\\.?)*"?|'[^']*'?)+""", re.DOTALL)
_POSIX_QUOTING = re.compile(r"""\\\n|\\(.)|"((?:[^"\\]+|\\.?)*)"?|'([^']*)'?""", re.DOTALL)
_ESCAPE_IN_QUOTES = re.compile(r'\\(["\\$`])')
_WINDOWS_WORD = re.compile(r'(?:[^\s"\\]+|\\["\\]?|"(?:[^"\\]+|\\["\\]?)*"?)+')
_WINDOWS_QUOTING = re.compile(r'(\\*)"')

# Each takes a value, joined to it or as the next argument. Where one begins another, the longer comes first.
_MEANINGS = {
    "-I": "include",
    "--include-directory-after": "after",
    "--include-directory": "include",
    "-iquote": "quote",
    "-isystem-after": "after",
    "-isystem": "system",
    "-imsvc": "system",
    "-external:I": "system",
    "-idirafter": "after",
    "-D": "define",
    "--define-macro": "define",
    "-U": "undefine",
    "--undefine-macro": "undefine",
    "-include-pch": "ignored",
    "-include": "forced",
    "--include": "forced",
    "-imacros": "forced",
    "-FI": "forced",
    "-std": "standard",
    "--std": "standard",
    "-x": "language",
}
_VALUED_FLAG = re.compile(f"({'|'.join(_MEANINGS)})(.*)", re.DOTALL)
_IGNORED_WITH_VALUE = frozenset({"-o", "-MF", "-MT", "-MQ", "-Xlinker", "-Xassembler", "-mllvm"})
_SHORTHANDS = {"-ansi": "-std=c89", "-pthread": "-D_REENTRANT"}
_CXX_COMPILER = re.compile(r"\+\+(?:-[\d.]+)?(?:\.exe)?$")
_MICROSOFT_COMPILER = re.compile(r"(?:^|[/\\-])cl(?:\.exe)?$", re.IGNORECASE)


def split_command(command: str, windows: bool = os.name == "nt") -> list[str]:
    """Splits as a shell would, but expands nothing. Several times as fast as shlex, and never fails."""
    if windows:
        return [_WINDOWS_QUOTING.sub(_unquote_windows, word) for word in _WINDOWS_WORD.findall(command)]
    return [_POSIX_QUOTING.sub(_unquote_posix, word) for word in _POSIX_WORD.findall(command)]


def _unquote_posix(match: re.Match[str]) -> str:
    return match[1] or match[3] or _ESCAPE_IN_QUOTES.sub(r"\1", match[2] or "")


def _unquote_windows(match: re.Match[str]) -> str:
    pairs, escaped = divmod(len(match[1]), 2)
    return "\\" * pairs + '"' * escaped


def parse_flags(arguments: list[str], folder: str, sources: Sources, notices: list[str]) -> Options | None:
    """The options of a command that runs in `folder`, or None if it compiles a language other than C."""
    values: dict[str, list[str]] = {meaning: [] for meaning in _MEANINGS.values()}
    if any(_CXX_COMPILER.search(word) for word in arguments[:2] if not word.startswith("-")):
        values["language"].append("c++")
    microsoft = any(map(_MICROSOFT_COMPILER.search, arguments[:2]))
    words = _expanded(arguments, folder, sources, notices)
    for word in words:
        if microsoft and word.startswith("/") and not word.endswith(".c"):
            word = "-" + word[1:]
        if word in _IGNORED_WITH_VALUE:
            next(words, "")
        elif match := _VALUED_FLAG.match(_SHORTHANDS.get(word, word)):
            meaning = _MEANINGS[match[1]]
            value = match[2].removeprefix("=") or next(words, "")
            if meaning == "undefine":
                values["define"].append("-" + value)
            elif value and value != "-":
                values[meaning].append(value)
    if values["language"] and values["language"][-1].startswith(("c++", "objective-c", "assembler", "cuda")):
        return None

    def absolute(paths: list[str]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(sources.resolve(os.path.join(folder, path)) for path in paths))

    def forced(name: str) -> str:
        """One that is not in the command's folder is left for the search path."""
        path = sources.resolve(os.path.join(folder, name))
        return path if sources.exists(path) else name

    return Options(
        quote_paths=absolute(values["quote"]),
        include_paths=absolute(values["include"]),
        system_paths=absolute(values["system"] + values["after"]),
        defines=tuple(values["define"]),
        forced_includes=tuple(map(forced, values["forced"])),
        standard=values["standard"][-1].removeprefix(":") if values["standard"] else "",
    )


def _expanded(arguments: list[str], folder: str, sources: Sources, notices: list[str]) -> Iterator[str]:
    """The arguments, with response files read and with flags for the preprocessor unwrapped."""
    pending = arguments[::-1]
    response_files = 0
    while pending:
        word = pending.pop()
        if word.startswith("-Wp,"):
            pending += reversed(word.split(",")[1:])
        elif word.startswith("@"):
            path = sources.resolve(os.path.join(folder, word[1:]))
            response_files += 1
            if response_files > _MAX_RESPONSE_FILES:
                notices.append(f"response file {path} is ignored: a command may read {_MAX_RESPONSE_FILES}")
                continue
            try:
                pending += reversed(split_command(sources.read(path)))
            except SourceError as error:
                notices.append(f"a response file is ignored: {error}")
        elif word not in ("-Xclang", "-Xpreprocessor"):
            yield word
