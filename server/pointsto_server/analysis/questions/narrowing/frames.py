"""Which run of which function a variable belongs to, and what is known of that function's code.

An *instance* is a routine, or a copy of it that the linker has put in a caller. Its *home* is the outermost.
"""

import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from functools import cached_property
from operator import attrgetter
from sys import intern
from typing import Final, NamedTuple

from pointsto_extractor.facts import PRIVATE, Routine
from pointsto_extractor.timeline import ASSIGN, CALL, READ, WRITE, Moment
from pointsto_solver.statements import STORE, UNREACHABLE, Statement

from ....linking.fragments import Fragment
from ....linking.linker import Linked
from ..repeats import share_repeats

_AFTER_INSTANCE: Final = re.compile(r"[:#@(]")
_OPERANDS: Final = attrgetter("a", "b")


class Code:
    """A routine's timeline, indexed."""

    def __init__(self, routine: Routine) -> None:
        self.routine, timeline = routine, routine.timeline
        self.moments, self.guards, self.is_ordered = timeline.moments, timeline.guards, timeline.is_ordered
        self.statics = frozenset(timeline.statics)

    @cached_property
    def calls(self) -> dict[str, int]:
        return {each.a: index for index, each in enumerate(self.moments) if each.kind == CALL}

    @cached_property
    def _writes(self) -> list[Moment]:
        """Sorted, as a table of them would take more room than they do."""
        return sorted((each for each in self.moments if each.kind in (WRITE, ASSIGN)), key=_OPERANDS)

    def of_statement(self, a: str, b: str) -> list[Moment]:
        writes, key = self._writes, (a, b)
        return writes[bisect_left(writes, key, key=_OPERANDS) : bisect_right(writes, key, key=_OPERANDS)]

    @cached_property
    def _written(self) -> set[tuple[str, int]]:
        return {(each.base, each.delta) for each in self.moments if each.kind == WRITE and each.base}

    def may_be_overwritten(self, read: Moment) -> bool:
        """Whether some write here is sure to be to the same bytes, wherever those are."""
        is_by_variable = bool(read.base) and (read.base, read.delta) in self._written
        return is_by_variable or any(
            each.member == read.member for each in self.by_holder.get(read.holder, ())
        )

    @cached_property
    def by_block(self) -> defaultdict[int, list[int]]:
        """The moments that can change something."""
        found = defaultdict(list)
        for index, each in enumerate(self.moments):
            if each.kind != READ:
                found[each.block].append(index)
        return found

    @cached_property
    def by_holder(self) -> defaultdict[int, list[Moment]]:
        found = defaultdict(list)
        for each in self.moments:
            if each.kind == WRITE and each.holder:
                found[each.holder].append(each)
        return found

    @cached_property
    def predecessors(self) -> defaultdict[int, list[int]]:
        found = defaultdict(list)
        for block, successors in enumerate(self.routine.flow.successors):
            for each in successors:
                found[each].append(block)
        return found

    @cached_property
    def exits(self) -> list[int]:
        flow = self.routine.flow
        return [
            each for each, later in enumerate(flow.successors) if not later and each not in flow.dead_ends
        ]

    def reachable(self, closed: set[int]) -> set[int]:
        """The blocks that can run, if those cannot."""
        successors, found, waiting = self.routine.flow.successors, {0}, [0]
        while waiting:
            waiting += (new := set(successors[waiting.pop()]) - found - closed)
            found |= new
        return found


class Occurrence(NamedTuple):
    """Where a statement runs. With no moment, that is during some call."""

    instance: str
    moment: Moment | None


class Frames:
    def __init__(self, linked: Linked) -> None:
        self.routines: dict[str, Routine] = {}
        self.homes: dict[str, str] = {}
        self.fragments: dict[str, Fragment] = {}  # by home
        for fragment in linked.fragments.values():
            if fragment.instances and (home := fragment.instances[0][1])[0] != UNREACHABLE:
                self.fragments[home] = fragment
                for routine, instance in fragment.instances:
                    self.routines[instance], self.homes[instance] = routine, home
        self._codes: dict[Routine, Code] = {}
        self._values: dict[object, object] = {}
        self._instances: dict[str, str] = {}

    def code(self, instance: str) -> Code:
        routine = self.routines[instance]
        if routine not in self._codes:
            share_repeats(routine.timeline.moments, self._values)
            self._codes[routine] = Code(routine)
        return self._codes[routine]

    def instance_of(self, variable: str) -> str:
        """Empty for one that outlives every run. The cells of a local or a block are its maker's."""
        found = self._instances.get(variable)
        if found is None:
            found = intern(self._find_instance(variable.lstrip("*").removeprefix("#&")))
            self._instances[variable] = found
        return found

    def _find_instance(self, name: str) -> str:
        ends = [each.start() for each in _AFTER_INSTANCE.finditer(name)]
        for end in reversed(ends):
            if name[:end] in self.routines:
                is_static = name[end] == ":" and any(
                    name.startswith(each) and name[len(each) : len(each) + 1] in ("", "+", ";", "#", "<")
                    for each in self.code(name[:end]).statics
                )
                return "" if is_static else name[:end]
        return ""

    def home_of(self, variable: str) -> str:
        return self.homes.get(self.instance_of(variable), "")

    def unlinked(self, name: str, instance: str) -> str:
        """As the routine's own facts have it."""
        return PRIVATE + name[len(instance) :] if self.instance_of(name) == instance else name

    def occurrences(self, statement: Statement) -> list[Occurrence]:
        a, b = statement.a, statement.b
        if instance := self.instance_of(a) or self.instance_of(b):
            key, instances = (self.unlinked(a, instance), self.unlinked(b, instance)), [instance]
        else:
            key, instances = (a, b), self._between_globals.get((a, b), [])
        return [
            Occurrence(instance, moment)
            for instance in instances
            for moment in [*self.code(instance).of_statement(*key)] or (None,)
        ] or [Occurrence("", None)]

    @cached_property
    def _between_globals(self) -> dict[tuple[str, str], list[str]]:
        found: dict[tuple[str, str], list[str]] = {}
        for instance, routine in self.routines.items():
            for each in routine.constraints.statements:
                if each.a[:1] != PRIVATE and each.b[:1] != PRIVATE and each.kind != STORE:
                    found.setdefault((each.a, each.b), []).append(instance)
        return {key: list(dict.fromkeys(each)) for key, each in found.items()}
