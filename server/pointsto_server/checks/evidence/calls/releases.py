"""When a function's freeing, moving or refilling a block counts for its callers."""

from collections.abc import Iterator
from typing import Final

from ....analysis.questions.view import Placed
from ..addresses.conditions import Condition, can_hold, opposites
from ..addresses.sums import ONE, Extent, Kind, Unknown, Value
from ..function.control_flow import Moment
from ..function.read_after_write import blocks_after
from ..function.stored_values import is_global
from ..function.trace import Conditions, Trace, TracedCall
from .effects import NOT_NULL, Effect, Outcome
from .root_values import Origin, RootValues, after_hops

_MOST_GUARDS: Final = 2  # with more, not even a Hint is likely to be right


def on_entry(
    trace: Trace, values: RootValues, placed: Placed, call: TracedCall, effect: Effect
) -> Iterator[Effect]:
    """A block grows when it must, so only the conditions of the others leave a doubt."""
    is_buffer = is_global(effect.root)
    moves = effect.moves or (not is_buffer and is_copied_first(trace, call, effect.root))
    if is_buffer and effect.fact[0][0] != f"&{effect.root.name}":
        return
    for origin in blocks_behind(values, placed, effect.root):
        root = origin.value.root
        if root and moves:
            root = _before_other_branches(trace, root, call)
        if not root or (root.kind is Kind.OBJECT) != is_buffer:
            continue
        if trace.is_known_to_callers(root) if moves else origin.is_sure and trace.on_entry(root):
            known = after_hops(origin.hops, effect.conditions)
            guards = (
                *effect.guards,
                *(each for each in call.conditions if not _is_plain(each, trace.pointer_size)),
            )
            guards = () if moves else tuple(each for each in dict.fromkeys(guards) if each.value.terms)
            if len(guards) > _MOST_GUARDS or any(_is_counted(trace, each) for each in guards):
                return
            outcomes = _outcomes(trace, call, effect._replace(moves=moves))
            if outcomes is not None and (not origin.hops or can_hold(known)):
                known = tuple(
                    each for each in known if all(_is_given(trace, one) for one, _ in each.value.terms)
                )
                for each in (root, *(_cursors_into(trace, root, call) if moves else ())):
                    yield Effect(
                        Extent(Value(_in_first_holder(trace, each) if moves else each), ONE),
                        known,
                        None,
                        guards,
                        outcomes,
                        moves,
                        effect.is_cursor or each is not root,
                        effect.inner,
                    )
            return


def blocks_behind(values: RootValues, placed: Placed, root: Unknown) -> list[Origin]:
    """A struct that points at a small buffer of its own is not the block that is released."""
    holder = root.parts[0].root if root.kind is Kind.LOADED else None
    return [each for each in values.origins(placed, root) if each.value.root is not holder]


def _before_other_branches(trace: Trace, root: Unknown, call: TracedCall) -> Unknown | None:
    """`if (!table) table = malloc(n)` leaves the caller's block for a later `realloc`."""
    change = trace.cells.versions.get(root)
    if not change or change.by_call or trace.flow.dominates(change.moment.block, call.moment.block):
        return root
    return trace.cells.load(root.parts[0], trace.pointer_size, Moment(0, 0)).root


def _in_first_holder(trace: Trace, root: Unknown) -> Unknown:
    """An earlier call that can give `vm->context` another struct mostly leaves it as it was."""
    holder = root.parts[0].root if root.kind is Kind.LOADED else None
    change = holder and trace.cells.versions.get(holder)
    if not holder or not change or not change.by_call:
        return root
    first = trace.cells.load(holder.parts[0], trace.pointer_size, Moment(0, 0)).root
    cell = Value(first, root.parts[0].offset)
    return (first and trace.cells.load(cell, trace.pointer_size, Moment(0, 0)).root) or root


def _cursors_into(trace: Trace, block: Unknown, call: TracedCall) -> Iterator[Unknown]:
    """A member beside the block's that is pointed into the new block was pointing into the old one."""
    cell = block.parts[0] if block.kind is Kind.LOADED else None
    stores = [each for each in trace.touches if cell and each.root is cell.root and each.moment > call.moment]
    moved = {each.stored.root for each in stores if each.stored and each.extent.address.bare == cell}
    for store in stores:
        address, value = store.extent.address.bare, store.stored
        is_inside = value and value.root and value.root in moved and value.offset.terms
        is_cursor = is_inside and store.member and address != cell and not address.offset.terms
        if is_cursor and (old := trace.cells.load(address, trace.pointer_size, Moment(0, 0)).root):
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


def _outcomes(trace: Trace, call: TracedCall, release: Effect) -> frozenset[Outcome] | None:
    """What the function can return afterwards. None if it cannot return."""
    if not any(trace.flow.earlier[each.block] >> call.moment.block & 1 for each in trace.exits):
        return None
    found = set()
    ways = release.cases(trace, call)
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
                found.add(NOT_NULL)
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


def _is_counted(trace: Trace, guard: Condition) -> bool:
    """As in `if (--item->references == 0)`: the function changes the number that it tests."""
    cells = {each.parts[0] for each, _ in guard.value.terms if each.kind is Kind.LOADED}
    return any(each.writes and each.extent.address.bare in cells for each in trace.touches)


def _is_given(trace: Trace, unknown: Unknown) -> bool:
    """Whether a caller can know anything about it."""
    if unknown.kind in (Kind.COMPUTED, Kind.PRODUCT):
        return all(_is_given(trace, each) for part in unknown.parts for each in part.unknowns)
    return trace.on_entry(unknown)


def is_sure(effect: Effect, known: Conditions) -> bool:
    """Whether what is known at a call shows that its guards are met."""
    return not any(can_hold((*known, each)) for guard in effect.guards for each in opposites(guard))
