"""One function's pointers as access paths, read off its events with no regard to their order.

A path is a root and some offsets, with a load between each two: `(0, 8, 4)` is `*(first parameter + 8) + 4`.
Its root is a parameter's position, `&object`, `#n` for the result of call n, or `?…` for any other value.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, Final

from pointsto_extractor.facts import PRIVATE, Access, Assignment, Operation, Routine, Term
from pointsto_extractor.passes.access_types import POINTER_TYPE
from pointsto_extractor.passes.events import COPY_OF, PART, RESULT, STEP

Path = tuple[Any, ...]

ANY: Final = 1 << 70  # an offset that is not known
DEEP: Final = ANY + 1  # the only offset of a path: anywhere that its root leads to
_MOST_LOADS: Final = 3  # past them, as along a list, a path is `DEEP`


def joined(start: Path, rest: Path) -> Path:
    """`rest`, with `start` in place of its root."""
    last, first = start[-1], rest[1]
    if DEEP in (last, first) or len(start) + len(rest) > _MOST_LOADS + 4:
        return start[0], DEEP
    return (*start[:-1], ANY if ANY in (last, first) else last + first, *rest[2:])


def relative(path: Path, start: Path) -> Path | None:
    """The `rest` that `joined` takes from `start` to the path, if there is one."""
    last = len(start) - 1
    if len(path) <= last or path[0] != start[0] or DEEP in (path[-1], start[-1]):
        return None
    if last > 1 and not is_same_pointer(path[: last + 1], start):
        return None
    return 0, ANY if ANY in (path[last], start[last]) else path[last] - start[last], *path[last + 1 :]


def is_same_pointer(one: Path, other: Path) -> bool:
    """Whether they may differ only in their last offsets."""
    if len(one) != len(other) or one[0] != other[0]:
        return False
    return one[:-1] == other[:-1] or (
        (ANY in one or ANY in other)
        and all(a == b or ANY in (a, b) for a, b in zip(one[1:-1], other[1:-1], strict=True))
    )


def loads_in(path: Path) -> int | None:
    return None if path[-1] == DEEP else len(path) - 2


def is_global(path: Path) -> bool:
    root = path[0]
    return type(root) is str and root[0] == "&" and root[1:2] != PRIVATE


def is_result(path: Path) -> bool:
    return type(path[0]) is str and path[0][0] == "#"


def is_given(path: Path) -> bool:
    return type(path[0]) is int


class Paths:
    def __init__(self, routine: Routine) -> None:
        self.routine = routine
        self._yielded: dict[Term, Path] = {}  # by events. These may start at a variable.
        self._parts: dict[Term, int] = {}  # the sizes of the members and arrays that events point into
        self._variables: defaultdict[str, dict[Path, None]] = defaultdict(dict)
        self._known: dict[Term, list[Path]] = {}
        accesses = [each for each in routine.flow.events if type(each) is Access]
        self.reads = [each for each in accesses if not each.writes]
        self.writes = [each for each in accesses if each.writes]
        self.positions = {site.id: at for at, site in enumerate(routine.calls)}
        self.events = dict.fromkeys(self.positions, 0)  # where each call is among them
        assigned = []
        for index, event in enumerate(routine.flow.events):
            if isinstance(event, int):
                self._yielded[f"#{index}"] = f"#{event}", 0
                self.events[routine.calls[event].id] = index
            elif isinstance(event, Operation):
                self._operation(f"#{index}", event)
            elif isinstance(event, Assignment):
                assigned.append((event.variable, event.value))
            elif event.content:
                self._yielded[f"#{index}"] = joined(self._term(event.where), (0, event.shift, 0))
            elif not (event.writes or event.scalar) and event.size > 2:
                self._yielded[f"#{index}"] = joined(self._term(event.where), (0, ANY, 0))  # all in a struct
        for index, each in enumerate(routine.parameters):
            self._variables["&" * bool(each.copied_size) + each.variable][index, 0] = None
        self._assign(assigned)

    def _operation(self, name: str, event: Operation) -> None:
        if event.operator == COPY_OF:
            self._yielded[name] = self._term(event.a)
        elif event.operator in (PART, STEP):
            size = event.size if event.operator == PART else self._parts.get(event.a, 0)
            if isinstance(event.b, int) and (event.operator == PART or not size):
                offset = event.b * (1 if event.operator == PART else event.size)
            else:
                offset = 0 if size else ANY  # an array member is one place
            self._yielded[name], self._parts[name] = joined(self._term(event.a), (0, offset)), size

    def _term(self, term: Term) -> Path:
        if isinstance(term, str) and term[0] != "#":
            return term, 0
        return self._yielded.get(term) or (f"?{term}", 0)

    def _assign(self, assigned: list[tuple[str, Term]]) -> None:
        # A variable whose address is taken may also be given a value through that.
        names = {name for name, _ in assigned} | self._variables.keys()
        for term in _terms(self.routine):
            if isinstance(term, str) and term[0] == "&" and term[1:] in names:
                self._variables[term[1:]][term, 0, 0] = None
        self._variables.update((name, {}) for name in names - self._variables.keys())
        waiting = [(name, self._term(value)) for name, value in assigned if not isinstance(value, int)]
        while waiting:
            changed = set()
            for name, value in waiting:
                held = self._variables[name]
                for path in self._resolved(value):
                    if path not in held and any(each[:-1] == path[:-1] for each in held):
                        path = path if path[-1] == DEEP else (*path[:-1], ANY)
                    if path not in held:
                        held[path] = None
                        changed.add(name)
            copies = ((name, self._term(value)) for name, value in assigned) if changed else ()
            waiting = [each for each in copies if each[1][0].removeprefix("&") in changed]

    def _resolved(self, path: Path) -> list[Path]:
        root = path[0]
        if root[0] == "&" and len(path) > 2 and root[1:] in self._variables:
            root, path = root[1:], path[1:]
        if root in self._variables:
            return [joined(each, path) for each in self._variables[root]]
        if root[0] == PRIVATE:
            return [joined((f"&{root}", 0, 0), path)]  # only calls set it
        return [path]

    def of(self, term: Term) -> list[Path]:
        """All that a value may be computed from. A constant has none."""
        if term not in self._known:
            self._known[term] = [] if isinstance(term, int) else self._resolved(self._term(term))
        return self._known[term]

    def accessed(self, access: Access) -> list[Path]:
        shift = 0 if self.part_size(access.where) else access.shift
        found = self.of(access.where)
        return [joined(each, (0, shift)) for each in found] if shift else found

    def stored_to(self, access: Access) -> list[Path]:
        """The places that a write may put a pointer in."""
        if access.scalar == POINTER_TYPE or access.member:
            return self.accessed(access)
        is_struct = not access.scalar and access.size > 2
        return [joined(each, (0, ANY)) for each in self.accessed(access)] if is_struct else []

    def held(self) -> list[Path]:
        """All that its variables, and its result, may be."""
        return [path for values in self._variables.values() for path in values]

    def held_in_variables(self) -> Iterator[tuple[Path, Path]]:
        """The address of each variable that has it taken, with each value that it is assigned."""
        for name, values in self._variables.items():
            if (own := (f"&{name}", 0, 0)) in values:
                yield from ((own[:-1], each) for each in values if each != own)

    def part_type(self, term: Term) -> str:
        """The type of number or pointer that a member or array is declared with, if it points to one."""
        event = (
            self.routine.flow.events[int(term[1:])] if term in self._parts and isinstance(term, str) else None
        )
        return event.scalar if isinstance(event, Operation) else ""

    def part_size(self, term: Term) -> int:
        """Of the member or array that it points into, or 0."""
        return self._parts.get(term, 0)

    @property
    def returned(self) -> list[Path]:
        return self.of(RESULT) if self.routine.returns else []


def _terms(routine: Routine) -> Iterator[Term]:
    for event in routine.flow.events:
        if isinstance(event, int):
            yield from (each.term for each in routine.calls[event].arguments)
        elif isinstance(event, Operation):
            yield from (event.a, event.b)
        else:
            yield event.value
            yield event.where if isinstance(event, Access) else None
