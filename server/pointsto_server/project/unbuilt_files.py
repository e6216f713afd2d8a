"""C files that are not known to be built. One joins the project if it defines what nothing else does."""

import os
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Final

from pointsto_extractor import platforms
from pointsto_extractor.preprocessor.includes import distance
from pointsto_extractor.preprocessor.lexer import clean
from pointsto_extractor.sources import SourceError, Sources

# A function or variable that is defined from the margin on. Macros and #if are not understood.
_DEFINITION: Final = re.compile(
    r"""\n(?!static|extern|typedef)(?=\w)(?<!static\n)[^;(){}=\#,\n]{0,200}?(?:\(\s*\*\s*)?\b(\w+)\s*(?:\)\s*)?
    (?:\((?:[^;(){}]|\([^;(){}]*\))*+\)\s*[{=]|(?:\[[^\];]*\]\s*)*[=;])""",
    re.VERBOSE,
)

# To search a text for so many names takes about as long as to find its definitions.
_MOST_NAMES_TO_SEARCH: Final = 200


class UnbuiltFiles:
    def __init__(self, root: str, paths: Iterable[str], system: str, sources: Sources) -> None:
        self.paths = list(paths)
        self._prefix = os.path.join(root, "")
        self._system = system
        self._sources = sources
        self._definers: dict[str, list[str]] = {}
        self._sought: set[str] = set()
        self._unread = set(self.paths)

    def providers(self, names: set[str], user: str) -> set[str]:
        """For each of the names that some file defines, the one that best suits that user."""

        def merit(path: str) -> tuple[int, tuple[int, int], int]:
            fit = platforms.fit(path.removeprefix(self._prefix), self._system)
            return -fit, distance(os.path.dirname(user), os.path.dirname(path)), self.paths.index(path)

        self._read_those_with(names - self._sought)
        return {min(self._definers[name], key=merit) for name in names if name in self._definers}

    def _read_those_with(self, names: set[str]) -> None:
        self._sought |= names
        for path in sorted(self._unread) if names else ():
            try:
                text = self._sources.read(path)
            except SourceError:
                continue
            if len(self._sought) > _MOST_NAMES_TO_SEARCH or any(name in text for name in names):
                self._unread.remove(path)
                defined = _defined_in_source(text)
                for name in defined if "main" not in defined else ():
                    self._definers.setdefault(name, []).append(path)


@lru_cache(maxsize=2048)
def _defined_in_source(text: str) -> frozenset[str]:
    return defined_names(clean(text))


def defined_names(code: str) -> frozenset[str]:
    """The external ones, in text that has no comments."""
    return frozenset(_DEFINITION.findall(re.sub(r"(\nstatic\b[^;{(=\n]*)\n", r"\1 ", "\n" + code)))
