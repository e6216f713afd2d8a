"""Functions that fill one static buffer, and return it."""

from collections.abc import Iterator

from ....analysis.questions.summaries.paths import Path
from ....analysis.questions.view import Placed
from ..addresses.sums import ONE, Extent, Kind, Unknown, Value
from ..function.stored_values import holders, is_global
from ..function.trace import Trace
from .effects import Effect
from .root_values import RootValues, can_be_taken, restated


def refills(trace: Trace, values: RootValues, placed: Placed, path: Path) -> Iterator[Effect]:
    returned = [
        restated(origin.hops, value)
        for _, value, known in trace.returned
        for origin in (values.origins(placed, value.root) if value and value.root else ())
        if value and can_be_taken(origin.hops, known)
    ]
    owners = {each.root: owner_of(each) for each in returned if each.root and _is_one_slot(each)}
    if any(root.kind is Kind.LOADED and not owner for root, owner in owners.items()):
        return  # it hands out stored data, and its buffer is only a stand-in for that
    for root, owner in owners.items():
        if owner and path[0] == f"&{owner.name}" and _is_filled(trace, root, owner):
            yield Effect(Extent(Value(owner), ONE), ())


def owner_of(pointer: Value) -> Unknown | None:
    """The global that it points into, or is read from."""
    return next(
        (each.root for each, at in holders(pointer) if len(at) < 2 and each.root and is_global(each.root)),
        None,
    )


def _is_one_slot(result: Value) -> bool:
    """Digits may be written backwards from the end. Any other index chooses among several buffers."""
    return all(each.kind is Kind.COUNTER and factor == -1 for each, factor in result.offset.terms)


def _is_filled(trace: Trace, root: Unknown, holder: Unknown) -> bool:
    """Whether each call gives it new contents, unlike a singleton or a table that is set up once."""
    routine = trace.routine
    is_own = any(each.name == holder.name and each.kind == "global" for each in routine.linkage.objects)
    if root is not holder and not is_own:
        return False
    writes = [
        (each.conditions, bool(each.call) or each.extent.size == ONE)
        for each in trace.touches
        if each.writes and each.root is root
    ] + [
        (call.conditions, given.size <= 1)
        for call in trace.calls.values()
        for index, (given, value) in enumerate(zip(call.site.arguments, call.arguments, strict=True))
        if value.root is holder and not call.touches and not given.read_only and index < call.site.named
    ]
    return any(
        (is_own or is_text) and not any(_reads_global(each) for test in known for each, _ in test.value.terms)
        for known, is_text in writes
    )


def _reads_global(unknown: Unknown) -> bool:
    if unknown.kind is Kind.OBJECT:
        return is_global(unknown)
    return any(_reads_global(each) for part in unknown.parts for each in part.unknowns)
