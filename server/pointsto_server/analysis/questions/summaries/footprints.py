"""Which access paths a function and its callees have each kind of effect on, whatever the conditions."""

from collections.abc import Callable, Collection, Iterable, Iterator
from functools import partial
from itertools import permutations, product
from typing import Any, Final, NamedTuple

from pointsto_extractor.facts import CallSite, Routine
from pointsto_extractor.library.formats import printed_strings
from pointsto_solver.statements import OUTSIDE

from ..view import Placed
from .call_graph import CallGraph, paths_in
from .closure import Closure, Edge, Fact, Table
from .kinds import ANY_GLOBAL, NEW, PRINTED, RESULT, Kind, of_library, results_of_library
from .paths import ANY, DEEP, Path, is_given, is_global, is_result, is_same_pointer, joined

MOST_CALLEES: Final = 4  # of a call through a pointer. With more, it is taken for unknown code.
_MOST_FACTS: Final = 48  # of one kind, on what a function is given
_MOST_ON_GLOBALS: Final = 24
_MOST_PATHS: Final = 4  # that one argument or result stands for

Arguments = dict[Any, list[Path]]  # what each root of a callee's stands for


class Source(NamedTuple):
    """A call that gives a function one of its facts."""

    site: CallSite
    name: str
    fact: Fact  # the callee's


class _Calls(NamedTuple):
    returning: list[CallSite]
    of_parameters: list[tuple[CallSite, Arguments]]  # those that are passed something that leads from one
    of_globals: list[tuple[CallSite, Arguments]]


class Footprints:
    """The facts on globals are kept apart from the rest, as only they depend on every callee."""

    def __init__(self, graph: CallGraph, give_way: Callable[[], None]) -> None:
        self.graph = graph
        self._give_way = give_way
        self._closures = {
            (kind, on_globals): Closure(
                partial(self._rules, kind, on_globals),
                _MOST_ON_GLOBALS if on_globals else _MOST_FACTS,
                _anywhere if kind is Kind.WRITE else None,
            )
            for kind in Kind
            for on_globals in (False, True)
        }
        self._sorted: dict[Routine, _Calls] = {}
        self._returned: dict[Routine, list[Path]] = {}
        self._results: dict[tuple[Routine, int], list[Path]] = {}
        self._arguments: dict[tuple[Routine, int], Arguments] = {}

    def of(self, placed: Placed, kind: Kind, on_globals: bool = False) -> Table:
        return self._closures[kind, on_globals].of(placed)

    def callees(self, placed: Placed, site: CallSite, kind: Kind) -> list[str]:
        """The empty name stands for unknown code."""
        if site.callee or kind in (Kind.WRITE, Kind.WAIT):
            return [site.callee]
        names = [each for each in self.graph.callees(placed, site)[: MOST_CALLEES + 2] if each != OUTSIDE]
        if not site.callee and kind in (Kind.FREE, Kind.MOVE) and len(names) > 1:
            return [each for each in names if self.graph.model(each)] if len(names) <= MOST_CALLEES else []
        return names if 0 < len(names) <= MOST_CALLEES else [""]

    def body(self, placed: Placed, name: str) -> Placed | None:
        """None if its entry in the table counts, or if there is neither."""
        return None if self.graph.model(name) else self.graph.definition(placed.module, name)

    def of_call(
        self, placed: Placed, site: CallSite, kind: Kind, roots: Collection[Any] | None = None
    ) -> Iterator[Source]:
        """In the callee's terms: those on some roots, or else all on its parameters."""
        for name in self.callees(placed, site, kind):
            facts: Iterable[Fact]
            if not (callee := self.body(placed, name)):
                facts = of_library(self.graph, kind, site, self.graph.model(name))
                facts = (
                    each
                    for each in facts
                    if (_is_kept(each, False) if roots is None else each[0][0] in roots)
                )
            elif roots is None:
                facts = self._closures[kind, False].of(callee)
            else:
                facts = [
                    each
                    for root in roots
                    for each in self._closures[kind, type(root) is str].on_root(callee, root)
                ]
            for fact in facts:
                yield Source(site, name, fact)

    def may_write(self, placed: Placed, site: CallSite, cell: Path, size: int) -> bool:
        """With a size of 0, anywhere from there on."""
        roots = cell[:1] if is_given(cell) else (ANY_GLOBAL, cell[0])
        for _, _, (path, extent) in self.of_call(placed, site, Kind.WRITE, roots):
            is_near = (
                path[-1] >= ANY or cell[-1] == ANY or -(size or ANY) < cell[-1] - path[-1] < (extent or ANY)
            )
            if is_near and (path[-1] == DEEP or is_same_pointer(path, cell)):
                return True
        return False

    def sources(self, placed: Placed, kind: Kind, root: str | None) -> Iterator[tuple[Fact, Source]]:
        """Its facts on a global, or else on its parameters, each with a call that it comes from.

        In a recursion, only a callee that is nearer to the effect counts.
        """
        closure, calls = self._closures[kind, root is not None], self._calls(placed)
        own = closure.of(placed)
        made = [
            (fact, source)
            for site, arguments in (calls.of_globals if root else calls.of_parameters)
            for source in self.of_call(placed, site, kind)
            for fact in self._carry(placed, arguments, root is not None, source.fact)
        ]
        made += [
            (each.fact, each)
            for site in (calls.returning if root else ())
            for each in self.of_call(placed, site, kind, [root])
        ]
        for fact, source in (each for each in made if each[0] in own):
            callee = self.body(placed, source.name) if not root or fact is source.fact else None
            if not (
                callee and closure.is_cyclic(placed, callee) and closure.of(callee)[source.fact] >= own[fact]
            ):
                yield fact, source

    def _rules(self, kind: Kind, on_globals: bool, placed: Placed) -> tuple[Table, list[Edge]]:
        self._give_way()
        own = {each: 0 for each in self.own(placed, kind) if _is_kept(each, on_globals)}
        calls, edges, called = self._calls(placed), [], set[str]()
        for site, arguments in calls.of_globals if on_globals else calls.of_parameters:
            carry = partial(self._carry, placed, arguments, on_globals)
            for name in self.callees(placed, site, kind):
                if not (callee := self.body(placed, name)):
                    facts = dict.fromkeys(of_library(self.graph, kind, site, self.graph.model(name)), -1)
                elif on_globals:
                    facts = self.of(callee, kind)
                else:
                    facts = {}
                    edges.append(Edge(callee, site, carry))
                for fact, rank in facts.items():
                    for each in carry(fact):
                        own[each] = min(rank + 1, own.get(each, rank + 1))
        for site in calls.returning if on_globals else ():
            for name in self.callees(placed, site, kind):
                if callee := self.body(placed, name):
                    edges += [] if name in called else [Edge(callee, site)]
                    called.add(name)
                elif kind in (Kind.WRITE, Kind.REFILL, Kind.WAIT):
                    made = of_library(self.graph, kind, site, self.graph.model(name))
                    own |= {each: 0 for each in made if is_global(each[0])}
        return own, edges

    def _calls(self, placed: Placed) -> _Calls:
        routine = placed.routine
        if routine not in self._sorted:
            found, dead_ends = _Calls([], [], []), routine.flow.dead_ends
            for at, site in enumerate(routine.calls):
                if site.block not in dead_ends:
                    found.returning.append(site)
                    arguments = self.passed(placed, at)
                    paths = [path for each in arguments.values() for path in each]
                    if any(map(is_given, paths)):
                        found.of_parameters.append((site, arguments))
                    if any(map(is_global, paths)):
                        found.of_globals.append((site, arguments))
            self._sorted[routine] = found
        return self._sorted[routine]

    def own(self, placed: Placed, kind: Kind) -> Iterator[Fact]:
        routine, paths = placed.routine, paths_in(placed)
        if kind is Kind.APART:
            given = [
                at for at, each in enumerate(routine.parameters) if each.points_to and not each.copied_size
            ]
            for pair in permutations(given, 2):
                if any(routine.parameters[each].restrict for each in pair):
                    yield (pair[0], 0), (pair[1], 0)
        elif kind is Kind.REFILL:
            for root in {each[0]: None for each in paths.returned if is_global(each)}:
                passed = [
                    one
                    for _, each in self._calls(placed).of_globals
                    for some in each.values()
                    for one in some
                ]
                passed += [path for path, _ in self.own(placed, Kind.WRITE)]
                if any(each[0] == root for each in passed):
                    yield (root, 0), None
        for event in (
            paths.reads if kind is Kind.READ else paths.writes if kind in (Kind.WRITE, Kind.STORE) else ()
        ):
            if kind is Kind.STORE:
                for cell in self.resolved(placed, paths.stored_to(event)):
                    values = self.resolved(placed, paths.of(event.value))
                    yield from (self._as_result(placed, (cell, each)) for each in values)
            elif kind is Kind.WRITE:
                size = paths.part_size(event.where) or event.size
                yield from ((each, size) for each in self.resolved(placed, paths.accessed(event)))
            else:
                yield from ((_pointer(each), None) for each in self.resolved(placed, paths.of(event.where)))

    def _carry(self, placed: Placed, arguments: Arguments, on_globals: bool, fact: Fact) -> list[Fact]:
        path, other = fact
        if type(other) is tuple:
            pairs = product(restated(path, arguments), restated(other, arguments))
            return [each for pair in pairs if _is_kept(each := self._as_result(placed, pair), on_globals)]
        is_kept = is_global if on_globals else is_given
        found = [each for each in restated(path, arguments) if is_kept(each)]
        if other is None:
            return [((*each[:-1], 0), None) for each in found if each[-1] != DEEP]
        return [(each, other) for each in found]

    def _as_result(self, placed: Placed, pair: Fact) -> Fact:
        """A new block that the function returns is one that callers know."""
        if placed.routine.returns and not (is_given(pair[0]) and is_given(pair[1])):
            made = {path[0] for path in paths_in(placed).returned if is_result(path) and len(path) == 2}
            one, other = ((RESULT, *each[1:]) if each[0] in made else each for each in pair)
            return one, other
        return pair

    def passed(self, placed: Placed, call: int) -> Arguments:
        if (placed.routine, call) not in self._arguments:
            self._arguments[placed.routine, call] = self._passed(placed, call)
        return self._arguments[placed.routine, call]

    def _passed(self, placed: Placed, call: int) -> Arguments:
        site, paths = placed.routine.calls[call], paths_in(placed)
        found: Arguments = {
            at: self.resolved(placed, paths.of(each.term))[:_MOST_PATHS]
            for at, each in enumerate(site.arguments)
            if each.node
        }
        if site.format:
            found[PRINTED] = [
                path for each in printed_strings(site, site.named) for path in found.get(each[0], ())
            ]
        elif placed.routine.variadic:
            found[PRINTED] = [(PRINTED, 0)]
        return found | {RESULT: [(f"#{call}", 0)]}

    def resolved(self, placed: Placed, paths: list[Path]) -> list[Path]:
        """With what those that start at a call's result may stand for."""
        if not (calls := [each for each in paths if is_result(each)]):
            return paths
        return paths + [joined(one, each) for each in calls for one in self._result(placed, int(each[0][1:]))]

    def _result(self, placed: Placed, call: int) -> list[Path]:
        key = placed.routine, call
        if key not in self._results:
            self._results[key] = []  # for a loop
            returned = self.returned_by(placed, placed.routine.calls[call])
            if known := [each for each in returned if is_given(each) or is_global(each)]:
                arguments = self._passed(placed, call)
                found = dict.fromkeys(one for each in known for one in restated(each, arguments))
                self._results[key] = list(found)[:_MOST_PATHS]
        return self._results[key]

    def returned_by(self, placed: Placed, site: CallSite) -> list[Path]:
        if not site.returns or not (callee := self.body(placed, site.callee)):
            model = self.graph.model(site.callee) if site.returns else None
            return results_of_library(self.graph, site, model) if model else []
        if callee.routine not in self._returned:
            self._returned[callee.routine] = []  # for a recursion
            found: list[Path] = []
            for path in paths_in(callee).returned:
                inner = callee.routine.calls[int(path[0][1:])] if is_result(path) else None
                made = (inner and len(path) == 2 and self.returned_by(callee, inner)) or [("?", 0)]
                found += [each for each in self.resolved(callee, [path]) if is_given(each) or is_global(each)]
                found += [
                    each for each in made if each[0] in (NEW, "?") and not (is_given(path) or is_global(path))
                ]
            self._returned[callee.routine] = list(dict.fromkeys(found))[:_MOST_PATHS]
        return self._returned[callee.routine]


def restated(path: Path, arguments: Arguments) -> list[Path]:
    return [path] if is_global(path) else [joined(each, path) for each in arguments.get(path[0], ())]


def _pointer(path: Path) -> Path:
    """For the kinds that concern a whole object."""
    return path if path[-1] == DEEP else (*path[:-1], 0)


def _is_kept(fact: Fact, on_globals: bool) -> bool:
    """Only a write counts if it is not known just where."""
    path, other = fact
    if type(other) is not tuple:
        return (is_global(path) if on_globals else is_given(path)) and (other is not None or path[-1] != DEEP)
    if on_globals or not (is_given(path) or is_given(other)):
        return False
    is_known = all(is_given(each) or is_global(each) or each[0] in (RESULT, PRINTED) for each in fact)
    is_exact = DEEP not in (path[-1], other[-1]) and path[:-1] != other[:-1]
    return is_known and is_exact


def _anywhere(write: Fact) -> Fact:
    return (ANY_GLOBAL if is_global(write[0]) else write[0][0], DEEP), 0
