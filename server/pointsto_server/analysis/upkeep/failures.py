"""Stands in for a unit that could not be extracted."""

import re
from typing import Final

from pointsto_extractor.facts import Unread
from pointsto_extractor.preprocessor import Options, Preprocessor
from pointsto_extractor.preprocessor.dropped import UNREADABLE
from pointsto_extractor.preprocessor.lexer import clean
from pointsto_extractor.preprocessor.outline import OPENERS, Outline
from pointsto_extractor.sources import SourceError

_MAIN: Final = re.compile(r"^(?:(?:int|void)\s+)?main\s*\([^;{}]*\)\s*\{", re.MULTILINE)


def unreadable(path: str, cause: str) -> Unread:
    return Unread(path, None, cause, UNREADABLE.words, UNREADABLE.words)


def scanned(path: str, cause: str, options: Options, preprocessor: Preprocessor) -> Unread:
    """By its words, if it can be read."""
    try:
        words = preprocessor.scan(path, options).words
        has_main = words != UNREADABLE.words and _has_main(clean(preprocessor.sources.read(path)))
    except SourceError:
        return unreadable(path, cause)
    return Unread(path, None, cause, words, words, has_main=has_main)


def _has_main(code: str) -> bool:
    """One under an #if is often a library's self-test."""
    main = _MAIN.search(code)
    if main is None:
        return False
    before = [each.name for each in Outline(code).directives if each.end <= main.start()]
    return sum(each in OPENERS for each in before) == before.count("endif")
