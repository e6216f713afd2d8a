"""Who reads this: each statement that may read a variable or member, under the calls that choose it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Final

from pointsto_extractor.facts import Access, Mention, Routine
from pointsto_extractor.library.written import read

from ..state.relaxation import is_few
from .ranking import SHORT
from .storage import Lvalue, is_member_declaration
from .texts import Position, Span
from .values.budget import Budget, OutOfSteps
from .values.contexts import Frame, Stack
from .values.index import index_of
from .values.tree import entry_at
from .view import View
from .writes import Accesses, Write, Writes, accesses

_MOST_CALLS_TRIED: Final = 2000  # the likeliest reads go first, and the rest are listed without their calls


@dataclass(slots=True)
class _Branch:
    entry: Write
    below: dict[Span, "_Branch"] = field(default_factory=dict)


def reads(
    view: View, lvalue: Lvalue, only: Position | None = None, check: Callable[[], None] = lambda: None
) -> Writes:
    """As `writes`. A read inside a helper is the child of each call that hands these bytes down to it."""
    budget = Budget(_MOST_CALLS_TRIED, check)
    found = accesses(view, lvalue, Accesses("read", partial(_reads_in, lvalue), read), only, check)
    is_of_every_struct = any(is_member_declaration(mention) for _, mention in lvalue.occurrences)
    top: dict[Span, _Branch] = {}
    for each in found.writes:
        stands_alone = each.direct or each.outside or (is_of_every_struct and each.names_member) or only
        stacks = [()] if stands_alone else _choosers(view, each, budget)
        # The line may stand for other reads too, in a macro or another program, so it is never dropped.
        for stack in stacks or [()]:
            level, is_remote = top, not stacks or (each.is_remote and not _is_sure(view, each, stack))
            for edge in stack:
                at = entry_at(view, edge.caller, edge.call.start, edge.call.end)
                call = Write(at.span, at.function, at.text, False, f"{edge.label}()", each.names_member)
                branch = level.setdefault(at.span, _Branch(replace(call, is_remote=is_remote)))
                branch.entry.is_remote &= is_remote
                level = branch.below
            level.setdefault(each.span, _Branch(replace(each, is_remote=is_remote)))
    found.writes = []
    ranked = sorted(top.values(), key=lambda each: (each.entry.outside, each.entry.is_remote))
    for branch in ranked:
        _list(branch, None, found.writes)
    return found


def _list(branch: _Branch, parent: int | None, found: list[Write]) -> None:
    index = len(found)
    found.append(replace(branch.entry, parent=parent))
    for each in branch.below.values():
        _list(each, index, found)


def _reads_in(lvalue: Lvalue, routine: Routine) -> Iterator[Mention]:
    for each in routine.flow.events:
        if isinstance(each, Access) and not each.writes:
            named, is_by_name = "" if each.address else each.base[1:], each.base.startswith("&")
            where = named, each.address, each.record, each.offset, each.size
            yield Mention(
                each.start,
                each.end,
                each.start,
                each.end,
                *where,
                is_by_name,
                each.name,
                bool(each.bit_field),
            )
        elif isinstance(each, Access) and each.copied:
            yield Mention(each.start, each.end, each.start, each.end, "", each.copied, "", 0, each.size)
    # No pointer leads to any other local.
    in_memory = {each.name for each in routine.linkage.objects} | {
        each.object for _, each in lvalue.occurrences
    }
    for use in routine.flow.uses:
        if use.variable in in_memory:
            yield Mention(use.start, use.end, use.start, use.end, use.variable, "", "", 0, 0, True)
    yield from routine.source.passed


def _choosers(view: View, write: Write, budget: Budget) -> list[Stack]:
    if write.route is None:
        return [()]
    placed, node, touched = write.route.placed, write.route.node, write.route.locations
    contexts = index_of(view, placed.program).contexts
    if budget.left <= 0 or not contexts.nodes(placed.routine).given(node)[0]:
        return [()]
    wanted = touched()

    def is_met(frame: Frame) -> bool:
        return contexts.locations(frame, node).intersect(wanted)

    try:
        return contexts.lifted(placed, node, is_met, budget, not write.names_member)
    except OutOfSteps:
        return [()]


def _is_sure(view: View, write: Write, stack: Stack) -> bool:
    """Whether those calls leave its pointer few targets."""
    if write.route is None or not stack:
        return False
    index = index_of(view, write.route.placed.program)
    locations = index.contexts.locations(Frame(write.route.placed, stack), write.route.node)
    return is_few(index.memory, locations, SHORT)
