"""Pointers that are used after their block has been freed or reallocated."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from pointsto_extractor.facts import Routine
from pointsto_extractor.lowering.calls import RETURNING_TWICE
from pointsto_extractor.passes.access_types import POINTER_TYPE

from ....analysis.questions.summaries.call_graph import paths_in
from ....analysis.questions.summaries.closure import Fact
from ....analysis.questions.summaries.kinds import Kind as Effects
from ....analysis.questions.summaries.paths import Path
from ....analysis.questions.summaries.paths import is_global as is_global_path
from ....analysis.questions.view import Placed
from ..addresses.conditions import Condition
from ..addresses.sums import Kind, Sum, Unknown, Value
from ..calls.effects import Effect as Release
from ..calls.meetings import FROM_CALLERS, SAME_VALUE, Meeting, Meetings
from ..calls.pointer_uses import Manner, PointerUses, Reach, Use
from ..calls.releases import blocks_behind, is_copied_first, is_sure
from ..calls.root_values import Origin, after_hops, can_be_taken
from ..function.control_flow import Moment
from ..function.read_after_write import blocks_after
from ..function.stored_values import is_global
from ..function.trace import Conditions, Load, Trace, TracedCall


class ReleasedUse(NamedTuple):
    call: TracedCall
    release: Release
    use: Use
    meeting: Meeting

    @property
    def is_sure(self) -> bool:
        return is_sure(self.release, self.call.conditions + self.use.touch.conditions)


class ReleasedUses:
    def __init__(self, pointers: PointerUses, meetings: Meetings) -> None:
        self.pointers = pointers
        self.summaries = pointers.summaries
        self.meetings = meetings
        self.context = meetings.context
        self._found: dict[Routine, list[ReleasedUse]] = {}

    def of(self, placed: Placed) -> list[ReleasedUse]:
        """One for each pointer: its first such use tells the story."""
        if placed.routine not in self._found:
            trace = self.context.trace(placed)
            found: dict[Unknown, ReleasedUse] = {}
            held = self._held_globals(placed) if trace.calls else set()
            for call in trace.calls.values():
                for release in self._of_call(placed, call, held):
                    if not release.moves and is_copied_first(trace, call, release.root):
                        release = release._replace(moves=True)
                    for each in (
                        *self._after(placed, call, release),
                        *self._in_handlers(placed, call, release),
                    ):
                        known = found.setdefault(each.use.touch.root, each)
                        if each.is_sure > known.is_sure:
                            found[each.use.touch.root] = each
            self._found[placed.routine] = list(found.values())
        return self._found[placed.routine]

    def _of_call(self, placed: Placed, call: TracedCall, held: set[Path]) -> Iterator[Release]:
        """Those of blocks that the function may have a pointer into."""
        moved: set[Unknown] = set()  # a wrapper of `realloc` frees only for a size of 0
        trace, roots = self.context.trace(placed), {each[0] for each in held}
        for kind in (Effects.MOVE, Effects.FREE):
            for each in self.summaries.of_call(
                placed, call, kind, partial(self._may_matter, placed, call, kind, held), roots
            ):
                path = each.fact[0]
                holder = trace.value_at(path[:-1], call.arguments, call.moment) if len(path) > 2 else None
                if (each.moves or each.root not in moved) and not (holder and holder.root is each.root):
                    moved.update([each.root] if each.moves else [])
                    yield each

    def _may_matter(
        self, placed: Placed, call: TracedCall, kind: Effects, held: set[Path], fact: Fact
    ) -> bool:
        """A quick test that spares working out the details. A block's cursors move with it."""
        path = fact[0]
        if is_global_path(path):
            return path[:-1] in held or (
                kind is Effects.MOVE and any(each[:-1] == path[:-2] for each in held)
            )
        if kind is Effects.MOVE:
            return True
        trace = self.context.trace(placed)
        block = trace.value_at(path, call.arguments, call.moment)
        marks = self.meetings.marks(placed, block.root) if block and block.root else frozenset()
        filed, is_repeated = (
            self.pointers.of(placed) if marks else {},
            call.moment.block in trace.flow.loops_around,
        )
        return FROM_CALLERS in marks or any(
            is_repeated or reach.uses[-1].touch.moment > call.moment
            for each in marks
            if isinstance(each, Unknown)
            for reach in filed.get(each, ())
        )

    def _held_globals(self, placed: Placed) -> set[Path]:
        """The pointers, read from globals, that its variables may hold. Each lacks its last offset."""
        footprints = self.context.footprints
        if not (footprints.of(placed, Effects.MOVE, True) or footprints.of(placed, Effects.FREE, True)):
            return set()
        paths = footprints.resolved(placed, paths_in(placed).held())
        paths += [other for one, other in self.context.shared.closure.of(placed) if len(one) == 2]
        return {each[:-1] for each in paths if len(each) > 2 and is_global_path(each)}

    def _after(self, placed: Placed, call: TracedCall, release: Release) -> Iterator[ReleasedUse]:
        trace, filed = self.context.trace(placed), self.pointers.of(placed)
        sure = [each for each in blocks_behind(self.summaries.values, placed, release.root) if each.is_sure]
        origins = [each.value.root for each in sure]
        first = (
            trace.joins[last].choices[0].value if (last := origins[-1]) in trace.carried and last else None
        )
        if release.moves and first and first.root and first.root.kind is not Kind.OBJECT:
            origins.append(first.root)  # of the first iteration
        gone = [each for each in origins if each and each.kind is not Kind.OBJECT]
        if len(gone) < len(origins):
            return
        for root in gone + _tested_equal(gone, call.conditions):
            for reach in (each for each in filed.get(root, ()) if _can_go_together(each.origin, sure[-1])):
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

    def _in_handlers(self, placed: Placed, call: TracedCall, release: Release) -> Iterator[ReleasedUse]:
        """A block that moves under a `setjmp` has moved when that returns again."""
        for result, jump in self.context.trace(placed).results.items() if release.moves else ():
            if jump.site.callee in RETURNING_TWICE and Condition(Sum.of(result), "==") in call.conditions:
                known = (*jump.conditions, again := Condition(Sum.of(result), "!="))
                early = replace(call, moment=jump.moment, conditions=known)
                found = self._after(placed, early, release._replace(conditions=known, outcomes=frozenset()))
                yield from (each for each in found if again in each.use.touch.conditions)

    def _by_callers(
        self, placed: Placed, call: TracedCall, release: Release, reach: Reach, gone: list[Unknown]
    ) -> Iterator[ReleasedUse]:
        root = reach.origin.value.root
        assert root
        if reach.uses[-1].touch.moment <= call.moment or not self.meetings.might_meet(placed, gone[-1], root):
            return
        uses = [
            each
            for each in self._uses(placed, call, release, reach, gone)
            if each[0].manner not in (Manner.SUBTRACTED, Manner.COMPARED)
        ]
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
        roots = reach.uses[0].touch.root, reach.origin.value.root
        renewed_in = sum(
            {each.blocks for each in roots if each and each in trace.carried and reach.origin.latch is None},
            0,
        )
        is_new = partial(self.summaries.values.is_new, placed)
        for outcome in release.cases(trace, call):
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
                if use.manner is Manner.COMPARED and not release.is_cursor:
                    continue  # that is how code finds out whether a block has moved
                if not release.moves and self._is_same_name(placed, call, release, use):
                    continue
                if not _is_read_again(
                    trace, call, release, reach, use, gone, is_new
                ) and self.pointers.is_real(placed, use):
                    yield use, known

    def _is_same_name(self, placed: Placed, call: TracedCall, release: Release, use: Use) -> bool:
        """`free(p); *p` is no matter of aliasing."""
        if release.argument is None:
            return False
        given, touch, view = call.site.arguments[release.argument], use.touch, self.context.view
        texts = {view.excerpt(placed, each.start, each.end) for each in (given, touch)}
        return given.base == touch.pointer or len(texts) == 1


def _can_go_together(one: Origin, other: Origin) -> bool:
    """After `if (first) kept = p, p = NULL;`, no way leaves the block with both."""
    ways = dict(one.ways)
    return all(ways.get(join, way) == way for join, way in other.ways)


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
    trace: Trace,
    call: TracedCall,
    release: Release,
    reach: Reach,
    use: Use,
    gone: list[Unknown],
    is_new: Callable[[Unknown], bool],
) -> bool:
    """Whether the pointer comes out of memory after the call, from a place that may have been put right."""
    loads = [
        each
        for root in {use.touch.root, reach.origin.value.root}
        if root
        for each in trace.loads.get(root, ())
    ]
    loads += [Load(use.cell, use.touch.moment, "")] if use.cell else []
    if reach.origin.latch is not None:
        loads = [each for each in loads if call.moment < each.moment]
    elif trace.flow.comes_before(call.moment, use.touch.moment):
        loads = [each for each in loads if call.moment < each.moment <= use.touch.moment]
    else:
        loads = [
            each
            for each in loads
            if call.moment < each.moment or _share_a_loop(trace, each.moment, call.moment)
        ]
    if release.argument is None:
        return any(not _is_out_of_reach(trace, each.cell, call, release, is_new) for each in loads)
    # The place that the freed pointer came from is the same name, whichever member of a union it goes by.
    own = {each.cell for root in gone for each in trace.loads.get(root, ()) if each.moment < call.moment}
    return not release.moves and any(each.cell in own for each in loads)


def _is_out_of_reach(
    trace: Trace, cell: Value, call: TracedCall, release: Release, is_new: Callable[[Unknown], bool]
) -> bool:
    """Whether the call can reach that place only in ways that have been read."""
    holder, block = cell.root, release.root
    if holder is None:
        return False
    if any(each.root is holder for each in call.arguments):
        # A cursor that is kept beside its buffer.
        own = [each.cell for each in trace.loads.get(block, ()) if each.moment < call.moment]
        own += block.parts[:1]
        return release.moves and any(each.root is holder for each in own) and cell not in own
    if is_global(holder):
        return block in trace.results and not any(each.cell == cell for each in trace.loads.get(block, ()))
    return holder.kind is Kind.OBJECT or (holder in trace.results and is_new(holder))


def _share_a_loop(trace: Trace, one: Moment, other: Moment) -> bool:
    return any(loop.mask >> one.block & 1 for loop in trace.flow.loops_around.get(other.block, ()))


def _is_checked_later(trace: Trace, call: TracedCall, release: Release, reach: Reach) -> bool:
    """Code that compares the old pointer with the result, or the released one, knows that it can go."""
    result, root = trace.result_of.get(call.site.id), reach.uses[0].touch.root
    is_subtracted = any(each.manner is Manner.SUBTRACTED for each in reach.uses)
    is_compared = any((each, result) in trace.compared for each in (root, release.root) if result)
    return (is_compared or (root, release.root) in trace.compared) and not is_subtracted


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
