"""Where a pointer's objects may be freed: the calls that choose them, each with the way down to `free`."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from pyroaring import BitMap, FrozenBitMap

from pointsto_extractor.facts import CallSite, Routine
from pointsto_extractor.passes.access_types import POINTER_TYPE

from ..state.program import Program
from .caveats import caveat, escaped, first_of
from .summaries.call_graph import Call, CallGraph, paths_in
from .summaries.objects import Objects
from .summaries.paths import is_given, loads_in
from .targets import Selection, progress, unread_behind
from .texts import Span
from .view import Placed, View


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


def frees(view: View, selection: Selection) -> Frees:
    found: dict[Span, Free] = {}
    unread = unread_behind(view, selection)
    for program, locations in selection.locations.items():
        for release in _Search(view, program).releases(locations):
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
    def __init__(self, view: View, program: Program) -> None:
        self._program = program
        self._graph = CallGraph(view.evaluator(program))
        self._objects = Objects(self._graph.evaluator)

    def releases(self, locations: BitMap) -> Iterator[_Release]:
        """Climbs from the library's calls for as long as the pointer is a parameter."""
        table = self._program.solver.memory.locations
        wanted = FrozenBitMap(
            each
            for each in self._objects.around(locations)
            if self._program.describe(table[each].object).kind in ("heap", "external")
        )
        waiting = deque(self._by_library(wanted))
        climbed: dict[tuple[Routine, int, int | None], FrozenBitMap] = {}
        while waiting:
            release = self._narrowed(waiting.popleft())
            if not release.objects:
                continue
            paths = paths_in(release.placed).of(release.site.arguments[release.argument].term)
            is_chosen_here = False
            for path in paths:
                loads = None if release.loads is None or (n := loads_in(path)) is None else n + release.loads
                callers = self._choosers(release.placed, path[0], loads) if is_given(path) else []
                is_chosen_here |= not callers or self._has_unseen_callers(release.placed)
                loads = None if loads is None or loads > 3 else loads
                key = release.placed.routine, path[0], loads
                if callers and not release.objects.issubset(known := climbed.get(key, FrozenBitMap())):
                    climbed[key] = known | release.objects
                    waiting += [
                        _Release(*call, path[0], loads, release.objects, release.moves, release)
                        for call in callers
                        if path[0] < len(call[1].arguments)
                    ]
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

    def _narrowed(self, release: _Release) -> _Release:
        given = self._objects.of(release.placed.routine, release.site.arguments[release.argument].node)
        return release._replace(objects=release.objects & self._objects.behind(given, release.loads))

    def _choosers(self, placed: Placed, index: int, loads: int | None) -> list[Call]:
        """No caller chooses a member of a struct that is always the same one."""
        parameter = placed.routine.parameters[index]
        is_member = loads != 0 and parameter.scalar != POINTER_TYPE
        is_fixed = is_member and len(self._objects.of(placed.routine, parameter.variable)) < 2
        if parameter.copied_size or is_fixed:
            return []
        groups = self._graph.calls_through_pointers(placed)
        return self._graph.calls_by_name(placed) + [call for group in groups for call in group]

    def _has_unseen_callers(self, placed: Placed) -> bool:
        """A library may call a function whose address is taken."""
        plan = self._graph.plan
        assert plan
        return plan.linked_name(placed.module, placed.routine.name) in plan.function_values
