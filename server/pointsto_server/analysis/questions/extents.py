"""Whether two accesses to one object can touch the same bytes."""

from bisect import bisect_left, bisect_right
from typing import NamedTuple

from pointsto_solver.c_memory.layout import EVERYTHING, RECORD, UNION
from pointsto_solver.c_memory.moves import TAIL, Moves


class Extent(NamedTuple):
    """What is accessed at an address."""

    size: int  # 0 if it is not known
    record: str = ""  # the struct that it is, or is part of, and where
    offset: int = 0
    bit_field: str = ""
    stays_in_array: bool = False
    shift: int = 0  # bytes past the address, in a struct that starts there


def overlap(moves: Moves, key: str, at: int, one: Extent, other_at: int, other: Extent) -> bool:
    """For two offsets in an object of shape `key`."""
    if _are_other_bits(one, other):
        return False
    body = moves.body(key)
    if at == other_at and is_carved(moves, key, at, one) and is_carved(moves, key, at, other):
        return overlap_when_carved(moves, one, other)
    if TAIL in (at, other_at) and max(at, other_at) >= 0:
        at, one = (other_at, other) if at == TAIL else (at, one)
        in_last_array = any(
            each.start + each.size >= body.size for each in moves.layouts.arrays_at(body.key, at)
        )
        return in_last_array or _range(moves, body.key, at, one)[1] > body.size
    if at < 0 or other_at < 0:
        return True
    (start, end), (other_start, other_end) = (
        _range(moves, body.key, at, one),
        _range(moves, body.key, other_at, other),
    )
    return start < other_end and other_start < end


def overlap_when_carved(moves: Moves, one: Extent, other: Extent) -> bool:
    """All of such storage is one location, so only the structs tell its parts apart."""
    if _are_other_bits(one, other):
        return False
    return _holds_carved(moves, one, other) or _holds_carved(moves, other, one) or coincide(moves, one, other)


def _are_other_bits(one: Extent, other: Extent) -> bool:
    return bool(one.bit_field and other.bit_field) and one.bit_field != other.bit_field


def is_storage(moves: Moves, key: str, at: int) -> bool:
    """Whether structs may be carved out of that place."""
    return at == TAIL or (at >= 0 and bool(moves.layouts.capacity(moves.body(key).key, at)))


def is_carved(moves: Moves, key: str, at: int, extent: Extent) -> bool:
    if not extent.record:
        return False
    is_its_own = at != TAIL and extent.record in moves.layouts.homes(moves.body(key).key)
    return is_storage(moves, key, at) and not is_its_own


def _holds_carved(moves: Moves, outer: Extent, inner: Extent) -> bool:
    """Whether the second struct may have been carved out of an array in the first."""
    starts = moves.layouts.storage_starts(outer.record)
    return outer.record != inner.record and any(
        0 <= start - outer.offset < (outer.size or EVERYTHING) for start in starts
    )


def _starts_record(moves: Moves, key: str, at: int) -> bool:
    """The address of an array is also that of a struct that begins with it."""
    return any(part.kind in (RECORD, UNION) for part, _ in moves.layouts.parts_at(key, at))


def _range(moves: Moves, key: str, at: int, extent: Extent) -> tuple[int, int]:
    layouts = moves.layouts
    if extent.shift and _starts_record(moves, key, at):
        at = layouts.fold(key, at + extent.shift)
    spans = layouts.arrays_at(key, at)
    start, end = at, at + (extent.size or EVERYTHING)
    if spans and not extent.size and (extent.stays_in_array or not _starts_record(moves, key, at)):
        span = spans[-1] if spans[-1].element.kind not in (RECORD, UNION) else spans[0]
        end = span.start + span.size
    for span in spans:
        # Offsets fold, so what runs on into the next element comes in at the start of this one.
        if end > span.start + span.element.size:
            start = min(start, span.start)
    return start, end


def coincide(moves: Moves, one: Extent, other: Extent) -> bool:
    """Whether two parts of structs can be the same bytes: by nesting, a common beginning or a cast."""
    return _lies_in(moves, one, other) or _lies_in(moves, other, one)


def _lies_in(moves: Moves, inner: Extent, outer: Extent) -> bool:
    layouts, puns = moves.layouts, moves.puns
    starts, level = layouts.starts(outer.record), outer.offset - inner.offset
    first = bisect_right(starts, level - (inner.size or EVERYTHING))
    return any(
        layouts.reach(inner.record, outer.record, start) > inner.offset
        or any(puns.has(inner.record, part.key) for part, _ in layouts.parts_at(outer.record, start))
        for start in starts[first : bisect_left(starts, level + (outer.size or EVERYTHING))]
    )


def is_part_of(moves: Moves, member: Extent, whole: Extent) -> bool:
    """Whether the types alone say that an access covers some of that member."""
    if _are_other_bits(member, whole):
        return False
    homes = moves.layouts.homes(whole.record).get(member.record, ()) if whole.record else ()
    return any(_meet(start, member, whole) for start in homes)


def _meet(start: int, inner: Extent, outer: Extent) -> bool:
    at = start + inner.offset
    return at < outer.offset + (outer.size or EVERYTHING) and outer.offset < at + (inner.size or EVERYTHING)
