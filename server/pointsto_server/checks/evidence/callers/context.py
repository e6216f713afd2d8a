"""What the checks ask of one program: traces, callers and callees."""

from collections.abc import Callable
from functools import cached_property
from typing import Final
from weakref import WeakKeyDictionary

from pointsto_extractor.facts import PRIVATE, CallSite, Routine

from ....analysis import View
from ....analysis.questions.calls import callees
from ....analysis.questions.view import Placed
from ....analysis.state.program import Program
from ....analysis.state.results import Results
from ....linking.symbols import Module
from ..addresses.substitution import Substitution
from ..function.trace import Trace, TracedCall
from ..function.tracer import trace_of

_MOST_CALLEES: Final = 4

_Sites = dict[str, list[tuple[Routine, CallSite]]]

# These outlive a view. An edited function's trace takes the place of its old one.
_traces: WeakKeyDictionary[Results, dict[tuple[str, str], Trace]] = WeakKeyDictionary()
_sites: WeakKeyDictionary[Module, _Sites] = WeakKeyDictionary()


def _sites_by_callee(module: Module) -> _Sites:
    if module not in _sites:
        found: _Sites = {}
        for routine in module.offsets:
            for site in routine.calls:
                found.setdefault(site.callee, []).append((routine, site))
        _sites[module] = found
    return _sites[module]


def pointer_size(placed: Placed) -> int:
    return placed.module.unit.machine.pointer


class Context:
    def __init__(self, view: View, program: Program, checkpoint: Callable[[], None]) -> None:
        self.checkpoint = checkpoint  # one function's search can cover thousands of others
        self.view = view
        self.program = program
        self.evaluator = view.evaluator(program)
        self.plan = program.linked.plan
        self._traces = _traces.setdefault(view.workspace, {})
        self._callers: dict[Routine, list[tuple[Placed, TracedCall]]] = {}
        self._call_sites: dict[Routine, list[tuple[Placed, CallSite]]] = {}
        self._callees: dict[tuple[Routine, str], list[str]] = {}
        self._bindings: dict[tuple[Routine, TracedCall], Substitution] = {}

    def trace(self, placed: Placed) -> Trace:
        routine = placed.routine
        key = placed.module.path, routine.name
        found = self._traces.get(key)
        if found is None or found.routine is not routine:
            self.checkpoint()
            found = self._traces[key] = trace_of(routine)
        return found

    def as_called(self, callee: Placed, caller: Placed, call: TracedCall) -> Substitution:
        key = callee.routine, call
        if key not in self._bindings:
            self._bindings[key] = self.trace(callee).as_called(self.trace(caller), call)
        return self._bindings[key]

    def _place(self, module: Module, routine: Routine) -> Placed:
        return Placed(self.program, module, routine, module.offsets[routine])

    def definition(self, module: Module, name: str) -> Placed | None:
        found = self.plan and self.plan.function(module, name)
        return self._place(*found[1:]) if found else None

    def callees(self, placed: Placed, site: CallSite) -> list[str]:
        """The names of the functions that a call reaches. None, if they are too many to reason about."""
        if site.callee:
            return [site.callee]
        key = placed.routine, site.id
        if key not in self._callees:
            names = self._called_through(placed, site)
            self._callees[key] = names if len(names) <= _MOST_CALLEES else []
        return self._callees[key]

    def _called_through(self, placed: Placed, site: CallSite) -> list[str]:
        locations = self.evaluator.memory.locations
        names = {locations[number].object for _, number in callees(self.view, placed, site)}
        return sorted(name for name in names if self.program.describe(name).kind != "external")

    def callers(self, placed: Placed) -> list[tuple[Placed, TracedCall]]:
        if placed.routine not in self._callers:
            self._callers[placed.routine] = [
                (caller, call)
                for caller, site in self.call_sites(placed)
                if (call := self.trace(caller).calls.get(site.id))
            ]
        return self._callers[placed.routine]

    def call_sites(self, placed: Placed) -> list[tuple[Placed, CallSite]]:
        """The same, without the cost of tracing them."""
        routine = placed.routine
        if routine not in self._call_sites:
            sites = []
            for module in self.program.linked.modules.values():
                if routine.name in module.calls:
                    called = self.definition(module, routine.name)
                    if called and called.routine is routine:
                        found = _sites_by_callee(module)[routine.name]
                        sites += [(self._place(module, caller), site) for caller, site in found]
            linked = self.plan and self.plan.linked_name(placed.module, routine.name)
            if self.plan and linked in self.plan.function_values:
                sites += self._indirect_callers.get(linked, [])
            self._call_sites[routine] = sites
        return self._call_sites[routine]

    def globals_passed(self, placed: Placed, indexes: list[int]) -> set[str]:
        """Those whose address some call gives to one of these parameters."""
        return {
            given.base[1:]
            for _, site in self.call_sites(placed)
            for index, given in enumerate(site.arguments)
            if index in indexes and given.base.startswith("&") and not given.base.startswith("&" + PRIVATE)
        }

    @cached_property
    def _indirect_callers(self) -> dict[str, list[tuple[Placed, CallSite]]]:
        found: dict[str, list[tuple[Placed, CallSite]]] = {}
        for module in self.program.linked.modules.values():
            for routine, site in _sites_by_callee(module).get("", ()):
                caller = self._place(module, routine)
                for name in self._called_through(caller, site):
                    found.setdefault(name, []).append((caller, site))
        return found
