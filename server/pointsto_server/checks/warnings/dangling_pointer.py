"""`dangling-pointer`: the address of a local outlives it, and is then used."""

from collections.abc import Iterator
from typing import Final

from pointsto_extractor.facts import Object
from pointsto_extractor.passes.access_types import POINTER_TYPE

from ...analysis.questions.summaries.call_graph import paths_in
from ...analysis.questions.view import Placed
from ..check import Check, Evidence
from ..evidence.addresses.sums import Kind
from ..evidence.calls.pointer_uses import Manner, Reach
from ..evidence.calls.root_values import can_be_taken
from ..evidence.hazards.left_addresses import Kept, Left
from ..evidence.hazards.wording import calls_down, subject
from ..finding import DANGLING_POINTER, WARNING, Finding, Related


def _findings(evidence: Evidence, placed: Placed) -> Iterator[Finding]:
    routine, context = placed.routine, evidence.context
    variables = {each.name: each for each in routine.linkage.objects if each.kind == "local"}
    trace = context.trace(placed)
    roots = {root: variables[name] for name, root in trace.objects.items() if name in variables}
    if not roots:
        return
    ends = {name: end for name, end in routine.flow.scope_ends.items() if end < routine.length - 1}
    paths = paths_in(placed)
    held, returned = (
        {path[0] for path in context.footprints.resolved(placed, each) if len(path) == 2}
        for each in (paths.held(), paths.returned)
    )
    stored = {each.stored.root for each in trace.touches if each.stored}
    for root, variable in roots.items():
        may_be_late = f"&{root.name}" in (held if root.name in ends else returned)
        for reach in evidence.pointers.of(placed).get(root, ()) if may_be_late or root in stored else ():
            yield from _used_too_late(evidence, placed, variable, reach)
    yield from _returned_in_structs(evidence, placed, variables)
    for left in evidence.left_addresses.of(placed, roots, ends):
        use = f"`{left.reader.routine.label}` uses after `{routine.label}` has returned"
        yield _left(
            evidence,
            placed,
            variables[left.variable],
            left,
            use if left.calls else "is used after its block has ended",
        )
    for kept in evidence.left_addresses.kept(placed, roots, ends):
        yield _kept(evidence, placed, variables[kept.variable], kept)


def _kept(evidence: Evidence, placed: Placed, variable: Object, kept: Kept) -> Finding:
    view, site = evidence.context.view, kept.call.site
    end = "its block has ended" if kept.is_inner else f"`{placed.routine.label}` has returned"
    return Finding(
        view.span(placed, site.start, site.end),
        DANGLING_POINTER,
        WARNING,
        f"`{kept.effect.name}` keeps the address of the local `{variable.label}` after {end}",
        [*calls_down(view, placed, site, kept.effect, "kept")[1:], _declaration(evidence, placed, variable)],
    )


def _left(evidence: Evidence, placed: Placed, variable: Object, left: Left, use: str) -> Finding:
    view = evidence.context.view
    text = view.excerpt(placed, left.start, left.end)
    calls = [
        Related(
            view.span(caller, site.start, site.end), f"`{view.excerpt(caller, site.start, site.end)}` returns"
        )
        for caller, site in left.calls
    ]
    read = Related(view.span(left.reader, left.read.start, left.read.end), "and then it is used here")
    return Finding(
        view.span(placed, left.start, left.end),
        DANGLING_POINTER,
        WARNING,
        f"`{text}` keeps the address of the local `{variable.label}`, which {use}",
        [read, *reversed(calls), _declaration(evidence, placed, variable)],
    )


def _used_too_late(evidence: Evidence, placed: Placed, variable: Object, reach: Reach) -> Iterator[Finding]:
    view, routine = evidence.context.view, placed.routine
    end = routine.flow.scope_ends.get(variable.name, routine.length)
    for use in reach.uses:
        touch = use.touch
        is_returned = use.manner is Manner.RETURNED
        is_early = reach.origin.latch is not None and touch.start < variable.start
        if not is_returned and (
            not (is_early or touch.start >= end) or use.manner in (Manner.SUBTRACTED, Manner.COMPARED)
        ):
            continue
        if can_be_taken(reach.origin.hops, touch.conditions) and evidence.pointers.is_real(placed, use):
            message = (
                f"{subject(view, placed, use)} may be the local `{variable.label}`, whose block has ended"
            )
            if is_returned:
                message = f"`{routine.label}` may return the address of its local `{variable.label}`"
            span = view.span(placed, touch.start, touch.end)
            yield Finding(
                span, DANGLING_POINTER, WARNING, message, [_declaration(evidence, placed, variable)]
            )
            return


def _returned_in_structs(
    evidence: Evidence, placed: Placed, variables: dict[str, Object]
) -> Iterator[Finding]:
    view, trace = evidence.context.view, evidence.context.trace(placed)
    for result in trace.returned_structs:
        for store in trace.touches:
            address = store.stored and store.stored.root
            if store.root is not result.root or store.scalar != POINTER_TYPE or not address:
                continue
            held = trace.cells.load(store.extent.address, store.extent.size.constant, result.moment)
            if address.kind is Kind.OBJECT and address.name in variables and held.root is address:
                variable = variables[address.name]
                stored = Related(view.span(placed, store.start, store.end), "it is stored here")
                yield Finding(
                    view.span(placed, result.start, result.end),
                    DANGLING_POINTER,
                    WARNING,
                    f"`{placed.routine.label}` returns a struct "
                    f"that holds the address of its local `{variable.label}`",
                    [stored, _declaration(evidence, placed, variable)],
                )


def _declaration(evidence: Evidence, placed: Placed, variable: Object) -> Related:
    span = evidence.context.view.span(placed, variable.start, variable.start + len(variable.label))
    return Related(span, f"`{variable.label}` is declared here")


CHECK: Final = Check(DANGLING_POINTER, "The address of a local outlives it, and is then used.", _findings)
