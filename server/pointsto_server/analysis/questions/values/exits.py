"""The ways by which a function can return a result that its caller's test lets through."""

from collections.abc import Iterator
from typing import NamedTuple

from pointsto_extractor.facts import Assignment, Point, Term
from pointsto_extractor.passes.events import RESULT

from .bodies import Body, event_of, is_variable
from .guards import ZERO, Guards, Outcome


class Exit(NamedTuple):
    point: Point  # where the result is chosen
    call: int | None  # the event whose result it passes on
    after: list[tuple[int, int, int]]  # what runs from there on, as in `Behind.passed`


def exits(body: Body, guards: Guards, outcome: Outcome | None) -> Iterator[Exit]:
    returns = body.by_block(body.assignments[RESULT])
    for block in body.predecessors:
        if body.successors[block] or block in body.routine.flow.dead_ends:
            continue
        end = block, len(body.events)
        if outcome is None or block not in returns:
            yield Exit(end, None, [])
            continue
        value = _value(body, returns[block][-1])
        if not (isinstance(value, str) and is_variable(value) and value not in body.in_memory):
            yield from [Exit(end, event_of(value), [])] if _allows(outcome, value) else ()
            continue
        # As in `if ((r = f()) != 0) goto out; ... r = 0; out: return r;`
        assignments = body.assignments[value]
        found = body.behind(end, assignments + (guards.proofs(value) if outcome == ZERO else []))
        for at in sorted(set(assignments).intersection(found.stops)):
            if _allows(outcome, given := _value(body, at)):
                yield Exit(body.after(at), event_of(given), found.passed)
        if found.reaches_entry:
            yield Exit(end, None, [])


def _value(body: Body, assignment: int) -> Term:
    event = body.events[assignment]
    assert isinstance(event, Assignment)
    return event.value


def _allows(outcome: Outcome, value: Term) -> bool:
    return not isinstance(value, int) or outcome.allows(value)
