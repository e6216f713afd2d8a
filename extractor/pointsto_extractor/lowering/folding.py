"""Decides a macro's `if` on constants from its tokens, so that what it rules out is never parsed.

It takes only conditions that would leave no fact behind if they were lowered.
"""

from collections.abc import Callable
from functools import lru_cache
from itertools import compress
from typing import Final

from ..scope import CONSTANT, Scope
from ..syntax.declarations import Tokens
from ..syntax.keywords import STATEMENTS, words
from .repeats import Repeats

_OPERATORS: Final = words("( ) == != < > <= >= && || ! + - ~ | ^")
_SHORT_CIRCUITS: Final = words("&& ||")
_NOT_IN_SIMPLE_BRANCH: Final = STATEMENTS - {"if"} | {"{", "}"}


class ConstantConditions:
    def __init__(
        self, scope: Scope, texts: Tokens, is_written: Callable[[int], bool], repeats: Repeats
    ) -> None:
        self._scope, self._texts, self._repeats = scope, texts, repeats
        self.is_written = is_written
        self._numbers: dict[str, str] = {}  # the constants at file scope that have been met, as literals

    def value(self, first: int, end: int, hides_any: Callable[[set[str]], bool]) -> int | None:
        """Of the condition in those parentheses. `hides_any` knows the names of the function's locals."""
        tokens, numbers = self._texts[first:end], self._numbers
        operands = set(tokens) - _OPERATORS
        if not all(map(self._learn, operands.difference(numbers))) or hides_any(operands):
            return None
        # Lowering gives a block to a right operand, unless it is idle.
        rights = list(compress(range(first + 1, end), map(_SHORT_CIRCUITS.__contains__, tokens)))
        if rights and (any(map(self.is_written, rights)) or not self._repeats.were_read(first, end)):
            return None
        return self._scope.nameless_constant(list(map(numbers.get, tokens, tokens)))

    def _learn(self, text: str) -> bool:
        if text[0].isdigit():
            self._numbers[text] = text
            return True
        entry = self._scope.index.names.get(text)
        symbol = self._scope.lookup(text) if entry and entry.enumeration else None
        if symbol is None or symbol.kind != CONSTANT or symbol.value is None:
            return False
        if not 0 <= symbol.value < 1 << (8 * symbol.type.width - 1):
            return False  # no literal of the same type spells it
        self._numbers[text] = str(symbol.value)
        return True

    def past_idle_branch(self, first: int) -> int:
        """The `;` that ends the statement at `first` if that need not be lowered, or else `first`."""
        texts = self._texts
        try:
            last = texts.index(";", first)
        except ValueError:
            return first
        if self.is_written(first) or texts[last + 1 : last + 2] == ["else"]:
            return first
        is_idle = _is_simple(tuple(texts[first:last])) and self._repeats.are_idle(first, last + 1)
        return last if is_idle else first


@lru_cache(maxsize=1000)
def _is_simple(texts: tuple[str, ...]) -> bool:
    """Whether the `;` after those tokens is sure to end the statement that they begin."""
    is_balanced = texts.count("(") == texts.count(")") and texts.count("[") == texts.count("]")
    return is_balanced and _NOT_IN_SIMPLE_BRANCH.isdisjoint(texts)
