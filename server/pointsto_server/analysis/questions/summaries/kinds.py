"""The kinds of effect that a summary lists, and those that a library's function has by its entry."""

from collections.abc import Iterator
from enum import IntEnum, auto
from itertools import permutations
from typing import Final

from pointsto_extractor.facts import CALLBACK, CALLBACK_TABLE, IN_INTEGER, CallSite
from pointsto_extractor.library.formats import printed_strings
from pointsto_extractor.library.model import ARGUMENT, FRESH, SLOT, Model, Term

from .call_graph import CallGraph
from .closure import Fact
from .paths import ANY, DEEP, Path, joined

# Roots that only summaries have.
RESULT: Final = "result"
NEW: Final = "new"  # a block that the call makes
PRINTED: Final = "printed"  # the strings among what `...` takes
ANY_GLOBAL: Final = "&"
LIBRARY: Final = "&$"  # and after it, the name of one of its buffers


class Kind(IntEnum):
    """A fact is a path, and for some kinds a second thing."""

    READ = auto()
    WRITE = auto()  # with the size, or 0 for any
    FREE = auto()
    MOVE = auto()
    STORE = auto()  # with the pointer that it stores there
    KEEP = auto()  # by a library, with the container that keeps it
    APART = auto()  # it is written, and must not overlap the second
    REFILL = auto()  # a static buffer that is some function's result
    WAIT = auto()  # for what a library keeps to be done with


def of_library(graph: CallGraph, kind: Kind, site: CallSite, model: Model | None) -> Iterator[Fact]:
    """With no entry, it is code that cannot be read."""
    pointers = [at for at, each in enumerate(site.arguments) if each.node and each.passes != IN_INTEGER]
    is_listed = model and model.lists_accesses and not model.is_unknown
    if kind is Kind.WRITE:
        yield from _writes(graph, site, model, pointers)
    elif kind is Kind.READ:
        yield from (((at, 0), None) for at in pointers if not is_handed_on(site, at))
    elif kind is Kind.WAIT:
        if "wait" in model.flags if model else not site.format:
            yield (LIBRARY, 0), None
    elif kind is Kind.APART and model and "restrict" in model.flags:
        read = [(each.pointer.position, 0) for each in model.reads if each.pointer.operator == ARGUMENT]
        for pointer, _ in model.writes:
            if written := graph.path_of(pointer, site):
                yield from ((written, each) for each in (*read, *([(PRINTED, 0)] if model.format else [])))
    elif kind is Kind.APART and not (is_listed and model and not model.writes):
        named = [at for at in pointers if site.arguments[at].restrict and not is_handed_on(site, at)]
        yield from (((a, 0), (b, 0)) for a, b in permutations(named, 2) if not site.arguments[a].read_only)
    elif model and kind is Kind.KEEP:
        yield from _keeps(graph, site, model)
    elif model and kind is Kind.STORE:
        for to, source, _ in model.copies:
            if (cell := graph.path_of(to, site)) and (value := graph.path_of(source, site)):
                yield joined(cell, (0, ANY)), joined(value, (0, ANY, 0))
    elif model and kind is Kind.REFILL:
        yield from (((LIBRARY + each.name, 0), None) for each in model.refills)
    elif model and kind in (Kind.FREE, Kind.MOVE):
        paths = (graph.path_of(each, site) for each in (model.frees if kind is Kind.FREE else model.moves))
        yield from ((each, None) for each in paths if each)


def results_of_library(graph: CallGraph, site: CallSite, model: Model) -> list[Path]:
    return [(LIBRARY + each.name, 0) for each in model.refills] or [
        graph.path_of(each, site) or (NEW if each.operator in FRESH else "?", 0) for each in model.results
    ]


def is_handed_on(site: CallSite, index: int) -> bool:
    """For code that cannot be read: a `void *` beside a callback, or what a format does not print as text."""
    if index >= site.named:
        printed = printed_strings(site, site.named)
        return site.format is not None and all(each.argument != index for each in printed)
    return not site.arguments[index].size and any(each.passes == CALLBACK for each in site.arguments)


def _writes(graph: CallGraph, site: CallSite, model: Model | None, pointers: list[int]) -> Iterator[Fact]:
    if model is None or model.is_unknown or model.callbacks:
        if not site.callee or any(each.passes in (CALLBACK, CALLBACK_TABLE) for each in site.arguments):
            yield (ANY_GLOBAL, DEEP), 0  # it may run the program's own code
        yield from (((at, DEEP), 0) for at in pointers if not site.arguments[at].read_only)
    elif not model.lists_accesses:
        yield from (((at, 0), 0) for at in pointers if not site.arguments[at].read_only)
    if model:
        paths = (graph.path_of(each.pointer, site) for each in model.writes)
        yield from ((each, 0) for each in paths if each)
        moved = (graph.path_of(each, site) for each in model.moves)
        yield from ((each[:-1], 1) for each in moved if each and len(each) > 2)
        if any(each.pointer.operator == "rest" for each in model.writes):
            yield from (((at, 0), 0) for at in pointers if at >= model.arity)


def _keeps(graph: CallGraph, site: CallSite, model: Model) -> Iterator[Fact]:
    """What only serves the next call of the same function, as for `strtok`, does not count."""
    stores = [(each.value, each.to) for each in model.flows if each.to and each.to.operator not in ("r", "%")]
    reused = {part for each in model.flows for part in each.value.parts() if part.operator == "$"}
    for term in dict.fromkeys(model.keeps):
        places = [to for value, to in stores if value == term]
        holders = [holder for to in places if (holder := _container(to, dict(stores)))]
        if model.callbacks or not places or any(to.operator == "$" and to not in reused for to in places):
            holders = [(LIBRARY, 0)]
        if holders and (path := graph.path_of(term, site)):
            yield path, holders[0]


def _container(place: Term, stored: dict[Term, Term]) -> Path | None:
    *inner, start = place.parts()
    if start.operator in FRESH:
        *_, owner = stored.get(start, start).parts()
        return (owner.position if owner.operator == ARGUMENT else RESULT), 0
    is_hidden = (
        any(each.operator == SLOT for each in inner) or sum(each.operator == "*" for each in inner) > 1
    )
    return (start.position, 0) if start.operator == ARGUMENT and is_hidden else None
