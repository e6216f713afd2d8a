"""What one iteration of a loop changes, read off its events before they are traced.

Each way through the body moves the incremented variables by its own amounts, and has its own counter. At the
head, a variable is its first value plus each counter times that way's amount. So `*out++ = *in++` keeps the
two pointers level, and a filter's `out` never overtakes its `in`.
"""

from typing import Final

from pointsto_extractor.facts import Access, Assignment, Event, Operation, Routine, Term
from pointsto_extractor.passes.events import STEP

from ..addresses.sums import ZERO, Sum, Value
from .control_flow import ControlFlow, Loop
from .library_effects import Models, is_harmless

_MOST_WAYS: Final = 4

Way = frozenset[tuple[str, Sum]]  # how far each variable moves


class Iteration:
    def __init__(
        self,
        routine: Routine,
        models: Models,
        flow: ControlFlow,
        loop: Loop,
        events: dict[int, list[int]],
        values: dict[str, Value],
    ) -> None:
        self.cells: set[tuple[str, str, int]] = set()  # that it writes, by `cell_key`
        self.handed_over: set[str] = set()  # the bases of arguments that a call may write through
        self.calls_out = False
        self.replaced: dict[str, None] = {}  # variables that are given unrelated values
        self.drifting: dict[str, bool] = {}  # that move by unknown amounts, and whether only upwards
        self._increments: dict[int, list[tuple[str, Term, int]]] = {}
        self._routine = routine
        self._models = models
        for block in loop.blocks:
            for index in events.get(block, ()):
                self._note(routine.flow.events[index], block)
        self._incremented = {
            name: None for increments in self._increments.values() for name, _, _ in increments
        }
        amounts = self._amounts(flow, loop, values)
        self.ways = self._ways(flow, loop, amounts)  # each with the blocks that it may pass through
        if not self.ways:
            for name, amount in (each for increments in amounts.values() for each in increments):
                self._drift(name, amount)

    def _note(self, event: Event, block: int) -> None:
        if isinstance(event, int):
            call = self._routine.calls[event]
            self.calls_out |= not is_harmless(self._models.get(call.callee))
            for argument in call.arguments:
                if argument.base and not argument.read_only:
                    self.handed_over.add(argument.base)
                    self.replaced[argument.base.removeprefix("&") if argument.base[0] == "&" else ""] = None
        elif isinstance(event, Access) and event.writes:
            self.cells.add(cell_key(event))
        elif isinstance(event, Assignment):
            if increment := self._increment(event):
                self._increments.setdefault(block, []).append(increment)
            else:
                self.replaced[event.variable] = None

    def _increment(self, assignment: Assignment) -> tuple[str, Term, int] | None:
        """For `p += n`: the variable, `n`, and the size of one increment."""
        term = assignment.value
        made = self._routine.flow.events[int(term[1:])] if isinstance(term, str) and term[0] == "#" else None
        if not isinstance(made, Operation) or made.a != assignment.variable:
            return None
        size = {STEP: made.size, "+": 1, "-": -1}.get(made.operator)
        return None if size is None else (assignment.variable, made.b, size)

    def _amounts(
        self, flow: ControlFlow, loop: Loop, values: dict[str, Value]
    ) -> dict[int, list[tuple[str, Sum]]]:
        found: dict[int, list[tuple[str, Sum]]] = {}
        for block, increments in self._increments.items():
            for name, count, size in increments:
                amount = None
                if isinstance(count, int):
                    amount = Sum(count * size)
                elif count in values and count not in self._incremented and count not in self.replaced:
                    amount = ZERO.plus(values[count].number, size)
                if amount is None or flow.loops_around[block][-1] is not loop:
                    self._drift(name, amount or Sum(size))
                found.setdefault(block, []).append((name, amount or Sum(size)))
        for increments_here in found.values():
            for name, amount in increments_here:
                if name in self.drifting:
                    self._drift(name, amount)
        return {
            block: [
                each for each in increments if each[0] not in self.drifting and each[0] not in self.replaced
            ]
            for block, increments in found.items()
        }

    def _drift(self, name: str, amount: Sum) -> None:
        rises = amount.constant >= 0 and all(factor > 0 for _, factor in amount.terms)
        self.drifting[name] = rises and self.drifting.get(name, True)

    @staticmethod
    def _ways(flow: ControlFlow, loop: Loop, amounts: dict[int, list[tuple[str, Sum]]]) -> dict[Way, int]:
        def joined(blocks: list[int]) -> dict[Way, int]:
            found: dict[Way, int] = {}
            for block in blocks:
                for way, mask in at_end.get(block, {}).items():
                    found[way] = found.get(way, 0) | mask
            return found

        at_end: dict[int, dict[Way, int]] = {}
        for block in loop.blocks:
            ways = {Way(): 0} if block == loop.head else joined(flow.before[block])
            if len(ways) > _MOST_WAYS:
                return {}
            own = flow.loops[block].mask if block in flow.loops and block != loop.head else 1 << block
            at_end[block] = {_moved(way, amounts.get(block)): mask | own for way, mask in ways.items()}
        ways = joined(flow.latches[loop.head])
        return ways if len(ways) <= _MOST_WAYS else {}


def _moved(way: Way, increments: list[tuple[str, Sum]] | None) -> Way:
    if not increments:
        return way
    totals = dict(way)
    for name, amount in increments:
        totals[name] = totals.get(name, ZERO).plus(amount)
    return Way(totals.items())


def cell_key(access: Access) -> tuple[str, str, int]:
    """Equal for accesses that are written alike."""
    return access.base, access.address, access.shift
