"""Splits text into preprocessing tokens with one regular expression, and no Python loop over them.

Every pattern here matches whatever follows its first characters, so none of them backtracks.
"""

import re
import sys
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate, repeat
from typing import NamedTuple

# GNU: blanks may stand between the backslash and the end of the line.
SPLICE = r"\\[ \t]*+\n"
BLOCK_COMMENT = rf"/\*[^*]*+(?:\*(?!/|(?:{SPLICE})+/)[^*]*+)*(?:\*(?:{SPLICE})*/)?"
LINE_COMMENT = r"//[^\n\\]*+(?:\\(?:[ \t]*+\n)?[^\n\\]*+)*"
# As in gcc, a quote that is not closed takes the rest of its line.
STRING_TAIL = rf'[^"\\\n]*+(?:(?:{SPLICE}|\\(?:{SPLICE})*.?)[^"\\\n]*+)*"?'
CHARACTER_TAIL = STRING_TAIL.replace('"', "'")
IDENTIFIER = r"(?![0-9])[\w$]++"

_BLANKS = r"[\s\0\x1a\ufeff]*+"
_UNIVERSAL_NAME = r"\\(?:u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})"
_TOKEN = "|".join(
    (
        r"[(),;{}\[\]~?]",
        r"[A-Za-z_][A-Za-z0-9_]*+(?![\"'$\\\x80-\U0010ffff])",  # The common case of an identifier.
        rf"(?:u8|[uUL])?(?:\"{STRING_TAIL}|'{CHARACTER_TAIL})",
        r"\.?[0-9](?:[eEpP][+-]|[\w.]|'\w)*",
        r"->|\+\+|--|<<=?|>>=?|&&|\|\||[-+*/%&|^<>=!]=|\.\.\.|##|<:|:>|<%|%>|%:(?:%:)?",
        rf"(?:[\w$]++|{_UNIVERSAL_NAME})+",
        r".|\Z",
    )
)
_PLAIN_GAP = r"[ \t\n]*+(?=[!-.0-~])"  # The common case.
_GAP = rf"{_PLAIN_GAP}|{_BLANKS}(?:(?:{BLOCK_COMMENT}|{LINE_COMMENT}){_BLANKS})*"
_GAP_AND_TOKEN = re.compile(rf"({_GAP})({_TOKEN})")
_ONE_TOKEN = re.compile(_TOKEN)
_SPLICE = re.compile(SPLICE)
# With no group, each branch begins with a plain character, to which a search can skip.
_LITERAL_OR_COMMENT = re.compile(rf"\"{STRING_TAIL}|'{CHARACTER_TAIL}|{BLOCK_COMMENT}|{LINE_COMMENT}")
_DIGRAPHS = {"<:": "[", ":>": "]", "<%": "{", "%>": "}", "%:": "#", "%:%:": "##"}

# Text, flags, start and end. The span is (0, 0) if the token was not written at the invocation.
Token = tuple[str, int, int, int]
AFTER_SPACE = 1
PAINTED = 2  # Named a macro inside that macro's own expansion, so it is never expanded.


class Run(NamedTuple):
    """Tokens as parallel lists, which are cheap to slice."""

    texts: list[str]
    flags: list[int]
    starts: list[int]
    ends: list[int]

    def tokens(self, first: int, last: int) -> list[Token]:
        texts, flags, starts, ends = self
        return list(
            zip(texts[first:last], flags[first:last], starts[first:last], ends[first:last], strict=True)
        )

    def tail(self, first: int) -> "Run":
        return Run(self.texts[first:], self.flags[first:], self.starts[first:], self.ends[first:])

    def followed_by(self, other: "Run") -> "Run":
        flags = [*self.flags, AFTER_SPACE, *other.flags[1:]] if other.texts else self.flags
        return Run(self.texts + other.texts, flags, self.starts + other.starts, self.ends + other.ends)


def lex(text: str, base: int = 0) -> Run:
    """The tokens of text that holds no directive and begins at offset `base`."""
    if "\\" in text and _SPLICE.search(text):
        return _lex_spliced(text, base)
    return _lex_unspliced(text, base)


def lex_directive(text: str) -> list[Token]:
    """The tokens of a directive's cleaned operand, without spans."""
    texts, flags = _texts_and_flags(_GAP_AND_TOKEN.split(text))
    return list(zip(texts, flags, repeat(0), repeat(0)))


def clean(text: str) -> str:
    """Joins spliced lines and replaces each comment by a space."""
    if "\\" in text:
        text = _SPLICE.sub("", text)
    if "/" in text:
        text = _LITERAL_OR_COMMENT.sub(lambda match: " " if match[0][0] == "/" else match[0], text)
    return text.strip()


def as_one_token(text: str) -> str | None:
    """The token that the text spells, or None if it is not exactly one."""
    match = _ONE_TOKEN.match(text)
    return _DIGRAPHS.get(text, text) if match and match.end() == len(text) else None


def spell(tokens: Sequence[Token]) -> str:
    return "".join([" " + token[0] if token[1] & AFTER_SPACE else token[0] for token in tokens]).lstrip(" ")


def quote(text: str) -> str:
    return '"' + escape(text) + '"'


def escape(text: str) -> str:
    return text.replace("\\", "\\\\").replace('"', '\\"')


def _texts_and_flags(parts: list[str]) -> tuple[list[str], list[int]]:
    """`parts` repeats "", gap, token. The last tokens are empty: they matched the end of the text."""
    texts = list(map(sys.intern, parts[2::3]))
    while texts and not texts[-1]:
        texts.pop()
    if not _DIGRAPHS.keys().isdisjoint(texts):
        texts = [_DIGRAPHS.get(text, text) for text in texts]
    return texts, list(map(bool, parts[1 : 3 * len(texts) : 3]))


def _lex_unspliced(text: str, base: int) -> Run:
    parts = _GAP_AND_TOKEN.split(text)
    texts, flags = _texts_and_flags(parts)
    del parts[::3]
    offsets = list(accumulate(map(len, parts), initial=base))
    stop = 2 * len(texts) + 1
    return Run(texts, flags, offsets[1:stop:2], offsets[2:stop:2])


def _lex_spliced(text: str, base: int) -> Run:
    """Lexes the joined lines, then moves each offset past the splices before it."""
    cuts: list[int] = []
    shifts = [base]
    for splice in _SPLICE.finditer(text):
        cuts.append(splice.start() - (shifts[-1] - base))
        shifts.append(shifts[-1] + len(splice[0]))
    run = _lex_unspliced(_SPLICE.sub("", text), 0)
    starts = [start + shifts[bisect_right(cuts, start)] for start in run.starts]
    ends = [end + shifts[bisect_left(cuts, end)] for end in run.ends]
    return Run(run.texts, run.flags, starts, ends)
