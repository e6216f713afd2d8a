"""A quick look at a project's C++, assembly and linker scripts, for the C names that they mention.

Nothing is parsed, and #if is not understood. To find too many mentions only makes answers more cautious.
"""

import re
from functools import lru_cache
from typing import Final, NamedTuple

from .preprocessor.lexer import BLOCK_COMMENT, CHARACTER_TAIL, LINE_COMMENT, STRING_TAIL
from .sources import SourceError, Sources

CXX_FILES: Final = (".cpp", ".cc", ".cxx", ".c++", ".C", ".mm", ".m", ".ino", ".cu")
CXX_HEADERS: Final = (".hpp", ".hh", ".hxx", ".ipp", ".tcc")
_ASSEMBLY: Final = (".S", ".s", ".sx", ".asm", ".ASM", ".a51", ".A51")
_SCRIPTS: Final = (".ld", ".lds")
SUFFIXES: Final = CXX_FILES + CXX_HEADERS + _ASSEMBLY + _SCRIPTS

_NOISE: Final = re.compile(rf"{BLOCK_COMMENT}|{LINE_COMMENT}|\"{STRING_TAIL}|'{CHARACTER_TAIL}|#\s*include.*")
_ASSEMBLY_NOISE: Final = re.compile(rf"{BLOCK_COMMENT}|{LINE_COMMENT}|^\s*[;@].*|\s[;@]\s.*", re.MULTILINE)
# Neither a member, nor a name in a class or namespace.
_FREE_NAME: Final = r"(?<![\w.])(?<!->)(?<![\w>]::)([A-Za-z_]\w*+)"
_CALLED: Final = re.compile(rf"{_FREE_NAME}\s*\(")
_VALUE: Final = re.compile(rf"{_FREE_NAME}(?!\s*\()")
_CALL: Final = re.compile(rf"{_FREE_NAME}\s*\((?=((?:[^(){{}};]++|\([^(){{}};]*+\))*+)\))")
_ASSIGNMENT: Final = re.compile(rf"{_FREE_NAME}\s*=\s*&?\s*(\w+)\s*;")
_NAME: Final = re.compile(r"[A-Za-z_]\w*")
# What C++ can use of a C header without naming it: the bodies of macros and of inline functions.
_BODY: Final = re.compile(
    r"^[ \t]*#[ \t]*define[ \t]+(\w+)((?:.*\\\n)*.*)"
    r"|\b(?:__)?inline\b[^;{}()]*?(\w+)\s*\([^;{}]*\)\s*\{(.*\}|[\s\S]*?^\})",
    re.MULTILINE,
)
_SIGN_OF_CXX: Final = re.compile(r"^\s*(?:class \w+[^;]*\{|namespace\b|template\s*<)", re.MULTILINE)
_SCRIPT_PART: Final = re.compile(
    r"([\w$]+)\s*=\s*(?:\.|ABSOLUTE\s*\(\s*\.\s*\))\s*\)?\s*;|\*\s*\(([^;{}\n]*)|[{}]"
)
_SCRIPT_PATTERN: Final = re.compile(r"(?<![\w.*$])(?!SORT|EXCLUDE_FILE|KEEP)[\w.][\w.*?$\[\]-]*")


class OtherSources(NamedTuple):
    called: frozenset[str] = frozenset()
    values: frozenset[str] = frozenset()  # names that are used, and not by a call
    calls: frozenset[tuple[str, str]] = frozenset()  # (function, the text of its arguments)
    assignments: frozenset[tuple[str, str]] = frozenset()  # (variable, name)
    # (symbol, a pattern for the sections that it stands before or after)
    bounds: frozenset[tuple[str, str]] = frozenset()


def read_other_sources(paths: list[str], headers: list[str], sources: Sources) -> OtherSources:
    parts = []
    for path in paths:
        reader = _script if path.endswith(_SCRIPTS) else _assembly if path.endswith(_ASSEMBLY) else _cxx
        parts.append(reader(_read(path, sources)))
    if any(not path.endswith(_SCRIPTS + _ASSEMBLY) for path in paths):
        texts = [_read(path, sources) for path in headers]
        parts += [_cxx(text) for text in texts if _is_cxx(text)]
        parts += _through_headers(set[str]().union(*(each.called | each.values for each in parts)), texts)
    return OtherSources(*(frozenset().union(*column) for column in zip(*parts, strict=True)))


def _read(path: str, sources: Sources) -> str:
    try:
        return sources.read(path)
    except SourceError:
        return ""


def _through_headers(names: set[str], headers: list[str]) -> list[OtherSources]:
    bodies: dict[str, list[str]] = {}
    for text in headers:
        for name, body in _bodies(text):
            bodies.setdefault(name, []).append(body)
    found = []
    while reached := names & bodies.keys():
        parts = [_cxx(body) for name in reached for body in bodies.pop(name)]
        names = set[str]().union(*(each.called | each.values for each in parts))
        # An object-like macro may be called in its turn.
        found += [each._replace(called=each.called | each.values) for each in parts]
    return found


# The project is looked at again whenever a file is saved, so the results for each text are kept.
_kept = lru_cache(maxsize=1 << 14)


@_kept
def _is_cxx(header: str) -> bool:
    """A header for both languages has its C++ under `__cplusplus`, and mostly declares C."""
    return "__cplusplus" not in header and _SIGN_OF_CXX.search(header) is not None


@_kept
def _bodies(header: str) -> list[tuple[str, str]]:
    return [(found[0] or found[2], found[1] or found[3]) for found in _BODY.findall(header)]


@_kept
def _cxx(text: str) -> OtherSources:
    text = _NOISE.sub(" ", text)
    return OtherSources(*(frozenset(each.findall(text)) for each in (_CALLED, _VALUE, _CALL, _ASSIGNMENT)))


@_kept
def _assembly(text: str) -> OtherSources:
    """Some systems put an underscore before each C name."""
    names = set(_NAME.findall(_ASSEMBLY_NOISE.sub(" ", text)))
    return OtherSources(frozenset(names | {name[1:] for name in names if name[0] == "_"}))


@_kept
def _script(text: str) -> OtherSources:
    """A symbol bounds the sections just before it and just after it, within one output section."""
    bounds: set[tuple[str, str]] = set()
    symbols, before, after = list[str](), list[str](), list[str]()
    for match in _SCRIPT_PART.finditer(re.sub(BLOCK_COMMENT, " ", text) + "}"):
        if match[2] is not None:
            after += _SCRIPT_PATTERN.findall(match[2])
            continue
        if after or not match[1]:
            bounds.update((symbol, each) for symbol in symbols for each in (*before, *after))
            symbols, before, after = [], after if match[1] else [], []
        symbols += [match[1]] if match[1] else []
    return OtherSources(bounds=frozenset(bounds))
