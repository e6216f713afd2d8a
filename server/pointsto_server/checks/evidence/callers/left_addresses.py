"""Addresses of locals that a function leaves in memory, and the callers that go on to use them."""

from collections.abc import Callable, Collection, Iterator
from typing import Final, NamedTuple

from pointsto_extractor.facts import CallSite, Routine
from pointsto_extractor.passes.access_types import POINTER_TYPE

from ....analysis.questions.view import Placed
from ..addresses.conditions import can_hold
from ..addresses.sums import Kind, Unknown, Value
from ..function.control_flow import Moment
from ..function.stored_values import is_global
from ..function.trace import Conditions, Touch, Trace, TracedCall
from .context import pointer_size
from .kept_values import Stores, as_seen_by, direct_stores
from .pointer_uses import Manner, PointerUses
from .shared_objects import can_be_taken

_MOST_CALLERS: Final = 3  # between the function and one that uses the address
_DEEPEST: Final = 2  # calls, down to a store or to a use

_Calls = tuple[tuple[Placed, CallSite], ...]


class Left(NamedTuple):
    variable: str
    start: int
    end: int
    calls: _Calls  # that return before it is used, innermost first
    reader: Placed
    read: Touch


class _Store(NamedTuple):
    cell: Value
    value: Value
    start: int
    end: int
    moment: Moment
    conditions: Conditions


class LeftAddresses:
    def __init__(self, pointers: PointerUses, stores: Stores) -> None:
        self.pointers = pointers
        self.context = pointers.context
        self.stores = stores
        self._kept: dict[tuple[Routine, int, int], list[_Store]] = {}

    def of(self, placed: Placed, variables: Collection[str]) -> Iterator[Left]:
        def is_local(root: Unknown | None) -> bool:
            return root is not None and root.kind is Kind.OBJECT and root.name in variables

        for store in self._left(placed, is_local, _DEEPEST):
            assert store.value.root
            if found := self._used_by_callers(placed, store.cell, store.conditions, _MOST_CALLERS):
                yield Left(store.value.root.name, store.start, store.end, *found)

    def after_blocks(self, placed: Placed, ends: dict[str, int]) -> Iterator[Left]:
        """The same for variables of inner blocks, which the function itself goes on to use."""

        def is_inner(root: Unknown | None) -> bool:
            return root is not None and root.kind is Kind.OBJECT and root.name in ends

        for store in self._stores(placed, is_inner, _DEEPEST):
            assert store.value.root
            name = store.value.root.name
            if found := self._used(
                placed, store.cell, store.moment, store.conditions, _DEEPEST, store.value.root, ends[name]
            ):
                yield Left(name, store.start, store.end, (), *found)

    def _left(
        self, placed: Placed, is_wanted: Callable[[Unknown | None], bool], depth: int
    ) -> Iterator[_Store]:
        """The stores of such pointers that callers can see, and that some way out leaves in place."""
        trace = self.context.trace(placed)
        for store in self._stores(placed, is_wanted, depth):
            if store.cell.root and (
                trace.is_known_to_callers(store.cell.root) or _is_returned(trace, store.cell.root)
            ):
                known = self._survives(placed, store.cell, store.moment, store.conditions, store.value.root)
                if known is not None:
                    yield store._replace(conditions=known)

    def _stores(
        self, placed: Placed, is_wanted: Callable[[Unknown | None], bool], depth: int
    ) -> Iterator[_Store]:
        trace = self.context.trace(placed)
        for touch in trace.touches:
            if touch.stored and touch.scalar == POINTER_TYPE and is_wanted(touch.stored.root):
                yield _Store(
                    touch.extent.address, touch.stored, touch.start, touch.end, touch.moment, touch.conditions
                )
        for call in trace.calls.values() if depth else ():
            site = call.site
            for index, value in enumerate(call.arguments):
                if is_wanted(value.root) and (callee := self.context.definition(placed.module, site.callee)):
                    for each in self._kept_by(callee, index, depth - 1):
                        bound = self.context.as_called(callee, placed, call)
                        known = bound.conditions(each.conditions) + call.conditions
                        yield _Store(bound.value(each.cell), value, site.start, site.end, call.moment, known)

    def _kept_by(self, placed: Placed, index: int, depth: int) -> list[_Store]:
        key = placed.routine, index, depth
        if key not in self._kept:
            parameters = self.context.trace(placed).parameters
            self._kept[key] = list(
                self._left(placed, lambda root: root is not None and parameters.get(root) == index, depth)
            )
        return self._kept[key]

    def _survives(
        self, placed: Placed, cell: Value, moment: Moment, known: Conditions, address: Unknown | None = None
    ) -> Conditions | None:
        """What holds on a way out that nothing can have replaced the pointer on, if there is one."""
        trace = self.context.trace(placed)
        replaced = self._replacements(placed, cell, moment, address)
        for block, _, conditions in trace.exits:
            earlier = trace.flow.earlier[block]
            is_left = earlier >> moment.block & 1 and not any(earlier >> each.block & 1 for each in replaced)
            if is_left and can_hold(known + conditions):
                return known + conditions
        return None

    def _replacements(
        self, placed: Placed, cell: Value, moment: Moment, address: Unknown | None = None
    ) -> list[Moment]:
        """A list's entry can also be taken out through its own links, or by a call that is given it."""
        trace = self.context.trace(placed)
        found = direct_stores(trace, cell, pointer_size(placed))
        # A slot of a stack is given up by changing the index.
        indexes = [each.parts[0] for each, _ in cell.offset.terms if each.kind is Kind.LOADED]
        found += [each for index in indexes for each in direct_stores(trace, index, 1)]
        member = next((each.member for each in trace.touches if each.moment == moment), "")
        found += [
            each.moment
            for each in trace.touches
            if each.writes and each.scalar == POINTER_TYPE and each.root is not cell.root
            if (member and each.member == member) or (address and _is_read_from(each.root, address))
        ]
        for call in trace.calls.values():
            if call.moment > moment and not call.touches:
                is_given = address and any(each.root is address for each in call.arguments)
                is_unknown = not call.site.callee
                if (
                    is_given
                    or is_unknown
                    or any(self._may_replace(placed, call, each) for each in (cell, *indexes))
                ):
                    found.append(call.moment)
        return [each for each in found if each > moment]

    def _may_replace(self, placed: Placed, call: TracedCall, cell: Value) -> bool:
        """The pointer itself, or one on the way to it."""
        while not self.stores.may_store(placed, call, cell):
            if not cell.root or cell.root.kind is not Kind.LOADED:
                return False
            cell = cell.root.parts[0]
            if any(each.root is cell.root for each in call.arguments):
                return True
        return True

    def _used_by_callers(
        self, placed: Placed, cell: Value, known: Conditions, depth: int
    ) -> tuple[_Calls, Placed, Touch] | None:
        for caller, call in self.context.callers(placed, by_name=True) if depth else ():
            bound = self.context.as_called(placed, caller, call)
            there, conditions = bound.value(cell), bound.conditions(known) + call.conditions
            if cell.root and _is_returned(self.context.trace(placed), cell.root):
                there = Value(self.context.trace(caller).result_of.get(call.site.id), there.offset)
            if there.root is None or not can_hold(conditions):
                continue
            if found := self._used(caller, there, call.moment, conditions, _DEEPEST):
                return ((caller, call.site),), *found
            if self.context.trace(caller).is_known_to_callers(there.root):
                left = self._survives(caller, there, call.moment, conditions)
                if left is not None and (further := self._used_by_callers(caller, there, left, depth - 1)):
                    return ((caller, call.site), *further[0]), further[1], further[2]
        return None

    def _used(
        self,
        placed: Placed,
        cell: Value,
        moment: Moment,
        known: Conditions,
        depth: int,
        address: Unknown | None = None,
        start: int = 0,
    ) -> tuple[Placed, Touch] | None:
        """A use of the pointer that is in the cell at that moment, by the function or one that it calls.

        Only the function's text from `start` on counts.
        """
        trace = self.context.trace(placed)
        replaced = self._replacements(placed, cell, moment, address)

        def is_still_there(when: Moment) -> bool:
            return (moment.tick == 0 or trace.flow.comes_before(moment, when)) and not any(
                each < when and trace.flow.earlier[when.block] >> each.block & 1 for each in replaced
            )

        for root in _read_from(trace, cell, moment, is_still_there):
            for reach in self.pointers.of(placed).get(root, ()):
                for use in reach.uses:
                    touch = use.touch
                    is_later = use.manner in (Manner.ACCESSED, Manner.PASSED) and touch.moment > moment
                    if (
                        is_later
                        and touch.start >= start
                        and can_be_taken(reach.origin.hops, known + touch.conditions)
                        and self.pointers.is_real(placed, use)
                    ):
                        return placed, touch
        for call in trace.calls.values() if depth else ():
            callee = self.context.definition(placed.module, call.site.callee)
            if (
                callee
                and call.site.start >= start
                and is_still_there(call.moment)
                and can_hold(known + call.conditions)
            ):
                is_seen = (cell.root and is_global(cell.root)) or any(
                    each.root is cell.root for each in call.arguments
                )
                for inside in as_seen_by(self.context.trace(callee), call, cell) if is_seen else ():
                    if found := self._used(callee, inside, Moment(0, 0), (), depth - 1):
                        return found
        return None


def _read_from(
    trace: Trace, cell: Value, moment: Moment, is_still_there: Callable[[Moment], bool]
) -> list[Unknown]:
    found = [
        root
        for root, loads in trace.loads.items()
        if root.kind is Kind.LOADED
        and any(_is_slot(each.cell, cell) and is_still_there(each.moment) for each in loads)
    ]
    return found + [root for root, left in trace.left_by.items() if left == (cell.root, moment)]


def _is_slot(read: Value, stored: Value) -> bool:
    """An element that is stored at some index may be the one that is read."""
    if read == stored.bare:
        return True
    if read.root is not stored.root or len(stored.offset.terms) != 1:
        return False
    part, stride = stored.part, stored.offset.terms[0][1]
    within = read.offset.constant - stored.offset.constant
    is_inside = part is None or 0 <= within + part.position.constant < part.size
    return is_inside and not within % stride


def _is_returned(trace: Trace, root: Unknown) -> bool:
    """For a new block."""
    return root in trace.results and any(each.extent.address.bare == Value(root) for each in trace.returns)


def _is_read_from(root: Unknown, holder: Unknown) -> bool:
    return root.kind is Kind.LOADED and root.parts[0].root is holder
