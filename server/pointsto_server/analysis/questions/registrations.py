"""Of several calls that hand over the same data with a callback, the one whose callback a witness runs."""

from pointsto_extractor.facts import CALLBACK, IN_INTEGER, NO_ADDRESS, PRIVATE, CallSite
from pointsto_solver.statements import Statement

from ...linking.fragments import Source
from ..state.program import Program
from .summaries.call_graph import CallGraph
from .view import View


def with_own_callbacks(
    view: View, program: Program, sources: dict[Statement, Source]
) -> dict[Statement, Source]:
    """`add(drive, &rover)` and `add(turn, &rover)` look alike to the solver, but one leads into `turn`."""
    graph, visited = (
        CallGraph(view.evaluator(program)),
        {f"&{each.routine.name}" for each in sources.values()},
    )

    def chosen(source: Source) -> Source:
        placed = view.place(program, source)
        for site in placed.routine.calls:
            is_astray = _callbacks(site) and visited.isdisjoint(_callbacks(site))
            callee = graph.definition(placed.module, site.callee)
            if is_astray and callee and site.start < source.end and source.start < site.end:
                for caller, other in graph.calls_by_name(callee):
                    is_alike = _data(other) == _data(site) and (
                        caller == placed or not any(PRIVATE in each for each in _data(site))
                    )
                    if is_alike and not visited.isdisjoint(_callbacks(other)):
                        return Source(caller.module.path, caller.routine, other.start, other.end)
        return source

    return {statement: chosen(source) for statement, source in sources.items()}


def _callbacks(site: CallSite) -> set[str]:
    return {each.base for each in site.arguments if each.passes == CALLBACK and each.base.startswith("&")}


def _data(site: CallSite) -> list[str]:
    return [each.base for each in site.arguments if each.passes not in (CALLBACK, IN_INTEGER, NO_ADDRESS)]
