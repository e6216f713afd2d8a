"""Finds pools and arenas: functions that hand out the next piece of some storage.

Each call of one counts as an allocation. That would lose what is reached through the storage itself, as
in a growing array or a parser's input. So the storage must be the pool's alone, and callers must fill
what they get.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import chain
from typing import Final

from pointsto_extractor.facts import PRIVATE, Access, Assignment, CallSite, Operation, Routine, Term
from pointsto_solver.c_memory.layout import ARRAY, BYTE, Layouts
from pointsto_solver.statements import ADDRESS, COPY, LOAD, OFFSET, STORE, Statement, Step, result

from .reachability import reachable
from .symbols import Module

# No statement reads these variables. They tell an alias query that a block lies within a pool's storage.
POOLED: Final = "#pooled"
POOL_STORAGE: Final = "#pool storage"

_RESULT: Final = result(PRIVATE)
_UNTYPED_POINTERS: Final = ("*void", "*byte")
_ADDING: Final = ("+", "-", "[]")
_IGNORE_CONTENTS: Final = ("free", "munmap", "memset", "bzero", "madvise", "mprotect")


class Pools:
    def __init__(self, modules: list[Module], layouts: Layouts) -> None:
        self._modules = modules
        self._layouts = layouts

    def is_pool(self, routine: Routine) -> bool:
        if not self._carves(routine):
            return False
        written, read = self._uses_of_result(routine)
        if written <= 2 * read:
            return False
        records = {step.shape for _, step in _field_steps(routine)}
        variables = {name for name, shape in routine.linkage.uses.items() if self._is_storage(shape)}
        return not any(
            self._leaks(user, records, variables)
            for module in self._modules
            for user in module.offsets
            if not (records.isdisjoint(user.shapes) and variables.isdisjoint(user.linkage.uses))
        )

    def _uses_of_result(self, routine: Routine) -> tuple[int, int]:
        """How many calls write through it, and how many only read."""
        calls = list(self._calls_for_result(routine.name, set()))
        return sum(each.is_written for each in calls), sum(each.is_read > each.is_written for each in calls)

    def _carves(self, routine: Routine) -> bool:
        """Whether it moves a mark in memory on by a size that it is given, and returns where that was."""
        shapes = self._layouts.shapes
        sizes = {each.variable for each in routine.parameters if not each.points_to} - {""}
        if not sizes or shapes[routine.linkage.objects[0].shape].members[0][2] not in _UNTYPED_POINTERS:
            return False
        inputs, events = _inputs(routine), routine.flow.events
        returned = reachable(inputs, _RESULT)
        marks = {
            _cell(routine, event) for each in returned if isinstance(event := _event(routine, each), Access)
        }
        for write in events:
            if isinstance(write, Access) and write.writes and isinstance(write.value, str):
                stored = reachable(inputs, write.value)
                operations = (_event(routine, each) for each in (write.value, *stored))
                if not sizes.isdisjoint(stored) and any(
                    isinstance(each, Operation) and each.operator in _ADDING for each in operations
                ):
                    shared = (_event(routine, each) for each in stored & returned)
                    if _cell(routine, write) in marks or any(isinstance(each, int) for each in shared):
                        return True
        return False

    @cached_property
    def _calls(self) -> dict[str, list[tuple[Routine, CallSite]]]:
        found = defaultdict(list)
        for module in self._modules:
            for routine in module.offsets:
                for call in routine.calls:
                    found[call.callee].append((routine, call))
        return found

    def _calls_for_result(self, function: str, seen: set[str]) -> Iterator[CallSite]:
        seen.add(function)
        for caller, call in self._calls.get(function, ()):
            yield call
            if call.is_returned and caller.name not in seen and not call.views:
                yield from self._calls_for_result(caller.name, seen)

    def _is_storage(self, key: str) -> bool:
        shape = self._layouts.shapes[key]
        if shape.kind != ARRAY:
            return key in _UNTYPED_POINTERS
        return not shape.size or self._layouts.element(shape).kind == BYTE

    def _leaks(self, routine: Routine, records: set[str], variables: set[str]) -> bool:
        """Whether it looks into the pool's storage, or hands it to other code."""
        layouts = self._layouts
        statements = [
            *routine.constraints.statements,
            *chain.from_iterable(routine.constraints.temporaries.values()),
        ]
        members = {
            node: step.slot
            for node, step in _field_steps(routine)
            if step.shape in records
            and any(self._is_storage(part.key) for part, _ in layouts.parts_at(step.shape, step.offset))
        }
        onward: dict[str, list[str]] = {
            "": [*variables, *(node for node, slot in members.items() if not slot)]
        }
        for each in statements:
            if each.kind in (COPY, OFFSET, ADDRESS) and each.a not in members:
                onward.setdefault(each.b, []).append(each.a)
            elif each.kind == LOAD and each.b in members:
                onward[""].append(each.a)
        storage = reachable(onward, "")
        if _RESULT in storage:
            written, read = self._uses_of_result(routine)
            is_only_read = 2 * read > written or (not written and routine.name in self._calls)
            if is_only_read or not self._carves(routine):  # as when a stack is popped
                return True
        handed = (
            each.node
            for call in routine.calls
            if call.callee not in _IGNORE_CONTENTS
            for each in call.arguments
        )
        return not storage.isdisjoint(handed) or any(
            each.b in storage and _takes_away(each, members.keys() | variables) for each in statements
        )


def _takes_away(statement: Statement, own: set[str]) -> bool:
    if statement.kind == STORE or not statement.a.startswith(PRIVATE):
        return statement.a not in own
    step = statement.detail
    return isinstance(step, Step) and step.kind in ("field", "as", "holds") and step.shape != BYTE


def _field_steps(routine: Routine) -> Iterator[tuple[str, Step]]:
    for node, made in routine.constraints.temporaries.items():
        if isinstance(step := made[0].detail, Step) and step.kind == "field":
            yield node, step


def _inputs(routine: Routine) -> dict[str, list[str]]:
    """What each variable and each operation is computed from."""
    found = defaultdict(list)
    for index, event in enumerate(routine.flow.events):
        terms: tuple[Term, ...] = ()
        if isinstance(event, Assignment):
            name, terms = event.variable, (event.value,)
        elif isinstance(event, Operation):
            name, terms = f"#{index}", (event.a, event.b)
        for term in terms:
            if isinstance(term, str):
                found[name].append(term)
    return found


def _event(routine: Routine, term: str) -> object:
    return routine.flow.events[int(term[1:])] if term.startswith("#") else None


def _cell(routine: Routine, access: Access) -> object:
    """Equal for accesses to one variable, or to one member of any struct."""
    made = routine.constraints.temporaries.get(access.address)
    return made[0].detail if made and made[0].detail else (access.base, access.shift)
