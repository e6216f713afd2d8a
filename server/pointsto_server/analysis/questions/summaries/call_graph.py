"""Who calls whom in one program, and what the library's table says of the rest."""

from collections.abc import Iterator
from functools import cached_property
from weakref import WeakKeyDictionary

from pointsto_extractor.facts import CallSite, Routine
from pointsto_extractor.library import is_modelled
from pointsto_extractor.library.model import ARGUMENT, MEMBER, Model, Term

from ....linking.members import members_named
from ....linking.symbols import Module
from ..evaluator import Evaluator
from ..view import Placed
from .paths import ANY, Path, Paths, joined

Call = tuple[Placed, CallSite]

# A module is replaced when its file is edited, so these outlive the edits of other files.
_sites: WeakKeyDictionary[Module, dict[str, list[tuple[Routine, CallSite]]]] = WeakKeyDictionary()
_paths: WeakKeyDictionary[Module, dict[Routine, Paths]] = WeakKeyDictionary()


def paths_in(placed: Placed) -> Paths:
    known = _paths.get(placed.module) or _paths.setdefault(placed.module, {})
    return known.get(placed.routine) or known.setdefault(placed.routine, Paths(placed.routine))


class CallGraph:
    """Like its evaluator, it is valid until the solver next runs."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator
        self.program = evaluator.program
        self.plan = self.program.linked.plan
        self._definitions: dict[tuple[Module, str], Placed | None] = {}
        self._models: dict[str, Model | None] = {}
        self._targets: dict[tuple[str, int], list[str]] = {}
        self._by_name: dict[Routine, list[Call]] = {}

    def definition(self, module: Module, name: str) -> Placed | None:
        if (module, name) not in self._definitions:
            found = self.plan and self.plan.function(module, name)
            placed = Placed(self.program, found[1], found[2], found[1].offsets[found[2]]) if found else None
            self._definitions[module, name] = placed
        return self._definitions[module, name]

    def model(self, name: str) -> Model | None:
        """A program's own function with a name from the C library is taken to do what that one does."""
        if name not in self._models:
            is_library = self.plan and (name not in self.plan.providers or is_modelled(name))
            self._models[name] = self.plan.library.model(name) if self.plan and is_library else None
        return self._models[name]

    def callees(self, placed: Placed, site: CallSite) -> list[str]:
        """Calls through pointers with one set share one list."""
        if site.callee:
            return [site.callee]
        key = site.signature, self.evaluator.over_instances(placed.routine, site.pointer)
        if key not in self._targets:
            memory = self.evaluator.memory
            found = memory.callees(site.signature, self.evaluator.sets.members[key[1]])
            self._targets[key] = sorted({memory.callee_name(each) for each in found})
        return self._targets[key]

    def calls_by_name(self, placed: Placed) -> list[Call]:
        routine = placed.routine
        if routine not in self._by_name:
            assert self.plan
            self._by_name[routine] = [
                call
                for name in dict.fromkeys((routine.name, self.plan.linked_name(placed.module, routine.name)))
                for module in self._callers_of.get(name, ())
                if (called := self.definition(module, name)) and called.routine is routine
                for call in self.calls_in(module, name)
            ]
        return self._by_name[routine]

    @cached_property
    def _callers_of(self) -> dict[str, list[Module]]:
        found: dict[str, list[Module]] = {}
        for module in self.program.linked.modules.values():
            for name in module.calls:
                found.setdefault(name, []).append(module)
        return found

    def calls_through_pointers(self, placed: Placed) -> list[list[Call]]:
        """In groups that have the same targets."""
        name = self.plan and self.plan.linked_name(placed.module, placed.routine.name)
        return self.indirect.get(name, []) if self.plan and name in self.plan.function_values else []

    def calls_in(self, module: Module, name: str) -> Iterator[Call]:
        """With no name, those through pointers."""
        if module not in _sites:
            found = _sites[module] = {}
            for routine in module.offsets:
                for site in routine.calls:
                    found.setdefault(site.callee, []).append((routine, site))
        for routine, site in _sites[module].get(name, ()):
            yield Placed(self.program, module, routine, module.offsets[routine]), site

    @cached_property
    def indirect(self) -> dict[str, list[list[Call]]]:
        groups: dict[int, tuple[list[str], list[Call]]] = {}
        for module in self.program.linked.modules.values():
            for call in self.calls_in(module, ""):
                names = self.callees(*call)
                groups.setdefault(id(names), (names, []))[1].append(call)
        found: dict[str, list[list[Call]]] = {}
        for names, calls in groups.values():
            for name in names:
                found.setdefault(name, []).append(calls)
        return found

    def path_of(self, term: Term, site: CallSite) -> Path | None:
        """A term of the library's table, if it leads from an argument."""
        if term.operator == ARGUMENT:
            return (term.position, 0) if term.position < len(site.arguments) else None
        inner = term.operator in ("*", "+", MEMBER, "cast") and self.path_of(term.operands[0], site)
        if not inner or term.operator == "cast":
            return inner or None
        if term.operator == "*":
            return joined(inner, (0, 0, 0))
        offset = ANY
        if term.operator == MEMBER and len(inner) == 2:
            given, layouts = site.arguments[inner[0]], self.evaluator.memory.layouts
            members = members_named(layouts, given.pointee or given.hidden, term.name)
            offset = next((each for each, _ in members), ANY)
        return joined(inner, (0, offset))
