"""Remembers what macro invocations expanded to, so that one of the same form is a matter of copying.

Expansion looks only at macro names, parentheses and commas, unless it pastes or stringifies. So `MIN(a, 1)`
and `MIN(b, c)` have one form, and their results differ only in the tokens that are taken from the call.
"""

from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Any, Final

from pointsto_extractor import limits
from pointsto_extractor.preprocessor.lexer import Token
from pointsto_extractor.preprocessor.macros import Macro
from pointsto_extractor.preprocessor.model import Chunk
from pointsto_extractor.preprocessor.table import Usage

Form = tuple[Macro | str | None, ...]
_PUNCTUATION: Final = {text: text for text in "(),"}
_WEIGHT_OF_AN_ENTRY: Final = 100  # tokens


def form_of(call: list[str], macros: dict[str, Macro]) -> Form:
    return tuple(map(macros.get, call, map(_PUNCTUATION.get, call)))


class Pattern:
    """The result for one form. It holds while the names that it met mean what they did."""

    __slots__ = ("_pick_spans", "_pick_texts", "_texts", "cost", "names", "names_place", "size", "usage")

    def __init__(
        self,
        tokens: list[Token],
        call_starts: list[int],
        names: set[str],
        macros: dict[str, Macro],
        cost: int,
    ) -> None:
        self.names = names
        self.cost = cost  # towards the limits on expansion
        self.size = len(tokens)
        self.usage = Usage()
        self.usage.defined = {name: macros[name] for name in names if name in macros}
        self.usage.undefined = names.difference(self.usage.defined)
        # Position 0, where the macro's name stands, is for tokens that have the span of the whole call.
        positions = {start: at for at, start in enumerate(call_starts)} | {0: 0}
        own = dict.fromkeys([token[0] for token in tokens if not token[2]])
        self._texts = list(own)
        spans = [positions[token[2]] for token in tokens]
        # __LINE__ and __FILE__ have the start of the call.
        self.names_place = bool(call_starts[0]) and call_starts[0] in map(itemgetter(2), tokens)
        line = len(call_starts)
        numbers = {text: at for at, text in enumerate(own, line + 2 * self.names_place)}
        self._pick_spans = _picker(spans)
        self._pick_texts = _picker(
            [
                at or (line + (text[0] == '"') if start else numbers[text])
                for at, (text, _, start, _) in zip(spans, tokens, strict=True)
            ]
        )

    def add_to(self, chunk: Chunk, texts: list[str], starts: list[int], ends: list[int]) -> None:
        """For a call with those tokens, then its line and file if it `names_place`. It changes `ends`."""
        ends[0] = ends[-1]
        chunk.texts += self._pick_texts(texts + self._texts)
        chunk.starts += self._pick_spans(starts)
        chunk.ends += self._pick_spans(ends)


def _picker(positions: list[int]) -> Callable[[list[Any]], Sequence[Any]]:
    if len(positions) > 1:
        return itemgetter(*positions)
    return itemgetter(slice(positions[0], positions[0] + 1) if positions else slice(0))


class Invocations:
    """Those of any number of units. When it is full, all are dropped."""

    def __init__(self) -> None:
        self.patterns: dict[Form, Pattern | None] = {}  # None where the form does not decide the result
        self._weight = 0

    def keep(self, form: Form, pattern: Pattern | None) -> None:
        self._weight += _WEIGHT_OF_AN_ENTRY + len(form)
        self._weight += pattern.size + 8 * len(pattern.names) if pattern else 0
        if self._weight > limits.MAX_INVOCATION_TOKENS_KEPT:
            self.patterns.clear()
            self._weight = 0
        else:
            self.patterns[form] = pattern
