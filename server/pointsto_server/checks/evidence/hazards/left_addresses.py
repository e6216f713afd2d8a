"""Pointers that a function leaves behind to memory that is gone, and the code that goes on to use them."""

from collections.abc import Collection, Iterator
from functools import partial
from itertools import product
from typing import NamedTuple

from pointsto_extractor.facts import Routine
from pointsto_extractor.passes.access_types import POINTER_TYPE

from ....analysis.questions.summaries.closure import Fact
from ....analysis.questions.summaries.kinds import Kind as Effects
from ....analysis.questions.summaries.paths import Path, is_same_pointer
from ....analysis.questions.view import Placed
from ..addresses.conditions import Condition, can_hold
from ..addresses.sums import Kind, Unknown, Value
from ..calls.context import Calls
from ..calls.effects import Effect, of_touch
from ..calls.lifetimes import replacements
from ..calls.pointer_uses import Manner, PointerUses, lies_after
from ..calls.root_values import after_hops, can_be_taken
from ..function.control_flow import Moment
from ..function.stored_values import is_global
from ..function.trace import Touch, Trace, TracedCall


class Left(NamedTuple):
    variable: str
    start: int
    end: int
    calls: Calls  # that return before it is used, innermost first
    reader: Placed
    read: Touch


class Kept(NamedTuple):
    variable: str
    call: TracedCall
    effect: Effect
    is_inner: bool  # it is the variable's block that ends too soon


class LeftAddresses:
    def __init__(self, pointers: PointerUses) -> None:
        self.pointers = pointers
        self.summaries = pointers.summaries
        self.context = pointers.context

    def of(self, placed: Placed, variables: Collection[Unknown], ends: dict[str, int]) -> Iterator[Left]:
        """`ends` has those of inner blocks, which the function itself may go on to use: with no calls."""
        for store, start, end, moment in self._stores(placed, variables):
            variable = store.other and store.other.address.root
            assert variable
            if variable.name in ends and (use := self._used(placed, store, moment, ends[variable.name])):
                yield Left(variable.name, start, end, (), *use)
            elif found := self._used_by_callers(placed, store, moment, set()):
                yield Left(variable.name, start, end, *found)

    def kept(self, placed: Placed, variables: Collection[Unknown], ends: dict[str, int]) -> Iterator[Kept]:
        """By a library, in a container that outlives them, or for a callback."""
        trace, lifetimes = self.context.trace(placed), self.summaries.lifetimes
        for call in trace.calls.values():
            is_given = any(each.root in variables for each in call.arguments)
            for effect in self.summaries.of_call(placed, call, Effects.KEEP) if is_given else ():
                container = effect.other and effect.other.address.root
                if effect.root not in variables or not container or not _outlives(trace, container):
                    continue
                name = effect.root.name
                if (
                    placed.routine.label != "main"
                    and lifetimes.at_exit(placed, Effects.KEEP, effect, call.moment) is not None
                ):
                    yield Kept(name, call, effect, False)
                elif name in ends and _block_ends_first(
                    trace, ends[name], lifetimes.withdrawals(placed, effect, call.moment)
                ):
                    yield Kept(name, call, effect, True)

    def freed(self, placed: Placed) -> Iterator[tuple[Touch, TracedCall, Calls, Placed, Touch]]:
        """Stores of a block that the function then frees by another name, each with a later use."""
        trace = self.context.trace(placed)
        stores = [
            each
            for each in trace.touches
            if each.scalar == POINTER_TYPE
            and each.stored
            and each.stored.root in trace.results
            and trace.on_entry(each.root)
        ]
        frees = [(call, each) for call in trace.calls.values() for each in call.touches if each.frees]
        for call, freeing in frees if stores else ():
            for origin, store in product(self.summaries.values.origins(placed, freeing.root), stores):
                known = after_hops(origin.hops, store.conditions + call.conditions)
                is_stored = (
                    store.stored
                    and store.stored.root is origin.value.root
                    and lies_after(trace, store.moment.block, origin)
                )
                if (
                    not is_stored
                    or not trace.flow.comes_before(store.moment, call.moment)
                    or not can_hold(known)
                ):
                    continue
                if any(each.moment > store.moment for each in trace.loads.get(freeing.root, ())):
                    continue  # it is freed by that name
                left = Effect(store.extent, known)
                if found := self._used_by_callers(placed, left, store.moment, set()) or self._used_next_time(
                    placed, left, store
                ):
                    yield store, call, *found

    def _used_next_time(
        self, placed: Placed, left: Effect, store: Touch
    ) -> tuple[Calls, Placed, Touch] | None:
        """A function that sets a global unless it is set already will use what it has left there."""
        trace, lifetimes = self.context.trace(placed), self.summaries.lifetimes
        old = trace.cells.load(store.extent.address, trace.pointer_size, Moment(0, 0))
        if not is_global(store.root) or Condition(old.number, "==") not in store.conditions:
            return None
        later = [
            each
            for each in trace.loads
            if each.kind is Kind.LOADED and each.parts[0] == store.extent.address.bare
        ]
        uses = (
            use for root in later for reach in self.pointers.of(placed).get(root, ()) for use in reach.uses
        )
        use = next((each for each in uses if self.pointers.is_real(placed, each)), None)
        is_left = lifetimes.at_exit(placed, Effects.STORE, left, store.moment) is not None
        return ((), placed, use.touch) if use and is_left else None

    def _stores(
        self, placed: Placed, variables: Collection[Unknown]
    ) -> Iterator[tuple[Effect, int, int, Moment]]:
        trace = self.context.trace(placed)
        for touch in trace.touches:
            if touch.stored and touch.scalar == POINTER_TYPE and touch.stored.root in variables:
                yield of_touch(placed, touch, Effects.STORE), touch.start, touch.end, touch.moment
        for call in trace.calls.values():
            given = [(at,) for at, each in enumerate(call.arguments) if each.root in variables]
            wanted = partial(_stores_one_of, given)
            for effect in self.summaries.of_call(placed, call, Effects.STORE, wanted) if given else ():
                if effect.other and effect.other.address.root in variables:
                    yield effect, call.site.start, call.site.end, call.moment

    def _used_by_callers(
        self, placed: Placed, store: Effect, moment: Moment, seen: set[tuple[Routine, str]]
    ) -> tuple[Calls, Placed, Touch] | None:
        context, own = self.context, self.context.trace(placed)
        if not own.is_known_to_callers(store.root) and not _is_returned(own, store.root):
            return None
        known = self.summaries.lifetimes.at_exit(placed, Effects.STORE, store, moment)
        calls = context.graph.calls_by_name(placed) if known is not None else []
        for caller, call, bound in context.climb(placed, calls, seen):
            trace = context.trace(caller)
            there = store._replace(conditions=known or (), other=None).restated(bound, call.conditions)
            if _is_returned(own, store.root):
                cell = Value(trace.result_of.get(call.site.id), there.extent.address.offset)
                there = there._replace(extent=there.extent._replace(address=cell))
            if there.extent.address.root is None or not can_hold(there.conditions):
                continue
            if found := self._used(caller, there, call.moment):
                return ((caller, call.site),), *found
            if further := self._used_by_callers(caller, there, call.moment, seen):
                return ((caller, call.site), *further[0]), further[1], further[2]
        return None

    def _used(
        self, placed: Placed, store: Effect, moment: Moment, start: int = 0
    ) -> tuple[Placed, Touch] | None:
        """A use of the stored pointer, in the function's text from `start` on or by a call there."""
        trace, cell = self.context.trace(placed), store.extent.address
        replaced = replacements(trace, cell, moment, store.other and store.other.address.root)

        def is_still_there(when: Moment) -> bool:
            return trace.flow.comes_before(moment, when) and not any(
                each < when and trace.flow.earlier[when.block] >> each.block & 1 for each in replaced
            )

        roots = [
            root
            for root, loads in trace.loads.items()
            if root.kind is Kind.LOADED
            and any(_is_slot(each.cell, cell) and is_still_there(each.moment) for each in loads)
        ] + [root for root, left in trace.left_by.items() if left == (cell.root, moment)]
        for origin, uses in (reach for root in roots for reach in self.pointers.of(placed).get(root, ())):
            for use in uses:
                touch = use.touch
                is_later = (
                    use.manner in (Manner.ACCESSED, Manner.PASSED)
                    and touch.moment > moment
                    and touch.start >= start
                )
                if (
                    is_later
                    and can_be_taken(origin.hops, store.conditions + touch.conditions)
                    and self.pointers.is_real(placed, use)
                ):
                    return placed, touch
        for call in trace.calls.values():
            paths = (
                trace.paths_at(call, cell) if call.site.start >= start and is_still_there(call.moment) else []
            )
            for kind in (Effects.READ, Effects.WRITE) if paths else ():
                on_globals = [each[0] for each in paths if isinstance(each[0], str)]
                for effect in self.summaries.of_call(
                    placed, call, kind, partial(_is_through, paths), on_globals
                ):
                    if effect.access and can_hold(store.conditions + effect.conditions):
                        return effect.access
        return None


def _stores_one_of(arguments: list[Path], fact: Fact) -> bool:
    return fact[1][:-1] in arguments


def _is_through(cells: list[Path], fact: Fact) -> bool:
    return any(is_same_pointer(fact[0], (*each, 0)) for each in cells)


def _outlives(trace: Trace, container: Unknown) -> bool:
    stored = (each.root for each in trace.touches if each.stored and each.stored.root is container)
    return _is_returned(trace, container) or any(map(trace.is_known_to_callers, (container, *stored)))


def _block_ends_first(trace: Trace, end: int, withdrawals: list[Moment]) -> bool:
    """As when a loop starts threads on a variable of its body, and they are joined after it."""
    starts = {each.moment: each.start for each in trace.touches} | {
        each.moment: each.site.start for each in trace.calls.values()
    }
    return bool(withdrawals) and all(starts[each] >= end for each in withdrawals)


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
