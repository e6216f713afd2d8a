"""The blocks that a call frees or reallocates, in the terms of the function that makes it."""

from collections.abc import Iterator
from typing import Final, NamedTuple

from pointsto_extractor.facts import CallSite, Routine

from ....analysis.questions.view import Placed
from ..addresses.conditions import Condition, can_hold
from ..addresses.sums import Kind, Sum, Unknown
from ..function.stored_values import is_global
from ..function.trace import Conditions, Trace, TracedCall
from .call_graph import CallGraph
from .pointer_uses import PointerUses

_FREES: Final = frozenset(("free", "cfree", "free_sized", "free_aligned_sized", "dallocx", "sdallocx"))
_MOVES: Final = frozenset(
    ("realloc", "reallocarray", "recallocarray", "reallocf", "rallocx", "mremap", "_aligned_realloc")
)
_DEEPEST_FREE: Final = 3  # functions between the call and the C library
_DEEPEST_MOVE: Final = 5
_MOST_RELEASES: Final = 32  # of one function

Outcome = tuple[str, int]  # how a call's result compares with a number
_NOT_NULL: Final = ("!=", 0)


class Release(NamedTuple):
    root: Unknown
    moves: bool
    conditions: Conditions
    outcomes: frozenset[Outcome] = frozenset()  # one of which the call then has. Empty for any.
    argument: int | None = None  # that points into the block, unless the callee finds it in memory
    inner: tuple[tuple[Placed, CallSite], ...] = ()  # the calls that lead to the C library


def with_outcomes(trace: Trace, call: TracedCall, release: Release) -> list[Conditions]:
    """What holds once the block is gone: one of these."""
    result = trace.result_of.get(call.site.id)
    if result is None or not release.outcomes:
        return [release.conditions]
    return [
        (*release.conditions, Condition(Sum.of(result).shifted(-number), relation))
        for relation, number in sorted(release.outcomes)
    ]


class Releases:
    def __init__(self, pointers: PointerUses, graph: CallGraph) -> None:
        self.pointers = pointers
        self.context = pointers.context
        self.graph = graph
        self._of_functions: dict[tuple[Routine, int], list[Release]] = {}

    def of_call(self, placed: Placed, call: TracedCall, depth: int = _DEEPEST_MOVE) -> Iterator[Release]:
        names = self.context.callees(placed, call.site)
        for name in names:
            callee = self.context.definition(placed.module, name)
            if name in _FREES or name in _MOVES:
                if call.arguments and (root := call.arguments[0].root):
                    outcomes = frozenset([_NOT_NULL] * (name in _MOVES))
                    yield Release(root, name in _MOVES, call.conditions, outcomes, 0)
            elif callee and depth and len(names) == 1 and self._may_release(callee, depth - 1):
                bound = self.context.as_called(callee, placed, call)
                for each in self._of_function(callee, depth - 1):
                    if root := bound.unknown(each.root).root:
                        known = bound.conditions(each.conditions) + call.conditions
                        if not each.conditions or can_hold(known):
                            yield each._replace(root=root, conditions=known)

    def _may_release(self, placed: Placed, depth: int) -> bool:
        for_frees = depth - (_DEEPEST_MOVE - _DEEPEST_FREE)
        return self.graph.calls(placed, _MOVES, depth) or self.graph.calls(placed, _FREES, max(for_frees, 0))

    def _of_function(self, placed: Placed, depth: int) -> list[Release]:
        key = placed.routine, depth
        if key not in self._of_functions:
            found: dict[tuple[Unknown, bool], Release] = {}
            for each in self._made_by(placed, depth):
                # Two ways to one release leave only what they have in common.
                if known := found.get((each.root, each.moves)):
                    conditions = tuple(one for one in known.conditions if one in each.conditions)
                    outcomes = known.outcomes and each.outcomes and known.outcomes | each.outcomes
                    each = known._replace(conditions=conditions, outcomes=outcomes)
                found[each.root, each.moves] = each
            self._of_functions[key] = sorted(found.values(), key=lambda each: len(each.inner))[
                :_MOST_RELEASES
            ]
        return self._of_functions[key]

    def _made_by(self, placed: Placed, depth: int) -> Iterator[Release]:
        trace = self.context.trace(placed)
        for call in trace.calls.values():
            for release in self.of_call(placed, call, depth):
                moves = release.moves or is_copied_first(trace, call, release.root)
                if not moves and not all(map(_is_plain, release.conditions)):
                    continue
                for origin in self.pointers.origins(placed, release.root):
                    root = origin.value.root
                    if (
                        root
                        and root.kind is not Kind.OBJECT
                        and trace.on_entry(root)
                        and (origin.is_sure or moves)
                    ):
                        outcomes = _outcomes(trace, call, release)
                        if outcomes is not None:
                            known = tuple(each for each in release.conditions if _is_given(trace, each))
                            inner = ((placed, call.site), *release.inner)
                            yield Release(root, moves, known, outcomes, trace.parameters.get(root), inner)
                        break


def is_copied_first(trace: Trace, call: TracedCall, root: Unknown) -> bool:
    """A block that is copied to a new one and then freed has been reallocated by hand."""
    return any(
        each.call and each.copies and each.copies.root is root and each.root in trace.results
        for each in trace.touches
        if each.writes and trace.flow.comes_before(each.moment, call.moment)
    )


def _outcomes(trace: Trace, call: TracedCall, release: Release) -> frozenset[Outcome] | None:
    """What the function can return afterwards. None if it cannot return."""
    if not any(trace.flow.can_meet(call.moment.block, each.block) for each in trace.exits):
        return None
    found = set()
    ways = with_outcomes(trace, call, release)
    for block, value, conditions in trace.returned:
        if value and trace.flow.earlier[block] >> call.moment.block & 1:
            if not any(can_hold(each + conditions) for each in ways):
                continue
            if value.constant is not None:
                found.add(("==", value.constant))
            elif value.root is trace.result_of.get(call.site.id) and release.outcomes:
                found |= release.outcomes
            elif trace.routine.returns and release.moves:
                found.add(_NOT_NULL)
            else:
                return frozenset()
    return frozenset(found)


def _is_plain(condition: Condition) -> bool:
    """A test for null, or of an argument or a global switch. One of a reference count or a flag is not."""
    constant, terms = condition.value
    return all(_is_plain_unknown(each, not constant and condition.relation != ">=") for each, _ in terms)


def _is_plain_unknown(unknown: Unknown, may_be_pointer: bool) -> bool:
    if unknown.kind is Kind.COMPUTED:
        is_test = unknown.name in ("==", "!=", "&&", "||")
        return all(
            _is_plain_unknown(each, is_test and not part.offset.constant)
            for part in unknown.parts
            for each in part.unknowns
        )
    if unknown.kind is Kind.LOADED:
        holder = unknown.parts[0].root
        return (may_be_pointer and unknown.name.startswith("8 ")) or bool(holder and is_global(holder))
    return unknown.kind in (Kind.PARAMETER, Kind.OBJECT)


def _is_given(trace: Trace, condition: Condition) -> bool:
    """Whether a caller can know anything about it."""

    def is_given(unknown: Unknown) -> bool:
        if unknown.kind in (Kind.COMPUTED, Kind.PRODUCT):
            return all(is_given(each) for part in unknown.parts for each in part.unknowns)
        return trace.on_entry(unknown)

    return all(is_given(each) for each, _ in condition.value.terms)
