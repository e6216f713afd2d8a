"""Names a block by the call at which the user's code asked for it.

That is the outermost call that only hands the block back, as its result or through a parameter. The name
depends on nothing but the calls that led to the allocation, so two names never stand for one block.
"""

from typing import Final, NamedTuple

from pyroaring import BitMap

from pointsto_extractor.facts import OUT_POINTER, PRIVATE, VERSION, Routine
from pointsto_extractor.shapes import EXTERNAL, TEXT
from pointsto_solver.statements import LOAD, RESULT, result

from ....linking.flows import feeds_of, stored_through_parameters
from ....linking.fragments import BoundCall
from ...state.program import Program
from .calls import Calls
from .contexts import Context
from .frames import Frames

# Calls, from the allocator's. Past that, a block is a part of some result, and no longer what was asked for.
_DEEPEST_NAME: Final = 6

_Outlets = frozenset[int]  # positions of parameters, and RESULT


class Names(NamedTuple):
    calls: tuple[BoundCall, ...] = ()  # none if the object keeps the name that the linker gave it
    family: str = ""
    own: BoundCall | None = None  # the call that has that name


class Naming:
    def __init__(self, program: Program, frames: Frames, calls: Calls) -> None:
        self._program, self._frames, self._calls = program, frames, calls
        self._names: dict[tuple[str, Context], Names] = {}
        self._outer: dict[tuple[BoundCall, _Outlets, Context, int], tuple[BoundCall, ...]] = {}
        self._handed_back: dict[Routine, dict[tuple[str, int], set[int]]] = {}

    def of(self, owner: str, context: Context) -> Names:
        if (owner, context) not in self._names:
            self._names[owner, context] = self._find(owner, context)
        return self._names[owner, context]

    def has_every_name(self, owner: str, context: Context) -> bool:
        """Whether the object is listed in that context just as it is in any."""
        calls = self.of(owner, ()).calls
        return len(calls) <= 1 or len(self.of(owner, context).calls) == len(calls)

    def is_one_target(self, locations: BitMap, contexts: dict[int, list[Context]]) -> bool:
        """Whether they are listed as one place, so that no part of them is listed any differently."""
        found = set[object]()
        for number in locations:
            owner, offset, _ = self._program.solver.memory.locations[number]
            described = self._program.describe(owner)
            own = described.source if described.kind == "heap" and described.source else owner
            for context in contexts.get(number, [()]):
                written: list[object] = [id(each.call) for each in self.of(owner, context).calls]
                found.update((each, offset) for each in written or [own])
            if len(found) > 1:
                return False
        return True

    def _find(self, owner: str, context: Context) -> Names:
        described, (name, _, outlet) = self._program.describe(owner), owner.partition("<")[0].rpartition("/")
        name, outlets = (name, {int(outlet)}) if outlet.isdecimal() else (owner.partition("<")[0], set())
        site = self._calls.site(name) if described.kind == "heap" else None
        if site is None or site.call is None:
            return Names((), described.family)
        call, routine, family = site.call, self._frames.routines[site.caller], described.family
        outlets = outlets or ({RESULT} if call.returns else set(range(len(call.arguments))))
        if not family and not site.callee and (call.returns == TEXT.key or RESULT not in outlets):
            family = call.callee
        found = self._outermost(site, frozenset(outlets), context, described.depth)
        if found == (site,):
            return Names((), family)
        is_constructor = routine.returns != EXTERNAL.key or bool(call.usage and call.usage.shape)
        return Names(found, family or (routine.label if is_constructor else ""), site)

    def _outermost(
        self, site: BoundCall, outlets: _Outlets, context: Context, depth: int
    ) -> tuple[BoundCall, ...]:
        key = site, outlets, context, depth
        if key not in self._outer:
            assert site.call
            ways = self._ways_out(self._frames.routines[site.caller])
            outer = frozenset[int]().union(*(ways.get((site.call.id, each), ()) for each in outlets))
            is_recursive = site.caller in self._frames.fragments and self._calls.group(site.caller)
            found: dict[BoundCall, None] = {}
            if outer and depth < _DEEPEST_NAME and not is_recursive:
                for caller, rest in self._calls.leaving(site.caller, context):
                    named = self._outermost(caller, outer, rest, depth + 1) if caller.call else (site,)
                    found.update(dict.fromkeys(named))
            self._outer[key] = tuple(found) or (site,)
        return self._outer[key]

    def _ways_out(self, routine: Routine) -> dict[tuple[str, int], set[int]]:
        """For a call's result or argument, the function's own outlets that it goes to."""
        if routine not in self._handed_back:
            found = self._handed_back[routine] = {}
            outlets = {result(PRIVATE): RESULT} if routine.returns else {}
            for node, outlet in (outlets | stored_through_parameters(routine)).items():
                for each in _calls_behind(routine, node):
                    found.setdefault(each, set()).add(outlet)
            own = {each.variable: index for index, each in enumerate(routine.parameters)}
            for call in routine.calls:
                for position, argument in enumerate(call.arguments):
                    outlet = own.get(argument.node.partition(VERSION)[0], RESULT)
                    if argument.passes == OUT_POINTER and outlet != RESULT:
                        found.setdefault((call.id, position), set()).add(outlet)
        return self._handed_back[routine]


def _calls_behind(routine: Routine, start: str) -> list[tuple[str, int]]:
    """Those that the node's value comes from. None if it may also be found in memory, as in a cache."""
    feeds, nodes = feeds_of(routine), [start]
    for node in nodes:
        nodes += [each.b for each in feeds.get(node, ()) if each.b not in nodes]
    temporaries = routine.constraints.temporaries
    loaded = {each for each in nodes if each in temporaries and temporaries[each][0].kind == LOAD}
    if loaded or not all(each.startswith(PRIVATE) for each in nodes):
        return []
    found = [(call.id, RESULT) for call in routine.calls if call.result in nodes]
    return found + [
        (call.id, position)
        for call in routine.calls
        for position, each in enumerate(call.arguments)
        if each.passes == OUT_POINTER and each.base[:1] == "&" and each.base[1:] in nodes
    ]
