"""Pointers that are used after their block has been freed or reallocated."""

from collections.abc import Iterator
from typing import NamedTuple

from pointsto_extractor.facts import Routine
from pointsto_extractor.passes.access_types import POINTER_TYPE

from ....analysis.questions.view import Placed
from ..addresses.sums import Kind, Unknown, Value
from ..function.control_flow import Moment
from ..function.read_after_write import blocks_after
from ..function.stored_values import is_global
from ..function.trace import Conditions, Trace, TracedCall
from .pointer_uses import Manner, Reach, Use
from .releases import Release, Releases, is_copied_first, with_outcomes
from .shared_objects import SAME_VALUE, Meeting, after_hops, can_be_taken


class ReleasedUse(NamedTuple):
    call: TracedCall
    release: Release
    use: Use
    meeting: Meeting


class ReleasedUses:
    def __init__(self, releases: Releases) -> None:
        self.releases = releases
        self.pointers = releases.pointers
        self.meetings = releases.pointers.meetings
        self.context = releases.context
        self._found: dict[Routine, list[ReleasedUse]] = {}

    def of(self, placed: Placed) -> list[ReleasedUse]:
        """One for each pointer: its first such use tells the story."""
        if placed.routine not in self._found:
            trace = self.context.trace(placed)
            found: dict[Unknown, ReleasedUse] = {}
            for call in trace.calls.values():
                for release in self.releases.of_call(placed, call):
                    self.context.allowance.spend()
                    if not release.moves and is_copied_first(trace, call, release.root):
                        release = release._replace(moves=True)
                    for each in self._after(placed, call, release):
                        found.setdefault(each.use.touch.root, each)
            self._found[placed.routine] = list(found.values())
        return self._found[placed.routine]

    def _after(self, placed: Placed, call: TracedCall, release: Release) -> Iterator[ReleasedUse]:
        trace, filed = self.context.trace(placed), self.pointers.of(placed)
        origins = [each.value.root for each in self.releases.origins(placed, release) if each.is_sure]
        if (
            release.moves
            and (last := origins[-1]) in trace.carried
            and (first := trace.joins[last].choices[0].value)
        ):
            origins += [first.root] * bool(
                first.root and first.root.kind is not Kind.OBJECT
            )  # of the first iteration
        gone = [each for each in origins if each and each.kind is not Kind.OBJECT]
        if len(gone) < len(origins):
            return
        for root in gone + _tested_equal(gone, call.conditions):
            for reach in filed.get(root, ()):
                for use, _ in self._uses(placed, call, release, reach, gone):
                    yield ReleasedUse(call, release, use, Meeting(SAME_VALUE, placed, root))
                    break
        for root, reaches in filed.items() if trace.on_entry(gone[-1]) else ():
            if (
                root.kind is not Kind.OBJECT
                and root is not trace.origin(gone[-1])
                and trace.on_entry(root)
                and trace.is_up_to_callers(gone[-1], root)
            ):
                for reach in reaches:
                    yield from self._by_callers(placed, call, release, reach, gone)

    def _by_callers(
        self, placed: Placed, call: TracedCall, release: Release, reach: Reach, gone: list[Unknown]
    ) -> Iterator[ReleasedUse]:
        root = reach.origin.value.root
        assert root
        if reach.uses[-1].touch.moment <= call.moment or not self.meetings.might_meet(placed, gone[-1], root):
            return
        uses = list(self._uses(placed, call, release, reach, gone))
        for meeting in self.meetings.anywhere(placed, gone[-1], root) if uses else ():
            if meeting.evidence == SAME_VALUE and meeting.calls and meeting.root.kind is not Kind.OBJECT:
                for use, known in uses:
                    if can_be_taken(reach.origin.hops + meeting.hops, known):
                        yield ReleasedUse(call, release, use, meeting)
                        return

    def _uses(
        self, placed: Placed, call: TracedCall, release: Release, reach: Reach, gone: list[Unknown]
    ) -> Iterator[tuple[Use, Conditions]]:
        trace = self.context.trace(placed)
        if _is_a_variable(reach):
            return
        if _is_checked_later(trace, call, release, reach) or _was_unlinked(trace, call, release, reach, gone):
            return
        is_member = release.argument is None and reach.uses[0].touch.root.kind is Kind.LOADED
        is_kept = release.moves or reach.origin.value.root in trace.results
        if is_member and is_kept and reach.origin.tick == call.moment.tick:
            reach = reach._replace(origin=reach.origin._replace(tick=0))  # the call left that member alone
        root = reach.uses[0].touch.root
        renewed_in = root.blocks if root in trace.carried and reach.origin.latch is None else 0
        for outcome in with_outcomes(trace, call, release):
            blocks = None
            for use, known in self.pointers.after(placed, reach, call.moment, outcome):
                blocks = blocks or blocks_after(trace, call.moment, outcome, renewed_in)
                later_ways = [
                    way for _, way in reach.origin.ways if trace.flow.leads_to(call.moment.block, way)
                ]
                if not blocks.issuperset([use.touch.moment.block, *later_ways]):
                    continue
                if use.manner is Manner.HELD and use.touch.call is call.site:
                    continue  # the call looks after the struct's pointers itself
                if use.manner is Manner.SUBTRACTED and not release.moves:
                    continue
                if not release.moves and self._is_same_name(placed, call, release, use):
                    continue
                if not _is_read_again(trace, call, release, reach, use, gone) and self.pointers.is_real(
                    placed, use
                ):
                    yield use, known

    def _is_same_name(self, placed: Placed, call: TracedCall, release: Release, use: Use) -> bool:
        """`free(p); *p` is no matter of aliasing."""
        if release.argument is None:
            return False
        given, touch, view = call.site.arguments[release.argument], use.touch, self.context.view
        texts = {view.excerpt(placed, each.start, each.end) for each in (given, touch)}
        return given.base == touch.pointer or len(texts) == 1


def _tested_equal(roots: list[Unknown], conditions: Conditions) -> list[Unknown]:
    """After `if (pool->start == block->bytes)`, both point into the block."""
    found = []
    for value, relation in conditions:
        if relation == "==" and sorted(factor for _, factor in value.terms) == [-1, 1]:
            (one, _), (other, _) = value.terms
            found += [other] * (one in roots) + [one] * (other in roots)
    return [each for each in found if each.kind is not Kind.OBJECT]


def _is_a_variable(reach: Reach) -> bool:
    """After `if (p != &spare) p = &spare;`, the way that keeps `p` has no block in it."""
    return any(
        relation == "=="
        and sorted(each.kind is Kind.OBJECT for each, _ in value.terms) == [False, True]
        and any(each is reach.origin.value.root for each, _ in value.terms)
        for value, relation in after_hops(reach.origin.hops, ())
    )


def _is_read_again(
    trace: Trace, call: TracedCall, release: Release, reach: Reach, use: Use, gone: list[Unknown]
) -> bool:
    """Whether the pointer comes out of memory after the call, from a place that may have been put right."""
    loads = [
        each
        for root in {use.touch.root, reach.origin.value.root}
        if root
        for each in trace.loads.get(root, ())
    ]
    if reach.origin.latch is not None:
        loads = [each for each in loads if call.moment < each.moment]
    elif trace.flow.comes_before(call.moment, use.touch.moment):
        loads = [each for each in loads if call.moment < each.moment < use.touch.moment]
    else:
        loads = [
            each
            for each in loads
            if call.moment < each.moment or _share_a_loop(trace, each.moment, call.moment)
        ]
    if release.argument is None:
        return any(not _is_out_of_reach(trace, each.cell, call, release) for each in loads)
    # The place that the freed pointer came from is the same name, whichever member of a union it goes by.
    own = {each.cell for root in gone for each in trace.loads.get(root, ()) if each.moment < call.moment}
    return not release.moves and any(each.cell in own for each in loads)


def _is_out_of_reach(trace: Trace, cell: Value, call: TracedCall, release: Release) -> bool:
    """Whether the call can reach that place only in ways that have been read."""
    holder, block = cell.root, release.root
    if holder is None:
        return False
    if any(each.root is holder for each in call.arguments):
        # A cursor that is kept beside its buffer.
        own = [each.cell for each in trace.loads.get(block, ())] + list(block.parts[:1])
        return release.moves and any(each.root is holder for each in own) and cell not in own
    if is_global(holder):
        return block in trace.results and not any(each.cell == cell for each in trace.loads.get(block, ()))
    return holder.kind is Kind.OBJECT or holder in trace.results


def _share_a_loop(trace: Trace, one: Moment, other: Moment) -> bool:
    return any(loop.mask >> one.block & 1 for loop in trace.flow.loops_around.get(other.block, ()))


def _is_checked_later(trace: Trace, call: TracedCall, release: Release, reach: Reach) -> bool:
    """Code that compares the old pointer with the call's result knows that the block can move."""
    result, root = trace.result_of.get(call.site.id), reach.uses[0].touch.root
    is_subtracted = any(each.manner is Manner.SUBTRACTED for each in reach.uses)
    is_compared = any((each, result) in trace.compared for each in (root, release.root) if result)
    return is_compared and not is_subtracted


def _was_unlinked(
    trace: Trace, call: TracedCall, release: Release, reach: Reach, gone: list[Unknown]
) -> bool:
    """Whether an entry may have been taken out of its list before the list's head was read again.

    That is a store to a place that the entry names, a store of one of its links, or a call that is given it.
    """
    root = reach.origin.value.root
    if root is None or root.kind is not Kind.LOADED or release.moves:
        return False
    reads = [each.moment for each in trace.loads.get(root, ())]
    if release.argument is None:
        reads.append(call.moment)
    last = max(reads, default=call.moment)

    def is_link(each: Unknown | None) -> bool:
        return each is not None and each.kind is Kind.LOADED and each.parts[0].root in gone

    return any(
        each.writes
        and each.stored
        and each.moment < last
        and (is_link(each.root) or is_link(each.stored.root))
        for each in trace.touches
        if each.scalar == POINTER_TYPE
    ) or any(
        not each.touches and each.moment < last and any(value.root in gone for value in each.arguments)
        for each in trace.calls.values()
        if each is not call and not all(given.read_only or not given.node for given in each.site.arguments)
    )
