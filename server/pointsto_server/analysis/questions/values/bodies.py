"""One function's events: which use each value, and which assignments reach which uses."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Final, NamedTuple

from pointsto_extractor.facts import PRIVATE, Access, Assignment, Operation, Point, Routine, Term, Use
from pointsto_extractor.lowering.calls import RETURNING_TWICE
from pointsto_extractor.passes.events import RESULT, STRUCT_RESULT

ENTRY: Final[Point] = (0, 0)
CHOICE: Final = "%?"  # starts the name of the variable that both arms of a `?:` assign


def event_of(term: Term) -> int | None:
    return int(term[1:]) if isinstance(term, str) and term.startswith("#") else None


def is_variable(term: Term) -> bool:
    return isinstance(term, str) and term.startswith(PRIVATE)


def name_of(variable: str) -> str:
    return variable.rpartition(":")[2].partition("'")[0]


class Behind(NamedTuple):
    """What a search back from a point finds."""

    stops: list[int]
    reaches_entry: bool
    passed: list[tuple[int, int, int]]  # a block, and a range of event numbers


class Body:
    def __init__(self, routine: Routine) -> None:
        self.routine = routine
        self.events = routine.flow.events
        self.successors = routine.flow.successors
        self.block_of = [
            routine.calls[each].block if isinstance(each, int) else each.block for each in self.events
        ]
        self.assignments: defaultdict[str, list[int]] = defaultdict(list)
        self.call_events: dict[int, int] = {}  # by the number of the call
        for index, event in enumerate(self.events):
            if isinstance(event, Assignment):
                self.assignments[event.variable].append(index)
            elif isinstance(event, int):
                self.call_events[event] = index
        self.in_memory = {each.name for each in routine.linkage.objects}  # their addresses are taken
        self.parameters = {each.variable: index for index, each in enumerate(routine.parameters)}
        # Otherwise there are jumps that the graph does not show, and anything reaches anything.
        self.is_ordered = not routine.gaps and not any(
            each.callee in RETURNING_TWICE for each in routine.calls
        )

    def before(self, event: int) -> Point:
        return self.block_of[event], event

    def after(self, event: int) -> Point:
        return self.block_of[event], event + 1

    @property
    def returns(self) -> list[int]:
        return self.assignments[RESULT] + self.assignments[STRUCT_RESULT]

    def operands(self, index: int) -> list[Term]:
        event = self.events[index]
        if isinstance(event, Operation):
            return [event.a, event.b]
        if isinstance(event, Access):
            return [event.where, event.value]
        if isinstance(event, Assignment):
            return [event.value]
        return [each.term for each in self.routine.calls[event].arguments]

    @cached_property
    def consumers(self) -> dict[Term, list[int]]:
        found: defaultdict[Term, list[int]] = defaultdict(list)
        for index in range(len(self.events)):
            for term in set(self.operands(index)):
                found[term].append(index)
        return found

    @cached_property
    def uses(self) -> dict[str, list[Use]]:
        found: defaultdict[str, list[Use]] = defaultdict(list)
        for use in self.routine.flow.uses:
            found[use.variable].append(use)
        return found

    @cached_property
    def in_block(self) -> dict[int, list[int]]:
        return self.by_block(range(len(self.events)))

    def by_block(self, events: Iterable[int]) -> dict[int, list[int]]:
        found: defaultdict[int, list[int]] = defaultdict(list)
        for index in sorted(events):
            found[self.block_of[index]].append(index)
        return found

    @cached_property
    def predecessors(self) -> dict[int, list[int]]:
        """Of the blocks that can run."""
        found: dict[int, list[int]] = {0: []}
        waiting = [0] if self.successors else []
        while waiting:
            block = waiting.pop()
            for successor in self.successors[block]:
                if successor not in found:
                    waiting.append(successor)
                found.setdefault(successor, []).append(block)
        return found

    def reach(self, variable: str, point: Point) -> Callable[[int, int], bool]:
        """Tells the points at which the variable may still hold what it holds at this one."""
        if not self.is_ordered or not self.assignments[variable] or variable.startswith(CHOICE):
            return lambda _block, _order: True
        ranges: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
        for block, first, last, _ in self.ahead(point, self.by_block(self.assignments[variable])):
            ranges[block].append((first, last))
        return lambda block, order: any(first <= order <= last for first, last in ranges.get(block, ()))

    def ahead(self, point: Point, stops: dict[int, list[int]]) -> Iterator[tuple[int, int, int, bool]]:
        """Each block that runs from there until a stop: its range of events, and whether it has the stop."""
        waiting, seen = [point], set[int]()
        while waiting:
            block, first = waiting.pop()
            stop = next((each for each in stops.get(block, ()) if each >= first), None)
            yield block, first, len(self.events) if stop is None else stop, stop is not None
            for successor in self.successors[block] if stop is None else ():
                if successor not in seen:
                    seen.add(successor)
                    waiting.append((successor, 0))

    def behind(self, point: Point, stops: Iterable[int], ends: Callable[[int], bool] | None = None) -> Behind:
        """Goes back along every path until it meets a stop, or a block that `ends` and so is never left."""
        if not self.is_ordered:
            return Behind(list(stops), True, [(block, 0, len(self.events)) for block in self.in_block])
        by_block, met, passed = self.by_block(stops), dict[int, None](), []
        waiting, seen, reaches_entry = [point], set[int](), False
        while waiting:
            block, last = waiting.pop()
            here = by_block.get(block, [])
            if position := bisect_left(here, last):
                met[here[position - 1]] = None
                passed.append((block, here[position - 1] + 1, last))
                continue
            passed.append((block, 0, last))
            reaches_entry |= block == 0
            for predecessor in self.predecessors.get(block, ()):
                if predecessor not in seen:
                    seen.add(predecessor)
                    if not (ends and ends(predecessor)):
                        waiting.append((predecessor, len(self.events)))
        return Behind(sorted(met), reaches_entry, passed)

    def events_in(self, ranges: Iterable[tuple[int, int, int]]) -> Iterator[int]:
        for block, first, last in ranges:
            yield from (each for each in self.in_block.get(block, ()) if first <= each < last)
