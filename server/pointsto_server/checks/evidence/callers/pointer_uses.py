"""Each place where a function relies on a pointer, filed under every value that the pointer may have."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import Final, NamedTuple

from pointsto_extractor.facts import IN_INTEGER, Routine

from ....analysis.questions.view import Placed
from ..addresses.substitution import Substitution
from ..addresses.sums import ONE, Kind, Unknown, Value
from ..function.control_flow import Moment
from ..function.read_after_write import flags
from ..function.stored_values import is_global
from ..function.trace import Conditions, Touch, Trace
from .context import pointer_size
from .parameter_uses import Uses
from .shared_objects import Hop, Meetings, can_be_taken

_MOST_JOINS: Final = 6
_MOST_ORIGINS: Final = 24  # of one root, the nearest first


class Manner(Enum):
    ACCESSED = auto()
    PASSED = auto()  # to one of the program's functions, or to unknown code
    HELD = auto()  # in a struct that is passed to a function which looks through it
    RETURNED = auto()
    SUBTRACTED = auto()


class Use(NamedTuple):
    touch: Touch
    manner: Manner


class Origin(NamedTuple):
    """What a root stands for on some ways into the joins behind it."""

    value: Value
    hops: tuple[Hop, ...] = ()
    ways: tuple[tuple[int, int], ...] = ()  # the block of each join, and the one that it is entered from
    tick: int = 0  # of the latest call that the value came through
    is_sure: bool = True  # no other way gives a pointer
    latch: int | None = None  # the block that ended the iteration which left it, if one did
    renewed_in: int = 0  # the blocks where a join on the way gets a new value


class Reach(NamedTuple):
    origin: Origin
    uses: list[Use]  # of one root, in order


class PointerUses:
    def __init__(self, meetings: Meetings, uses: Uses) -> None:
        self.meetings = meetings
        self.context = meetings.context
        self.uses = uses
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
                for origin in self.origins(placed, root):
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
            if each.extent.size.constant >= pointer_size(placed)
            if (each.copies and not each.scalar) or (each.member and each.stored and not is_global(each.root))
        }
        for call in trace.calls.values() if copies else ():
            for index, value in enumerate(call.arguments):
                if value.root in copies and not call.touches:
                    for use in self.uses.by_call(placed, call, index, indirect=True):
                        root = use.extent.address.root
                        if root and root is not value.root and (touch := call.touch(index, ONE)):
                            touch.root, touch.extent, touch.conditions = root, use.extent, use.conditions
                            yield Use(touch, Manner.HELD)

    def origins(self, placed: Placed, root: Unknown) -> list[Origin]:
        """The first is the root itself."""
        trace, found = self.context.trace(placed), [Origin(Value(root))]
        for origin in found:
            current = origin.value.root
            if not current or len(origin.hops) >= _MOST_JOINS or len(found) >= _MOST_ORIGINS:
                continue
            if not (join := self.meetings.alternatives.of(placed, current)):
                continue
            is_sure = (
                origin.is_sure and sum(not each.value or bool(each.value.root) for each in join.choices) == 1
            )
            is_call = current not in trace.joins
            for choice, hop in zip(join.choices, self.meetings.ways(placed, current, current), strict=True):
                if hop and (value := hop.substitution.value(origin.value)).root:
                    ways = origin.ways + ((join.place, choice.block),) * (join.place >= 0)
                    tick = max(origin.tick, -join.place * is_call)
                    hops, renewed_in = (*origin.hops, hop), origin.renewed_in | current.blocks
                    found.append(Origin(value, hops, ways, tick, is_sure, origin.latch, renewed_in))
            for latch, left, _ in trace.carried.get(root, ()) if current is root and not origin.hops else ():
                if left and left.root and left.root is not root:
                    found.append(Origin(left, (Hop(Substitution.of({}), ()),), (), 0, False, latch))
        return found

    def is_real(self, placed: Placed, use: Use) -> bool:
        """An argument that is only handed on, or kept, is not looked through."""
        site = use.touch.call
        if use.manner is not Manner.PASSED or site is None:
            return True
        return self.uses.looks_at(placed, self.context.trace(placed).calls[site.id], use.touch.argument)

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
                if not _lies_after(trace, start, origin):
                    continue
                conditions = before + touch.conditions
                if not index:
                    conditions += flags(trace, moment, touch.conditions)
                if can_be_taken(origin.hops, conditions):
                    yield use, conditions
                    break


def _lies_after(trace: Trace, start: int, origin: Origin) -> bool:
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
    if is_on_the_way and _lies_after(trace, moment.block, origin) and can_be_taken(origin.hops, known):
        for use in reach.uses:
            if trace.flow.loops[head].mask >> use.touch.moment.block & 1:
                yield use, known


def _uses(trace: Trace) -> Iterator[Use]:
    yield from (Use(each, Manner.ACCESSED) for each in trace.touches)
    yield from (Use(each, Manner.RETURNED) for each in trace.returns)
    yield from (Use(each, Manner.SUBTRACTED) for each in trace.differences)
    for call in trace.calls.values():
        for index, given in enumerate(call.site.arguments):
            if not call.touches and given.passes != IN_INTEGER and (touch := call.touch(index, ONE)):
                yield Use(touch, Manner.PASSED)
