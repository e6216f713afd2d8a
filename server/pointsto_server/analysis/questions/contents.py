"""What the pointers inside a target point to: one level of the points-to graph."""

from pyroaring import BitMap

from pointsto_solver.c_memory.layout import POINTER
from pointsto_solver.c_memory.memory import Location

from ..state.program import Program
from .view import Target, View, member_path


def contents(view: View, target: Target) -> dict[str, list[Target]]:
    """By member, such as `next`. The key is empty for a plain pointer, and for memory of no known type."""
    found: dict[str, list[tuple[Program, BitMap]]] = {}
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
                found.setdefault(member_path(memory.layouts, body, max(offset, 0), to_leaf=True), []).append(
                    (program, held)
                )
    return {
        member: sorted(
            view.targets((program, at) for program, held in sets for at in held), key=lambda each: each.name
        )
        for member, sets in sorted(found.items())
    }
