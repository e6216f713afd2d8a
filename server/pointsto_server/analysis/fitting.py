"""Which targets have the type that a pointer is declared to point to."""

from pyroaring import BitMap

from pointsto_solver import layout
from pointsto_solver.memory import Memory


def fitting(memory: Memory, pointee: str, locations: BitMap) -> BitMap:
    """`pointee` is a record's name, or the shape of any other type."""
    shape = memory.layouts.shapes.get(pointee)
    if shape is None:
        return memory.holdable(pointee, locations)
    if shape.kind == layout.FUNCTION:
        return memory.callees(pointee, locations)
    if shape.kind in (layout.POINTER, layout.WORD, layout.NUMBER):
        return memory.admitting(pointee, locations)
    return locations
