"""Decides which programs to link, and from which units.

A folder can hold hundreds of programs that share most of their code, such as a library's tests. An answer
depends only on the programs that hold its file, so the others can be left out.
"""

import os
from collections.abc import Collection
from typing import NamedTuple

from pointsto_extractor.other_sources import OtherSources

from ...linking.joins import Rewriter, changes_to
from ...linking.linker import Surroundings
from ...linking.partition import Members, partition
from ...linking.symbols import Module
from .packing import unpacked

# Summed over the programs. An editor links all of a small folder, so that no file has to wait when opened.
_MOST_UNITS_IF_SMALL = 100


class Group(NamedTuple):
    name: str
    modules: list[Module]
    surroundings: Surroundings


class Grouping:
    def __init__(self, root: str) -> None:
        self._inside = os.path.join(root, "")
        self._modules: dict[str, Module] = {}
        self._members: dict[str, Members] = {}
        self._unused: frozenset[str] = frozenset()
        self.others = OtherSources()
        self._rewriters: dict[str, Rewriter] = {}
        self._chosen: set[str] = set()  # a program stays once it is linked, as its files may be opened again

    @property
    def is_small(self) -> bool:
        return sum(len(each.paths) for each in self._members.values()) <= _MOST_UNITS_IF_SMALL

    def choose_all(self) -> None:
        self._chosen.update(self._members)

    def choose(self, files: Collection[str], folders: Collection[str]) -> None:
        """Adds the programs that hold one of the files, or any file in one of the folders."""
        # Every program reads the system's headers, so one of those counts only where it is in focus.
        own = {path for path in files if path.startswith(self._inside)}
        prefixes = tuple(os.path.join(folder, "") for folder in folders)
        holders = {
            path
            for path, module in self._modules.items()
            if path in files
            or module.unit.focus
            or not module.unit.files.keys().isdisjoint(own)
            or (prefixes and any(each.startswith(prefixes) for each in module.unit.files))
        }
        self._chosen.update(
            name for name, each in self._members.items() if not holders.isdisjoint(each.paths)
        )

    def groups(self, allocators: tuple[str, ...]) -> list[Group]:
        self._rewriters = {
            name: self._rewriters.get(name) or Rewriter() for name in self._members if name in self._chosen
        }
        return [self._group(name, allocators) for name in self._rewriters]

    def _group(self, name: str, allocators: tuple[str, ...]) -> Group:
        members = self._members[name]
        modules = [unpacked(self._modules[path]) for path in members.paths]
        changes = changes_to(modules, self.others, members.libraries if len(self._members) > 1 else set())
        surroundings = Surroundings(
            frozenset(members.libraries),
            (self._unused & members.defined) - changes.called_inside,
            allocators,
            shared=frozenset(changes.used_outside),
        )
        return Group(name, self._rewriters[name].rewrite(changes), surroundings)

    def update(self, modules: dict[str, Module], others: OtherSources) -> None:
        before, self._modules = self._modules, modules
        is_same_files = before.keys() == modules.keys() and others.bounds == self.others.bounds
        self.others = others
        pairs = [
            (before[path], new) for path, new in modules.items() if is_same_files and before[path] is not new
        ]
        if not is_same_files or not all(_links_alike(old, new) for old, new in pairs):
            self._members = partition(modules, others)
        elif all(old.references == new.references for old, new in pairs):
            return
        referenced = frozenset[str]().union(*(module.references for module in modules.values()))
        self._unused = frozenset[str]().union(*(module.exports for module in modules.values())) - referenced


def _links_alike(old: Module, new: Module) -> bool:
    """Whether `partition` cannot tell them apart."""
    return (
        (old.exports, old.needs) == (new.exports, new.needs)
        and _build_of(old) == _build_of(new)
        and all(old.uses.get(name) == new.uses.get(name) for name in new.needs)
        and all(old.shape_of(name) == new.shape_of(name) for name in new.exports)
    )


def _build_of(module: Module) -> object:
    unit = module.unit
    return unit.machine, unit.sections, unit.looked_up, [each.message for each in unit.problems]
