"""What the pointers inside a target point to: one level of the points-to graph."""

from collections import defaultdict
from heapq import nsmallest

from pyroaring import BitMap

from pointsto_solver.c_memory.layout import POINTER
from pointsto_solver.c_memory.memory import Location

from ..state.program import Program
from .view import Target, View, member_path


class Held:
    """The targets of one member. There can be thousands, so only those asked for are named."""

    def __init__(self, view: View, locations: dict[Program, BitMap], near: str) -> None:
        self._view, self._locations, self._near = view, locations, near
        self._identities = {
            identity
            for program, found in locations.items()
            for identity in view.identities_in(program, found)
        }

    def __len__(self) -> int:
        return len(self._identities)

    def first(self, most: int) -> list[Target]:
        """The program's own objects come first, and of those the ones in the holder's file."""
        chosen = nsmallest(
            most, self._identities, key=lambda each: (each.is_external, each.path != self._near, each)
        )
        return self._view.named(chosen, self._locations)


def contents(view: View, target: Target) -> dict[str, Held]:
    """By member, such as `next`. The key is empty for a plain pointer, and for memory of no known type."""
    found: defaultdict[str, defaultdict[Program, BitMap]] = defaultdict(lambda: defaultdict(BitMap))
    for program, owner in {
        (program, program.solver.memory.locations[at].object): None for program, at in target.locations
    }:
        solver, memory = program.solver, program.solver.memory
        body = memory.moves.body(memory.shape(owner).key).key
        slots = dict(memory.layouts.slots(body))
        for name in memory.variables_of(owner):
            offset = (
                memory.locations[memory.named[name]].offset
                if name in memory.named
                else Location.parse(name).offset
            )
            held = solver.locations(name)
            slot = memory.layouts.shapes[slots.get(offset, "")]
            if slot.kind == POINTER:
                held = memory.holdable(slot.name, held) or held
            if held and (offset in slots or not slots):
                found[member_path(memory.layouts, body, max(offset, 0), to_leaf=True)][program] |= held
    near = target.span.path if target.span else ""
    return {member: Held(view, sets, near) for member, sets in sorted(found.items())}
