"""Follows the macros that rest on a header which is missing, not filled in, or one of several.

A branch that they rule out may well be part of the real build, so it counts as code that was not read.
"""

import os
import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Final, NamedTuple

from pointsto_extractor.preprocessor.macros import leading_name, parse_definition
from pointsto_extractor.preprocessor.outline import INCLUDES, Directive, Outline
from pointsto_extractor.preprocessor.table import MacroTable
from pointsto_extractor.preprocessor.templates import header_made_from

MISSING: Final = "is missing"
NOT_FILLED_IN: Final = "is not filled in"
ONE_OF_SEVERAL: Final = "is one of several"

# Names in the macro table, so that a header is reused only in the same state.
_ANY: Final = "#guesses"
_UNDEFINED: Final = "#guess for undefined names"
_ONE: Final = "#guess "

_CONFIGURATION: Final = re.compile(r"conf|cfg|opts|options|settings", re.IGNORECASE)
_MACRO_WITH_NAMES: Final = re.compile(r"\w+(?:\(|\s.*?(?:\b[^\W\d]|\"))")
_DEFINED_IN_CODE: Final = re.compile(r"\b(\w+)\s*(?:\([^;{}()]*\)\s*\{|(?:\[[^\];]*\]\s*)*=)")
_NOT_A_HEADER: Final = re.compile(r'"[^"]*(?<!\.h)"')


class Guess(NamedTuple):
    header: str
    fault: str

    @property
    def name(self) -> str:
        """As it is included."""
        return header_made_from(self.header) or self.header


def is_configuration(header: str) -> bool:
    return _CONFIGURATION.search(os.path.basename(header)) is not None


class Guesses:
    def __init__(self, table: MacroTable) -> None:
        self._table = table

    @property
    def exist(self) -> bool:
        return self._table.get(_ANY) is not None

    def cover_undefined_names(self, guess: Guess, offset: int) -> None:
        known = self._get(_UNDEFINED)
        if known is None or is_configuration(guess.header) > is_configuration(known.header):
            self._set(_UNDEFINED, guess, offset)

    def cover(self, names: Iterable[str], guess: Guess, offset: int) -> None:
        for name in names:
            self._set(_ONE + name, guess, offset)

    def behind(self, names: Iterable[str]) -> tuple[str, Guess] | None:
        """The first of the names whose value is a guess. Those that start with `_` are the compiler's."""
        for name in names:
            if name[0].isalpha() and name not in ("defined", "true", "false"):
                guess = self._get(_ONE + name) or (None if self._table.get(name) else self._get(_UNDEFINED))
                if guess:
                    return name, guess
        return None

    def _get(self, key: str) -> Guess | None:
        state = self._table.get(key)
        return Guess(*state.body.rsplit("|", 1)) if state else None

    def _set(self, key: str, guess: Guess, offset: int) -> None:
        if not self.exist:
            self._table.set(_ANY, parse_definition("state"), offset)
        self._table.set(key, parse_definition(f"state {'|'.join(guess)}"), offset)


def is_guard(directives: list[Directive], index: int) -> bool:
    """Whether the directive after this test defines its name, and gives it no value that matters."""
    test, following = directives[index : index + 2]
    name, _, value = following.operand.partition(" ")
    is_mark = not value.strip() or (value.strip() == "1" and name.rstrip("_").endswith(("_H", "INCLUDED")))
    return following.name == "define" and is_mark and re.findall(r"\w+", test.operand)[-1:] == [name]


def macros_in(directives: Iterable[Directive], with_names: bool = False) -> Iterator[str]:
    """Those that they define. `with_names` leaves out plain numbers, which lead to no address."""
    for each in directives:
        name = leading_name(each.operand) if each.name == "define" else None
        if name and (not with_names or _MACRO_WITH_NAMES.match(each.operand)):
            yield name


def split_branch(outline: Outline, index: int) -> tuple[str, str]:
    """The code of the branch after that directive, and its definitions. Its headers only declare."""
    directives = outline.directives[index : outline.directives[index].next_branch + 1]
    code = [outline.text[one.end : other.start] for one, other in pairwise(directives)]
    code += [
        f"#include {each.operand}"
        for each in directives
        if each.name in INCLUDES and _NOT_A_HEADER.match(each.operand)
    ]
    return "\n".join(code), "\n".join(each.operand for each in directives if each.name == "define")


def defined_in(code: str) -> list[str]:
    return _DEFINED_IN_CODE.findall(code)
