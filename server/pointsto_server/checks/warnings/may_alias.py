"""`may-alias`: memory is changed or freed through one pointer, and then used through another."""

from collections.abc import Iterator
from typing import Final

from ...analysis.questions.summaries.kinds import LIBRARY
from ...analysis.questions.view import Placed
from ..check import Check, Evidence
from ..evidence.calls.context import Calls
from ..evidence.calls.releases import is_sure
from ..evidence.function.trace import Touch, TracedCall
from ..evidence.hazards.changed_reads import ChangedReads, Clash
from ..evidence.hazards.released_uses import ReleasedUse
from ..evidence.hazards.shared_targets import overlaps
from ..evidence.hazards.static_results import Overwritten, overwritten
from ..evidence.hazards.wording import (
    calls_down,
    describe,
    passed_pointers,
    pointer_in,
    shared_object,
    subject,
)
from ..finding import HINT, MAY_ALIAS, WARNING, Finding, Related


def _findings(evidence: Evidence, placed: Placed) -> Iterator[Finding]:
    for found in evidence.released.of(placed):
        if found.meeting.calls or not found.release.moves:
            yield _released(evidence, placed, found)
    yield from (_left_freed(evidence, placed, *each) for each in evidence.left_addresses.freed(placed))
    yield from (_overwritten(evidence, placed, each) for each in overwritten(evidence.pointers, placed))
    search = ChangedReads(evidence.meetings, evidence.summaries, placed)
    yield from (_changed(evidence, placed, read, clash) for read, clash in search.clashes())
    for write, read in search.unfinished[:1]:
        yield _unfinished(evidence, placed, write, read)
    if evidence.level == "all":
        yield from overlaps(evidence.context, placed)


def _changed(evidence: Evidence, placed: Placed, read: Touch, clash: Clash) -> Finding:
    view, write = evidence.context.view, clash.write
    shared = shared_object(evidence.meetings, clash.meeting)
    shown = write.call or write
    reader, writer = (view.excerpt(placed, each.start, each.end) for each in (read, shown))
    cause = f"`{writer}`" if write.call else f"the write to `{writer}`"
    when = " in an earlier round of the loop" if clash.is_carried else ""
    changed = f"What `{reader}` points to" if read.call else f"`{reader}`"
    return Finding(
        view.span(placed, read.start, read.end),
        MAY_ALIAS,
        WARNING if clash.is_strong else HINT,
        f"{changed} may have been changed by {cause}{when}: both can refer to {shared.name}",
        [Related(view.span(placed, write.start, write.end), f"changed here by `{writer}`"), *shared.related],
        passed_pointers(evidence.meetings, placed, clash.meeting)
        or [
            one
            for each in (read, write)
            for one in pointer_in(view, placed, each.start, each.end, each.pointer)
        ],
        shared.target,
        shared.related[0].span if clash.meeting.calls else None,
    )


def _released(evidence: Evidence, placed: Placed, found: ReleasedUse) -> Finding:
    view, touch, site = evidence.context.view, found.use.touch, found.call.site
    shared = shared_object(evidence.meetings, found.meeting)
    verb = "reallocated" if found.release.moves else "freed"
    return Finding(
        view.span(placed, touch.start, touch.end),
        MAY_ALIAS,
        WARNING if found.is_sure else HINT,
        f"{subject(view, placed, found.use)} may have been {verb} by "
        f"`{view.excerpt(placed, site.start, site.end)}`: both can refer to {shared.name}",
        calls_down(view, placed, site, found.release, verb) + shared.related,
        passed_pointers(evidence.meetings, placed, found.meeting)
        or pointer_in(view, placed, touch.start, touch.end, touch.pointer),
        shared.target,
    )


def _left_freed(
    evidence: Evidence,
    placed: Placed,
    store: Touch,
    call: TracedCall,
    calls: Calls,
    reader: Placed,
    read: Touch,
) -> Finding:
    view = evidence.context.view
    freeing, holder = (view.excerpt(placed, each.start, each.end) for each in (call.site, store))
    when = f"after `{placed.routine.label}` has returned" if calls else "when it is next called"
    return Finding(
        view.span(placed, call.site.start, call.site.end),
        MAY_ALIAS,
        WARNING,
        f"`{freeing}` frees what `{holder}` still points to, which `{reader.routine.label}` uses {when}",
        [
            Related(view.span(reader, read.start, read.end), "and then it is used here"),
            Related(view.span(placed, store.start, store.end), "it is stored here"),
        ],
    )


def _overwritten(evidence: Evidence, placed: Placed, found: Overwritten) -> Finding:
    view, touch = evidence.context.view, found.use.touch
    first, second = (view.excerpt(placed, each.site.start, each.site.end) for each in found[:2])
    related = calls_down(view, placed, found.second.site, found.refill, "changed")
    related.append(
        Related(view.span(placed, found.first.site.start, found.first.site.end), f"it comes from `{first}`")
    )
    name, buffer = "one buffer of the C library", found.refill.root.name
    if not buffer.startswith(LIBRARY[1:]):
        location = placed.program.solver.memory.location(buffer)
        shared = describe(view.targets([(placed.program, location)])[0])
        name, related = f"the static {shared.name}", related + shared.related
    return Finding(
        view.span(placed, touch.start, touch.end),
        MAY_ALIAS,
        WARNING if is_sure(found.refill, found.second.conditions + touch.conditions) else HINT,
        f"{subject(view, placed, found.use)} may have been changed by `{second}`: both calls use {name}",
        related,
    )


def _unfinished(evidence: Evidence, placed: Placed, write: Touch, read: Touch) -> Finding:
    view = evidence.context.view
    reader, writer = (view.excerpt(placed, each.start, each.end) for each in (read, write))
    message = (
        f"`{placed.routine.label}` was only partly checked: it has too many reads like `{reader}` "
        f"to compare with the writes like `{writer}`"
    )
    return Finding(view.span(placed, read.start, read.end), MAY_ALIAS, HINT, message, is_notice=True)


CHECK: Final = Check(
    MAY_ALIAS, "Memory is changed or freed through one pointer, and then used through another.", _findings
)
