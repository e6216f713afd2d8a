"""The tokens of one item, and where they stand in the source."""

from ..ir import Span
from ..syntax.declarations import Tokens


class Source:
    __slots__ = ("ends", "origin", "starts", "texts")

    def __init__(self, texts: Tokens, starts: list[int], ends: list[int]) -> None:
        self.texts, self.starts, self.ends = texts, starts, ends
        self.origin = starts[0]

    def start(self, token: int) -> int:
        return self.starts[token] - self.origin

    def token_span(self, token: int) -> Span:
        return self.starts[token] - self.origin, self.ends[token] - self.origin

    def span(self, first: int, last: int) -> Span:
        starts, ends = self.starts, self.ends
        try:
            start, end = starts[last], ends[last]
        except IndexError:  # a brace that was never closed
            start, end = starts[-1], ends[-1]
        # With no `min` or `max`, as this is the hottest code in extraction.
        return (
            (starts[first] if starts[first] < start else start) - self.origin,
            (ends[first] if ends[first] > end else end) - self.origin,
        )

    def is_written(self, token: int) -> bool:
        """Whether it stands in the source, rather than in the body of a macro."""
        return self.ends[token] - self.starts[token] == len(self.texts[token])

    def is_whole_macro(self, first: int, last: int) -> bool:
        starts, ends, texts = self.starts, self.ends, self.texts
        start, end = starts[first], ends[first]
        if end - start == len(texts[first]):
            start, end = starts[last], ends[last]
            if end - start == len(texts[last]):
                return False
        return (
            (not first or starts[first - 1] < start)
            and (last + 1 == len(starts) or starts[last + 1] >= end)
            and self.span(first, last) == (start - self.origin, end - self.origin)
        )

    def find(self, wanted: Tokens, start: int, end: int | None = None) -> int | None:
        """The first place in that range where those tokens stand in a row."""
        texts, end = self.texts, len(self.texts) if end is None else end
        try:
            while texts[(start := texts.index(wanted[0], start, end)) : start + len(wanted)] != wanted:
                start += 1
        except ValueError:
            return None
        return start

    def statement_around(self, token: int) -> tuple[int, int]:
        texts, first, last = self.texts, token, token
        while first and texts[first - 1] != ";" and texts[max(first - 2, 0) : first] != [")", "{"]:
            first -= 1
        while last + 1 < len(texts) and texts[last] != ";":
            last += 1
        return first, last
