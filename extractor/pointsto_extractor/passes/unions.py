"""Finds which members of its unions a function reads and writes, and where it reads one as another."""

from .. import ir
from ..c_types import INTEGER
from ..facts import Evidence
from ..ir import NEVER, Function, Place
from .byte_copies import Locals
from .nodes import Nodes


def moves_union(to: Place, source: Place) -> bool:
    """`a.bits = b.bits` copies whichever member is there."""
    is_word = to.type.kind == source.type.kind == INTEGER
    return bool(is_word and to.union and source.union and to.union.record is source.union.record)


def note_union_uses(function: Function, nodes: Nodes, locals_: Locals, evidence: Evidence) -> None:
    written: dict[object, set[tuple[str, str]]] = {}
    read: list[tuple[object, tuple[str, str], set[tuple[str, str]]]] = []
    for each in function.instructions:
        if (type(each) is ir.Load or type(each) is ir.Store) and each.place.union and each.timing != NEVER:
            step = nodes.variant(each.place)
            if step is None or (type(each) is ir.Store and each.value.constant is not None):
                continue
            member, key = (step.slot, step.shape), _same_bytes(each.place, each.block)
            if each.type.kind == INTEGER and (
                locals_.is_from_pointer(each.value)
                if type(each) is ir.Store
                else locals_.becomes_pointer(each)
            ):
                evidence.puns.append(member)  # `(struct object *)(value.bits & ~7)`
            earlier = written.setdefault(key, set())
            if type(each) is ir.Store:
                earlier.add(member)
            else:
                read.append((key, member, earlier if is_union_variable(each.place) else set(earlier)))
    if written:
        evidence.variants_written = sorted(set().union(*written.values()))
        evidence.variants_read = sorted({member for _, member, _ in read})
        evidence.puns += {member for _, member, before in read if before - {member}}


def is_union_variable(place: Place) -> bool:
    return bool(
        place.object and place.symbol and place.union and place.symbol.type.record is place.union.record
    )


def _same_bytes(place: Place, block: int) -> object:
    """Elsewhere than in a union of its own, a tag may change from one block to the next."""
    if is_union_variable(place):
        return place.object, place.offset
    return place.object or (place.pointer and place.pointer.node), place.offset, place.delta, block
