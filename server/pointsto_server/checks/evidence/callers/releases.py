"""The blocks that a call frees or reallocates, in the terms of the function that makes it."""

from collections.abc import Iterator
from typing import Final, NamedTuple

from pointsto_extractor.facts import CallSite, Routine
from pointsto_extractor.library.model import ARGUMENT, MEMBER, Model, Term

from ....analysis.questions.view import Placed
from ....linking.members import members_named
from ..addresses.conditions import Condition, can_hold
from ..addresses.sums import Kind, Sum, Unknown, Value
from ..function.control_flow import Moment
from ..function.read_after_write import blocks_after
from ..function.stored_values import is_global
from ..function.trace import Conditions, Trace, TracedCall
from .call_graph import CallGraph
from .context import pointer_size
from .pointer_uses import Origin, PointerUses
from .shared_objects import after_hops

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
            if (model := self.context.model(name)) and (model.frees or model.moves):
                yield from self._by_entry(placed, call, model)
            elif callee and depth and len(names) == 1 and self._may_release(callee, depth - 1):
                moved: set[Unknown] = set()  # a wrapper of `realloc` frees only for a size of 0
                for each in sorted(self._of_function(callee, depth - 1), key=lambda each: not each.moves):
                    bound = self.context.as_called(callee, placed, call)
                    root = bound.unknown(each.root).root
                    if root and not any(root is bound.value(cell).root for cell in _cells_of(each.root)):
                        known = bound.conditions(each.conditions) + call.conditions
                        if root not in moved and (not each.conditions or can_hold(known)):
                            moved.update([root] * each.moves)
                            yield each._replace(root=root, conditions=known)

    def _by_entry(self, placed: Placed, call: TracedCall, model: Model) -> Iterator[Release]:
        for term in (*model.moves, *model.frees):
            moves, block = term in model.moves, self._value(placed, call, term)
            if block and block.root:
                outcomes = frozenset([_NOT_NULL] if moves and term in model.results else [])
                argument = term.position if term.operator == ARGUMENT else None
                yield Release(block.root, moves, call.conditions, outcomes, argument)

    def _value(self, placed: Placed, call: TracedCall, term: Term) -> Value | None:
        """For an argument, what that points to, or one of its members."""
        if term.operator == ARGUMENT:
            return call.arguments[term.position] if term.position < len(call.arguments) else None
        if term.operator not in ("*", MEMBER):
            return None
        holder = self._value(placed, call, term.operands[0])
        if holder is None or holder.root is None:
            return None
        if term.operator == "*":
            return self.context.trace(placed).cells.load(holder, pointer_size(placed), call.moment)
        if (position := term.operands[0].position) < 0:
            return None
        given, layouts = call.site.arguments[position], self.context.evaluator.memory.layouts
        offsets = (offset for offset, _ in members_named(layouts, given.pointee or given.hidden, term.name))
        return next((holder.plus(Sum(each)) for each in offsets), None)

    def origins(self, placed: Placed, release: Release) -> list[Origin]:
        """A struct that points at a small buffer of its own is not the block that is released."""
        holders = [each.root for each in _cells_of(release.root)]
        return [
            each for each in self.pointers.origins(placed, release.root) if each.value.root not in holders
        ]

    def _may_release(self, placed: Placed, depth: int) -> bool:
        for_frees = depth - (_DEEPEST_MOVE - _DEEPEST_FREE)
        return self.graph.moves(placed, depth) or self.graph.frees(placed, max(for_frees, 0))

    def _may_release_at(self, placed: Placed, site: CallSite, depth: int) -> bool:
        """Without tracing the function that makes the call."""
        names = self.context.callees(placed, site)
        if any(each.frees or each.moves for each in map(self.context.model, names) if each):
            return True
        callee = self.context.definition(placed.module, names[0]) if depth and len(names) == 1 else None
        return bool(callee and self._may_release(callee, depth - 1) and self._of_function(callee, depth - 1))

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
        if not any(self._may_release_at(placed, site, depth) for site in placed.routine.calls):
            return
        trace, size = self.context.trace(placed), pointer_size(placed)
        for call in trace.calls.values():
            for release in self.of_call(placed, call, depth):
                moves = release.moves or is_copied_first(trace, call, release.root)
                if not moves and not all(_is_plain(each, size) for each in release.conditions):
                    continue
                for origin in self.origins(placed, release):
                    root = origin.value.root
                    if root and moves:
                        root = _before_other_branches(trace, root, call, size)
                    if (
                        root
                        and root.kind is not Kind.OBJECT
                        and trace.on_entry(root)
                        and (origin.is_sure or moves)
                    ):
                        outcomes = _outcomes(trace, call, release._replace(moves=moves))
                        known = after_hops(origin.hops, release.conditions)
                        if outcomes is not None and (not origin.hops or can_hold(known)):
                            known = tuple(each for each in known if _is_given(trace, each))
                            inner = ((placed, call.site), *release.inner)
                            yield Release(root, moves, known, outcomes, trace.parameters.get(root), inner)
                            for cursor in _cursors_into(trace, root, call, size) if moves else ():
                                yield Release(cursor, True, known, outcomes, None, inner)
                        break


def _cells_of(root: Unknown) -> tuple[Value, ...]:
    return root.parts if root.kind is Kind.LOADED else ()


def _before_other_branches(trace: Trace, root: Unknown, call: TracedCall, size: int) -> Unknown | None:
    """`if (!table) table = malloc(n)` leaves the caller's block for a later `realloc`."""
    change = trace.cells.versions.get(root)
    if not change or change.by_call or trace.flow.dominates(change.moment.block, call.moment.block):
        return root
    return trace.cells.load(root.parts[0], size, Moment(0, 0)).root


def _cursors_into(trace: Trace, block: Unknown, call: TracedCall, size: int) -> Iterator[Unknown]:
    """A member beside the block's that is pointed into the new block was pointing into the old one."""
    cell = block.parts[0] if block.kind is Kind.LOADED else None
    stores = [each for each in trace.touches if cell and each.root is cell.root and each.moment > call.moment]
    moved = {each.stored.root for each in stores if each.stored and each.extent.address.bare == cell}
    for store in stores:
        address, value = store.extent.address.bare, store.stored
        is_inside = value and value.root and value.root in moved and value.offset.terms
        is_cursor = is_inside and store.member and address != cell and not address.offset.terms
        if is_cursor and (old := trace.cells.load(address, size, Moment(0, 0)).root):
            yield old


def is_copied_first(trace: Trace, call: TracedCall, root: Unknown) -> bool:
    """A block that is copied to a new one and then freed has been reallocated by hand."""
    before = [each for each in trace.touches if each.moment < call.moment]
    if any(
        each.call and each.copies and each.copies.root is root and each.root in trace.results
        for each in before
        if each.writes and trace.flow.leads_to(each.moment.block, call.moment.block)
    ):
        return True
    # A loop moves its elements, and a new block takes its place.
    cell = root.parts[0] if root.kind is Kind.LOADED else None
    return any(
        each.root is root and not each.writes and any(n.counts for n, _ in each.extent.address.offset.terms)
        for each in before
    ) and any(
        each.stored and each.stored.root in trace.results and each.extent.address.bare == cell
        for each in trace.touches
    )


def _outcomes(trace: Trace, call: TracedCall, release: Release) -> frozenset[Outcome] | None:
    """What the function can return afterwards. None if it cannot return."""
    if not any(trace.flow.earlier[each.block] >> call.moment.block & 1 for each in trace.exits):
        return None
    found = set()
    ways = with_outcomes(trace, call, release)
    blocks = [blocks_after(trace, call.moment, each[-1:]) if release.outcomes else None for each in ways]
    for block, value, conditions in trace.returned:
        if value and trace.flow.earlier[block] >> call.moment.block & 1:
            open_ways = (
                each for each, after in zip(ways, blocks, strict=True) if not after or block in after
            )
            if not any(can_hold(each + conditions) for each in open_ways):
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


def _is_plain(condition: Condition, size: int) -> bool:
    """A test for null, or of an argument or a global switch. One of a reference count or a flag is not."""
    constant, terms = condition.value
    may_be_pointer = not constant and condition.relation != ">="
    return all(_is_plain_unknown(each, size * may_be_pointer) for each, _ in terms)


def _is_plain_unknown(unknown: Unknown, size: int) -> bool:
    """`size` is that of a pointer, or 0 where it cannot be one."""
    if unknown.kind is Kind.COMPUTED:
        is_test = unknown.name in ("==", "!=", "&&", "||")
        return all(
            _is_plain_unknown(each, size * (is_test and not part.offset.constant))
            for part in unknown.parts
            for each in part.unknowns
        )
    if unknown.kind is Kind.LOADED:
        holder = unknown.parts[0].root
        return unknown.name.startswith(f"{size} ") or bool(holder and is_global(holder))
    return unknown.kind in (Kind.PARAMETER, Kind.OBJECT)


def _is_given(trace: Trace, condition: Condition) -> bool:
    """Whether a caller can know anything about it."""

    def is_given(unknown: Unknown) -> bool:
        if unknown.kind in (Kind.COMPUTED, Kind.PRODUCT):
            return all(is_given(each) for part in unknown.parts for each in part.unknowns)
        return trace.on_entry(unknown)

    return all(is_given(each) for each, _ in condition.value.terms)
