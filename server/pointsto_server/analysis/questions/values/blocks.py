"""Tells apart the blocks that one allocating call makes for different callers, by narrowing an address."""

from collections.abc import Iterator, Mapping
from typing import Final

from pyroaring import BitMap

from ...state.program import Program
from .. import narrowing
from ..narrowing import Context, Narrowed, Start, can_be_same
from .budget import Budget
from .contexts import Frame

# The calls under which heap objects were made. One that has none here was made under any.
Made = frozenset[tuple[str, Context]]

_FOR_ONE_ADDRESS: Final = narrowing.Budget(1500, 1000, 500)
_COST_OF_RUNNING_OUT: Final = 5  # narrowings that end within that


class Blocks:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._known: dict[tuple[Frame, str], Narrowed] = {}

    def narrowed(self, frame: Frame, node: str, solved: BitMap, budget: Budget) -> Narrowed:
        """`solved` is the node's set in that frame, and stands once the budget allows no more."""
        if (frame, node) not in self._known:
            narrower = narrowing.narrowing(self._program) if budget.narrowings > 0 and solved else None
            if narrower is None or not self._can_gain(solved):
                return Narrowed(solved, {}, False)
            budget.check()
            found = narrower.of(list(_starts(narrower, frame, node)), solved, _FOR_ONE_ADDRESS)
            budget.narrowings -= 1 if found.is_whole else _COST_OF_RUNNING_OUT
            self._known[frame, node] = found
        return self._known[frame, node]

    def _can_gain(self, solved: BitMap) -> bool:
        owners = self._program.solver.memory.objects_in(solved)
        return len(owners) > 1 or any(self._program.describe(each).kind == "heap" for each in owners)

    def made(self, contexts: Mapping[int, list[Context]], locations: BitMap) -> Made:
        owner_of = self._program.solver.memory.owner_of
        if not contexts:
            return frozenset()
        anywhere = {owner_of[at] for at in locations if not all(contexts.get(at, [()]))}
        return frozenset(
            (owner_of[at], context)
            for at, found in contexts.items()
            if owner_of[at] not in anywhere and self._program.describe(owner_of[at]).kind == "heap"
            for context in found
        )

    def can_share(self, made: Mapping[str, list[Context]], other: Narrowed, among: BitMap) -> bool:
        owner_of = self._program.solver.memory.owner_of
        return any(
            can_be_same(own, theirs)
            for at in among
            for own in made.get(owner_of[at], [()])
            for theirs in other.contexts.get(at, [()])
        )


def _starts(narrower: narrowing.Narrowing, frame: Frame, node: str) -> Iterator[Start]:
    """The frame, in the linker's copies of its functions."""
    program, calls, routine = frame.placed.program, narrower.index.calls, frame.placed.routine
    runs: list[tuple[str, Context]] = [(each, ()) for each in program.instances(frame.outermost.routine)]
    for edge in frame.stack:
        assert edge.callee
        own, inner = set(program.instances(edge.callee.routine)), []
        for instance, context in runs:
            site = None if edge.is_callback else calls.site(instance + edge.call.id)
            callees = own.intersection(calls.callees(site)) if site else set()
            if not (site and callees):
                yield Start(routine, node)
                return
            inner += [(each, calls.entering(site, each, context)) for each in sorted(callees)]
        runs = inner
    yield from (Start(routine, node, (), instance, context) for instance, context in runs)
