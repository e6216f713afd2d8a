"""Whether a function means two pointers to be one.

A Warning needs two names that the function treats as different things, and a path on which their being one
changes the result. Names that a caller brings together are different things to the function. A name that it
made itself is not, unless it then loses a value that it has just stored.
"""

from functools import cached_property

from pointsto_extractor.facts import Access, Assignment, Operation, Term
from pointsto_extractor.passes.access_types import POINTER_TYPE
from pointsto_extractor.passes.events import FAILS, HOLDS
from pointsto_extractor.shapes import EXTERNAL, TEXT

from ....analysis.questions.view import Placed
from ..addresses.sums import ZERO, Kind, Unknown
from ..calls.context import Context
from ..calls.meetings import SAME_VALUE, SHARED_VARIABLE, Meeting, is_global_pointer
from ..function.overlap import Overlap
from ..function.trace import Touch

_Groups = dict[Unknown, dict[str, list[Touch]]]  # by root and pointer


def is_named(touch: Touch) -> bool:
    return touch.pointer.startswith("&")


class Intent:
    def __init__(self, context: Context, placed: Placed, writes: _Groups, reads: _Groups) -> None:
        self.view = context.view
        self.placed = placed
        self.trace = context.trace(placed)
        self.writes, self.reads = writes, reads
        routine = placed.routine
        assigned = {each.variable for each in routine.flow.events if isinstance(each, Assignment)}
        self._assigned = assigned
        self._variables = assigned | {each.variable for each in routine.parameters}
        self._macro_variables = assigned - {
            each.node for each in routine.source.pointers if each.is_declaration
        }
        self._restricted = {
            root for root, index in self.trace.parameters.items() if routine.parameters[index].restrict
        }
        self._texts: dict[Touch, str] = {}

    def may_be_unaware(self, write: Touch, read: Touch, meeting: Meeting) -> bool:
        """As far as the two pointers show it, whatever is done through them."""
        if meeting.calls:
            # With `restrict`, the call is at fault and gets the other warning.
            return write.root not in self._restricted and read.root not in self._restricted
        if is_named(write) or is_named(read) or meeting.is_partial:
            return False
        if write.pointer in self._macro_variables or read.pointer in self._macro_variables:
            return False
        is_short_name = (write.pointer in self._variables) != (read.pointer in self._variables)
        return self._is_made_elsewhere(write, read, meeting) or not is_short_name

    def is_surprise(self, write: Touch, read: Touch, meeting: Meeting) -> bool:
        if write.call and write.call is read.call:
            return False
        if (
            self._are_other_flags(write, read)
            and meeting.value(write.extent.address).bare == meeting.value(read.extent.address).bare
        ):
            return False
        if meeting.calls and self._builds_a_string(write, read, meeting):
            return False
        if meeting.calls:
            # All the accesses in a macro have its text.
            return write.start == read.start or self._text(write) != self._text(read)
        if write.call or read.call:
            return False  # filling a buffer under one name and using it under another is what buffers are for
        is_unseen = self._is_made_elsewhere(write, read, meeting) or _walk_one_array(write, read, meeting)
        return (is_unseen or self._loses_a_store(write, read)) and self._text(write) != self._text(read)

    def is_meant_at_once(self, write: Touch, read: Touch, meeting: Meeting) -> bool:
        """Whether it is only a surprise if the write was in an earlier iteration."""
        return _walk_one_array(write, read, meeting) or self._only_ends_a_walk(write, read, meeting)

    def may_be_the_current_one(self, write: Touch, read: Touch) -> bool:
        """A function that takes a window expects to be given the one in the global `current_window`."""
        for given, kept in ((write, read), (read, write)):
            index = self.trace.parameters.get(given.root)
            if index is not None and is_global_pointer(kept.root):
                shape = self.placed.routine.parameters[index].points_to
                return shape not in (TEXT.key, EXTERNAL.key)
        return False

    def _builds_a_string(self, write: Touch, read: Touch, meeting: Meeting) -> bool:
        """It fills a buffer through a cursor, so as to hand that on by its start."""
        writes, is_moved = self.writes[write.root][write.pointer], write.pointer in self._assigned
        reads = [each for group in self.reads[read.root].values() for each in group]
        if not (is_moved or meeting.distance != ZERO) or not all(each.call for each in reads):
            return False
        is_ended = any(
            each.stored and each.stored.constant == 0 and each.moment < read.moment for each in writes
        )
        index = self.trace.parameters.get(read.root)
        if index is None or self.placed.routine.parameters[index].type.startswith("const "):
            return is_ended and all(each.moment > writes[0].moment for each in reads)
        return is_ended or (
            is_moved and not any(each.call and self.trace.calls[each.call.id].touches for each in reads)
        )

    def _are_other_flags(self, write: Touch, read: Touch) -> bool:
        """As in `a->flags |= 1; if (b->flags & 2)`, which reads no bit that has changed."""
        update = write.stored.root if write.stored and write.stored.offset == ZERO else None
        if not update or update.name not in ("|", "&", "^") or write.extent.size != read.extent.size:
            return False
        old, mask = update.parts[0].root, update.parts[1].constant
        if (
            mask is None
            or not old
            or old.kind is not Kind.LOADED
            or old.parts[0] != write.extent.address.bare
        ):
            return False
        changed = ~mask if update.name == "&" else mask
        users = [self.placed.routine.flow.events[each] for each in self._users.get(f"#{read.event}", [])]
        return bool(users) and all(
            isinstance(each, Operation)
            and each.operator == "&"
            and isinstance(each.b, int)
            and not each.b & changed
            for each in users
        )

    def _is_made_elsewhere(self, write: Touch, read: Touch, meeting: Meeting) -> bool:
        """Other functions aimed both at one variable. A link back to a list's head is meant to be."""
        is_own = write.root in self.trace.joins or read.root in self.trace.joins
        is_link = write.scalar == POINTER_TYPE
        return meeting.evidence == SHARED_VARIABLE and not is_own and not is_link

    def _text(self, touch: Touch) -> str:
        if touch not in self._texts:
            self._texts[touch] = self.view.excerpt(self.placed, touch.start, touch.end)
        return self._texts[touch]

    def _loses_a_store(self, write: Touch, read: Touch) -> bool:
        """It stores through one name, replaces that through the other without a look, and reads it back."""
        stores, dominates = self._earlier(self.writes, read, write), self.trace.flow.dominates
        is_stored = any(dominates(each.moment.block, write.moment.block) for each in stores)
        return is_stored and not self._earlier(self.reads, write, write)

    def _earlier(self, groups: _Groups, like: Touch, before: Touch) -> list[Touch]:
        return [
            each
            for each in groups.get(like.root, {}).get(like.pointer, ())
            if each.extent == like.extent and self.trace.flow.comes_before(each.moment, before.moment)
        ]

    def _only_ends_a_walk(self, write: Touch, read: Touch, meeting: Meeting) -> bool:
        """A copy in place reads an element, writes it, and may look at it again to see if it was the last."""
        if not _moves(read):
            return False
        if meeting.restate(Overlap(write.extent, read.extent, ())).distance != ZERO:
            return False
        return bool(self._earlier(self.reads, read, write)) and self._is_only_tested(read.event)

    def _is_only_tested(self, event: int) -> bool:
        """Whether nothing is asked of the value but if it is 0."""
        events = self.placed.routine.flow.events
        users = self._users.get(f"#{event}", [])
        for index in users:
            user = events[index]
            if not isinstance(user, Operation):
                return False
            is_test = user.operator in ("&&", "||") or (
                user.operator in ("==", "!=") and 0 in (user.a, user.b)
            )
            if user.operator not in (HOLDS, FAILS) and not (is_test and self._is_only_tested(index)):
                return False
        return bool(users)

    @cached_property
    def _users(self) -> dict[Term, list[int]]:
        found: dict[Term, list[int]] = {}
        routine = self.placed.routine
        for index, event in enumerate(routine.flow.events):
            if isinstance(event, int):
                terms = [each.term for each in routine.calls[event].arguments]
            elif isinstance(event, Operation):
                terms = [event.a, event.b]
            else:
                terms = [event.value, event.where] if isinstance(event, Access) else [event.value]
            for term in terms:
                found.setdefault(term, []).append(index)
        return found


def _walk_one_array(write: Touch, read: Touch, meeting: Meeting) -> bool:
    """The function knows that both are in its array, but perhaps not that one overtakes the other."""
    is_own = meeting.evidence == SAME_VALUE and not meeting.calls and meeting.root.kind is Kind.OBJECT
    return is_own and _moves(write) and _moves(read)


def _moves(touch: Touch) -> bool:
    return any(each.counts for each, _ in touch.extent.address.offset.terms)
