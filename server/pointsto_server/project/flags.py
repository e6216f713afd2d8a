"""Reads a compiler's command line. Flags that do not affect preprocessing are ignored."""

import codecs
import os
import re
from collections.abc import Callable, Iterator
from functools import partial

from pointsto_extractor.preprocessor import Options
from pointsto_extractor.preprocessor.target_rules import is_known_word
from pointsto_extractor.sources import SourceError, Sources
from pointsto_server.project.compilers import (
    compiler_name,
    header_folders,
    split_compiler,
    unknown_target_notice,
)
from pointsto_server.project.relocation import Paths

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
    "--preinclude": "forced",
    "-imacros": "macros",
    "--imacros": "macros",
    "-FI": "forced",
    "-std=": "standard",
    "-std:": "standard",
    "--stdlib": "ignored",
    "--std-": "standard",
    "--std": "standard",
    "--sysroot": "sysroot",
    "-isysroot": "header root",
    "-iprefix": "prefix",
    "-iwithprefixbefore": "prefixed",
    "-iwithprefix": "prefixed",
    "-finput-charset": "charset",
    "-source-charset:": "charset",
    "--standard-headers": "standard headers",  # only as the long form of a shorthand
    "-x": "language",
}
_VALUED_FLAG = re.compile(f"({'|'.join(_MEANINGS)})(.*)", re.DOTALL)
_IGNORED_WITH_VALUE = frozenset({"-o", "-MF", "-MT", "-MQ", "-Xlinker", "-Xassembler", "-mllvm"})
_TARGET_WITH_VALUE = frozenset({"-target", "--target", "-arch", "--cpu"})
# After these, a leading `=` stands for the sysroot.
_FOLDER_FLAGS = frozenset({"-I", "-iquote", "-isystem", "-idirafter"})
_IN_SYSROOT = re.compile(r"^(?:=|\$SYSROOT)")
_SHORTHANDS = {
    "-ansi": "-std=c89",
    "-pthread": "-D_REENTRANT",
    "-nostdinc": "--standard-headers=none",
    "-nostdlibinc": "--standard-headers=compiler",
}
_MICROSOFT_SHORTHANDS = {"-X": "--standard-headers=none", "-TP": "-xc++", "-TC": "-xc"}
_CXX_COMPILER = re.compile(r"\+\+(?:-[\d.]+)?$")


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


def parse_flags(
    arguments: list[str], folder: str, sources: Sources, notices: list[str], paths: Paths | None = None
) -> Options | None:
    """The options of a command that runs in `folder`, or None if it compiles a language other than C."""
    values: dict[str, list[str]] = {meaning: [] for meaning in _MEANINGS.values()}
    find = partial((paths or Paths(sources)).find, folder)
    compiler, arguments = split_compiler(arguments)
    name = compiler_name(compiler)
    if _CXX_COMPILER.search(name):
        values["language"].append("c++")
    microsoft = name == "cl" or name.startswith("clang-cl") or "--driver-mode=cl" in arguments
    target = ["compiler:" + ("clang-cl" if microsoft and name != "cl" else name)]
    if microsoft:
        target.append("folder:" + compiler_name(os.path.dirname(compiler.replace("\\", "/"))))
    words = _expanded(arguments, find, sources, notices)
    aliasing = "-fno-strict-aliasing" if microsoft else ""
    for word in words:
        if word in ("-fstrict-aliasing", "-fno-strict-aliasing"):
            aliasing = word
        if microsoft and word.startswith("/") and not word.endswith(".c"):
            word = "-" + word[1:].removeprefix("clang:-")
        if microsoft and word.startswith("-D") and "=" not in word:
            word = word.replace("#", "=", 1)
        word = (_MICROSOFT_SHORTHANDS if microsoft else _SHORTHANDS).get(word, word)
        if word in _IGNORED_WITH_VALUE and not (microsoft and word == "-MT"):
            next(words, "")
        elif word in _TARGET_WITH_VALUE:
            target.append(f"{word}={next(words, '')}")
        elif is_known_word(word):
            target += [word] * (microsoft or word != "-MD")
        elif match := _VALUED_FLAG.match(word):
            meaning = _MEANINGS[match[1]]
            value = (match[2] if match[1] in _FOLDER_FLAGS else match[2].removeprefix("=")) or next(words, "")
            if meaning == "undefine":
                values["define"].append("-" + value)
            elif meaning == "prefixed":
                values["after"].append("".join(values["prefix"][-1:]) + value)
            elif value and value != "-":
                values[meaning].append(value)
    if values["language"] and values["language"][-1].startswith(("c++", "objective-c", "assembler", "cuda")):
        return None

    def last(meaning: str) -> str:
        return values[meaning][-1] if values[meaning] else ""

    sysroot = last("header root") or last("sysroot")

    def absolute(folders: list[str]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(find(_IN_SYSROOT.sub(lambda _: sysroot, each, 1)) for each in folders))

    def forced(name: str) -> str:
        """One that is not in the command's folder is left for the search path."""
        return path if sources.exists(path := find(name)) else name

    known = tuple(filter(is_known_word, target))
    if notice := unknown_target_notice(known):
        notices.append(notice)
    root = absolute([sysroot])[0] if sysroot else ""
    if root and not os.path.isdir(root):
        notices.append(f"the sysroot {root} is missing: the system's own headers stand in for it")
    compiler_paths, library_paths = header_folders(
        find(compiler) if os.path.dirname(compiler) else compiler, known, root
    )
    return Options(
        quote_paths=absolute(values["quote"]),
        include_paths=absolute(values["include"]),
        system_paths=absolute(values["system"]),
        defines=tuple(values["define"]),
        forced_includes=tuple(map(forced, values["forced"])),
        standard=last("standard"),
        after_paths=absolute(values["after"]),
        macro_includes=tuple(map(forced, values["macros"])),
        target=known,
        compiler_paths=compiler_paths,
        library_paths=library_paths,
        standard_headers=last("standard headers") or "all",
        charset=_codec(last("charset"), notices),
        aliasing=aliasing,
    )


def _codec(charset: str, notices: list[str]) -> str:
    """Python's name for it. cl writes a code page as `.932`."""
    name = "cp" + charset[1:] if charset.startswith(".") else charset
    try:
        if not name or b"a\xff".decode(name, "replace")[0] != "a":
            return ""
    except (LookupError, ValueError):
        notices.append(f"the input charset {charset} is not known: each file's encoding is guessed")
        return ""
    name = codecs.lookup(name).name
    return "" if name == "utf-8" else name


def _expanded(
    arguments: list[str], find: Callable[[str], str], sources: Sources, notices: list[str]
) -> Iterator[str]:
    """The arguments, with response files read and with flags for the preprocessor unwrapped.

    A driver hands those on after its own, so `-Wp,-DA -UA` defines A.
    """
    pending = arguments[::-1]
    wrapped: dict[str, list[str]] = {"-Xpreprocessor": [], "-Xclang": []}
    response_files = 0
    while pending:
        word = pending.pop()
        if word.startswith("-Wp,"):
            wrapped["-Xpreprocessor"] += word.split(",")[1:]
        elif word in wrapped:
            wrapped[word] += [pending.pop()] if pending else []
        elif word.startswith("@"):
            path = find(word[1:])
            response_files += 1
            if response_files > _MAX_RESPONSE_FILES:
                notices.append(f"response file {path} is ignored: a command may read {_MAX_RESPONSE_FILES}")
                continue
            try:
                pending += reversed(split_command(sources.read(path)))
            except SourceError as error:
                notices.append(f"a response file is ignored: {error}")
        else:
            yield word
    for words in wrapped.values():
        yield from words
