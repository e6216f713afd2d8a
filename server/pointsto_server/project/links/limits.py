"""Bounds the reading of build files, whose variables and includes can lead to each other without end."""

from collections.abc import Iterator
from contextlib import contextmanager

_MOST_DEPTH = 100


class OverBudget(Exception):
    pass


class Budget:
    def __init__(self, characters: int = 20_000_000) -> None:
        """The default takes a few seconds to spend on makefiles."""
        self._limit = self._left = characters
        self._depth = 0

    @property
    def is_spent(self) -> bool:
        return self._left < 0

    def spend(self, text: str) -> str:
        self._left -= len(text) + 1
        if self.is_spent:
            raise OverBudget(f"the build files expand to more than the limit of {self._limit:,} characters")
        return text

    @contextmanager
    def nested(self) -> Iterator[None]:
        if self._depth >= _MOST_DEPTH:
            raise OverBudget(f"its variables or includes nest deeper than the limit of {_MOST_DEPTH}")
        self._depth += 1
        try:
            yield
        finally:
            self._depth -= 1
