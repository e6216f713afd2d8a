"""The JSON that both fronts give. Each front says how to write a place or a target."""

from collections.abc import Callable, Sequence

from .callers import ForCall
from .calls import Call
from .effects import Effects
from .flows import Flows
from .frees import Free, Frees
from .nulls import Null
from .texts import Span
from .values.tree import Entry
from .view import Target
from .writes import Write

Json = dict[str, object]
Placing = Callable[[Span | None], Json]


def given(**fields: object) -> Json:
    """Those of the optional fields that are set."""
    return {name: value for name, value in fields.items() if value}


def entry(found: Entry | ForCall | Free | Null | Write, place: Placing) -> Json:
    return {**place(found.span), "function": found.function, "text": found.text}


def access(found: Write, place: Placing) -> Json:
    parent = {} if found.parent is None else {"parent": found.parent}
    standing = {"direct": found.direct, "likely": found.is_likely, **given(outside=found.outside)}
    return entry(found, place) | standing | parent


def callers(calls: Sequence[ForCall], place: Placing, target: Callable[[Target], Json]) -> list[Json]:
    return [entry(each, place) | {"targets": list(map(target, each.answer.targets))} for each in calls]


def flows(found: Flows, place: Placing) -> Json:
    entries = [
        entry(each, place)
        | {"parent": each.parent, "note": each.note}
        | given(call=each.call, use=each.is_use, more=each.has_more)
        for each in found.flows
    ]
    answer = {
        "expression": found.expression,
        "complete": found.complete and not found.is_cut,
        "flows": entries,
    }
    return answer | given(truncated=found.is_cut, caveat=found.caveat)


def way_down(free: Free) -> list[Free]:
    """From the call that chooses the object to that of the library."""
    return [free, *way_down(free.inside)] if free.inside else [free]


def frees(found: Frees, place: Placing) -> Json:
    entries = [
        entry(each, place)
        | given(moves=each.moves, steps=[entry(step, place) for step in way_down(each)[1:]])
        for each in found.frees
    ]
    answer = {"expression": found.expression, "complete": found.complete, "frees": entries}
    return answer | given(caveat=found.caveat)


def effects(found: Effects, target: Callable[[Target], Json]) -> Json:
    lists = {"writes": list(map(target, found.writes)), "reads": list(map(target, found.reads))}
    return {
        "function": found.function.name,
        "complete": found.complete,
        **lists,
        **given(caveat=found.caveat),
    }


def call(found: Call, complete: bool, place: Placing) -> Json:
    return {
        **place(found.span),
        "caller": found.caller.name,
        "kind": found.kind,
        "targets": [target.name for target in found.targets],
        "definitions": [place(target.span) for target in found.targets],
        "complete": complete and bool(found.targets or not found.caveat),
    } | given(caveat=found.caveat)


def nulls(found: Sequence[Null], place: Placing) -> Json:
    return given(
        null=[entry(each, place) | {"note": each.note} | given(guess=each.is_guess) for each in found]
    )
