"""What each file seems to define and to call, from its words alone. Macros and #if are not understood."""

import re
from collections.abc import Iterable
from typing import Final

from pointsto_extractor.preprocessor.lexer import clean
from pointsto_extractor.sources import SourceError, Sources

from ...project.unbuilt_files import defined_names

# For reversed text, where a search can skip from one parenthesis to the next.
_CALLED: Final = re.compile(r"\( ?(\w++)(?![.>])")
_CHARACTERS_PER_STEP: Final = 100_000


class Words:
    def __init__(self, paths: Iterable[str], sources: Sources) -> None:
        self.definers: dict[str, list[str]] = {}
        self.beside_main: dict[str, list[str]] = {}  # a `main` is often a self-test under `#ifdef`
        self.mains: list[str] = []
        self.calls: dict[str, frozenset[str]] = {}
        self.inscrutable: list[str] = []  # files whose definitions, if any, are made by macros
        self._sources = sources
        self._unread = sorted(paths)

    def read_more(self) -> bool:
        """False once every file has been looked at."""
        allowance = _CHARACTERS_PER_STEP
        while self._unread and allowance > 0:
            path = self._unread.pop()
            try:
                text = clean(self._sources.read(path))
            except SourceError:
                continue
            allowance -= len(text)
            defined = defined_names(text)
            self.calls[path] = frozenset(each[::-1] for each in set(_CALLED.findall(text[::-1]))) - defined
            if not defined:
                self.inscrutable.append(path)
            if "main" in defined:
                self.mains.append(path)
            for name in defined:
                (self.beside_main if "main" in defined else self.definers).setdefault(name, []).append(path)
        return bool(self._unread)
