"""Accesses that move through an array: whether an overlap that is possible is also to be expected."""

from ..addresses.sums import Kind, Sum
from ..calls.meetings import SAME_VALUE, Meeting
from ..function.control_flow import ControlFlow
from ..function.overlap import Overlap
from ..function.read_after_write import Succession
from ..function.trace import Touch, Trace


def stays_ahead(write: Touch, read: Touch, meeting: Meeting, succession: Succession) -> bool:
    """For indexes such as `row * width`, which sums cannot order: they are taken to grow."""
    loop = succession.loop
    moving = [each for each in write.extent.address.unknowns if loop and each.blocks & loop.mask]
    if all(each.kind is Kind.COUNTER for each in moving):
        return False
    constant, terms = meeting.restate(Overlap(write.extent, read.extent, ())).distance
    lead = read.extent.address.offset.minus(write.extent.address.offset)
    is_steady = loop is not None and not any(each.blocks & loop.mask for each, _ in lead.terms)
    return is_steady and constant >= 0 and all(factor > 0 for _, factor in terms)


def is_pinned(trace: Trace, write: Touch, read: Touch, meeting: Meeting, overlap: Overlap) -> bool:
    """Whether they are bound to collide, rather than only if two indexes happen to be equal."""
    flow, distance = trace.flow, overlap.distance
    if not distance.terms:
        return True
    is_passed = meeting.evidence == SAME_VALUE and bool(meeting.calls) and distance == meeting.distance
    if is_passed and overlap.is_between_elements and overlap.allows_equal_indexes():
        return True  # `swap(&a[i], &a[j])` while `i <= j`
    if _drifts(flow, write) or _drifts(flow, read) or _takes_turns(trace, write, distance):
        return False
    if meeting.evidence == SAME_VALUE and not meeting.calls and not _share_a_range(flow, write, read):
        return False  # two arrays in one allocation, say
    sweeping = [
        bool(extent.size.terms) or any(each.counts for each, _ in extent.address.offset.terms)
        for extent in (overlap.written, overlap.other)
    ]
    if not meeting.distance.terms:
        return any(sweeping)
    # A sweep meets one element further on, but not a header that it starts a stored size past.
    starts_past = any(each.kind is Kind.LOADED and (n > 0) == sweeping[1] for each, n in distance.terms)
    is_indexed = bool((write if sweeping[1] else read).extent.address.offset.terms)  # a second array
    return sweeping[0] != sweeping[1] and not (meeting.owner or starts_past or is_indexed)


def _share_a_range(flow: ControlFlow, write: Touch, read: Touch) -> bool:
    """Whether the loop's own tests mention everything fixed that their distance depends on."""
    loops = flow.loops_around.get(read.moment.block)
    mask = loops[0].mask if loops else 0
    tests = [[unknown for unknown, _ in each.value.terms] for each in read.conditions]
    mentioned = {unknown for test in tests if any(each.blocks & mask for each in test) for unknown in test}
    distance = read.extent.address.offset.minus(write.extent.address.offset)
    return all(unknown.blocks & mask or unknown in mentioned for unknown, _ in distance.terms)


def _takes_turns(trace: Trace, write: Touch, distance: Sum) -> bool:
    """A decoder skips input in one state, and makes up for it in another."""
    signs = {factor > 0 for each, factor in distance.terms if each.kind is Kind.COUNTER}
    has_state = any(each in trace.carried for test in write.conditions for each, _ in test.value.terms)
    return has_state and len(signs) == 2


def _drifts(flow: ControlFlow, touch: Touch) -> bool:
    """Whether a loop moves it in a way that no counter follows."""
    loops = flow.loops_around.get(touch.moment.block)
    terms = touch.extent.address.offset.terms
    return loops is not None and any(each.blocks & loops[0].mask and not each.counts for each, _ in terms)
