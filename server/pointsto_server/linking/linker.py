"""Links units into a program, and after a change works out which statements came and went."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pointsto_extractor.facts import Routine, Unread
from pointsto_extractor.library import Library
from pointsto_extractor.shapes import EXTERNAL
from pointsto_solver.c_memory.layout import RECORD, Layouts
from pointsto_solver.statements import UNREACHABLE, Statement

from . import outside
from .fragments import Description, Fragment, Source
from .heap import Allocation
from .instances import Instance, add_modelled_body
from .interfaces import interface_rules
from .plan import Plan
from .punning import puns
from .symbols import Module
from .unread import uses
from .unused import borrowed_functions, isolate, unused_functions


class Surroundings(NamedTuple):
    """What the rest of the workspace says about a program."""

    libraries: frozenset[str] = frozenset()  # units that no `main` needs
    unused: frozenset[str] = frozenset()  # exported names that nothing refers to
    library: Library = Library()
    is_whole: bool = True
    shared: frozenset[str] = frozenset()  # names that the project's C++ or assembly mentions
    unread: tuple[Unread, ...] = ()  # outside its units, and possibly part of it
    unsettled: tuple[tuple[str, tuple[str, ...]], ...] = ()  # names, each with the units that may provide it


_MOST_STATEMENTS_AT_ONCE = 1500
_Key = Routine | str  # a routine's fragment, or one of those that belong to a unit or to the whole program
_BOUNDARY, _UNUSED, _INTERFACES, _PUNS = "", "unused", "interfaces", "puns"


@dataclass(slots=True)
class Linked:
    """The outcome of one link. It is never changed, so it can be read while the next is made."""

    modules: dict[str, Module] = field(default_factory=dict)
    surroundings: Surroundings = field(default_factory=Surroundings)
    plan: Plan | None = None
    fragments: dict[_Key, Fragment] = field(default_factory=dict)
    added: list[Statement] = field(default_factory=list)
    removed: list[Statement] = field(default_factory=list)
    entries: frozenset[str] = frozenset()  # the functions that code outside the program may call
    is_settled: bool = True  # otherwise it is not yet known to equal a fresh link

    def trace(self, statements: Iterable[Statement]) -> dict[Statement, Source]:
        """Where each statement was written. It builds fragments again, so that linking need not keep this."""
        wanted, found = set(statements), dict[Statement, Source]()
        owners = {routine: module for module in self.modules.values() for routine in module.offsets}
        for key, fragment in self.fragments.items():
            if (
                not self.plan
                or (isinstance(key, str) and key not in (_BOUNDARY, _UNUSED))
                or wanted.isdisjoint(fragment.statements)
            ):
                continue
            traced = Fragment(source_map=[])
            if isinstance(key, str):
                (_build_boundary if key == _BOUNDARY else _build_unused)(self.plan, traced, self.surroundings)
            else:
                _build_routine(self.plan, traced, owners[key], key)
            source_map = traced.source_map or []
            for (start, source), (end, _) in zip(
                source_map, [*source_map[1:], (len(traced.statements), None)], strict=False
            ):
                if source is None:
                    continue
                for statement in wanted.intersection(traced.statements[start:end]):
                    found[statement] = source
                    wanted.remove(statement)
        return found


def link(
    before: Linked,
    modules: list[Module],
    surroundings: Surroundings,
    checkpoint: Callable[[], None],
    others: Iterable[Linked] = (),
) -> Linked:
    """It reuses the fragments that still stand: its own, and those of programs with the same units."""
    known = {key: fragment for each in (*others, before) for key, fragment in each.fragments.items()}
    after = Linked({module.path: module for module in modules}, surroundings)
    changed = [module for module in modules if before.modules.get(module.path) is not module]
    layouts = before.plan.layouts if before.plan else Layouts()
    if before.plan and _machines(before.plan.modules) != _machines(modules):
        changed, layouts = modules, Layouts()
    for module in changed:
        layouts.shapes.update((shape.key, shape) for shape in module.unit.shapes)
    plan = after.plan = Plan(modules, layouts, surroundings.library, surroundings.is_whole, checkpoint)
    called = _called_by_unread_code(plan, surroundings)
    if plan.is_whole:
        checkpoint()
        plan.unused = _unused_names(plan, surroundings, called)
    for key, build in ((_BOUNDARY, _build_boundary), (_UNUSED, _build_unused)):
        checkpoint()
        after.fragments[key] = Fragment()
        build(plan, after.fragments[key], surroundings)
    entries = called.union(routine for _, _, routine in _entry_points(plan, surroundings))
    after.entries = frozenset(each.name for each in entries)
    verdicts: dict[tuple[str, str], object] = {}

    def stands(fragment: Fragment) -> bool:
        for key, relied in fragment.decisions.items():
            if key not in verdicts:
                user = after.modules.get(key[0])
                verdicts[key] = user and plan.binding(user, key[1]).decision
            if verdicts[key] != relied:
                return False
        return True

    for module in modules:
        checkpoint()
        after.fragments[module.path] = _declarations(plan, module)
        for routine in module.offsets:
            if routine in entries or not _only_runs_as_copies(plan, module, routine):
                fragment = known.get(routine)
                if (
                    fragment is None
                    or not stands(fragment)
                    or fragment.instances[0][1] != _instance(plan, module, routine)
                ):
                    checkpoint()
                    fragment = _build_routine(plan, Fragment(), module, routine)
                after.fragments[routine] = fragment
    after.fragments[_INTERFACES] = interface_rules(plan, after.fragments.values())
    checkpoint()
    after.fragments[_PUNS] = Fragment(puns(plan, after.fragments.values()))
    after.added = [
        each
        for key, new in after.fragments.items()
        if before.fragments.get(key) is not new
        for each in new.statements
    ]
    after.removed = [
        each
        for key, old in before.fragments.items()
        if after.fragments.get(key) is not old
        for each in old.statements
    ]
    return after


def _machines(modules: list[Module]) -> set[object]:
    """On another machine, the same keys stand for shapes of other sizes."""
    return {module.unit.machine for module in modules}


class _Edit(NamedTuple):
    old: Module
    new: Module
    gone: set[Routine]
    come: set[Routine]


def link_bodies(before: Linked, modules: list[Module]) -> Linked | None:
    """A quick link for most keystrokes: it builds the edited functions by the decisions already made.

    None if more than bodies changed. Unless the result `is_settled`, `link` must follow to check those
    decisions, which takes time in proportion to the whole program.
    """
    plan = before.plan
    if not plan or list(before.modules) != [module.path for module in modules]:
        return None
    changed = [
        (old, new) for old, new in zip(before.modules.values(), modules, strict=True) if old is not new
    ]
    edits = [
        _Edit(old, new, old.offsets.keys() - new.offsets, new.offsets.keys() - old.offsets)
        for old, new in changed
    ]
    if not all(_differ_only_in_bodies(plan, each) for each in edits):
        return None
    after = Linked(
        {module.path: module for module in modules}, before.surroundings, plan, dict(before.fragments)
    )
    after.entries = before.entries
    after.is_settled = before.is_settled and not any(
        each.gone or each.come or each.old.unit.unread != each.new.unit.unread for each in edits
    )
    for edit in edits:
        plan.layouts.shapes.update((shape.key, shape) for shape in edit.new.unit.shapes)
        _relink_bodies(after, edit)
    return after


def _differ_only_in_bodies(plan: Plan, edit: _Edit) -> bool:
    old, new, gone, come = edit
    return (
        old.unit.machine == new.unit.machine
        and all(routine.is_function and routine.linkage.defines for routine in gone | come)
        and sorted(each.name for each in gone) == sorted(each.name for each in come)
        and all(name in old.uses or name in plan.providers for each in come for name in each.linkage.uses)
    )


def _relink_bodies(linked: Linked, edit: _Edit) -> None:
    plan, (old, new, gone, come) = linked.plan, edit
    assert plan
    plan.replace(old, new)
    had_fragment = {each.name for each in gone if each in linked.fragments}
    copied = {
        each.name for each in gone if plan.wrappers.summary(plan.linked_name(old, each.name), old, each)
    }
    for routine in gone & linked.fragments.keys():
        linked.removed += linked.fragments.pop(routine).statements
    due = [
        (new, each) for each in come if each.name in had_fragment or not _only_runs_as_copies(plan, new, each)
    ]
    for module, routine in [*due, *_some_copiers(linked, copied)]:
        linked.removed += linked.fragments[routine].statements if routine in linked.fragments else ()
        linked.fragments[routine] = _build_routine(plan, Fragment(), module, routine)
        linked.added += linked.fragments[routine].statements
    shapes, fresh = {shape.key for shape in old.unit.shapes}, Fragment()
    for shape in new.unit.shapes:
        if shape.key not in shapes:
            fresh.define_shape(shape)
    linked.added += fresh.statements
    declared = linked.fragments[new.path]
    linked.fragments[new.path] = replace(declared, statements=declared.statements + fresh.statements)


def _some_copiers(linked: Linked, names: set[str]) -> Iterator[tuple[Module, Routine]]:
    """Routines that hold a copy of one of those functions. The full link sees to the rest."""
    room = _MOST_STATEMENTS_AT_ONCE
    for module in linked.modules.values() if names else ():
        for routine in module.offsets:
            fragment = linked.fragments.get(routine)
            if (
                fragment
                and len(fragment.instances) > 1
                and any(each.name in names for each, _ in fragment.instances)
            ):
                yield module, routine
                if (room := room - len(fragment.statements)) < 0:
                    return


def _build_routine(plan: Plan, fragment: Fragment, module: Module, routine: Routine) -> Fragment:
    if routine.is_function:
        binding = plan.binding(module, routine.name)
        fragment.decisions[binding.key] = binding.decision
    name = _instance(plan, module, routine)
    _run(plan, fragment, module, routine, name)
    if name.startswith(UNREACHABLE):
        isolate(fragment)
    fragment.share_names()
    return fragment


def _run(plan: Plan, fragment: Fragment, module: Module, routine: Routine, name: str) -> None:
    instance = Instance(plan, fragment, module, routine, name)
    if routine.is_function and (summary := plan.binding(module, routine.name).summary) and summary.is_pool:
        instance.run_as_pool(summary)
    instance.build()


def _instance(plan: Plan, module: Module, routine: Routine) -> str:
    name = plan.linked_name(module, routine.name)
    return UNREACHABLE + name if name in plan.unused else name


def _called_by_unread_code(plan: Plan, surroundings: Surroundings) -> set[Routine]:
    names = set[str]().union(*(each.names for each in uses(plan, surroundings.unread)))
    return {
        routine
        for module in (plan.modules if names else ())
        for routine in module.offsets
        if routine.is_function and plan.linked_name(module, routine.name) in names
    }


def _unused_names(plan: Plan, surroundings: Surroundings, called: set[Routine]) -> set[str]:
    offered = _entry_points(plan, surroundings._replace(unused=frozenset()))
    unused = unused_functions(plan, called.union(routine for _, _, routine in offered))
    names: dict[bool, set[str]] = {False: set(), True: set()}
    for module in plan.modules:
        for routine in module.offsets:
            names[routine in unused].add(plan.linked_name(module, routine.name))
    return names[True] - names[False]


def _build_unused(plan: Plan, fragment: Fragment, surroundings: Surroundings) -> None:
    """All that unused functions need around them."""
    if not plan.unused:
        return
    outside.add_rules(fragment)
    entries = [each for each in _entry_points(plan, surroundings) if each[0] in plan.unused]
    outside.add_entry_points(fragment, entries, UNREACHABLE)
    fragment.taken_in.clear()
    unused = [
        (module, routine)
        for module in plan.modules
        for routine in module.offsets
        if plan.linked_name(module, routine.name) in plan.unused
    ]
    for module, routine in borrowed_functions(plan, unused):
        if not _only_runs_as_copies(plan, module, routine):
            _run(plan, fragment, module, routine, UNREACHABLE + plan.linked_name(module, routine.name))
    isolate(fragment)


def _only_runs_as_copies(plan: Plan, module: Module, routine: Routine) -> bool:
    if not routine.is_function:
        return False
    binding = plan.binding(module, routine.name)
    function, summary = binding.function, binding.summary
    if function is None or summary is None or summary.is_pool or summary.is_helper:
        return False
    is_called = plan.call_counts[routine.name] > 0
    return function[2] is routine and is_called and function[0] not in plan.function_values


def _declarations(plan: Plan, module: Module) -> Fragment:
    fragment = Fragment(list(module.shape_statements))
    for name, routine in module.definitions.items():
        if routine.is_function or plan.providers[name].path == module.path:
            found = next(each for each in routine.linkage.objects if each.name == name)
            source = Source(module.path, routine, found.start, found.start + len(found.label))
            fragment.declare(
                plan.linked_name(module, name), found.shape, Description(found.label, found.kind, source)
            )
    return fragment


def _entry_points(plan: Plan, surroundings: Surroundings) -> list[tuple[str, Module, Routine]]:
    """The functions that code outside the program may call."""
    return [
        (plan.linked_name(module, routine.name), module, routine)
        for module in plan.modules
        for name, routine in module.exported_functions
        if (
            name == "main"
            or name in surroundings.unused
            or name in surroundings.shared
            or module.path in surroundings.libraries
        )
    ]


def _build_boundary(plan: Plan, fragment: Fragment, surroundings: Surroundings) -> None:
    """Everything that the program uses and does not define, or offers to others."""
    outside.add_rules(fragment)
    if not plan.is_whole:
        return
    outside.add_entry_points(
        fragment, [each for each in _entry_points(plan, surroundings) if each[0] not in plan.unused]
    )
    for module in plan.modules:
        if (
            offered := module.exports
            if module.path in surroundings.libraries
            else module.exports & surroundings.shared
        ):
            fragment.note_source(None)
            fragment.offered.update(map(module.shape_of, offered))
            for name in sorted(offered):
                if not module.definitions[name].is_function:
                    outside.add_exported_variable(
                        fragment, module.aliases.get(name, name), module.shape_of(name)
                    )
        undefined = {name for name in module.uses if name not in plan.providers or name in plan.allocators}
        for routine in module.offsets if undefined else ():
            for name in sorted(undefined.intersection(routine.linkage.uses) - fragment.objects.keys()):
                _add_undefined(plan, fragment, module, name, Source(module.path, routine, 0, 0))


def _add_undefined(plan: Plan, fragment: Fragment, module: Module, name: str, source: Source) -> None:
    fragment.note_source(source)
    if name not in module.function_values:
        records = {shape.name: shape.key for shape in module.unit.shapes if shape.kind == RECORD}
        outside.add_undefined_variable(fragment, name, module.uses[name], records, source)
        return
    label = name.rpartition(":")[2]
    fragment.declare(name, module.uses[name], Description(label, "function", source))
    model = plan.library.model(name)
    returns_pointer = plan.layouts.shapes[module.uses[name]].members[0][2].startswith("*")
    if model is None or model.is_unknown or (returns_pointer and not model.results):
        returned = outside.external(
            fragment, f"({name} returns)", EXTERNAL.key, f"memory from {label}()", source
        )
        outside.add_unknown_body(fragment, name, returned)
    if model:
        add_modelled_body(plan, fragment, module, name, name, model, Allocation(name, source, ()))
        fragment.objects.update(
            (each, Description(f"{label}(…)", found.kind, found.source))
            for each, found in list(fragment.objects.items())
            if not found.label
        )
