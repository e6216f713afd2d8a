"""A pointer's targets, for each call of its function."""

from collections.abc import Callable
from dataclasses import dataclass

from pyroaring import BitMap

from ...linking.fragments import BoundCall
from ..state.program import Program
from .listing import source_of
from .narrowing import Budget, Context, Start, narrowing
from .targets import Answer, Selection, answer, starts_in
from .texts import Span
from .view import View

_FOR_EACH_CALL = Budget(5000, 5000, 1500)


@dataclass(slots=True)
class ForCall:
    span: Span
    text: str
    function: str
    answer: Answer


def by_caller(view: View, selection: Selection, check: Callable[[], None] = lambda: None) -> list[ForCall]:
    """For a narrowed selection. Calls that give it no target are left out. `check` may raise, to stop it."""
    calls: dict[Span, tuple[Program, BoundCall, list[Start]]] = {}
    for program in selection.locations if selection.contexts is not None else ():
        narrower = narrowing(program)
        for start in starts_in(program, selection) if narrower else ():
            for instance in program.instances(start.routine):
                assert narrower
                for site, context in narrower.index.calls.entries(instance):
                    source = source_of(program, site)
                    span = view.span(view.place(program, source), source.start, source.end)
                    starts = calls.setdefault(span, (program, site, []))
                    if starts[0] is program:
                        starts[2].append(start._replace(instance=instance, context=context))
    found = []
    for span, (program, site, each) in sorted(calls.items(), key=lambda each: each[0]):
        check()
        if narrowed := _narrowed(program, selection, each):
            placed = view.place(program, source := source_of(program, site))
            text = view.excerpt(placed, source.start, source.end)
            found.append(ForCall(view.original(span), text, placed.routine.label, answer(view, narrowed)))
    return found


def _narrowed(program: Program, selection: Selection, starts: list[Start]) -> Selection | None:
    narrower = narrowing(program)
    assert narrower
    found = narrower.of(starts, selection.locations[program], _FOR_EACH_CALL)
    locations: dict[Program, BitMap] = {program: found.locations}
    contexts: dict[Program, dict[int, list[Context]]] = {program: found.contexts}
    narrowed = selection._replace(locations=locations, contexts=contexts, narrowed=found.is_whole)
    return narrowed if found.locations else None
