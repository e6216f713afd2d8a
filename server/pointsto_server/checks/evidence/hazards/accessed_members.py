"""Which member of which struct each access is, as that can keep two apart wherever their pointers lead."""

from functools import cache, partial

from pointsto_extractor.facts import Access

from ....analysis.questions.evaluator import Evaluator
from ....analysis.questions.extents import Extent, coincide
from ....analysis.questions.storage import extent_of
from ....analysis.questions.view import Placed
from ..function.trace import Touch


class AccessedMembers:
    def __init__(self, placed: Placed) -> None:
        self._routine = placed.routine
        self._evaluator = Evaluator(placed.program)
        self._memory = placed.program.solver.memory
        self._coincide = cache(partial(coincide, self._memory.moves))
        self._members: dict[tuple[int, str], Extent] | None = None
        self._groups: dict[Touch, set[Extent | None]] = {}  # by their first

    def may_overlap(self, writes: list[Touch], reads: list[Touch]) -> bool:
        for group in (writes, reads):
            if group[0] not in self._groups:
                self._groups[group[0]] = set(map(self._of, group))
        written, read = self._groups[writes[0]], self._groups[reads[0]]
        return any(not one or not other or self._coincide(one, other) for one in written for other in read)

    def _of(self, touch: Touch) -> Extent | None:
        if self._members is None:
            shapes = self._memory.layouts.shapes
            self._members = {
                (each.start, each.address): extent_of(each)
                for each in (*self._routine.source.mentions, *self._routine.source.writes)
                if each.address and each.record and each.record in shapes
            }
        access = self._routine.flow.events[touch.event] if touch.event >= 0 else None
        if not isinstance(access, Access):
            return None
        forced = (
            self._memory.forced
        )  # where it is used on an object of another type, types keep nothing apart
        is_punned = forced and forced.intersect(self._evaluator.locations(self._routine, access.address))
        return None if is_punned else self._members.get((access.start, access.address))
