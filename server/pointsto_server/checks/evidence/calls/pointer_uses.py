"""Each place where a function relies on a pointer, filed under every value that the pointer may have."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from pointsto_extractor.facts import IN_INTEGER, CallSite, Routine

from ....analysis.questions.summaries.kinds import Kind as Effects
from ....analysis.questions.summaries.kinds import is_handed_on
from ....analysis.questions.summaries.paths import ANY, DEEP, Path
from ....analysis.questions.view import Placed
from ..addresses.sums import ONE, Extent, Kind, Sum, Unknown, Value
from ..function.control_flow import Moment
from ..function.read_after_write import flags
from ..function.stored_values import is_global
from ..function.trace import Conditions, Touch, Trace
from .root_values import Origin, can_be_taken
from .summaries import Summaries


class Manner(Enum):
    ACCESSED = auto()
    PASSED = auto()  # to one of the program's functions, or to unknown code
    HELD = auto()  # in a struct that is passed to a function which looks through it
    RETURNED = auto()
    SUBTRACTED = auto()
    COMPARED = auto()


class Use(NamedTuple):
    touch: Touch
    manner: Manner
    cell: Value | None = None  # that holds it


class Reach(NamedTuple):
    origin: Origin
    uses: list[Use]  # of one root, in order


class PointerUses:
    def __init__(self, summaries: Summaries) -> None:
        self.summaries = summaries
        self.context = summaries.context
        self._filed: dict[Routine, dict[Unknown, list[Reach]]] = {}

    def of(self, placed: Placed) -> dict[Unknown, list[Reach]]:
        if placed.routine not in self._filed:
            by_root: dict[Unknown, list[Use]] = {}
            made = *_uses(self.context.trace(placed)), *self._held_by_structs(placed)
            for use in sorted(made, key=lambda each: each.touch.moment):
                by_root.setdefault(use.touch.root, []).append(use)
            filed: dict[Unknown, list[Reach]] = {}
            for root, uses in by_root.items():
                self.context.allowance.spend()
                for origin in self.summaries.values.origins(placed, root):
                    if origin.value.root:
                        filed.setdefault(origin.value.root, []).append(Reach(origin, uses))
            self._filed[placed.routine] = filed
        return self._filed[placed.routine]

    def _held_by_structs(self, placed: Placed) -> Iterator[Use]:
        """Variables that are copied from another struct, or given a pointer, and then passed on."""
        trace = self.context.trace(placed)
        copies = {
            each.root
            for each in trace.touches
            if each.writes and each.root.kind is Kind.OBJECT
            if each.extent.size.constant >= trace.pointer_size
            if (each.copies and not each.scalar) or (each.member and each.stored and not is_global(each.root))
        }
        for call in trace.calls.values() if copies else ():
            given = [at for at, each in enumerate(call.arguments) if each.root in copies and not call.touches]
            for at in given:
                offsets = {
                    path[1]: None
                    for path in self._looked_through(placed, call.site)
                    if path[0] == at and len(path) == 3
                }
                for cell in (call.arguments[at].plus(Sum(each)).bare for each in offsets if each < ANY):
                    value = trace.cells.load(cell, trace.pointer_size, call.moment)
                    if value.root and (touch := call.touch(at, ONE)):
                        touch.root, touch.extent = value.root, Extent(value, ONE)
                        yield Use(touch, Manner.HELD, cell)

    def _looked_through(self, placed: Placed, site: CallSite) -> Iterator[Path]:
        callee = self.context.footprints.body(placed, site.callee)
        for kind in (Effects.READ, Effects.WRITE, Effects.FREE, Effects.MOVE) if callee else ():
            assert callee
            yield from (path for path, _ in self.context.footprints.of(callee, kind) if path[-1] != DEEP)

    def is_real(self, placed: Placed, use: Use) -> bool:
        """An argument that is only handed on, or kept, is not looked through."""
        site, index = use.touch.call, use.touch.argument
        if use.manner not in (Manner.PASSED, Manner.HELD) or site is None:
            return True
        if use.manner is Manner.HELD:
            call, kinds = (
                self.context.trace(placed).calls[site.id],
                (Effects.READ, Effects.WRITE, Effects.FREE),
            )
            made = (
                each
                for kind in kinds
                for each in self.summaries.of_call(placed, call, kind, lambda fact: fact[0][0] == index)
            )
            return any(each.root is use.touch.root for each in made)
        callee = self.context.footprints.body(placed, site.callee)
        if not callee or index >= len(callee.routine.parameters):
            return not is_handed_on(site, index)
        is_copied = bool(callee.routine.parameters[index].copied_size)
        return is_copied or any(path[0] == index for path in self._looked_through(placed, site))

    def after(
        self, placed: Placed, reach: Reach, moment: Moment, known: Conditions
    ) -> Iterator[tuple[Use, Conditions]]:
        """The uses that can follow a call with a value from before it, each with all that then holds."""
        trace, origin = self.context.trace(placed), reach.origin
        flow = trace.flow
        if origin.tick >= moment.tick:
            return
        if origin.latch is not None:
            yield from _in_next_iteration(trace, reach, origin.latch, moment, known)
            return
        # Each start is a block that the use must follow: the call's own, or the head of a loop around it.
        renewed_in = origin.renewed_in | (origin.value.root.blocks if origin.value.root else 0)
        starts = [(moment.block, known)] + [
            (loop.head, trace.earlier_iteration(loop).conditions(known))
            for loop in flow.loops_around.get(moment.block, [])[::-1]
            if not renewed_in & loop.mask and flow.repeats(loop, moment.block)
        ]
        for use in reach.uses:
            touch = use.touch
            for index, (start, before) in enumerate(starts):
                if not (flow.leads_to(start, touch.moment.block) and (index or moment < touch.moment)):
                    continue
                if not lies_after(trace, start, origin):
                    continue
                conditions = before + touch.conditions
                if not index:
                    conditions += flags(trace, moment, touch.conditions)
                if can_be_taken(origin.hops, conditions):
                    yield use, conditions
                    break


def lies_after(trace: Trace, start: int, origin: Origin) -> bool:
    """Whether the joins that follow a block can be entered from it by the origin's ways."""
    leads_to = trace.flow.leads_to
    return all(
        start == join or not leads_to(start, join) or leads_to(start, way) for join, way in origin.ways
    )


def _in_next_iteration(
    trace: Trace, reach: Reach, latch: int, moment: Moment, known: Conditions
) -> Iterator[tuple[Use, Conditions]]:
    origin, head = reach.origin, trace.joins[reach.uses[0].touch.root].choices[0].block
    is_on_the_way = trace.flow.leads_to(head, moment.block) and trace.flow.leads_to(moment.block, latch)
    if is_on_the_way and lies_after(trace, moment.block, origin) and can_be_taken(origin.hops, known):
        for use in reach.uses:
            if trace.flow.loops[head].mask >> use.touch.moment.block & 1:
                yield use, known


def _uses(trace: Trace) -> Iterator[Use]:
    yield from (Use(each, Manner.ACCESSED) for each in trace.touches)
    yield from (Use(each, Manner.RETURNED) for each in trace.returns)
    yield from (Use(each, Manner.SUBTRACTED) for each in trace.differences)
    yield from (Use(each, Manner.COMPARED) for each in trace.comparisons)
    for call in trace.calls.values():
        for index, given in enumerate(call.site.arguments):
            if not call.touches and given.passes != IN_INTEGER and (touch := call.touch(index, ONE)):
                yield Use(touch, Manner.PASSED)
