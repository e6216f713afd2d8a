"""What each name in a program stands for."""

from collections import Counter, defaultdict
from collections.abc import Callable
from functools import cached_property
from typing import Final
from weakref import proxy

from msgspec import Struct

from pointsto_extractor.facts import Routine
from pointsto_extractor.library import Library
from pointsto_extractor.library.model import Model
from pointsto_solver.c_memory.layout import RECORD, UNION, Layouts

from .fragments import Fragment
from .pools import Pools
from .symbols import Module, lacking, linkable
from .transfers import Buffer, find_buffers
from .wrappers import Summary, Wrappers

_STRUCT: Final = "struct "


class Binding(Struct, gc=False):
    """What a name stands for in a unit, or `struct` and a tag, or `*` and the signature of a call."""

    key: tuple[str, str]  # the unit and the name
    decision: object  # all that a fragment relies on about it. While this is equal, the fragment stands.
    function: tuple[str, Module, Routine] | None = None
    summary: Summary | None = None
    model: Model | None = None
    buffers: tuple[Buffer, ...] = ()


class Plan:
    def __init__(
        self,
        modules: list[Module],
        layouts: Layouts,
        library: Library,
        is_whole: bool,
        checkpoint: Callable[[], None],
    ) -> None:
        self.modules = modules
        self.layouts = layouts
        self.library = library
        self.allocators = frozenset(library.allocators)
        self.is_whole = is_whole  # otherwise an undefined name may yet turn up, and is not taken for external
        self.unused: set[str] = set()  # linked names, which the linker fills in
        self.providers: dict[str, Module] = {}
        for module in modules[::-1]:
            self.providers.update(dict.fromkeys(module.definitions, module))
        for name in {name for module in modules for name in module.weak}:
            strong = (each for each in modules if name in each.exports and name not in each.weak)
            self.providers[name] = next(strong, self.providers[name])
        # Other units reach a further definition of a name under its private name.
        self._further = {
            module.private_name(name): (index, name)
            for index, module in enumerate(modules)
            for name in module.exports
            if self.providers[name] is not module
        }
        self.providers.update((private, modules[index]) for private, (index, _) in self._further.items())
        self._functions: defaultdict[Module, dict[str, tuple[str, Module, Routine] | None]] = defaultdict(
            dict
        )
        self._bindings: defaultdict[Module, dict[str, Binding]] = defaultdict(dict)
        self._retired: object = None
        self.call_counts: Counter[str] = Counter()
        self.function_values: dict[str, tuple[str, str, Module]] = {}  # linked name: name, shape, a user
        for module in modules:
            self.call_counts.update(module.calls)
            for name, shape in module.function_values.items():
                self.function_values.setdefault(self.linked_name(module, name), (name, shape, module))
        self._by_result: defaultdict[str, list[tuple[str, str, Module]]] = defaultdict(list)
        for _, value in sorted(self.function_values.items(), key=lambda each: each[0]):
            self._by_result[layouts.shapes[value[1]].members[0][2]].append(value)
        self._callable_as: dict[str, list[tuple[str, Module]]] = {}
        # Functions that a unit uses as function pointers, and does not only hide in data pointers.
        self.openly_used = {name for module in modules for name in module.openly_used}
        self._buffers = find_buffers(
            modules, lambda name: None if name in self.providers else library.model(name), checkpoint
        )
        self.wrappers = Wrappers(
            proxy(self), Pools(modules, layouts), sum(len(each.definitions) for each in modules)
        )
        # Whether a constructor is copied depends on those decided before it, so the order is fixed.
        for module in modules:
            checkpoint()
            for name, routine in sorted(module.definitions.items(), key=lambda each: each[0]):
                if routine.is_function:
                    self.wrappers.summary(self.linked_name(module, name), module, routine)

    @cached_property
    def records(self) -> dict[str, list[str]]:
        """The keys of the structs and unions with each name."""
        shapes = (each for module in self.modules for each in module.unit.shapes)
        found: dict[str, list[str]] = {}
        for name, key in sorted({(each.name, each.key) for each in shapes if each.kind in (RECORD, UNION)}):
            found.setdefault(name, []).append(key)
        return found

    @cached_property
    def lacking(self) -> set[str]:
        return lacking(self.modules)

    @cached_property
    def linkable(self) -> set[str]:
        return linkable(self.modules, has_main=False)

    @cached_property
    def linkable_by_programs(self) -> set[str]:
        return linkable(self.modules, has_main=True)

    def records_for(self, fragment: Fragment, module: Module, name: str) -> list[str]:
        """Those with that name. The fragment is built again if they change."""
        binding = self.binding(module, _STRUCT + name)
        fragment.decisions[binding.key] = binding.decision
        return self.records.get(name, [])

    def replace(self, old: Module, new: Module) -> None:
        """For a new extraction that leaves every decision as it is."""
        self.modules[self.modules.index(old)] = new
        self.providers.update((name, new) for name in new.definitions if self.providers[name] is old)
        # To free those of a whole link takes longer than the rest of a keystroke.
        self._retired = self._retired or (self._functions, self._bindings)
        self._functions, self._bindings = defaultdict(dict), defaultdict(dict)
        if (old.needs, old.exports, old.unit.from_system) != (new.needs, new.exports, new.unit.from_system):
            for name in ("lacking", "linkable", "linkable_by_programs"):
                vars(self).pop(name, None)

    def linked_name(self, module: Module, name: str) -> str:
        """A unit's own function wins over another of the same name. Variables of one name are one.

        So are a weak function and its replacement, as which of them is linked depends on the build.
        """
        own = module.definitions.get(name)
        if (
            own is not None
            and own.is_function
            and not own.linkage.is_weak
            and self.providers[name].path != module.path
        ):
            return module.private_name(name)
        return name

    def function(self, module: Module, name: str) -> tuple[str, Module, Routine] | None:
        known = self._functions[module]
        if name in known:
            return known[name]
        found = known[name] = self._find_function(module, name)
        return found

    def _find_function(self, module: Module, name: str) -> tuple[str, Module, Routine] | None:
        if self.allocators and name.rpartition(":")[2] in self.allocators:
            return None
        if name in self._further:
            index, name = self._further[name]
            module = self.modules[index]
        owner = module if name in module.definitions and name not in module.weak else self.providers.get(name)
        if owner is None or not (routine := owner.definitions[name]).is_function:
            return None
        return self.linked_name(owner, name), owner, routine

    def binding(self, module: Module, name: str) -> Binding:
        """Not for `wrappers`, whose decisions it rests on."""
        known = self._bindings[module]
        found = known.get(name)
        if found is None:
            found = known[name] = self._bind(module, name)
        return found

    def _bind(self, module: Module, name: str) -> Binding:
        key, buffers = (module.path, name), tuple(sorted(self._buffers.get(name, ())))
        if name.startswith("*"):
            cloned = self.wrappers.cloned_through(name[1:])
            decisions = [self.binding(user, each).decision for each, user in cloned]
            return Binding(key, (decisions, buffers), buffers=buffers)
        if name.startswith(_STRUCT):
            return Binding(key, self.records.get(name.removeprefix(_STRUCT)))
        function = self.function(module, name)
        if function is None:
            model = self.library.model(name)
            return Binding(
                key, (name, name in self.providers, self.is_whole, model), model=model, buffers=buffers
            )
        linked, _, routine = function
        summary = self.wrappers.summary(*function)
        is_value, is_called = linked in self.function_values, bool(summary and self.call_counts[name])
        decision = linked, is_value, is_called, summary and (routine, summary), buffers
        return Binding(key, decision, function, summary, buffers=buffers)

    def values_callable_as(self, signature: str) -> list[tuple[str, Module]]:
        """Those that return the same type. A call can reach others, but that takes a cast and is rare."""
        if signature not in self._callable_as:
            shapes = self.layouts.shapes
            values = self._by_result[shapes[signature].members[0][2]] if signature else []
            keys = {shape for _, shape, _ in values}
            fitting = {key for key in keys if self.layouts.callable_as(signature, shapes[key])}
            self._callable_as[signature] = [(name, user) for name, shape, user in values if shape in fitting]
        return self._callable_as[signature]
