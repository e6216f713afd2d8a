"""A copy of bytes: which cells of the source fill each cell of the destination.

    memcpy(&to, &from, size);       a pointer keeps its distance from the start, while the two layouts agree
    memcpy(&to, buffer, size);      with no known distance, it keeps its type and its offset in its struct

These are steps that only the memory model takes. `cells.py` puts them together.
"""

from collections.abc import Callable
from functools import lru_cache
from math import gcd
from typing import Final

from ..statements import Shape, Step
from .accesses import Accesses
from .layout import BYTE, EVERYTHING, EXTERNAL, OPEN, POINTER, RECORD, UNION, WORD, Span
from .locations import ANYWHERE, CONTENTS, COPY_INTO, ITSELF, LONE, TAIL, WRITTEN, Place
from .memo import memoised
from .runs import Run, Side, first_unlike, nearest_first

STEPS: Final = ("alike", "same", "source", "cells", "contents")
ONLY_WHOLE: Final = "whole"  # as the slot of a `copy` step


def copy_into(kind: str, key: str, start: int, size: int, index: int = 0, variant: str = "") -> Step:
    """For a copy of that size to that place of that shape. `index` is among its runs."""
    return Step(kind, key, index, f"{start} {size} {variant}")


@lru_cache(1024)
def _destination(slot: str) -> tuple[int, int, str]:
    """The start, size and variant that `copy_into` was given."""
    start, size, variant = slot.split(" ", 2)
    return int(start), int(size), variant


class Copies:
    def __init__(self, rules: Accesses) -> None:
        self._rules, self._layouts = rules, rules.layouts
        self.runs: Callable[[str, int, int], list[Run]] = memoised(self._find_runs)
        self.is_storage: Callable[[str, int], bool] = memoised(self._find_is_storage)
        self.starts_record: Callable[[str, int], bool] = memoised(self._find_starts_record)
        self.variants: Callable[[str, int], list[str]] = memoised(self._find_variants)
        self._begins_storage: Callable[[str, int], bool] = memoised(self._find_begins_storage)
        self._alone: Callable[[str, int], int] = memoised(self._find_alone)
        self._cells_in: Callable[[str, int, int, bool, bool], tuple[Place, ...]] = memoised(
            self._find_cells_in
        )
        self._structs_in: Callable[[str], frozenset[str]] = memoised(self._find_structs_in)
        self._side: Callable[[str, int, int], Side] = memoised(self._find_side)
        self._pairs: Callable[[str, int, str, int, int], dict[int, list[Run]]] = memoised(self._find_pairs)

    def _find_starts_record(self, key: str, offset: int) -> bool:
        parts = self._layouts.parts_at(self._rules.body(key).key, offset)
        return any(part.kind in (RECORD, UNION) for part, _ in parts)

    def declared_at(self, key: str, offset: int) -> tuple[str, str]:
        """The shape of the pointer or word there, and the member that it is."""
        parts = self._layouts.parts_at(key, offset) if offset >= 0 and not self.variants(key, offset) else ()
        shape = next((part.key for part, _ in parts if part.kind in (POINTER, WORD)), "")
        return shape, shape and self._layouts.member_at(key, offset)

    def _find_variants(self, key: str, offset: int) -> list[str]:
        """The shapes of the members of a union that lie there, each of which may have a cell of its own."""
        body = self._rules.body(key).key
        if not self._layouts.is_in_union(body, offset):
            return []
        return sorted(
            {part.key for part, _ in self._layouts.parts_at(body, offset) if part.kind in (POINTER, WORD)}
        )

    def _find_runs(self, key: str, start: int, size: int) -> list[Run]:
        """The cells that a copy of that size covers, nearest first. A size of 0 is not known."""
        layouts, body, last = self._layouts, self._rules.body(key), (size or EVERYTHING) - 1
        slots = [*layouts.slots(body.key), *([(TAIL, "")] if layouts.shapes[key].kind == OPEN else [])]
        parts = (
            [each for each, _ in layouts.parts_at(body.key, start) if each.kind in (RECORD, UNION)]
            if start >= 0
            else []
        )
        if inner := [each for each in parts if each != body and 0 < size <= each.size]:
            return [run._replace(offset=start + run.offset) for run in self.runs(inner[-1].key, 0, size)]
        around = self._arrays_at(body.key, start)
        if start == TAIL:
            slots = slots[-1:] if key != body.key else []
        elif around and not self.starts_record(key, start) and size <= around[-1].size:
            # `memcpy(s->name, ...)` fills `name`, unless that is the `char data[1]` at the end of a block.
            low, high = around[0].start, around[0].start + around[0].size
            runs_on = key != body.key and layouts.is_last(body.key, around[0])
            slots = [(at, each) for at, each in slots if low <= at < high or (at == TAIL and runs_on)]
            slots = (
                [each for each in slots if each[0] in (start, TAIL)]
                if around[-1].element.kind not in (RECORD, UNION)
                else slots
            )
        elif around and around[-1].start == start and around[-1].element.kind not in (RECORD, UNION):
            around = (
                around[:-1] if self.starts_record(key, start) else around
            )  # it is the struct that is meant
        again = body.size if size > body.size - start else 0  # a block of one type may be an array of it
        found = []
        for at, pointer in slots:
            spans = self._arrays_at(body.key, at)
            first, end = at - start, (spans[0].start + spans[0].size - 1 if spans else at) - start
            period = gcd(again, *(each.element.size for each in (*around, *spans)))
            if start < 0 or at == TAIL or not body.size:
                first, end = (
                    max(body.size - start, 0) if at == TAIL and start >= 0 and not around else 0,
                    last,
                )
                period = 1 if start < 0 or at == TAIL or not spans else period
                first += (at - start) % period
            elif around and end >= 0:  # it starts at any element, so all that follows is nearer
                first -= min(around[0].size, max(first, 0)) // period * period
            run = Run(
                at,
                pointer,
                first,
                last if again else min(end, last),
                period,
                self.is_storage(key, at),
            )
            found += [run] if max(first, 0) <= run.last else []
        return sorted(found, key=nearest_first)

    def _find_side(self, key: str, start: int, size: int) -> Side:
        return Side(self.runs(key, start, size))

    def _find_is_storage(self, key: str, offset: int) -> bool:
        """Also bytes in a union that has no address there, and a pool's slot, which only has a link."""
        layouts, body = self._layouts, self._rules.body(key)
        if offset < 0 or not layouts.is_in_union(body.key, offset):
            return self._rules.is_untyped(key, offset)
        pointees = {layouts.shapes[each].name for each in self.variants(key, offset)}
        links = {"void", *(part.name for part, _ in layouts.parts_at(body.key, offset) if part.kind == UNION)}
        return not pointees or (
            pointees <= links and layouts.capacity(body.key, offset) > layouts.address_size
        )

    def _find_begins_storage(self, key: str, offset: int) -> bool:
        """Also the `long data[1]` at the end of a block."""
        is_word = self.declared_at(self._rules.body(key).key, offset)[0] == WORD
        return self.is_storage(key, offset) or (is_word and self._rules.room_at(key, offset) == EVERYTHING)

    def _arrays_at(self, key: str, offset: int) -> tuple[Span, ...]:
        """Numbers that overlay a union's other members do not repeat those."""
        spans = self._layouts.arrays_at(key, offset) if offset >= 0 else ()
        return tuple(each for each in spans if not each.in_union or self._layouts.slots(each.element.key))

    def _find_pairs(self, filled: str, begin: int, key: str, start: int, size: int) -> dict[int, list[Run]]:
        """For each run of the destination, those of the source, as far as the two have like pointers."""
        body, source = self._rules.body(filled), self._rules.body(key)
        end = EVERYTHING if (body, begin) == (source, start) else None
        if end is None and not size and (end := self._common_start(body.key, begin, source.key, start)) == 0:
            return {}
        own, theirs = self._side(filled, begin, size), self._side(key, start, size)
        if not size and (self._is_tiled(source, body) or self._is_tiled(body, source)):
            # `struct pair { struct point a, b; }` to or from a block of points
            period, end = min(body.size, source.size), None
            own, theirs = (
                Side([each._replace(last=EVERYTHING, period=gcd(each.period, period)) for each in side.runs])
                if shape.size == period
                else side
                for side, shape in ((own, body), (theirs, source))
            )
        if end is None:
            end = first_unlike(own, theirs, max(body.size - begin, source.size - start), self._agree)
        found = {}
        for index, run in own.before(end) if end else ():
            met = () if run.is_storage else theirs.meeting(run.first, min(run.last, end - 1), run.period)
            if alike := [
                each for each in met if not each.is_storage and self._agree(run.pointer, each.pointer)
            ]:
                found[index] = alike
        return found

    def _is_tiled(self, whole: Shape, part: Shape) -> bool:
        count = len(self._layouts.homes(whole.key).get(part.key, ()))
        return count > 1 and count * part.size == whole.size

    def _common_start(self, one: str, begin: int, other: str, start: int) -> int | None:
        """How far the structs at two places have the same members. None if neither has a struct."""
        layouts = self._layouts
        if POINTER in (layouts.shapes[one].kind, layouts.shapes[other].kind):
            return layouts.address_size  # a pointer variable, to or from a first member
        reaches = [
            min(layouts.reach(part.key, key, at), part.size)
            for own, offset, key, at in ((one, begin, other, start), (other, start, one, begin))
            for part in [each for each, _ in layouts.parts_at(own, offset) if each.kind == RECORD][:1]
        ]
        return max(reaches, default=None)

    def _find_alone(self, key: str, start: int) -> int:
        """The size of a member that is used as storage, whose address is then not the struct's."""
        layouts, body = self._layouts, self._rules.body(key)
        if start < 0 or body.kind not in (RECORD, UNION) or body.key in self._rules.viewed_parts(BYTE, key):
            return 0
        if not (size := self._rules.room_at(key, start)):
            return layouts.shapes[WORD].size
        is_bytes = not layouts.slots(layouts.arrays_at(body.key, start)[-1].element.key)
        return size if size < body.size and is_bytes else 0

    def into(self, step: Step, key: str, start: int, is_storage: bool) -> tuple[Place, ...]:
        """The `copy` step."""
        size = step.offset
        if step.slot == ONLY_WHOLE and not self._is_whole(key, start, size):
            return ()
        if is_storage and (most := self._alone(key, start)):
            size = min(size or most, most)
        return ((start, f"{COPY_INTO}{size}"),) if self.runs(key, start, size) else ()

    def for_known_offsets(self, step: Step) -> Step | None:
        """A `cells` step that does the same for such sources, and that many destinations share."""
        begin, size, _ = _destination(step.slot)
        is_plain = begin >= 0 and not self._begins_storage(step.shape, begin)
        return copy_into("cells", "", 0, size) if is_plain else None

    def kind_of(self, step: Step) -> object:
        """Equal for those of `STEPS` that lead alike from every place."""
        filled, (begin, size, _) = step.shape, _destination(step.slot)
        if step.kind == "same":
            return step.kind, self._struct_at(filled, begin, size)
        if step.kind == "cells" and filled and begin >= 0:
            return filled, size, self._begins_storage(filled, begin), self.starts_record(filled, begin)
        return step

    def places(self, step: Step, key: str, start: int, is_storage: bool) -> tuple[Place, ...]:
        """Where one of `STEPS` leads from a place that is copied from."""
        filled, (begin, size, variant) = step.shape, _destination(step.slot)
        if step.kind == "same":
            is_same = not is_storage and self._struct_at(filled, begin, size) in self._parts_at(key, start)
            return ((start, ""),) if is_same else ()
        if self._rules.body(key).kind == EXTERNAL and (is_storage or step.kind == "cells"):
            return ((start, ITSELF),) if step.kind == "cells" else ()
        if is_storage and self._alone(key, start):
            if self.is_storage(key, start):
                return ((start, CONTENTS),) if step.kind == "contents" else ()
            return (
                tuple(self._cells_at(key, start, not self._is_lone(key, size)))
                if step.kind == "cells"
                else ()
            )
        if step.kind == "contents":
            return tuple((each.offset, CONTENTS) for each in self.runs(key, start, size) if each.is_storage)
        is_aligned = begin >= 0 and start >= 0
        if step.kind == "alike":
            return ((start, ""),) if is_aligned and self._pairs(filled, begin, key, start, size) else ()
        if step.kind == "source":
            met = self._pairs(filled, begin, key, start, size).get(step.offset, ()) if is_aligned else ()
            if not met:
                return ()
            wanted = variant or self.runs(filled, begin, size)[step.offset].pointer
            return tuple(
                (each.offset, wanted if wanted in self.variants(key, each.offset) else "") for each in met
            )
        # What remains is copied to or from an unknown distance, as whole structs or as lone members.
        is_whole = start == ANYWHERE or self.starts_record(key, start)
        into_storage = self._begins_storage(filled, begin) and self._rules.body(filled) != self._rules.body(
            key
        )
        if is_aligned and not into_storage:
            return ()
        if not into_storage and is_whole and not self._have_a_struct_in_common(filled, begin, key):
            return ()
        # `memcpy((char *)object + offset, &value, size)`
        only_first = not is_whole and begin == ANYWHERE and not size
        return self._cells_in(key, start, size, only_first, not self._is_lone(key, size))

    def _is_lone(self, key: str, size: int) -> bool:
        return 0 < size <= self._layouts.address_size and not self._rules.viewed_parts(BYTE, key) - {WORD}

    def _find_cells_in(
        self, key: str, start: int, size: int, only_first: bool, is_whole: bool
    ) -> tuple[Place, ...]:
        runs = self.runs(key, start, size)[: 1 if only_first else None]
        return tuple(
            place
            for each in runs
            if not each.is_storage
            for place in self._cells_at(key, each.offset, is_whole)
        )

    def _is_whole(self, key: str, start: int, size: int) -> bool:
        """Whether that is a struct with pointers, a pointer by itself, or an array of either."""
        part, body = self._layouts.shapes[self._struct_at(key, start, size)], self._rules.body(key).key
        if part.kind == POINTER:
            return size == part.size or part.key == body or bool(self._arrays_at(body, start))
        return part.kind in (RECORD, UNION) and self._layouts.has_pointers(part.key)

    def _parts_at(self, key: str, start: int) -> list[str]:
        parts = self._layouts.parts_at(self._rules.body(key).key, start) if start >= 0 else ()
        return [each.key for each, _ in parts if each.kind in (RECORD, UNION, POINTER)]

    def _struct_at(self, key: str, start: int, size: int) -> str:
        """The largest there that a copy of that size can fill, or else the pointer."""
        parts = self._parts_at(key, start)
        fitting = (each for each in parts if not size or self._layouts.shapes[each].size <= size)
        return next(fitting, parts[0] if parts else "")

    def _cells_at(self, key: str, offset: int, is_whole: bool) -> list[Place]:
        if variants := self.variants(key, offset):
            return [(offset, WRITTEN + each) for each in (*variants, "")]
        return [(offset, "" if is_whole else LONE)]

    def _have_a_struct_in_common(self, filled: str, begin: int, key: str) -> bool:
        """Or one of the two is no struct, or the destination is a member of one."""
        one, other = self._structs_in(filled), self._structs_in(key)
        is_member = begin >= 0 and not self.starts_record(filled, begin)
        return is_member or not one or not other or not one.isdisjoint(other)

    def _find_structs_in(self, key: str) -> frozenset[str]:
        parts = self._layouts.homes(self._rules.body(key).key)
        return frozenset(each for each in parts if self._layouts.shapes[each].kind in (RECORD, UNION))

    def _agree(self, one: str, other: str) -> bool:
        shapes = self._layouts.shapes
        return not one or not other or self._layouts.agree(shapes[one], shapes[other])
