"""What the checks ask of one program: traces, callers and callees."""

from collections.abc import Iterator
from typing import Final, NamedTuple
from weakref import WeakKeyDictionary

from pointsto_extractor.facts import IN_INTEGER, PRIVATE, CallSite, Routine
from pointsto_extractor.library import is_modelled
from pointsto_extractor.library.model import Model

from ....analysis import View
from ....analysis.questions.view import Placed
from ....analysis.state.program import Program
from ....linking.symbols import Module
from ..addresses.substitution import Substitution
from ..function.trace import Trace, TracedCall
from .allowance import Allowance
from .recent_traces import recent_traces, size_of

_MOST_CALLEES: Final = 4
_MANY: Final = 32  # functions that one call may reach, or such calls that may reach one function

_Sites = dict[str, list[tuple[Routine, CallSite]]]
_Calls = list[tuple[Placed, CallSite]]

_sites: WeakKeyDictionary[Module, _Sites] = WeakKeyDictionary()


class _Group(NamedTuple):
    """Calls through pointers that have the same targets."""

    callees: list[str]
    calls: _Calls
    plain: _Calls  # those that compute two arguments from one pointer or variable

    @property
    def is_wide(self) -> bool:
        return len(self.callees) > _MANY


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
    def __init__(self, view: View, program: Program, allowance: Allowance) -> None:
        self.allowance = allowance
        self.view = view
        self.program = program
        self.evaluator = view.evaluator(program)
        self.plan = program.linked.plan
        self.traced_events = 0
        self._recent = recent_traces(view.workspace)
        self._traces: dict[Routine, Trace] = {}  # a second trace of a function would have other unknowns
        self._call_sites: dict[Routine, _Calls] = {}
        self._names: dict[tuple[str, int], list[str]] = {}
        self._through_pointers: dict[str, list[_Group]] | None = None
        self._bindings: dict[tuple[Routine, TracedCall], Substitution] = {}

    def trace(self, placed: Placed) -> Trace:
        found = self._traces.get(placed.routine)
        if found is None:
            self.allowance.spend()
            names = {site.callee for site in placed.routine.calls}
            models = {name: model for name in names if (model := self.model(name))}
            found = self._traces[placed.routine] = self._recent.of(placed, models, self.allowance.give_way)
            self.traced_events += size_of(found)
        return found

    def model(self, name: str) -> Model | None:
        """A program's own function with a name from the C library is taken to do what that one does."""
        if self.plan is None or (name in self.plan.providers and not is_modelled(name)):
            return None
        return self.plan.library.model(name)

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
        names = self._called_through(placed, site)
        return names if len(names) <= _MOST_CALLEES else []

    def _called_through(self, placed: Placed, site: CallSite) -> list[str]:
        key = site.signature, self.evaluator.over_instances(placed.routine, site.pointer)
        if key not in self._names:
            memory = self.evaluator.memory
            names = memory.objects_in(memory.callees(site.signature, self.evaluator.sets.members[key[1]]))
            self._names[key] = sorted(
                each for each in names if self.program.describe(each).kind != "external"
            )
        return self._names[key]

    def callers(self, placed: Placed, by_name: bool = False) -> Iterator[tuple[Placed, TracedCall]]:
        """With `by_name`, none that call through a pointer."""
        for caller, site in self._calls_by_name(placed) if by_name else self.call_sites(placed):
            self.allowance.spend()
            if call := self.trace(caller).calls.get(site.id):
                yield caller, call

    def call_sites(self, placed: Placed) -> _Calls:
        """The same, without the cost of tracing them."""
        return self._calls_by_name(placed) + self._calls_through_pointers(placed)

    def _calls_by_name(self, placed: Placed) -> _Calls:
        routine = placed.routine
        if routine not in self._call_sites:
            sites = []
            for module in self.program.linked.modules.values():
                if routine.name in module.calls:
                    called = self.definition(module, routine.name)
                    if called and called.routine is routine:
                        found = _sites_by_callee(module)[routine.name]
                        sites += [(self._place(module, caller), site) for caller, site in found]
            self._call_sites[routine] = sites
        return self._call_sites[routine]

    def _calls_through_pointers(self, placed: Placed) -> _Calls:
        linked = self.plan and self.plan.linked_name(placed.module, placed.routine.name)
        if not self.plan or linked not in self.plan.function_values:
            return []
        if self._through_pointers is None:
            self._through_pointers = self._group_by_callee()
        groups = self._through_pointers.get(linked, [])
        # Where many calls each reach many functions, the sets have merged, and hardly say who calls whom.
        is_merged = sum(len(each.calls) for each in groups if each.is_wide) > _MANY
        return [
            call for each in groups for call in (each.plain if is_merged and each.is_wide else each.calls)
        ]

    def _group_by_callee(self) -> dict[str, list[_Group]]:
        groups: dict[int, _Group] = {}
        for module in self.program.linked.modules.values():
            for routine, site in _sites_by_callee(module).get("", ()):
                self.allowance.give_way()
                caller = self._place(module, routine)
                names = self._called_through(caller, site)
                group = groups.setdefault(id(names), _Group(names, [], []))
                group.calls.append((caller, site))
                bases = [each.base for each in site.arguments if each.base and each.passes != IN_INTEGER]
                if len(set(bases)) < len(bases):
                    group.plain.append((caller, site))
        found: dict[str, list[_Group]] = {}
        for group in groups.values():
            for name in group.callees:
                found.setdefault(name, []).append(group)
        return found

    def globals_passed(self, placed: Placed, indexes: list[int]) -> set[str]:
        """Those whose address some call gives to one of these parameters."""
        return {
            given.base[1:]
            for _, site in self.call_sites(placed)
            for index, given in enumerate(site.arguments)
            if index in indexes and given.base.startswith("&") and not given.base.startswith("&" + PRIVATE)
        }
