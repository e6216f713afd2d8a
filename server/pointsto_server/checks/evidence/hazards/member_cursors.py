"""Members that the program points into another member's buffer, as `s->next = s->buffer + used` does."""

from collections.abc import Iterator
from typing import NamedTuple

from pointsto_extractor.facts import Access, Routine

from ....analysis.questions.view import Placed
from ..addresses.substitution import Substitution
from ..addresses.sums import ZERO, Kind, Unknown, Value, natural
from ..calls.meetings import SAME_VALUE, Meeting
from ..calls.root_values import Hop, RootValues
from ..function.overlap import Overlap
from ..function.trace import Touch, Trace


class Cursor(NamedTuple):
    meeting: Meeting
    placed: Placed
    store: Touch  # that points it into the buffer


class MemberCursors:
    def __init__(self, values: RootValues) -> None:
        self.values = values
        self.context = values.context
        self._written: dict[Routine, frozenset[str]] = {}

    def between(self, placed: Placed, copy: Overlap) -> Cursor | None:
        """If the two sides of a copy can overlap that way."""
        written, read = copy.written.address, copy.other.address
        found = self._into(placed, read, written) or self._into(placed, written, read)
        return found if found and found.meeting.restate(copy).is_possible() else None

    def _into(self, placed: Placed, cursor: Value, buffer: Value) -> Cursor | None:
        """If `cursor` is read from a member that may point some way past `buffer`, which is a fixed place."""
        start = buffer.root
        if not cursor.root or not start or cursor.root is start or buffer.offset.terms:
            return None
        if start in self.context.trace(placed).results:
            return None  # a new buffer
        for origin in self.values.origins(placed, cursor.root):
            root = origin.value.root
            if not root or root is start or root.kind is not Kind.LOADED or origin.tick:
                continue
            for writer, store, is_start in self._stores(placed, root, buffer):
                # A member that is only ever given the start is a second buffer taking the first one's place.
                if is_start and not self._advances(placed, root):
                    continue
                inside = Value(start, buffer.offset, buffer.part).plus(natural())
                hop = Hop(Substitution.of({root: inside}), ())
                return Cursor(Meeting(SAME_VALUE, placed, start, (*origin.hops, hop)), writer, store)
        return None

    def _stores(self, placed: Placed, root: Unknown, buffer: Value) -> Iterator[tuple[Placed, Touch, bool]]:
        trace, cell = self.context.trace(placed), root.parts[0]
        assert buffer.root
        # An earlier call was given a buffer of its own, so only this call's stores count.
        is_argument = buffer.root in trace.parameters and buffer.root is not cell.root
        for store in trace.touches:
            if store.extent.address.bare == cell and (not is_argument or _may_be_read(trace, store, root)):
                yield from self._if_inside(placed, store, buffer)
        member = _member(trace, root)
        # The buffer is another member of the same struct: a pointer, or an array.
        is_array = buffer.root is cell.root and buffer.part is not None
        holder = buffer.root.parts[0] if buffer.root.kind is Kind.LOADED else None
        if not member or not (is_array or (holder and holder.root is cell.root)):
            return
        apart = (buffer if is_array or not holder else holder).offset.minus(cell.offset)
        for writer in self._writers_of(placed, member):
            other = self.context.trace(writer)
            for store in other.touches:
                if store.member == member and store.stored:
                    beside = store.extent.address.bare.plus(apart)
                    if not is_array:
                        beside = other.cells.load(beside, other.pointer_size, store.moment)
                    yield from self._if_inside(
                        writer, store, beside._replace(part=buffer.part if is_array else None)
                    )

    def _if_inside(self, placed: Placed, store: Touch, buffer: Value) -> Iterator[tuple[Placed, Touch, bool]]:
        """The last of the three says whether it is the very start."""
        stored = store.stored
        for origin in self.values.origins(placed, stored.root) if stored and stored.root else ():
            if stored and _is_inside(value := origin.value.plus(stored.offset), buffer):
                yield placed, store, value.offset == buffer.offset

    def _advances(self, placed: Placed, root: Unknown) -> bool:
        member = _member(self.context.trace(placed), root)
        return any(
            moved.root.kind is Kind.LOADED
            and moved.root.parts[0] == store.extent.address.bare
            and moved.offset != ZERO
            for writer in (self._writers_of(placed, member) if member else ())
            for store in self.context.trace(writer).touches
            if store.member == member and (moved := store.stored) and moved.root
        )

    def _writers_of(self, placed: Placed, member: str) -> list[Placed]:
        """Those in the same file, where the functions of one struct mostly are."""
        module, found = placed.module, []
        for routine, offset in module.offsets.items():
            if routine not in self._written:
                events = routine.flow.events
                self._written[routine] = frozenset(
                    each.member for each in events if isinstance(each, Access) and each.writes
                )
            if member in self._written[routine]:
                found.append(Placed(placed.program, module, routine, offset))
        return found


def _member(trace: Trace, root: Unknown) -> str:
    return next((each.member for each in trace.loads.get(root, ()) if each.member), "")


def _may_be_read(trace: Trace, store: Touch, root: Unknown) -> bool:
    flow = trace.flow
    replaced = [each.moment for each in trace.touches if each.writes and each.extent == store.extent]
    return store.moment.block in flow.loops_around or any(
        flow.has_path(store.moment, each.moment, replaced) for each in trace.loads.get(root, ())
    )


def _is_inside(pointer: Value, buffer: Value) -> bool:
    if pointer.root is None or pointer.root is not buffer.root:
        return False
    distance = pointer.offset.minus(buffer.offset).constant
    return distance >= 0 and (not buffer.part or distance < buffer.part.size)
