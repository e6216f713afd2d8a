"""The NULLs that no statement spells out: in statics, in what initialisers leave out, and from `calloc`."""

from collections.abc import Iterator
from math import prod
from typing import NamedTuple

from pointsto_extractor.facts import PRIVATE, Access, Assignment, Operation, Routine, Term
from pointsto_extractor.library.model import ARGUMENT
from pointsto_extractor.passes import events as operators

from ..view import Placed
from .backward import initialisers
from .bodies import Body, event_of
from .budget import Budget
from .contexts import Frame
from .index import Index, Meeting
from .operands import Operand


class Zero(NamedTuple):
    placed: Placed
    start: int
    end: int
    note: str


def is_zeroing(operand: Operand) -> bool:
    edge = operand.library
    if not (edge and edge.model and operand.writes):
        return False
    is_filled = "fill" in edge.model.flags and [each.constant for each in edge.call.arguments[1:2]] == [0]
    return is_filled or ("zero" in edge.model.flags and not edge.model.results)


class Zeroes:
    """Those in some bytes."""

    def __init__(self, index: Index, meeting: Meeting, budget: Budget) -> None:
        self._index, self._meeting, self._budget = index, meeting, budget
        self._allocators: dict[Routine, bool] = {}

    def __iter__(self) -> Iterator[Zero]:
        index, meeting = self._index, self._meeting
        homes = {
            name.rpartition(":")[2]: placed
            for placed, name, _ in meeting.bytes.variables
            if name[0] == PRIVATE
        }
        for owner in meeting.offsets:
            found = index.program.describe(owner)
            placed = index.definition_of(owner) or homes.get(owner.rpartition(":")[2])
            if placed and found.source and found.kind == "heap":
                self._budget.spend()
                calls = enumerate(placed.routine.calls)
                for number in (
                    at
                    for at, call in calls
                    if (call.start, call.end) == (found.source.start, found.source.end)
                ):
                    if self._stays_zero(placed, number):
                        yield Zero(placed, found.source.start, found.source.end, "the block starts as zeros")
            elif placed and found.kind in ("global", "local"):
                yield from self._in_variable(placed, owner, found.source.start if found.source else None)

    def _in_variable(self, placed: Placed, owner: str, start: int | None) -> Iterator[Zero]:
        index, name = self._index, owner.rpartition(":")[2]
        is_static = start is not None and index.program.describe(owner).kind == "global"
        declared = (each for each in placed.routine.source.writes if each.is_declaration and each.record)
        declaration = next((each for each in declared if each.object.rpartition(":")[2] == name), None)
        given = list(initialisers(self._meeting, placed, owner))
        yield from (
            Zero(placed, each.start, each.start, f"it is in the initialiser of {name}")
            for each in given
            if each.is_null
        )
        if not is_static:
            # One that is initialised from another struct has what that has.
            own = (
                each
                for each in index.operands(placed, self._budget)
                if each.writes and each.start == each.end
            )
            is_copied = any(each.ends and each.object.rpartition(":")[2] == name for each in own)
            if is_copied or not (declaration or name.startswith("(literal)")):
                return
        key = declaration.record if declaration else index.memory.shape(owner).key
        if any(
            sum(each.offset == at for each in given) < self._elements(key, at)
            for at in self._slots(owner, key)
        ):
            at = declaration.start if declaration else start or 0
            yield Zero(placed, at, at, f"{name} starts as zeros")

    def _slots(self, owner: str, key: str) -> list[int]:
        offsets = self._meeting.offsets[owner]
        every = [at for at, slot in self._index.memory.layouts.slots(key) if slot.startswith("*")]
        return every if min(offsets) < 0 else list(offsets)

    def _elements(self, key: str, offset: int) -> int:
        spans = self._index.memory.layouts.arrays_at(key, offset)
        return prod(each.size // (each.element.size or 1) for each in spans)

    def _stays_zero(self, placed: Placed, number: int) -> bool:
        """Whether a call gives zeros that its caller does not at once replace."""
        index = self._index
        gives = any(
            self._is_zeroing_allocator(edge.callee)
            if edge.callee
            else bool(edge.model and "zero" in edge.model.flags)
            for edge in index.edges.of(placed, number)
            if not edge.is_callback
        )
        event = index.body(placed).call_events.get(number)
        return gives and not (event is not None and self.is_replaced(placed, event, f"#{event}"))

    def _is_zeroing_allocator(self, placed: Placed) -> bool:
        routine, index = placed.routine, self._index
        if routine not in self._allocators:
            self._allocators[routine] = False
            summary = index.contexts.summary(placed)
            fresh = [at for at, call in enumerate(routine.calls) if summary and call.id in summary.fresh]
            cleared = (each for each in index.operands(placed, self._budget) if is_zeroing(each))
            self._allocators[routine] = any(self._stays_zero(placed, at) for at in fresh) or any(
                self._is_own_block(each) and not self.is_replaced_after(each) for each in cleared
            )
        return self._allocators[routine]

    def _is_own_block(self, operand: Operand) -> bool:
        summary = self._index.contexts.summary(operand.placed)
        return bool(summary and summary.is_pool) or self._meeting.is_met(operand, Frame(operand.placed))

    def is_replaced_after(self, operand: Operand) -> bool:
        """For a call such as `memset`."""
        assert operand.library
        pointer = operand.library.call.arguments[0].term
        return operand.event >= 0 and self.is_replaced(operand.placed, operand.event, pointer)

    def is_replaced(self, placed: Placed, event: int, pointer: Term) -> bool:
        """Whether every path from there writes the bytes or frees the block, before they can be read."""
        body, meeting = self._index.body(placed), self._meeting
        if len(set().union(*meeting.offsets.values())) > 1 or not body.is_ordered:
            return False
        names = {pointer}
        for each in body.consumers.get(pointer, ()) if event_of(pointer) is not None else ():
            if (
                isinstance(assignment := body.events[each], Assignment)
                and assignment.variable != operators.RESULT
            ):
                names.add(assignment.variable)
        verdicts = {
            each: verdict
            for each in range(len(body.events))
            if each != event and (verdict := self._verdict(placed, body, each, names)) is not None
        }
        for block, _, last, is_stopped in body.ahead(body.after(event), body.by_block(verdicts)):
            is_exit = not body.successors[block] and block not in placed.routine.flow.dead_ends
            if not verdicts[last] if is_stopped else is_exit:
                return False
        return True

    def _verdict(self, placed: Placed, body: Body, index: int, names: set[Term]) -> bool | None:
        """True if the zeros are gone after that event, and False if they may be seen."""
        event, own = body.events[index], self._meeting.bytes.extent
        if isinstance(event, Access):
            if event.value in names:
                return False
            if (event.record, event.offset, event.size) == (own.record, own.offset, own.size):
                is_whole = (
                    event.writes and event.where in names and self._elements(own.record, own.offset) == 1
                )
                return True if is_whole else None if event.writes else False
            return False if not event.writes and event.where in names and not event.name else None
        if isinstance(event, Assignment):
            is_named_here = event.variable in names and event.value in names
            return False if not is_named_here and (event.value in names or event.variable in names) else None
        if isinstance(event, Operation):
            return True if self._is_null_branch(body, event, names) else None
        for at, argument in enumerate(placed.routine.calls[event].arguments):
            if argument.term in names:
                edges = self._index.edges.of(placed, event)
                frees = (each.model.frees if each.model else [] for each in edges)
                return all(
                    any(each.operator == ARGUMENT and each.position == at for each in own) for own in frees
                )
        return None

    def _is_null_branch(self, body: Body, event: Operation, names: set[Term]) -> bool:
        """The allocation failed, so there is no block."""
        holds, at = event.operator == operators.HOLDS, event_of(event.a)
        test = None if at is None else body.events[at]
        if event.operator not in (operators.HOLDS, operators.FAILS):
            return False
        if isinstance(test, Operation) and test.operator in ("==", "!=") and test.b == 0:
            return test.a in names and holds == (test.operator == "==")
        return event.a in names and not holds
