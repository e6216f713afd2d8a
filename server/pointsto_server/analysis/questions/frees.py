"""Where a pointer's objects may be freed: the calls that choose them, each with the way down to `free`."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from pyroaring import BitMap, FrozenBitMap

from pointsto_extractor.facts import CallSite, Routine

from ..state.program import Program
from .caveats import caveat, escaped, first_of
from .narrowing import Budget, Start, narrowing
from .ranking import SHORT
from .summaries.call_graph import CallGraph, paths_in
from .summaries.makings import Makings, in_both, makings
from .summaries.objects import Objects
from .summaries.paths import is_given, loads_in
from .targets import Selection, progress, unread_behind, with_contexts
from .texts import Span
from .view import Placed, View

_MOST_LOADS = 3  # past them, as along a list, any number counts
_FOR_EACH_CALL, _FOR_LATER_CALLS = Budget(2000, 3000, 1000), Budget(200, 0, 0)
_MOST_STEPS = 25_000  # of narrowing, before calls count as later ones


@dataclass(frozen=True, slots=True)
class Free:
    span: Span  # of a call
    function: str
    text: str  # the whole line
    moves: bool  # it reallocates the block
    inside: "Free | None"  # the call that the callee passes it on to, unless the callee is a library's


@dataclass(slots=True)
class Frees:
    expression: str
    span: Span
    frees: list[Free]  # the nearest first
    complete: bool
    caveat: str = ""  # set if code that was not analysed may free it too


class _Release(NamedTuple):
    """A call frees what an argument leads to."""

    placed: Placed
    site: CallSite
    argument: int
    loads: int | None  # from the argument to the block
    objects: FrozenBitMap  # those asked about that it can be
    moves: bool
    inside: "_Release | None" = None


def frees(view: View, selection: Selection, check: Callable[[], None] = lambda: None) -> Frees:
    """`check` is called often, and may raise to end the question."""
    found: dict[Span, Free] = {}
    unread, selection = unread_behind(view, selection), with_contexts(view, selection)
    for program, locations in selection.locations.items():
        is_run = all(
            program.runs(each.routine) for each, _ in selection.occurrences if each.program is program
        )
        made = makings(program, locations, (selection.contexts or {}).get(program, {}))
        for release in _folded(_Search(view, program, made, check).releases(locations, is_run)):
            entry = _entry(view, release)
            found.setdefault(entry.span, entry)
        owners = program.solver.memory.objects_in(locations)
        here = (placed for placed, _ in selection.occurrences if placed.program is program)
        unread = unread or first_of(escaped(placed, owners) for placed in here)
    span, asked_in = selection.span, {placed.routine.label for placed, _ in selection.occurrences}
    ranked = sorted(
        found.values(),
        key=lambda each: (each.span.path != span.path, each.function not in asked_in, each.span),
    )
    complete, _ = progress(view, list(selection.locations))
    return Frees(selection.expression, span, ranked, complete, caveat(view, unread, "also free it"))


def _folded(releases: Iterable[_Release]) -> Iterator[_Release]:
    """Where many calls pass on a struct from which one function takes the block, that function chooses it."""
    groups: dict[tuple[Routine, str], tuple[_Release, list[_Release]]] = {}
    for release in releases:
        inner = release
        while inner.loads != 0 and inner.inside:
            inner = inner.inside
        groups.setdefault((inner.placed.routine, inner.site.id), (inner, []))[1].append(release)
    for inner, group in groups.values():
        yield from group if len(group) <= SHORT else [inner]


def _entry(view: View, release: _Release) -> Free:
    chain, entry = [release], None
    while chain[-1].inside:
        chain.append(chain[-1].inside)
    for placed, site, *_ in reversed(chain):
        span = view.original(view.span(placed, site.start, site.end))
        text = view.file(span.path).lines.line_text(span.line).strip()
        entry = Free(span, placed.routine.label, text, release.moves, entry)
    assert entry
    return entry


class _Search:
    def __init__(self, view: View, program: Program, made: Makings, check: Callable[[], None]) -> None:
        self._check = check
        self._made, self._steps = made, 0
        self._program = program
        self._graph = CallGraph(view.evaluator(program))
        self._objects = Objects(self._graph.evaluator)

    def releases(self, locations: BitMap, is_run: bool) -> Iterator[_Release]:
        """Climbs from the library's calls for as long as the pointer comes from a parameter."""
        table = self._program.solver.memory.locations
        wanted = FrozenBitMap(
            each
            for each in self._objects.around(locations)
            if self._program.describe(table[each].object).kind in ("heap", "external")
        )
        waiting = deque(each for each in map(self._by_sets, self._by_library(wanted)) if each.objects)
        climbed: dict[tuple[Routine, int, int | None], FrozenBitMap] = {}
        while waiting:
            self._check()
            release = waiting.popleft()
            routine = release.placed.routine
            paths = paths_in(release.placed).of(release.site.arguments[release.argument].term)
            if is_run and not self._program.runs(routine):
                continue  # code that nothing calls frees no block of code that runs
            if release.loads == 0 and not all(is_given(each) and len(each) == 2 for each in paths):
                release = self._in_context(release)
            is_chosen_here = False
            for path in paths if release.objects else ():
                more = loads_in(path)
                loads = (
                    None
                    if release.loads is None or more is None or more + release.loads > _MOST_LOADS
                    else more + release.loads
                )
                above = self._above(release, path[0], loads) if is_given(path) else None
                is_chosen_here |= above is None or self._has_unseen_callers(release.placed)
                known = climbed.get((routine, path[0], loads), FrozenBitMap())
                if above and not release.objects.issubset(known):
                    climbed[routine, path[0], loads] = known | release.objects
                    waiting += above
            if is_chosen_here:
                yield release

    def _by_library(self, wanted: FrozenBitMap) -> Iterator[_Release]:
        graph, modules = self._graph, self._program.linked.modules.values()
        names = {name for module in modules for name in module.calls} | graph.indirect.keys()
        for name in sorted(names) if wanted else ():
            if (model := graph.model(name)) and (model.frees or model.moves):
                calls = [call for module in modules for call in graph.calls_in(module, name)]
                for placed, site in calls + [
                    call for group in graph.indirect.get(name, ()) for call in group
                ]:
                    for term in (*model.frees, *model.moves):
                        if path := graph.path_of(term, site):
                            yield _Release(placed, site, path[0], loads_in(path), wanted, term in model.moves)

    def _by_sets(self, release: _Release) -> _Release:
        given = self._objects.of(release.placed.routine, release.site.arguments[release.argument].node)
        return release._replace(objects=release.objects & self._objects.behind(given, release.loads))

    def _in_context(self, release: _Release) -> _Release:
        """One constructor's blocks are one object to the solver, whoever asked for them."""
        node = release.site.arguments[release.argument].node
        routine, evaluator = release.placed.routine, self._graph.evaluator
        solved, narrower = evaluator.locations(routine, node), narrowing(self._program)
        budget = _FOR_EACH_CALL if self._steps < _MOST_STEPS else _FOR_LATER_CALLS
        found = narrower and narrower.of([Start(routine, node)], solved, budget)
        self._steps += found.steps if found else 0
        made = makings(self._program, (found and found.locations) or solved, found.contexts if found else {})
        shared = in_both(self._made, made)
        return release._replace(
            objects=release.objects & BitMap(map(self._program.solver.memory.location, shared))
        )

    def _above(self, release: _Release, index: int, loads: int | None) -> list[_Release] | None:
        """None if no caller chooses: for a member of one struct, or of too many to tell apart."""
        placed = release.placed
        parameter, groups = placed.routine.parameters[index], self._graph.calls_through_pointers(placed)
        calls = self._graph.calls_by_name(placed) + [call for group in groups for call in group]
        made = (
            _Release(*call, index, loads, release.objects, release.moves, release)
            for call in calls
            if index < len(call[1].arguments)
        )
        found = [each for each in map(self._by_sets, made) if each.objects]
        is_vague = loads != 0 and (
            len(found) > SHORT or len(self._objects.of(placed.routine, parameter.variable)) < 2
        )
        return None if not calls or parameter.copied_size or is_vague else found

    def _has_unseen_callers(self, placed: Placed) -> bool:
        """A library may call a function whose address is taken."""
        plan = self._graph.plan
        assert plan
        return plan.linked_name(placed.module, placed.routine.name) in plan.function_values
