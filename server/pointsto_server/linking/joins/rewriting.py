"""Collects changes to routines, and makes changed copies that stay the same objects from link to link."""

from collections import defaultdict
from collections.abc import Set
from dataclasses import dataclass, field
from functools import cached_property
from typing import Final

from msgspec.structs import replace

from pointsto_extractor.facts import CallSite, Mention, Routine, SourceIndex
from pointsto_extractor.timeline import Timeline
from pointsto_solver.c_memory.layout import ARRAY
from pointsto_solver.statements import ADDRESS, COPY, Shape, Statement

from ..symbols import Module

ALSO: Final = "'also"  # in the id of a call that is added beside one that was written


@dataclass(slots=True)
class Change:
    added: dict[Statement, int] = field(default_factory=dict)  # each with its start
    uses: dict[str, str] = field(default_factory=dict)
    renamed: dict[str, str] = field(default_factory=dict)  # functions and variables that it uses
    callees: dict[str, str] = field(default_factory=dict)  # for single calls, by their ids
    also_reaches: dict[str, list[str]] = field(default_factory=dict)  # beside each of these functions
    calls: list[CallSite] = field(default_factory=list)  # that it makes besides its own
    addresses: dict[str, str] = field(default_factory=dict)  # undefined objects, and pointers to use instead
    arrays: set[str] = field(default_factory=set)  # objects that are elements of a table


class Changes:
    def __init__(self, modules: list[Module]) -> None:
        self.modules = modules
        self.by_routine: defaultdict[Routine, Change] = defaultdict(Change)
        self.called_inside: set[str] = set()  # names that turn out to be used by the program
        self.used_outside: set[str] = set()

    @cached_property
    def exports(self) -> frozenset[str]:
        return frozenset[str]().union(*(module.exports for module in self.modules))

    @cached_property
    def undefined(self) -> frozenset[str]:
        return frozenset[str]().union(*(module.needs for module in self.modules)) - self.exports

    def definitions(self, name: str) -> list[tuple[Module, Routine]]:
        return [(each, each.definitions[name]) for each in self.modules if name in each.exports]

    def calls_of(self, functions: Set[str]) -> list[tuple[Routine, CallSite]]:
        """Of those library functions, unless the program has its own."""
        return [
            (routine, call)
            for module in self.modules
            if not functions.isdisjoint(module.needs)
            for routine in module.offsets
            for call in routine.calls
            if call.callee in functions and call.callee not in self.exports
        ]

    def address_of(self, name: str) -> str:
        """A pointer to every exported function or variable of that name."""
        for module, routine in self.definitions(name):
            change = self.by_routine[routine]
            start = next(each.start for each in routine.linkage.objects if each.name == name)
            change.added[Statement(ADDRESS, f"$symbol.{name}", name)] = start
            change.uses[name] = module.shape_of(name)
        return f"$symbol.{name}"


class Rewriter:
    """One serves a program through all its links."""

    def __init__(self) -> None:
        self._routines: dict[Routine, tuple[Change, Routine]] = {}
        self._modules: dict[Module, Module] = {}

    def rewrite(self, changes: Changes) -> list[Module]:
        known, self._routines = self._routines, {}
        for routine, change in changes.by_routine.items():
            is_same = routine in known and known[routine][0] == change
            self._routines[routine] = known[routine] if is_same else (change, _changed(routine, change))
        touched = [
            each for each in changes.modules if not each.offsets.keys().isdisjoint(self._routines.keys())
        ]
        self._modules = {module: self._module(module) for module in touched}
        return [self._modules.get(module, module) for module in changes.modules]

    def _module(self, module: Module) -> Module:
        unit, changed = module.unit, self._routines
        routines = [changed[each][1] if each in changed else each for each in unit.routines]
        if module in self._modules and self._modules[module].unit.routines == routines:
            return self._modules[module]
        elements = {
            found.shape
            for routine in unit.routines
            if routine in changed
            for found in routine.linkage.objects
            if found.name in changed[routine][0].arrays
        }
        tables = [Shape(f"{key}[]", ARRAY, members=((0, "", key),)) for key in sorted(elements)]
        return Module(replace(unit, routines=routines, shapes=unit.shapes + tables))


def _changed(routine: Routine, change: Change) -> Routine:
    names = change.renamed

    def statement(old: Statement) -> Statement:
        if old.kind == ADDRESS and (pointer := change.addresses.get(old.b.partition("+")[0])):
            offset = old.b.partition("+")[2]
            return Statement(COPY, old.a, f"{pointer}.{offset}" if offset else pointer)
        return replace(old, a=_renamed(old.a, names), b=_renamed(old.b, names)) if names else old

    def statements(old: Statement) -> list[Statement]:
        further = change.also_reaches.get(old.b, ()) if old.kind == ADDRESS else ()
        return [statement(old), *(Statement(ADDRESS, old.a, each) for each in further)]

    calls = [
        replace(each, callee=callee)
        if (callee := change.callees.get(each.id) or names.get(each.callee))
        else each
        for each in routine.calls
    ]
    calls += [
        replace(each, id=f"{each.id}{ALSO}{number}", callee=callee)
        for each in routine.calls
        for number, callee in enumerate(change.also_reaches.get(each.callee, ()))
    ]
    calls = [_with_names(each, names) for each in calls] + change.calls
    uses = {
        each: shape
        for name, shape in routine.linkage.uses.items()
        if name not in change.addresses
        for each in (names.get(name, name), *change.also_reaches.get(name, ()))
    }
    old = routine.constraints
    placed = [
        (new, at) for each, at in zip(old.statements, old.starts, strict=True) for new in statements(each)
    ]
    placed += [(statement(each), at) for each, at in change.added.items()]
    constraints = replace(
        old,
        statements=[each for each, _ in placed],
        starts=[start for _, start in placed],
        temporaries={
            name: [new for each in made for new in statements(each)] for name, made in old.temporaries.items()
        },
    )
    objects = [
        replace(each, shape=f"{each.shape}[]") if each.name in change.arrays else each
        for each in routine.linkage.objects
    ]
    linkage = replace(routine.linkage, objects=objects, uses=uses | change.uses)
    timeline = Timeline(statics=routine.timeline.statics)  # its moments are those of other statements
    changed = replace(routine, constraints=constraints, linkage=linkage, calls=calls, timeline=timeline)
    return replace(changed, source=_index_with_names(routine.source, names)) if names else changed


def _renamed(node: str, names: dict[str, str]) -> str:
    owner, plus, offset = node.partition("+")
    return names[owner] + plus + offset if owner in names else node


def _with_names(call: CallSite, names: dict[str, str]) -> CallSite:
    arguments = [replace(each, node=_renamed(each.node, names)) for each in call.arguments]
    return replace(call, pointer=_renamed(call.pointer, names), arguments=arguments)


def _index_with_names(index: SourceIndex, names: dict[str, str]) -> SourceIndex:
    def mention(old: Mention) -> Mention:
        return replace(old, object=_renamed(old.object, names), address=_renamed(old.address, names))

    return replace(
        index,
        pointers=[replace(each, node=_renamed(each.node, names)) for each in index.pointers],
        mentions=list(map(mention, index.mentions)),
        writes=list(map(mention, index.writes)),
    )
