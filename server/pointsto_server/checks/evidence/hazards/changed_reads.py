"""Reads that can follow a write to the same bytes through another pointer."""

from bisect import bisect_left
from collections.abc import Callable, Hashable, Iterator
from typing import Final, NamedTuple

from pointsto_extractor.passes.access_types import ANY_TYPE

from ....analysis.questions.view import Placed
from ..addresses.sums import ZERO, Kind, Unknown, Value
from ..calls.meetings import SAME_VALUE, SHARED_SITE, Meeting, Meetings
from ..calls.summaries import Summaries
from ..function.control_flow import Moment
from ..function.overlap import Overlap
from ..function.read_after_write import blocks_after, successions
from ..function.trace import Touch
from .accessed_members import AccessedMembers
from .callee_touches import CalleeTouches
from .intent import Intent, is_named
from .moving_accesses import is_pinned, stays_ahead

# A generated function can have any number of accesses. Each two pointers have their own allowance of pairs.
_MOST_SEEN: Final = 100_000
_MOST_SOLVED: Final = 2000
_MOST_PAIRS: Final = 20_000  # of the pointers that are made from two roots

_Groups = dict[Unknown, dict[str, list[Touch]]]  # by root and pointer
_Written = tuple[set[str], Callable[[Moment], bool]]  # the types of some writes, and what may follow them


class Clash(NamedTuple):
    is_strong: bool
    write: Touch
    meeting: Meeting
    is_carried: bool  # from an earlier iteration of a loop around both


class ChangedReads:
    def __init__(self, meetings: Meetings, summaries: Summaries, placed: Placed) -> None:
        self.meetings = meetings
        self.placed = placed
        self.trace = meetings.context.trace(placed)
        self.writes: _Groups = {}
        self.reads: _Groups = {}
        self.unfinished: list[tuple[Touch, Touch]] = []  # the write and the read where an allowance ran out
        touches = [each for each in self.trace.touches if not each.frees]
        touches += CalleeTouches(meetings, summaries, placed).touches()
        for touch in sorted(touches, key=lambda each: each.moment):
            groups = self.writes if touch.writes else self.reads
            groups.setdefault(touch.root, {}).setdefault(touch.pointer, []).append(touch)
        self._intent = Intent(meetings.context, placed, self.writes, self.reads)
        self._members = AccessedMembers(placed)
        self._clashes: dict[Touch, Clash] = {}
        self._written: dict[Touch, _Written] = {}  # by the first of a group

    def clashes(self) -> Iterator[tuple[Touch, Clash]]:
        for write_root, read_root in self._candidates():
            pairs = [each for each in self._pairs(write_root, read_root) if self._may_follow(*each)]
            for meeting in self.meetings.anywhere(self.placed, write_root, read_root) if pairs else ():
                if meeting.calls and self._are_known_as_one(write_root, read_root):
                    continue
                for writes, reads in pairs:
                    if self._intent.may_be_unaware(writes[0], reads[0], meeting):
                        self._check(writes, reads, meeting)
        # One write spoils every later read of those bytes, and the first of them tells the story.
        told: set[Hashable] = set()
        for read, clash in sorted(self._clashes.items(), key=lambda each: each[0].start):
            line = self.meetings.context.view.span(self.placed, read.start, read.end).line
            stories = {
                (clash.write, clash.is_strong, read.pointer, read.extent.address),
                (clash.write.root, clash.is_strong, read.root, line),
            }
            if told.isdisjoint(stories):
                yield read, clash
            told |= stories

    def _pairs(self, write_root: Unknown, read_root: Unknown) -> list[tuple[list[Touch], list[Touch]]]:
        """Through two pointers. If there are too many, each reader gets the writers just before it."""
        writers, readers = list(self.writes[write_root].values()), list(self.reads[read_root].values())
        count, starts = max(_MOST_PAIRS // len(readers), 1), [each[0].moment for each in writers]
        if count < len(writers):
            self.unfinished.append((writers[0][0], readers[-1][0]))
        chosen = sorted(
            (writer, reader)
            for reader, reads in enumerate(readers)
            for first in [max(bisect_left(starts, reads[-1].moment) - count, 0)]
            for writer in range(first, min(first + count, len(writers)))
        )
        return [(writers[w], readers[r]) for w, r in chosen if writers[w][0].pointer != readers[r][0].pointer]

    def _candidates(self) -> Iterator[tuple[Unknown, Unknown]]:
        written: dict[Hashable, list[Unknown]] = {}
        for root in self.writes:
            for mark in self.meetings.marks(self.placed, root):
                written.setdefault(mark, []).append(root)
        order = {root: index for index, root in enumerate(self.writes)}
        for root in self.reads if written else ():
            found = {
                each for mark in self.meetings.marks(self.placed, root) for each in written.get(mark, ())
            }
            yield from ((each, root) for each in sorted(found, key=order.__getitem__, reverse=True))

    def _are_known_as_one(self, one: Unknown, other: Unknown) -> bool:
        """The function takes the distance between them, or reads both from one place."""
        mine, theirs = (self.meetings.marks(self.placed, each) for each in (one, other))
        return not _places(mine).isdisjoint(_places(theirs)) or any(
            a is not b and a in mine and b in theirs for a, b in self.trace.subtracted
        )

    def _is_undone(self, write: Touch, read: Touch) -> bool:
        """As when a string is cut short for a call, and then made whole again."""
        address = write.extent.address.bare
        return any(
            each.extent == write.extent
            and write.moment <= each.moment < read.moment
            and each.stored
            and each.stored.root
            and each.stored.offset == ZERO
            and any(
                saved.kind is Kind.LOADED and saved.parts[0] == address
                for saved in self.meetings.marks(self.placed, each.stored.root)
                if isinstance(saved, Unknown)
            )
            for each in self.writes[write.root][write.pointer]
        )

    def _may_follow(self, writes: list[Touch], reads: list[Touch]) -> bool:
        """A quick test, to save searching the callers."""
        if is_named(writes[0]) and is_named(reads[0]):
            return False
        written, may_follow = self._written.get(writes[0]) or self._sum_up(writes)
        read = {each.scalar for each in reads}
        if written.isdisjoint(read) and ANY_TYPE not in written | read:
            return False  # that would be a matter for `strict-aliasing`
        return any(may_follow(each.moment) for each in reads) and self._members.may_overlap(writes, reads)

    def _sum_up(self, writes: list[Touch]) -> _Written:
        flow, moments = self.trace.flow, [each.moment for each in writes]
        is_repeated = any(each.block in flow.loops_around for each in moments)
        found = {each.scalar for each in writes}, (lambda _: True) if is_repeated else flow.after_any(moments)
        return self._written.setdefault(writes[0], found)

    def _check(self, writes: list[Touch], reads: list[Touch], meeting: Meeting) -> None:
        seen = solved = 0
        for read in reads:
            self.meetings.context.allowance.spend()
            for write in reversed(writes):
                known = self._clashes.get(read)
                if known and (known.is_strong or meeting.evidence == SHARED_SITE):
                    break
                seen += 1
                if seen > _MOST_SEEN or solved > _MOST_SOLVED:
                    self.unfinished.append((write, read))
                    return
                if not _are_apart(write, read, meeting) and self._intent.is_surprise(write, read, meeting):
                    solved += 1
                    clash = self._clash(write, read, meeting)
                    if clash and (clash.is_strong or not known) and self.meetings.is_confirmed(meeting):
                        self._clashes[read] = clash

    def _clash(self, write: Touch, read: Touch, meeting: Meeting) -> Clash | None:
        if write.copies and meeting.value(write.copies).bare == meeting.value(write.extent.address).bare:
            return None  # it stores what is there already
        if write.outcome and read.moment.block not in blocks_after(self.trace, write.moment, write.outcome):
            return None
        own = self.writes.get(read.root, {})
        groups = [own.get(read.pointer, [])] if write.root is read.root else own.values()
        stores = [each for group in groups for each in group]
        found = None
        for succession in successions(self.trace, write, read, stores):
            overlap = meeting.restate(succession.overlap)
            if overlap.written.address.root is not overlap.other.address.root:
                continue
            if not overlap.is_possible() or stays_ahead(write, read, meeting, succession):
                continue
            loop = succession.loop
            is_carried = loop is not None and bool(loop.mask >> read.moment.block & 1)
            if not is_carried and self._intent.is_meant_at_once(write, read, meeting):
                continue
            is_local = meeting.evidence == SAME_VALUE and not meeting.calls
            if is_local and not is_carried and any(each.counts for each, _ in overlap.distance.terms):
                continue  # an array is filled through one name, then read through another
            if self._is_undone(write, read):
                return None
            is_weak = meeting.evidence == SHARED_SITE or self._intent.may_be_the_current_one(write, read)
            if not is_weak and is_pinned(self.trace, write, read, meeting, overlap):
                return Clash(True, write, meeting, is_carried)
            found = found or Clash(False, write, meeting, is_carried)
        return found


def _places(marks: frozenset[Hashable]) -> set[Value]:
    return {each.parts[0] for each in marks if isinstance(each, Unknown) and each.kind is Kind.LOADED}


def _are_apart(write: Touch, read: Touch, meeting: Meeting) -> bool:
    """As far as constants show it."""
    if write.bit_field and read.bit_field and write.bit_field != read.bit_field:
        return True
    if meeting.distance.terms or write.extent.address.offset.terms or read.extent.address.offset.terms:
        return False
    moved = read.extent._replace(address=read.extent.address.plus(meeting.distance))
    return Overlap(write.extent, moved, ()).is_plainly_apart
