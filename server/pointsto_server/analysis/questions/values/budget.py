"""How much work one question may do."""

import sys
from collections.abc import Callable
from typing import Final

_STEPS_BETWEEN_CHECKS: Final = 200
_NARROWINGS: Final = 2000


class OutOfSteps(Exception):
    """What was not followed must then be reported as such."""


class Budget:
    """It counts steps and not time, so that load does not change an answer."""

    def __init__(
        self,
        steps: int = sys.maxsize,
        check: Callable[[], None] = lambda: None,
        narrowings: int = _NARROWINGS,
    ) -> None:
        """`check` is called often, and may raise to end the question."""
        self.left = steps
        self.check = check
        self.narrowings = (
            narrowings  # addresses that may still be narrowed. The solved set stands for any other.
        )
        self._next_check = steps - _STEPS_BETWEEN_CHECKS

    def spend(self, steps: int = 1) -> None:
        self.left -= steps
        if self.left < 0:
            raise OutOfSteps
        if self.left <= self._next_check:
            self._next_check = self.left - _STEPS_BETWEEN_CHECKS
            self.check()
