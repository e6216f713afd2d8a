"""Which targets have the type that a pointer is declared to point to."""

from pyroaring import BitMap

from pointsto_solver.c_memory import layout
from pointsto_solver.c_memory.memory import Memory


def fitting(memory: Memory, pointee: str, locations: BitMap) -> BitMap:
    """`pointee` is a record's name, or the shape of any other type."""
    shape = memory.layouts.shapes.get(pointee)
    if shape is None:
        records = [memory.layouts.shapes[key] for key in memory.moves.records.get(pointee, ())]
        if records and all(each.kind == layout.UNION for each in records):
            # A pointer to a union is often made from a pointer to one of its structs.
            members = {key for each in records for _, _, key in each.members}
            keys = [key for key in members if memory.layouts.shapes[key].kind == layout.RECORD]
            keys += [each.key for each in records]
            return BitMap.union(BitMap(), *(memory.admitting(key, locations) for key in keys))
        return memory.holdable(pointee, locations)
    if shape.kind == layout.FUNCTION:
        return memory.callees(pointee, locations)
    if shape.kind in (layout.POINTER, layout.WORD, layout.NUMBER):
        return memory.admitting(pointee, locations)
    return locations
