"""Finds the code that is not worth lowering if a constant rules it out.

A macro that checks the types of its arguments can make pages of such code for one call.
"""

from functools import lru_cache
from typing import Final

from tree_sitter import Node

from ..syntax.declarations import Tokens
from ..syntax.keywords import ASM, ASSIGNMENTS, is_name

# A label can be jumped to, and a static is linked.
_EFFECTS: Final = ASSIGNMENTS | ASM | {"++", "--", "return", ":", "static"}


class Repeats:
    def __init__(self, texts: Tokens, starts: list[int]) -> None:
        self._texts, self._starts = texts, starts
        self._first_token_at: dict[int, int] = {}  # by start, for the tokens before `_indexed`
        self._indexed = 0

    def is_idle(self, node: Node) -> bool:
        """Whether that code comes from text that has been read already, and hands no value on."""
        return not node.has_error and self.are_idle(node.start_point[0], node.end_point[0] + 1)

    def are_idle(self, first: int, end: int) -> bool:
        return _hands_nothing_on(tuple(self._texts[first:end])) and self.were_read(first, end)

    def were_read(self, first: int, end: int) -> bool:
        """Whether the text that those tokens come from has given earlier tokens too."""
        starts, seen = set(self._starts[first:end]), self._first_token_at
        if first > self._indexed and not seen.keys() >= starts:
            stretch = self._starts[self._indexed : first]
            at = 0
            for start in dict.fromkeys(stretch):
                at = stretch.index(start, at)
                seen.setdefault(start, self._indexed + at)
            self._indexed = first
        return all(seen.get(start, first) < first for start in starts)


@lru_cache(maxsize=1000)
def _hands_nothing_on(texts: tuple[str, ...]) -> bool:
    return _EFFECTS.isdisjoint(texts) and not any(
        _passes_arguments(texts[at - 1], texts[at + 1]) for at in range(1, len(texts) - 1) if texts[at] == "("
    )


def _passes_arguments(before: str, after: str) -> bool:
    """For the tokens around a `(`. It errs towards yes."""
    is_callee = before in (")", "]") or (is_name(before) and before != "__builtin_types_compatible_p")
    return is_callee and after != ")"
