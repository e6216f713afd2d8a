"""The ways in which a read can follow a write: straight on, or after repeating a loop."""

from collections.abc import Iterator
from sys import maxsize
from typing import NamedTuple

from ..addresses.conditions import Condition, at_most, can_hold, conditions_for
from ..addresses.substitution import Substitution
from ..addresses.sums import ONE, ZERO, Extent, Sum, Unknown, Value
from .control_flow import Loop, Moment
from .overlap import Overlap
from .trace import Conditions, Touch, Trace


class Succession(NamedTuple):
    overlap: Overlap
    loop: Loop | None = None  # if the write was in an earlier iteration of it


def successions(trace: Trace, write: Touch, read: Touch, stores: list[Touch]) -> Iterator[Succession]:
    """Leaves out those on which one of `stores` always replaces what was written."""
    flow = trace.flow
    covering = [each for each in stores if each is not write and _covers(each.extent, read.extent)]
    avoided = [each.moment for each in covering]
    if flow.has_path(write.moment, read.moment, avoided):
        known = write.conditions + read.conditions + flags(trace, write.moment, read.conditions)
        yield Succession(Overlap(write.extent, read.extent, known))
    for loop in flow.loops_around.get(write.moment.block, [])[::-1]:
        if (write.root.blocks | read.root.blocks) & loop.mask:
            continue  # a list is being walked, and each iteration has its own node
        if not flow.has_path(trace.heads[loop.head], read.moment, avoided):
            continue
        later = [] if read.extent.address.varies_in(loop.mask) else avoided
        if later and not any(
            _reaches_end(trace, write.moment, each, later) for each in flow.latches[loop.head]
        ):
            continue
        earlier = trace.earlier_iteration(loop)
        known = (
            earlier.conditions(write.conditions) + read.conditions + _progress(trace, loop, earlier, write)
        )
        yield Succession(Overlap(earlier.extent(write.extent), read.extent, known), loop)


def _reaches_end(trace: Trace, start: Moment, block: int, avoided: list[Moment]) -> bool:
    """A write in an inner loop leads nowhere without repeating that, and gets the benefit of the doubt."""
    flow = trace.flow
    return not flow.leads_to(start.block, block) or flow.has_path(start, Moment(maxsize, block), avoided)


def _progress(trace: Trace, loop: Loop, earlier: Substitution, write: Touch) -> Conditions:
    """No counter has gone back, and the iteration that made the write has been counted."""
    found, iterations = [], ZERO
    for counter, blocks in trace.counters[loop.head].items():
        gained = Sum.of(counter).minus(earlier.unknown(counter).number)
        found.append(Condition(gained))
        if blocks >> write.moment.block & 1:
            iterations = iterations.plus(gained)
    return (*found, at_most(ONE, iterations)) if iterations.terms else tuple(found)


def flags(trace: Trace, start: Moment, tested: Conditions) -> Conditions:
    """The values of variables that are set on the way from that moment, and then tested."""
    found = []
    for unknown in {unknown: None for each in tested for unknown, _ in each.value.terms}:
        flag: Unknown | None = unknown
        while flag and (join := trace.joins.get(flag) or trace.wide_joins.get(flag)):
            ways = {each.value for each in join.choices if trace.flow.leads_to(start.block, each.block)}
            if len(ways) != 1 or (only := ways.pop()) is None:
                break
            found.append(Condition(Sum.of(flag).minus(only.number), "=="))
            flag = only.root
    return tuple(found)


def blocks_after(trace: Trace, start: Moment, known: Conditions, renewed_in: int = 0) -> set[int]:
    """Those that can follow a moment while the conditions hold. A label's own tests do not show that.

    No way leads back to a loop's head among `renewed_in`, the blocks where the value in question is replaced.
    """
    closed = {
        each.head for each in trace.flow.loops_around.get(start.block, ()) if renewed_in >> each.head & 1
    }
    key = start, known, frozenset(closed)
    if key in trace.following:
        return trace.following[key]
    around = {each.head: each.mask for each in trace.flow.loops_around.get(start.block, ())}
    found: set[int] = set()
    rounds = [(start.block, known)]  # what varies in a loop is not known in its next iteration
    for first, held in rounds:
        unknowns = {unknown for each in held for unknown, _ in each.value.terms}
        seen, waiting = {first}, [first]
        while waiting:
            before = waiting.pop()
            for block in set(trace.routine.flow.successors[before]) - closed:
                if mask := around.pop(block, 0):
                    rounds.append(
                        (block, tuple(each for each in held if not Value(None, each.value).varies_in(mask)))
                    )
                if block in seen:
                    continue
                tests = tuple(each for each in trace.known_in[block] if each not in trace.known_in[before])
                tests += tuple(each for test in tests for each in _decided_by_call(trace, start, test))
                tests += flags(trace, start, tests)
                is_unrelated = unknowns.isdisjoint(
                    unknown for each in tests for unknown, _ in each.value.terms
                )
                if is_unrelated or can_hold(held + tests):
                    seen.add(block)
                    waiting.append(block)
        found |= seen
    trace.following[key] = found
    return found


def _decided_by_call(trace: Trace, moment: Moment, test: Condition) -> list[Condition]:
    """If the call in `a && f()` has run, the whole has the value of its right side."""
    whole = Value.of(test.value)
    if not whole.root or whole.root.name not in ("&&", "||") or whole.offset != ZERO or test.relation == ">=":
        return []
    right = whole.root.parts[1]
    operands = [
        *right.unknowns,
        *(each for one in right.unknowns for part in one.parts for each in part.unknowns),
    ]
    has_run = any(each in trace.results and trace.results[each].moment == moment for each in operands)
    return conditions_for(right, test.relation == "!=") if has_run else []


def _covers(store: Extent, read: Extent) -> bool:
    start = read.address.offset.minus(store.address.offset)
    if start.terms or store.size.terms or read.size.terms:
        return start == ZERO and bool(store.size.terms)
    return 0 <= start.constant <= store.size.constant - read.size.constant
