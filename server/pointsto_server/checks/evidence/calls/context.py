"""What the checks ask of one program: its call graph, its functions' footprints, and their traces."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TypeVar
from weakref import proxy

from pointsto_extractor.facts import Routine

from ....analysis import View
from ....analysis.questions.summaries.call_graph import Call, CallGraph, paths_in
from ....analysis.questions.summaries.footprints import Footprints
from ....analysis.questions.summaries.paths import Path
from ....analysis.questions.summaries.shared_arguments import SharedArguments
from ....analysis.questions.view import Placed
from ....analysis.state.program import Program
from ..addresses.substitution import Substitution
from ..function.trace import Trace, TracedCall
from .allowance import Allowance
from .recent_traces import recent_traces, size_of

Calls = tuple[Call, ...]

_Key = TypeVar("_Key")
_Result = TypeVar("_Result")


class Context:
    def __init__(self, view: View, program: Program, allowance: Allowance) -> None:
        self.allowance = allowance
        self.view = view
        self.program = program
        self.evaluator = view.evaluator(program)
        self.graph = CallGraph(self.evaluator)
        self.footprints = Footprints(self.graph, lambda: allowance.give_way())
        self.shared = SharedArguments(self.footprints, lambda: allowance.give_way())
        self.traced_events = 0
        self._recent = recent_traces(view.workspace)
        self._traces: dict[Routine, Trace] = {}  # a second trace of a function would have other unknowns
        self._bindings: dict[tuple[Routine, TracedCall], Substitution] = {}

    def forget_traces(self) -> None:
        self._traces, self._bindings, self.traced_events = {}, {}, 0

    def trace(self, placed: Placed) -> Trace:
        found = self._traces.get(placed.routine)
        if found is None:
            self.allowance.spend()
            names = {site.callee for site in placed.routine.calls}
            models = {name: model for name in names if (model := self.graph.model(name))}
            # A trace outlives its view, and must not keep that alive.
            may_write = partial(_may_write, proxy(self.footprints), placed)
            found = self._recent.of(placed, models, may_write, self.allowance.give_way)
            self._traces[placed.routine] = found
            self.traced_events += size_of(found)
        return found

    def as_called(self, callee: Placed, caller: Placed, call: TracedCall) -> Substitution:
        key = callee.routine, call
        if key not in self._bindings:
            self._bindings[key] = self.trace(callee).as_called(self.trace(caller), call)
        return self._bindings[key]

    def climb(
        self, placed: Placed, calls: Iterable[Call], seen: set[tuple[Routine, str]]
    ) -> Iterator[tuple[Placed, TracedCall, Substitution]]:
        """Some calls of a function, each with its binding. A search follows a call once, and so it ends."""
        for caller, site in calls:
            if (caller.routine, site.id) not in seen:
                seen.add((caller.routine, site.id))
                self.allowance.spend()
                if call := self.trace(caller).calls.get(site.id):
                    yield caller, call, self.as_called(placed, caller, call)


def _may_write(footprints: Footprints, placed: Placed, call: str, cell: Path, size: int) -> bool:
    return footprints.may_write(placed, placed.routine.calls[paths_in(placed).positions[call]], cell, size)


def once(known: dict[_Key, _Result], key: _Key, meanwhile: _Result, find: Callable[[], _Result]) -> _Result:
    """Remembers an answer. A recursion that asks for it on the way gets `meanwhile`."""
    if key not in known:
        known[key] = meanwhile
        try:
            known[key] = find()
        except BaseException:
            del known[key]
            raise
    return known[key]
