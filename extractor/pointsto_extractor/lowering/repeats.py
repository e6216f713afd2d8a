"""Finds the code that is not worth lowering if a constant rules it out.

A macro that checks the types of its arguments can make pages of such code for one call.
"""

from functools import cached_property
from typing import Final

from tree_sitter import Node

from ..syntax.declarations import Tokens
from ..syntax.keywords import ASM, ASSIGNMENTS, is_name

# A label can be jumped to, and a static is linked.
_EFFECTS: Final = ASSIGNMENTS | ASM | {"++", "--", "return", ":", "static"}


class Repeats:
    def __init__(self, texts: Tokens, starts: list[int]) -> None:
        self._texts, self._starts = texts, starts

    def is_idle(self, node: Node) -> bool:
        """Whether that code comes from text that has been read already, and hands no value on."""
        first, end = node.start_point[0], node.end_point[0] + 1
        texts = self._texts[first:end]
        return (
            not node.has_error
            and _EFFECTS.isdisjoint(texts)
            and all(self._first_token_at[start] < first for start in set(self._starts[first:end]))
            and not any(
                _passes_arguments(texts[at - 1], texts[at + 1])
                for at in range(1, len(texts) - 1)
                if texts[at] == "("
            )
        )

    @cached_property
    def _first_token_at(self) -> dict[int, int]:
        return dict(zip(reversed(self._starts), reversed(range(len(self._starts))), strict=True))


def _passes_arguments(before: str, after: str) -> bool:
    """For the tokens around a `(`. It errs towards yes."""
    is_callee = before in (")", "]") or (is_name(before) and before != "__builtin_types_compatible_p")
    return is_callee and after != ")"
