"""The `all` level: each dereference whose set overlaps that of another in its function, if one writes."""

from collections.abc import Iterator

from pointsto_extractor.facts import Access
from pointsto_solver.c_memory.moves import ANYWHERE

from ....analysis.questions.view import Placed
from ...finding import HINT, MAY_ALIAS, Finding, Related
from ..calls.context import Context
from .wording import describe, pointer_in

_Places = dict[str, dict[int, int]]  # by object and offset, the location


def overlaps(context: Context, placed: Placed) -> Iterator[Finding]:
    locations = context.evaluator.memory.locations
    alike: dict[tuple[str, str, int, bool], list[Access]] = {}
    places: dict[str, _Places] = {}
    for access in placed.routine.flow.events:
        if isinstance(access, Access) and access.address:
            key = access.address, access.base or access.address, access.size, access.writes
            alike.setdefault(key, []).append(access)
            if access.address not in places:
                found = places[access.address] = {}
                for number in context.evaluator.locations(placed.routine, access.address):
                    found.setdefault(locations[number].object, {})[locations[number].offset] = number
    for (address, pointer, size, writes), accesses in alike.items():
        for (other_address, other_pointer, other_size, other_writes), others in alike.items():
            if pointer != other_pointer and (writes or other_writes):
                shared = _shared(places[address], size, places[other_address], other_size)
                if shared is not None:
                    yield from (_finding(context, placed, each, others[0], shared) for each in accesses)
                    break


def _shared(mine: _Places, size: int, theirs: _Places, other_size: int) -> int | None:
    for owner in sorted(mine.keys() & theirs.keys()):
        for offset, number in mine[owner].items():
            for other in theirs[owner]:
                if ANYWHERE in (offset, other) or -max(size, 1) < offset - other < max(other_size, 1):
                    return number
    return None


def _finding(context: Context, placed: Placed, access: Access, other: Access, location: int) -> Finding:
    view = context.view
    shared = describe(view.targets([(context.program, location)])[0])
    mine, theirs = (view.excerpt(placed, each.start, each.end) for each in (access, other))
    use = f"`{theirs}` is {'written' if other.writes else 'read'} here"
    return Finding(
        view.span(placed, access.start, access.end),
        MAY_ALIAS,
        HINT,
        f"`{mine}` may alias `{theirs}`: both can refer to {shared.name}",
        [Related(view.span(placed, other.start, other.end), use), *shared.related],
        [each for one in (access, other) for each in pointer_in(view, placed, one.start, one.end, one.base)],
        shared.target,
    )
