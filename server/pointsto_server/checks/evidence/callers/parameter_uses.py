"""What a function does through each parameter, itself or by the functions that it calls."""

from collections.abc import Iterator
from typing import Final, NamedTuple

from pointsto_extractor.facts import Routine

from ....analysis.questions.view import Placed
from ..addresses.substitution import Substitution
from ..addresses.sums import ONE, Extent, Sum, Unknown, natural
from ..function.trace import Conditions, Touch, TracedCall
from .context import Context

_DEEPEST: Final = 3  # calls
_MOST_USES: Final = 16  # of one parameter


class Use(NamedTuple):
    extent: Extent
    writes: bool
    conditions: Conditions

    def restated(self, substitution: Substitution, more: Conditions = ()) -> "Use":
        known = substitution.conditions(self.conditions) + more
        return Use(substitution.extent(self.extent), self.writes, known)


class Uses:
    def __init__(self, context: Context) -> None:
        self.context = context
        self._uses: dict[tuple[Routine, int, int], list[Use]] = {}
        self._freed: dict[tuple[Routine, int], set[int]] = {}

    def of(self, placed: Placed, index: int, depth: int = _DEEPEST) -> list[Use]:
        key = placed.routine, index, depth
        if key not in self._uses:
            trace = self.context.trace(placed)
            root = list(trace.parameters)[index]
            found = [
                Use(each.extent, each.writes, each.conditions) for each in trace.touches if each.root is root
            ]
            for call in trace.calls.values():
                if not call.touches:
                    found += self._handed_on(placed, call, root, depth)
            distinct = {each[:2]: each for each in found}
            self._uses[key] = sorted(distinct.values(), key=lambda each: not each.writes)[:_MOST_USES]
        return self._uses[key]

    def _handed_on(self, placed: Placed, call: TracedCall, root: Unknown, depth: int) -> Iterator[Use]:
        for index, (given, value) in enumerate(zip(call.site.arguments, call.arguments, strict=True)):
            if value.root is not root:
                continue
            callee = self.context.definition(placed.module, call.site.callee)
            if callee and depth and index < len(callee.routine.parameters):
                bound = self.context.as_called(callee, placed, call)
                yield from (
                    each.restated(bound, call.conditions) for each in self.of(callee, index, depth - 1)
                )
            else:
                writes = not given.read_only and index < call.site.named
                yield Use(Extent(value, Sum(given.size or 1)), writes, call.conditions)

    def frees(self, placed: Placed, call: TracedCall, depth: int = _DEEPEST) -> list[Touch]:
        """What a call frees through a wrapper of `free`, or a pointer to it."""
        if call.touches or not any(each.node for each in call.site.arguments):
            return []
        indexes: set[int] = set()
        for name in self.context.callees(placed, call.site):
            if callee := self.context.definition(placed.module, name):
                indexes |= self._freed_by(callee, depth - 1) if depth else set()
            elif name == "free":
                indexes.add(0)
        found = [each for index in sorted(indexes) for each in _touch(call, index, natural())]
        for touch in found:
            touch.writes = touch.frees = True
        return found

    def _freed_by(self, placed: Placed, depth: int) -> set[int]:
        key = placed.routine, depth
        if key not in self._freed:
            trace = self.context.trace(placed)
            self._freed[key] = {
                trace.parameters[touch.root]
                for call in trace.calls.values()
                if any(each.root in trace.parameters for each in call.arguments)
                for touch in call.touches or self.frees(placed, call, depth)
                if touch.frees and touch.root in trace.parameters and _is_unconditional(touch)
            }
        return self._freed[key]

    def looks_at(self, placed: Placed, call: TracedCall, index: int) -> bool:
        """Whether a call to one of the program's functions reads through that argument."""
        callee = self.context.definition(placed.module, call.site.callee)
        if callee is None or index >= len(callee.routine.parameters):
            return False
        return any(not each.writes for each in self.of(callee, index))

    @staticmethod
    def possible_reads(call: TracedCall) -> list[Touch]:
        """One for each argument. `looks_at` is slower, and says which are real."""
        return [each for index in range(len(call.arguments)) for each in _touch(call, index, ONE)]


def _touch(call: TracedCall, index: int, size: Sum) -> list[Touch]:
    found = call.touch(index, size) if index < len(call.arguments) else None
    return [found] if found else []


def _is_unconditional(touch: Touch) -> bool:
    """A test for null does not count. One of a reference count does."""
    tested = [unknown for each in touch.conditions for unknown, _ in each.value.terms]
    return all(each is touch.root for each in tested)
