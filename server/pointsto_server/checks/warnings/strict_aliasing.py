"""`strict-aliasing`: an object is read or written through a type that is not its own."""

from collections.abc import Iterator
from typing import Final

from ...analysis.questions.view import Placed
from ..check import Check, Evidence
from ..evidence.addresses.sums import Unknown
from ..evidence.function.trace import Touch
from ..evidence.hazards.stored_types import Mismatch
from ..evidence.hazards.wording import describe
from ..finding import HINT, STRICT_ALIASING, WARNING, Finding, Related


def _findings(evidence: Evidence, placed: Placed) -> Iterator[Finding]:
    told: set[tuple[Unknown, str]] = set()
    for touch in evidence.context.trace(placed).touches:
        if touch.scalar and (touch.root, touch.scalar) not in told:
            if not evidence.aliasing_flags.is_strict(placed):
                return
            if found := evidence.stored_types.mismatch(placed, touch):
                told.add((touch.root, touch.scalar))
                yield _finding(evidence, placed, touch, found)


def _finding(evidence: Evidence, placed: Placed, touch: Touch, found: Mismatch) -> Finding:
    view = evidence.context.view
    related = [
        Related(
            view.span(caller, site.start, site.end),
            f"`{view.excerpt(caller, site.start, site.end)}` passes it",
        )
        for caller, site in found.calls
    ]
    where = ""
    if found.store:
        span = view.span(found.placed, found.store.start, found.store.end)
        related.append(Related(span, f"it is stored here as a {found.scalar}"))
    elif found.parameter is not None:
        parameter = placed.routine.parameters[found.parameter]
        span = view.span(placed, parameter.start, parameter.start + len(parameter.name))
        related.append(Related(span, f"`{parameter.name}` is declared to point to a {found.scalar}"))
    elif found.owner:
        location = placed.program.solver.memory.location(found.owner)
        shared = describe(view.targets([(placed.program, location)])[0])
        where, related = f" in {shared.name}", shared.related
    elif found.variable:
        declared = next(
            (each for each in found.placed.routine.linkage.objects if each.name == found.variable), None
        )
        label = declared.label if declared else found.variable.rpartition(":")[2]
        where = f" in `{label}`"
        if declared:
            span = view.span(found.placed, declared.start, declared.start + len(label))
            related.append(Related(span, f"`{label}` is declared here"))
    return Finding(
        view.span(placed, touch.start, touch.end),
        STRICT_ALIASING,
        WARNING if found.is_sure else HINT,
        f"`{view.excerpt(placed, touch.start, touch.end)}` {'writes' if touch.writes else 'reads'} "
        f"a {found.scalar}{where} as a {touch.scalar}: an optimiser may take them for different objects",
        related,
    )


CHECK: Final = Check(
    STRICT_ALIASING, "An object is read or written through a type that is not its own.", _findings
)
