"""The bytes that the variable or member at a position stands for, and the accesses that can touch them."""

from collections import defaultdict
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from pyroaring import BitMap

from pointsto_extractor.facts import PRIVATE, Mention, Routine
from pointsto_solver.c_memory.memo import memoised
from pointsto_solver.statements import LOAD, OFFSET, Step

from ...linking import outside
from ..state.program import Program
from .evaluator import Evaluator
from .extents import Extent, is_part_of, is_storage
from .targets import NoPointer, nothing_at
from .texts import Position, Span
from .touching import Touching
from .view import Placed, View

# With more locations, it is quicker to read each write's own set.
_MOST_TO_RULE_OUT_BY_STEPS = 200
_MOST_LIKELY = 600  # locations that are tried before the rest of a long set

_Steps = tuple[Step, ...]


class Lvalue(NamedTuple):
    """One variable, member or element, as it occurs in each program and each expansion of a macro."""

    span: Span
    expression: str
    occurrences: list[tuple[Placed, Mention]]


def lvalue_at(view: View, position: Position, anchored: bool = False) -> Lvalue:
    """The innermost one there. If `anchored`, the position must be on its name."""
    offset = view.file(position.path).offset(position)
    if offset is None:
        raise NoPointer("the position is not in the text that was analysed")
    routines = list(view.routines_at(position.path, offset))
    ranked: defaultdict[tuple[bool, int], list[tuple[Placed, Mention]]] = defaultdict(list)
    for placed in routines:
        at = offset - placed.offset
        for each in placed.routine.source.mentions:
            if each.anchor_start <= at < each.anchor_end:
                ranked[False, each.anchor_end - each.anchor_start].append((placed, each))
            elif each.start <= at < each.end and not anchored:
                ranked[True, each.end - each.start].append((placed, each))
    if not ranked:
        raise nothing_at(view, position.path, offset, routines, "variable or member")
    found = ranked[min(ranked)]
    # Of the nested expressions that make up one macro, the last is the outermost.
    placed, last = found[-1]
    found = [each for each in found if (each[1].member, each[1].size) == (last.member, last.size)]
    return Lvalue(view.span(placed, last.start, last.end), view.excerpt(placed, last.start, last.end), found)


def extent_of(mention: Mention) -> Extent:
    return Extent(
        mention.size, mention.record, mention.offset, mention.member if mention.is_bit_field else ""
    )


def is_member_declaration(mention: Mention) -> bool:
    return mention.is_declaration and not mention.object


def names_of(program: Program, routine: Routine, variable: str) -> list[str]:
    if not variable.startswith(PRIVATE):
        return [variable]
    return [variable.replace(PRIVATE, each) for each in program.instances(routine) or [routine.name]]


class Storage:
    """An lvalue's bytes in one program.

    A program has tens of thousands of writes. No step leaves its object, so only the locations in the
    lvalue's own objects are followed, and most writes are ruled out by their steps before any set is read.
    """

    def __init__(self, evaluator: Evaluator, occurrences: list[tuple[Placed, Mention]]) -> None:
        self._evaluator = evaluator
        self._memory = memory = evaluator.memory
        self._program = program = evaluator.program
        places: defaultdict[str, set[tuple[int, Extent]]] = defaultdict(set)
        for placed, mention in occurrences:
            for owner, offset in self._places(placed.routine, mention):
                places[owner].add((offset, extent_of(mention)))
        self.places = {owner: frozenset(found) for owner, found in places.items()}
        self._members = {extent_of(each) for _, each in occurrences if each.record}
        owners = memory.objects_in(BitMap(range(len(memory.locations)))) if self._is_shared() else ()
        outer = {each for each in owners if program.describe(each).kind == "external"}
        self._touching = Touching(memory, self.places, outer, self._members)
        self._last_names = {each.rpartition(":")[2] for each in self.places}
        self._likely = BitMap()  # in objects that some write has been found to touch
        self._is_touched: Callable[[_Steps, Extent, int], bool] = memoised(self._find_is_touched)
        self._can_touch: Callable[[_Steps, Extent], bool] = memoised(self._find_can_touch)

    def _places(self, routine: Routine, mention: Mention) -> set[tuple[str, int]]:
        if mention.object:
            return {(each, mention.offset) for each in names_of(self._program, routine, mention.object)}
        if is_member_declaration(mention):
            if mention.record not in self._memory.layouts.shapes:
                return set()
            step = Step("field", mention.record, mention.offset)
            found = self._memory.moved(step, self._program.places_of_records(mention.record))
            found |= self._used_as(extent_of(mention))
        else:
            found = self._evaluator.locations(routine, mention.address)
        return {self._memory.locations[number][:2] for number in found}

    def _used_as(self, member: Extent) -> BitMap:
        """Where the code finds that member, in memory that has no type or another."""
        memory, exact, around = self._memory, BitMap(), BitMap()
        covers = cache(
            lambda record, offset, size: is_part_of(memory.moves, member, Extent(size, record, offset))
        )
        for module in self._program.linked.modules.values():
            for routine in module.offsets:
                for each in (*routine.source.mentions, *routine.source.writes):
                    if each.address and each.record and covers(each.record, each.offset, each.size):
                        found = exact if extent_of(each) == member else around
                        found |= self._evaluator.locations(routine, each.address)
        table = memory.locations
        return exact | BitMap(
            at
            for at in around - exact
            if is_storage(memory.moves, memory.shape(table[at].object).key, table[at].offset)
        )

    def _is_shared(self) -> bool:
        """Whether a pointer from outside the program may lead to it, whichever name its target has."""
        if not self._members:
            return False
        known = self._memory.objects_in(outside.addresses_known(self._program.solver))
        return any(
            owner in known or self._program.describe(owner).kind == "external" for owner in self.places
        )

    def is_touched_by_name(self, routine: Routine, mention: Mention) -> bool:
        _, colon, name = mention.object.rpartition(":")
        if colon and name not in self._last_names:
            return False
        return any(
            owner in self.places and self._touching.at(owner, mention.offset, extent_of(mention))
            for owner in names_of(self._program, routine, mention.object)
        )

    def is_touched_through(self, routine: Routine, node: str, extent: Extent) -> bool:
        if not node or not self.places:
            return False
        steps, node = _steps_to(routine, node)
        definitions = routine.constraints.temporaries.get(node)
        # Any other temporary may take an address that has no number yet.
        is_numbered = not definitions or definitions[0].kind == LOAD
        is_quick = steps and is_numbered and len(self._touching.own_locations()) <= _MOST_TO_RULE_OUT_BY_STEPS
        if is_quick and not self._can_touch(steps, extent):
            return False
        return self._is_touched(steps, extent, self._evaluator.over_instances(routine, node))

    def touched_through(self, routine: Routine, node: str, extent: Extent) -> BitMap:
        """Those of a node's locations where such an access touches the lvalue."""
        steps, node = _steps_to(routine, node)
        return self._touched_from(self._starts(self._evaluator.over_instances(routine, node)), steps, extent)

    def source(self, routine: Routine, node: str) -> int:
        """The set that an address is computed from."""
        return self._evaluator.over_instances(routine, _steps_to(routine, node)[1])

    def is_touched_among(self, set_number: int, extent: Extent) -> bool:
        return self._is_touched((), extent, set_number)

    def _starts(self, set_number: int) -> BitMap:
        return self._evaluator.sets.members[set_number] & self._touching.own_locations()

    def _find_can_touch(self, steps: _Steps, extent: Extent) -> bool:
        return bool(self._touched_from(self._touching.own_locations(), steps, extent))

    def _find_is_touched(self, steps: _Steps, extent: Extent, set_number: int) -> bool:
        """Where sets are long, most writes meet the lvalue in the same few objects."""
        starts = self._starts(set_number)
        if not starts:
            return False
        if (likely := starts & self._likely) and self._touched_from(likely, steps, extent):
            return True
        found = self._touched_from(starts - self._likely, steps, extent)
        if found and len(self._likely) < _MOST_LIKELY:
            self._likely |= self._memory.in_same_objects([found[0]])
        return bool(found)

    def _touched_from(self, starts: BitMap, steps: _Steps, extent: Extent) -> BitMap:
        ends = self._moved(steps, starts)
        found = self._touching.among(ends, extent)
        if steps and steps[-1].kind == "bytes" and steps[-1].offset > 0:
            # No location lies in the middle of a member, so a step that ends there may have stayed put.
            stayed = ends & self._moved(steps[:-1], starts)
            found |= self._touching.among(stayed, extent._replace(shift=steps[-1].offset))
        return found

    def _moved(self, steps: _Steps, locations: BitMap) -> BitMap:
        for step in steps if locations else ():
            locations = self._memory.moved(step, locations)
        return locations


def _steps_to(routine: Routine, node: str) -> tuple[_Steps, str]:
    """With the node that they start from."""
    steps: _Steps = ()
    while (
        len(definitions := routine.constraints.temporaries.get(node, [])) == 1
        and definitions[0].kind == OFFSET
    ):
        assert isinstance(definitions[0].detail, Step)
        steps, node = (definitions[0].detail, *steps), definitions[0].b
    return steps, node
