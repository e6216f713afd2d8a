"""Which of a function's pointers its callers may make equal, and by which calls."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Final

from pointsto_extractor.facts import IN_INTEGER, Access, CallSite, Routine

from ..view import Placed
from .call_graph import Call, paths_in
from .closure import Closure, Edge, Fact, Table
from .footprints import MOST_CALLEES, Footprints, restated
from .kinds import RESULT, Kind
from .paths import DEEP, Path, is_given, is_global, is_same_pointer, joined, relative

_MOST_FACTS: Final = 24
_LONGEST: Final = 6  # of a fact's two paths together, which is two loads
_MANY: Final = 32  # functions that one call may reach, or such calls that may reach one function

_Arguments = dict[object, list[tuple[int, Path]]]  # of one call, by their roots
_Equalities = dict[object, list[tuple[int, Fact]]]  # by root, with the event from which each holds


class SharedArguments:
    """A fact is two paths that have one value on entry."""

    def __init__(self, footprints: Footprints, give_way: Callable[[], None]) -> None:
        self._footprints = footprints
        self._graph = footprints.graph
        self._give_way = give_way
        self.closure = Closure(self._rules, _MOST_FACTS)
        self._set: dict[Routine, list[Fact]] = {}
        self._stored: dict[Routine, _Equalities] = {}
        self._made: dict[Routine, list[tuple[Call, _Arguments, set[Fact]]]] = {}
        self._sources: dict[tuple[Routine, Fact], list[tuple[Call, int]]] = {}

    def others(self, placed: Placed, path: Path) -> list[tuple[Path, Fact]]:
        """The other names for a pointer, each with the fact that it follows from."""
        return [
            (joined(other, rest), fact)
            for fact in self.closure.of(placed)
            for one, other in (fact, fact[::-1])
            if one[0] == path[0] and (rest := relative(path, one))
        ]

    def calls(self, placed: Placed, one: Path, other: Path) -> list[tuple[Call, int]]:
        """Those that may make two pointers lie in one object, each with its rank."""
        facts = [fact for name, fact in self.others(placed, one) if is_same_pointer(name, other)]
        for call, arguments, made in self._made.pop(placed.routine, ()) if facts else ():
            ranks = dict.fromkeys(made, 1)
            for fact, rank in self.closure.of(call[0]).items() if self._inherits(call, arguments) else ():
                for each in _passed(arguments, fact):
                    ranks.setdefault(each, rank + 1)
            for fact, rank in ranks.items():
                self._sources.setdefault((placed.routine, fact), []).append((call, rank))
        return [each for fact in facts for each in self._sources.get((placed.routine, fact), ())]

    def callers(self, placed: Placed) -> list[Call]:
        """Where many calls each reach many functions, the sets have merged, and hardly say who calls whom."""
        groups = self._graph.calls_through_pointers(placed)
        wide = [len(self._graph.callees(*group[0])) > _MANY for group in groups]
        is_merged = sum(len(group) for group, is_wide in zip(groups, wide, strict=True) if is_wide) > _MANY
        return self._graph.calls_by_name(placed) + [
            call
            for group, is_wide in zip(groups, wide, strict=True)
            for call in group
            if not (is_merged and is_wide) or _repeats(call[1])
        ]

    def is_chosen(self, caller: Placed, site: CallSite) -> bool:
        """Whoever calls a dispatcher also chooses its function, and perhaps not this one."""
        return len(self._graph.callees(caller, site)) <= MOST_CALLEES

    def _inherits(self, call: Call, arguments: _Arguments) -> bool:
        return any(type(root) is int for root in arguments) and self.is_chosen(*call)

    def _rules(self, placed: Placed) -> tuple[Table, list[Edge]]:
        own: Table = {}
        edges: dict[object, Edge] = {}
        made = self._made[placed.routine] = []
        for call in self.callers(placed) if any(each.points_to for each in placed.routine.parameters) else ():
            self._give_way()
            arguments = self._arguments(*call)
            own.update(dict.fromkeys(facts := self._made_at(*call, arguments), 1))
            made.append((call, arguments, set(facts)))
            if self._inherits(call, arguments):
                given = tuple(
                    one
                    for each in arguments.values()
                    for one in each
                    if is_given(one[1]) or is_global(one[1])
                )
                edges[call[0].routine, given] = Edge(*call, partial(_passed, arguments))
        return own, list(edges.values())

    def _arguments(self, caller: Placed, site: CallSite) -> _Arguments:
        found: _Arguments = {}
        for at, paths in self._footprints.passed(caller, paths_in(caller).positions[site.id]).items():
            for path in paths if type(at) is int and site.arguments[at].passes != IN_INTEGER else ():
                if path[-1] != DEEP:
                    found.setdefault(path[0], []).append((at, path))
        return found

    def _made_at(self, caller: Placed, site: CallSite, arguments: _Arguments) -> list[Fact]:
        """From how the arguments are computed, and what the caller has stored before."""
        known = {
            (path, path): None
            for each in arguments.values()
            for _, path in each
            if len(each) > 1 or is_global(path)
        }
        stored, position = self._stores(caller) if arguments else {}, paths_in(caller).events[site.id]
        for root in arguments:
            known |= {fact: None for since, fact in stored.get(root, ()) if since < position}
        return [each for fact in known for each in _passed(arguments, fact)]

    def _stores(self, placed: Placed) -> _Equalities:
        routine, paths, footprints = placed.routine, paths_in(placed), self._footprints
        if routine not in self._stored:
            stores = [(0, cell, value) for cell, value in paths.held_in_variables()]
            for at, event in enumerate(routine.flow.events):
                if type(event) is Access and event.writes and (cells := paths.stored_to(event)):
                    values = footprints.resolved(placed, paths.of(event.value))
                    stores += [(at, cell, value) for cell in cells[:2] for value in values[:2]]
                elif type(event) is int and (setter := footprints.body(placed, routine.calls[event].callee)):
                    for cell, value in self._set_by(setter):
                        given = footprints.passed(placed, event)
                        stores += [(at, a, b) for a in restated(cell, given) for b in restated(value, given)]
            found: _Equalities = {}
            holders: dict[Path, list[Path]] = {}
            for at, cell, value in stores:
                content, alike = joined(cell, (0, 0, 0)), holders.setdefault(value[:-1], [])
                if content not in alike and DEEP not in (content[-1], value[-1]):
                    for other in (value, *alike[-2:]):
                        for root in {content[0], other[0]}:
                            found.setdefault(root, []).append((at, (content, other)))
                    alike.append(content)
            self._stored[routine] = found
        return self._stored[routine]

    def _set_by(self, placed: Placed) -> list[Fact]:
        """The parameters that a function itself stores in what it is given, or returns."""
        if placed.routine not in self._set:
            is_short = len(placed.routine.calls) <= MOST_CALLEES
            self._set[placed.routine] = [
                (cell, value)
                for cell, value in (self._footprints.own(placed, Kind.STORE) if is_short else ())
                if is_given(value) and len(cell) == len(value) == 2 and (is_given(cell) or cell[0] == RESULT)
            ]
        return self._set[placed.routine]


def _passed(arguments: _Arguments, fact: Fact) -> list[Fact]:
    """What a callee has of two paths that are equal in its caller."""
    one, other = fact
    if not (one[0] in arguments or is_global(one)) or not (other[0] in arguments or is_global(other)):
        return []
    found = list(product(_names(arguments, one), _names(arguments, other)))
    for start, equal in (fact, fact[::-1]) if one != other else ():
        for at, path in arguments.get(start[0], ()):
            if len(path) > len(start) and (rest := relative(path, start)):
                found += [((at, 0), name) for name in _names(arguments, joined(equal, rest))]
    return [
        (a, b) if type(b[0]) is str or (type(a[0]) is int and a < b) else (b, a)
        for a, b in found
        if a[:-1] != b[:-1] and len(a) + len(b) <= _LONGEST and (type(a[0]) is int or type(b[0]) is int)
    ]


def _names(arguments: _Arguments, path: Path) -> list[Path]:
    found = [(at, *rest[1:]) for at, each in arguments.get(path[0], ()) if (rest := relative(path, each))]
    return [*found, path] if is_global(path) and path[-1] != DEEP else found


def _repeats(site: CallSite) -> bool:
    """Whether two arguments are computed from one pointer or variable."""
    bases = [each.base for each in site.arguments if each.base and each.passes != IN_INTEGER]
    return len(set(bases)) < len(bases)
