"""`may-alias`: memory is changed or freed through one pointer, and then used through another."""

from collections.abc import Iterator
from typing import Final

from ...analysis.questions.view import Placed
from ..check import Check, Evidence
from ..evidence.callers.changed_reads import ChangedReads, Clash
from ..evidence.callers.released_uses import ReleasedUse
from ..evidence.callers.shared_targets import overlaps
from ..evidence.callers.static_results import Overwritten
from ..evidence.callers.wording import describe, pointer_in, releasing_calls, shared_object, subject
from ..evidence.function.trace import Touch
from ..finding import HINT, MAY_ALIAS, WARNING, Finding, Related


def _findings(evidence: Evidence, placed: Placed) -> Iterator[Finding]:
    for found in evidence.released.of(placed):
        if found.meeting.calls or not found.release.moves:
            yield _released(evidence, placed, found)
    yield from (_overwritten(evidence, placed, each) for each in evidence.static_results.of(placed))
    search = ChangedReads(evidence.meetings, evidence.released.releases, placed)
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
        [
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
        WARNING,
        f"{subject(view, placed, found.use)} may have been {verb} by "
        f"`{view.excerpt(placed, site.start, site.end)}`: both can refer to {shared.name}",
        releasing_calls(view, placed, found) + shared.related,
        pointer_in(view, placed, touch.start, touch.end, touch.pointer),
        shared.target,
    )


def _overwritten(evidence: Evidence, placed: Placed, found: Overwritten) -> Finding:
    view, touch = evidence.context.view, found.use.touch
    first, second = (view.excerpt(placed, each.site.start, each.site.end) for each in found[:2])
    related = [
        Related(view.span(placed, call.site.start, call.site.end), text)
        for call, text in (
            (found.second, f"changed here by `{second}`"),
            (found.first, f"it comes from `{first}`"),
        )
    ]
    name = "one buffer of the C library"
    if found.buffer.name:
        location = placed.program.solver.memory.location(found.buffer.name)
        shared = describe(view.targets([(placed.program, location)])[0])
        name, related = f"the static {shared.name}", related + shared.related
    return Finding(
        view.span(placed, touch.start, touch.end),
        MAY_ALIAS,
        WARNING,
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
