"""Indexes the chunks that unit after unit opens with only once."""

from itertools import compress, count, takewhile
from operator import is_not

from ..preprocessor import Chunk
from .items import Index, StartsLine, index_chunks, whole_parts


class Openings:
    def __init__(self, starts_line: StartsLine) -> None:
        self._starts_line = starts_line
        self._previous: list[Chunk] = []
        self._count = 0  # how many of those the opening holds
        self._opening = Index()

    def index(self, chunks: list[Chunk], main: str) -> Index:
        """Equal to what `index_chunks` gives. `main` is the path of the unit's own file."""
        shorter = min(len(chunks), len(self._previous))
        shared = next(compress(count(), map(is_not, chunks, self._previous)), shorter)
        if shared < self._count or shared > 2 * self._count:
            self._opening, parts = Index(), whole_parts(chunks[:shared], self._starts_line)
            for part in parts:
                self._opening.extend(part)
            self._count = len(parts)
        self._previous = list(takewhile(lambda chunk: chunk.path != main, chunks))
        return index_chunks(chunks[self._count :], self._starts_line, self._opening)
