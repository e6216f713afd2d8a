"""What a constant argument decides: which blocks run, and which slot of a table is meant."""

import operator
from collections.abc import Callable
from typing import Final

from pointsto_extractor.timeline import Slot

from .calls import Calls
from .contexts import Context
from .frames import Frames

_TESTS: Final[dict[str, Callable[[int, int], bool]]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class Constants:
    def __init__(self, frames: Frames, calls: Calls) -> None:
        self._frames, self._calls = frames, calls
        self._skipped: dict[tuple[str, Context], set[int]] = {}

    def is_skipped(self, instance: str, context: Context, block: int) -> bool:
        code = self._frames.code(instance)
        if not code.guards or block <= 0 or not code.is_ordered:
            return False
        if (instance, context) not in self._skipped:
            closed = {
                each.block
                for each in code.guards
                if (value := self._calls.constant(instance, context, each.parameter)) is not None
                and not _TESTS[each.operator](value & each.mask, each.constant)
            }
            self._skipped[instance, context] = closed and code.reachable(set()) - code.reachable(closed)
        return block in self._skipped[instance, context]

    def deciding(self, instance: str, block: int) -> set[int]:
        """The parameters that can keep the block from running."""
        code = self._frames.code(instance)
        return {
            position
            for position in {each.parameter for each in code.guards if code.is_ordered and block > 0}
            if block not in code.reachable({each.block for each in code.guards if each.parameter == position})
        }

    def resolved(self, slot: Slot | None, instance: str, context: Context) -> Slot | None:
        """With no parameter left in it. None if it may be any."""
        if slot is None or slot.parameter is None:
            return slot
        index = self._calls.constant(instance, context, slot.parameter)
        return None if index is None else Slot(slot.table, slot.start + index * slot.size)
