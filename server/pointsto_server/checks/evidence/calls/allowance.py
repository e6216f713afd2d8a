"""How much work one check may do for one function. Nothing else bounds a search."""

from collections.abc import Callable
from typing import Final

MOST_WORK: Final = 20_000  # calls followed, and pairs of pointers searched


class OutOfWork(Exception):
    pass


class Allowance:
    def __init__(self) -> None:
        self.give_way: Callable[[], None] = lambda: None  # to other queries
        self.spent = 0  # by all checks
        self._end = MOST_WORK

    def renew(self) -> None:
        self._end = self.spent + MOST_WORK

    def spend(self) -> None:
        self.give_way()
        self.spent += 1
        if self.spent > self._end:
            raise OutOfWork
