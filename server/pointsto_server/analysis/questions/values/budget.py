"""How much work one question may do."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Final

_STEPS_BETWEEN_CHECKS: Final = 200


class OutOfSteps(Exception):
    """What was not followed must then be reported as such."""


@dataclass(slots=True)
class Budget:
    """It counts steps and not time, so that load does not change an answer."""

    left: int = sys.maxsize
    check: Callable[[], None] = lambda: None  # is called often, and may raise to end the question
    narrowings: int = 2000  # of addresses. The solved set stands for any further one.
    pays_for_index: bool = False  # otherwise the first question takes as long as the index needs
    _unchecked: int = 0

    def spend(self, steps: int = 1, on_index: bool = False) -> None:
        self.left -= steps if self.pays_for_index or not on_index else 0
        if self.left < 0:
            raise OutOfSteps
        self._unchecked += steps
        if self._unchecked >= _STEPS_BETWEEN_CHECKS:
            self._unchecked = 0
            self.check()
