"""`may-alias`: a read through one pointer can follow a write to the same bytes through another."""

from collections.abc import Hashable, Iterator
from typing import Final, NamedTuple

from pointsto_extractor.facts import Assignment

from ...analysis.questions.view import Placed
from ..check import Check, Evidence
from ..evidence.addresses.sums import Kind, Unknown
from ..evidence.callers.moving_accesses import is_pinned, stays_ahead
from ..evidence.callers.parameter_uses import Uses
from ..evidence.callers.shared_objects import SAME_VALUE, SHARED_SITE, Meeting, Meetings
from ..evidence.callers.shared_targets import overlaps
from ..evidence.callers.wording import pointer_in, shared_object
from ..evidence.function.overlap import Overlap
from ..evidence.function.read_after_write import successions
from ..evidence.function.trace import Touch
from ..finding import HINT, MAY_ALIAS, WARNING, Finding, Related

# A generated function can have any number of accesses, so the pairs of them are limited.
_MOST_SEEN: Final = 100_000
_MOST_SOLVED: Final = 2000  # for each kind of evidence

_Groups = dict[Unknown, dict[str, list[Touch]]]  # by root and pointer


class _Clash(NamedTuple):
    is_strong: bool
    write: Touch
    meeting: Meeting
    is_carried: bool  # from an earlier iteration of a loop around both


class MayAlias:
    def __init__(self, meetings: Meetings, uses: Uses, placed: Placed) -> None:
        self.meetings = meetings
        self.uses = uses
        self.placed = placed
        self.view = meetings.context.view
        self.trace = meetings.context.trace(placed)
        self.writes: _Groups = {}
        self.reads: _Groups = {}
        self._handed_on: set[Touch] = set()
        for touch in self._touches():
            groups = self.writes if touch.writes else self.reads
            groups.setdefault(touch.root, {}).setdefault(touch.pointer, []).append(touch)
        routine = placed.routine
        assigned = {each.variable for each in routine.events if isinstance(each, Assignment)}
        self._macro_variables = assigned - {each.node for each in routine.pointers if each.is_declaration}
        self._restricted = {
            root for root, index in self.trace.parameters.items() if routine.parameters[index].restrict
        }
        self._seen = 0
        self._tried: dict[int, int] = {}
        self._clashes: dict[Touch, _Clash] = {}

    def _touches(self) -> list[Touch]:
        """The program's own functions count only for freeing memory, and for reading it after that."""
        calls = self.trace.calls.values()
        found = self.trace.touches + [each for call in calls for each in self.uses.frees(self.placed, call)]
        if any(each.frees for each in found):
            reads = [each for call in calls if not call.touches for each in self.uses.possible_reads(call)]
            self._handed_on.update(reads)
            found += reads
        return sorted(found, key=lambda each: each.moment)

    def findings(self) -> Iterator[Finding]:
        for write_root, read_root in self._candidates():
            pairs = [
                (writes, reads)
                for writer, writes in self.writes[write_root].items()
                for reader, reads in self.reads[read_root].items()
                if writer != reader and self._may_follow(writes, reads)
            ]
            for meeting in self.meetings.anywhere(self.placed, write_root, read_root) if pairs else ():
                for writes, reads in pairs:
                    for read in reads:
                        self._check(writes, read, meeting)
        # One write spoils every later read of those bytes, and the first of them tells the story.
        told = set()
        for read, clash in sorted(self._clashes.items(), key=lambda each: each[0].start):
            if (story := (clash.write, clash.is_strong, read.pointer, read.extent.address)) not in told:
                told.add(story)
                yield self._finding(read, clash)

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

    def _may_follow(self, writes: list[Touch], reads: list[Touch]) -> bool:
        """A quick test, to save searching the callers."""
        if _is_named(writes[0]) and _is_named(reads[0]):
            return False
        if all(each in self._handed_on for each in reads) and not any(each.frees for each in writes):
            return False
        loops = self.trace.flow.loops_around
        return writes[0].moment < reads[-1].moment or any(each.moment.block in loops for each in writes)

    def _check(self, writes: list[Touch], read: Touch, meeting: Meeting) -> None:
        for write in reversed(writes):
            known = self._clashes.get(read)
            self._seen += 1
            if self._seen > _MOST_SEEN or (known and (known.is_strong or meeting.evidence == SHARED_SITE)):
                return
            if _are_apart(write, read, meeting) or not self._is_surprising(write, read, meeting):
                continue
            tried = self._tried[meeting.evidence] = self._tried.get(meeting.evidence, 0) + 1
            if tried > _MOST_SOLVED:
                return
            clash = self._clash(write, read, meeting)
            if clash and (clash.is_strong or not known):
                self._clashes[read] = clash

    def _is_surprising(self, write: Touch, read: Touch, meeting: Meeting) -> bool:
        """Whether the function's author may not have known that the two meet."""
        if write.call and write.call is read.call:
            return False
        if read.call and read in self._handed_on:
            call = self.trace.calls[read.call.id]
            if not write.frees or not self.uses.looks_at(self.placed, call, read.argument):
                return False
        if meeting.calls:
            # With `restrict`, the call is at fault and gets the other warning.
            return write.root not in self._restricted and read.root not in self._restricted
        if _is_named(write) or _is_named(read):
            return False
        if write.frees:
            return meeting.evidence != SHARED_SITE and not meeting.is_conditional
        if meeting.is_partial:
            return False
        if write.call or read.call:
            return False  # filling a buffer under one name and using it under another is what buffers are for
        if write.pointer in self._macro_variables or read.pointer in self._macro_variables:
            return False
        if meeting.evidence != SHARED_SITE and meeting.root.kind is Kind.OBJECT:
            return True
        # A function that gives one pointer two names mostly means to. It is caught out if it uses
        # one name, then writes through the other, and goes back to the first.
        return any(
            each.extent == read.extent and self.trace.flow.comes_before(each.moment, write.moment)
            for groups in (self.writes, self.reads)
            for each in groups.get(read.root, {}).get(read.pointer, ())
            if each is not read
        )

    def _clash(self, write: Touch, read: Touch, meeting: Meeting) -> _Clash | None:
        if write.copies and meeting.value(write.copies).bare == meeting.value(write.extent.address).bare:
            return None  # it stores what is there already
        own = self.writes.get(read.root, {})
        groups = [own.get(read.pointer, [])] if write.root is read.root else own.values()
        stores = [each for group in groups for each in group if not each.frees]
        found = None
        for succession in successions(self.trace, write, read, stores):
            overlap = meeting.restate(succession.overlap)
            if overlap.written.address.root is not overlap.other.address.root:
                continue
            if not overlap.is_possible() or stays_ahead(write, read, meeting, succession):
                continue
            loop = succession.loop
            is_carried = loop is not None and bool(loop.mask >> read.moment.block & 1)
            is_local = meeting.evidence == SAME_VALUE and not meeting.calls
            if is_local and not is_carried and any(each.counts for each, _ in overlap.distance.terms):
                continue  # an array is filled through one name, then read through another
            if meeting.evidence != SHARED_SITE and is_pinned(self.trace.flow, write, read, meeting, overlap):
                return _Clash(True, write, meeting, is_carried)
            found = found or _Clash(False, write, meeting, is_carried)
        return found

    def _finding(self, read: Touch, clash: _Clash) -> Finding:
        view, placed, write = self.view, self.placed, clash.write
        shared = shared_object(self.meetings, clash.meeting)
        reader, writer = (self._text(each) for each in (read, write))
        verb = "freed" if write.frees else "changed"
        cause = f"`{writer}`" if write.call else f"the write to `{writer}`"
        when = " in an earlier round of the loop" if clash.is_carried else ""
        subject = f"What `{reader}` points to" if read.call else f"`{reader}`"
        return Finding(
            view.span(placed, read.start, read.end),
            MAY_ALIAS,
            WARNING if clash.is_strong else HINT,
            f"{subject} may have been {verb} by {cause}{when}: both can refer to {shared.name}",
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


def _is_named(touch: Touch) -> bool:
    return touch.pointer.startswith("&")


def _are_apart(write: Touch, read: Touch, meeting: Meeting) -> bool:
    """As far as constants show it."""
    if write.bit_field and read.bit_field and write.bit_field != read.bit_field:
        return True
    if meeting.distance.terms or write.extent.address.offset.terms or read.extent.address.offset.terms:
        return False
    moved = read.extent._replace(address=read.extent.address.plus(meeting.distance))
    return Overlap(write.extent, moved, ()).is_plainly_apart


def _findings(evidence: Evidence, placed: Placed) -> Iterator[Finding]:
    yield from MayAlias(evidence.meetings, evidence.uses, placed).findings()
    if evidence.level == "all":
        yield from overlaps(evidence.context, placed)


CHECK: Final = Check(
    MAY_ALIAS, "A read through one pointer can follow a write to the same bytes through another.", _findings
)
