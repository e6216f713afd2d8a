"""The words of text that is not preprocessed, with all that its macros and #includes could bring in."""

import re
from collections.abc import Callable, Collection, Iterable
from functools import lru_cache
from typing import Final, NamedTuple

from pointsto_extractor import limits
from pointsto_extractor.preprocessor.includes import HEADER_NAME, Location, SearchPath, lookup_from
from pointsto_extractor.preprocessor.lexer import clean
from pointsto_extractor.preprocessor.macros import Macro, leading_name
from pointsto_extractor.preprocessor.model import Dropped
from pointsto_extractor.preprocessor.outline import INCLUDES, Outline
from pointsto_extractor.preprocessor.reuse import Output
from pointsto_extractor.sources import SourceError, Sources

ANY_WORD: Final = "*"  # stands for text that cannot be read
PASTE: Final = "##"
UNREADABLE: Final = Dropped(0, (ANY_WORD,))

_WORD: Final = re.compile(r"[\w$]+|##")
_DIGITS: Final = frozenset("0123456789")  # as from __LINE__


class Words:
    """The names that some words can spell."""

    def __init__(self, words: Iterable[str]) -> None:
        self._words = frozenset(words)

    def among(self, names: Collection[str]) -> set[str]:
        if ANY_WORD in self._words:
            return set(names)
        if PASTE in self._words:
            parts = (*self._words, *_DIGITS)
            return {
                each
                for each in names
                if each.startswith(parts) and each.endswith(parts) and self._can_paste(each)
            }
        return {word for word in self._words if word in names}

    def _can_paste(self, name: str) -> bool:
        starts = [0]
        for end in range(1, len(name) + 1):
            if any((part := name[start:end]) in self._words or part in _DIGITS for start in starts):
                starts.append(end)
        return starts[-1] == len(name)


class _Scan(NamedTuple):
    words: frozenset[str]
    macros: list[str]
    includes: list[tuple[str, str]]  # each directive's name and operand


@lru_cache(maxsize=256)
def _scan(text: str) -> _Scan:
    directives = Outline(text).directives
    return _Scan(
        frozenset(match[0] for match in _WORD.finditer(clean(text))),
        [name for each in directives if each.name == "define" and (name := leading_name(each.operand))],
        [(each.name, each.operand) for each in directives if each.name in INCLUDES],
    )


class Scanner:
    """Nothing is expanded and every branch counts, so it meets none of the limits that stop preprocessing."""

    def __init__(self, sources: Sources, search: SearchPath, macro: Callable[[str], Macro | None]) -> None:
        self._sources = sources
        self._search = search
        self._macro = macro

    def text(self, text: str, location: Location, output: Output, length: int = 0) -> Dropped:
        """The headers that it looks into are noted in `output`."""
        words, macros = set[str](), set[str]()
        waiting, seen = [(text, location)], set[str]()
        while waiting:
            text, location = waiting.pop()
            if len(text) > limits.MAX_DROPPED_CHARACTERS:
                return Dropped(length, UNREADABLE.words)
            scan = _scan(text)
            words |= scan.words
            macros.update(scan.macros)
            for directive, operand in scan.includes:
                name = HEADER_NAME.match(operand)
                if name is None:
                    return Dropped(length, UNREADABLE.words)
                lookup = lookup_from(location, name[1] or name[2], bool(name[1]), directive == "include_next")
                header = output.lookups[lookup] = self._search.resolve(lookup).location
                if header and not header.system and header.path not in seen:
                    seen.add(header.path)
                    output.files[header.path] = self._sources.digest(header.path)
                    try:
                        waiting.append((self._sources.read(header.path), header))
                    except SourceError:
                        return Dropped(length, UNREADABLE.words)
        return Dropped(length, self.tokens(words).words, tuple(sorted(macros)))

    def tokens(self, texts: Iterable[str], length: int = 0) -> Dropped:
        words = set(filter(_WORD.fullmatch, texts))
        waiting = list(words)
        while waiting:
            if macro := self._macro(waiting.pop()):
                new = set(_WORD.findall(macro.body)).difference(macro.parameters or (), words)
                words |= new
                waiting += new
        return Dropped(length, tuple(sorted(words)))
