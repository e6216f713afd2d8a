"""`may-alias`: a read through one pointer can follow a write to the same bytes through another."""

from collections.abc import Iterator
from typing import NamedTuple

from ..analysis.view import Placed
from .addresses import APART, OBJECT, OVERLAPPING, SAME_ARRAY, Extent, Root, compare
from .finding import HINT, MAY_ALIAS, WARNING, Finding, Related
from .meetings import SAME_VALUE, SHARED_SITE, Meeting, Meetings
from .tracing import Touch
from .wording import pointer_in, shared_object


class _Clash(NamedTuple):
    is_strong: bool
    write: Touch
    meeting: Meeting


class MayAlias:
    def __init__(self, meetings: Meetings, placed: Placed) -> None:
        self.meetings = meetings
        self.placed = placed
        self.view = meetings.context.view
        self.trace = meetings.context.trace(placed)
        self.writes: dict[Root, list[Touch]] = {}
        self.reads: dict[Root, list[Touch]] = {}
        for touch in self.trace.touches:
            (self.writes if touch.writes else self.reads).setdefault(touch.extent.address.root, []).append(
                touch
            )

    def findings(self) -> Iterator[Finding]:
        clashes: dict[Touch, _Clash] = {}
        for read_root, reads in self.reads.items():
            for write_root, writes in self.writes.items():
                for meeting in self.meetings.anywhere(self.placed, write_root, read_root):
                    for read in reads:
                        known = clashes.get(read)
                        if known and (known.is_strong or meeting.evidence == SHARED_SITE):
                            continue
                        clash = self._clash(writes, read, meeting)
                        if clash and (clash.is_strong or not known):
                            clashes[read] = clash
        # One write spoils every later read of those bytes, and the first of them tells the story.
        told = set()
        for read, clash in sorted(clashes.items(), key=lambda each: each[0].moment):
            if (story := (clash.write, clash.is_strong, read.pointer, read.extent)) not in told:
                told.add(story)
                yield self._finding(read, clash)

    def _clash(self, writes: list[Touch], read: Touch, meeting: Meeting) -> _Clash | None:
        found = None
        seen = read.extent.moved_to(meeting.other)
        for write in reversed(writes):
            if write.pointer == read.pointer or (write.call and write.call is read.call):
                continue
            if (write.call or read.call) and not (meeting.calls or write.frees):
                continue  # filling a buffer under one name and using it under another is what buffers are for
            written = write.extent.moved_to(meeting.one)
            lie = OVERLAPPING if write.frees and not meeting.owner else compare(written, seen)
            if lie == APART or (write.copies == read.node and written == seen):
                continue
            if not self._can_follow(write, read):
                continue
            if lie != SAME_ARRAY and self._is_strong(write, read, meeting):
                return _Clash(True, write, meeting)
            if meeting.evidence == SHARED_SITE:
                return _Clash(False, write, meeting)
            found = found or _Clash(False, write, meeting)
        return found

    def _is_strong(self, write: Touch, read: Touch, meeting: Meeting) -> bool:
        if meeting.evidence != SAME_VALUE or meeting.calls:
            return meeting.evidence != SHARED_SITE
        if meeting.one.root.kind == OBJECT:
            return True
        # A function that gives one pointer two names mostly means to. It is surprised only if it
        # stores a value through one name and expects it back after using the other.
        return any(
            each.pointer == read.pointer and each.extent == read.extent and self._comes_before(each, write)
            for each in self.writes.get(read.extent.address.root, ())
        )

    def _comes_before(self, first: Touch, second: Touch) -> bool:
        return first.moment < second.moment and self.trace.flow.leads_to(
            first.moment.block, second.moment.block
        )

    def _can_follow(self, write: Touch, read: Touch) -> bool:
        """Whether some path leads from the write to the read, without those bytes being stored again."""
        may_repeat = _is_invariant(write.extent) and _is_invariant(read.extent)
        if not may_repeat and not self._comes_before(write, read):
            return False
        stores = [
            each.moment
            for each in self.writes.get(read.extent.address.root, ())
            if each is not write and each.pointer == read.pointer and _covers(each.extent, read.extent)
        ]
        start, end = write.moment, read.moment
        if start.block == end.block and start < end:
            return not any(start < each < end for each in stores)
        if any(
            (each.block == start.block and each > start) or (each.block == end.block and each < end)
            for each in stores
        ):
            return False
        return self.trace.flow.has_path(start.block, end.block, {each.block for each in stores}, may_repeat)

    def _finding(self, read: Touch, clash: _Clash) -> Finding:
        view, placed, write = self.view, self.placed, clash.write
        shared = shared_object(self.meetings, clash.meeting)
        reader, writer = (self._text(each) for each in (read, write))
        verb = "freed" if write.frees else "changed"
        cause = f"`{writer}`" if write.call else f"the write to `{writer}`"
        subject = f"What `{reader}` points to" if read.call else f"`{reader}`"
        return Finding(
            view.span(placed, read.start, read.end),
            MAY_ALIAS,
            WARNING if clash.is_strong else HINT,
            f"{subject} may have been {verb} by {cause}: both can refer to {shared.name}",
            [
                Related(view.span(placed, write.start, write.end), f"{verb} here by `{writer}`"),
                *shared.related,
            ],
            [
                position
                for each in (read, write)
                for position in pointer_in(view, placed, each.start, each.end, each.pointer)
            ],
            shared.target,
        )

    def _text(self, touch: Touch) -> str:
        shown = touch.call if touch.call and touch.writes else touch
        return self.view.excerpt(self.placed, shown.start, shown.end)


def _is_invariant(extent: Extent) -> bool:
    """Whether it is the same bytes in every round of a loop."""
    root = extent.address.root
    return extent.address.delta is not None and not root.cell and (root.kind == OBJECT or root.is_from_caller)


def _covers(store: Extent, read: Extent) -> bool:
    start, wanted = store.address.delta, read.address.delta
    if start is None or wanted is None or store.size is None or read.size is None:
        return store.address == read.address and start is not None
    return start <= wanted and wanted + read.size <= start + store.size
