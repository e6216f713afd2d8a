"""Decides which programs to link, and from which units.

A folder can hold hundreds of programs that share most of their code, such as a library's tests. An answer
depends only on the programs that hold its file, so the others can be left out.

Where very many hold it, one cluster of them all answers instead. A member whose own file is asked about is
also linked by itself, and answers for that file.
"""

import os
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import NamedTuple

from pointsto_extractor.facts import Unread
from pointsto_extractor.library import Library
from pointsto_extractor.other_sources import OtherSources

from ...link_sets import LinkSet
from ...linking.candidates import Candidates
from ...linking.clusters import MOST_KEPT_APART, clusters, hosts
from ...linking.joins import Rewriter, changes_to
from ...linking.linker import Surroundings
from ...linking.partition import Members, joined, partition
from ...linking.symbols import Module
from ...linking.variants import distinct_units
from .packing import unpacked

# Summed over the programs. An editor links all of a small folder, so that no file has to wait when opened.
_MOST_UNITS_IF_SMALL = 100


class Group(NamedTuple):
    name: str
    modules: list[Module]
    surroundings: Surroundings
    silent: frozenset[str]  # units for which another program answers


class Grouping:
    def __init__(self, root: str, checkpoint: Callable[[], None]) -> None:
        self._checkpoint = checkpoint
        self._inside = os.path.join(root, "")
        self._modules: dict[str, Module] = {}
        self._members: dict[str, Members] = {}
        self._clusters: dict[str, dict[str, Members]] = {}  # the programs in each of those that is a cluster
        self._own: dict[str, frozenset[str]] = {}  # and the units that only a few of them hold
        self._unused: frozenset[str] = frozenset()
        self.others = OtherSources()
        self.link_sets: list[LinkSet] = []
        self._links: list[LinkSet] = []  # the same, by the names of units
        self.mains: list[str] = []  # the units that have one
        self._main = ""  # if it is one of them, only its programs are linked
        self.unread: list[Unread] = []  # the files that are in no unit
        self._rewriters: dict[str, Rewriter] = {}
        self._chosen: set[str] = set()  # a program stays once it is linked, as its files may be opened again

    @property
    def is_small(self) -> bool:
        return sum(len(each.paths) for each in self._members.values()) <= _MOST_UNITS_IF_SMALL

    def choose_all(self) -> None:
        self._chosen.update(self._members)

    def choose_none(self) -> None:
        self._chosen.clear()

    def choose(self, files: Collection[str], folders: Collection[str]) -> None:
        """Adds the programs that hold one of the files, or any file in one of the folders."""
        holders = self._holders(files, folders)
        self._chosen.update(
            name
            for name, each in self._members.items()
            if not (holders - self._own_units(name, files)).isdisjoint(each.paths)
        )

    def _holders(self, files: Collection[str], folders: Collection[str]) -> set[str]:
        # Every program reads the system's headers, so one of those counts only where it is in focus.
        own = {path for path in files if path.startswith(self._inside)}
        prefixes = tuple(os.path.join(folder, "") for folder in folders)
        return {
            path
            for path, module in self._modules.items()
            if module.unit.path in files
            or module.unit.focus
            or not module.unit.files.keys().isdisjoint(own)
            or (prefixes and any(each.startswith(prefixes) for each in module.unit.files))
        }

    def _own_units(self, cluster: str, files: Collection[str]) -> frozenset[str]:
        return self._own.get(cluster, frozenset()).intersection(files)

    def groups(self, files: Collection[str], library: Library) -> list[Group]:
        """The chosen programs, and those members of clusters whose own units are among the files."""
        chosen: dict[str, tuple[Members, frozenset[str]]] = {}
        for name, members in self._members.items():
            own = self._own_units(name, files)
            if members.main == self._main if self._main in self.mains else name in self._chosen:
                chosen[name] = members, own
            for program, each in self._clusters.get(name, {}).items():
                if not own.isdisjoint(each.paths):
                    chosen[program] = each, frozenset(each.paths.keys() - own if name in chosen else ())
        self._rewriters = {name: self._rewriters.get(name) or Rewriter() for name in chosen}
        candidates = Candidates(self._modules, self._members.values(), self.unread)
        return [
            self._group(name, members, silent, library, candidates.of(members))
            for name, (members, silent) in chosen.items()
        ]

    def _group(
        self,
        name: str,
        members: Members,
        silent: frozenset[str],
        library: Library,
        unread: tuple[Unread, ...],
    ) -> Group:
        modules = []
        for path in members.paths:
            self._checkpoint()
            modules.append(unpacked(self._modules[path]))
        changes = changes_to(
            modules, self.others, members.libraries if len(self._members) > 1 or self._clusters else set()
        )
        surroundings = Surroundings(
            frozenset(members.libraries),
            (self._unused & members.defined) - changes.called_inside,
            library,
            shared=frozenset(changes.used_outside),
            unread=unread,
            unsettled=tuple(members.unsettled.items()),
        )
        return Group(name, self._rewriters[name].rewrite(changes), surroundings, silent)

    def update(
        self,
        modules: dict[str, Module],
        others: OtherSources,
        link_sets: list[LinkSet],
        main: str,
        is_all: bool,
    ) -> None:
        """Until all are read, no name is known to be unused. To learn that one is only adds statements."""
        self.link_sets = link_sets
        modules, links = distinct_units(modules, link_sets)
        before, self._modules = self._modules, modules
        is_same_files = before.keys() == modules.keys() and others.bounds == self.others.bounds
        is_same_files &= (links, main) == (self._links, self._main)
        self.others, self._links, self._main = others, links, main
        pairs = [
            (before[path], new) for path, new in modules.items() if is_same_files and before[path] is not new
        ]
        if not is_same_files or not all(_links_alike(old, new) for old, new in pairs):
            self._members = partition(modules, others, links)
            self.mains = sorted({each.main for each in self._members.values()} - {""})
            self._form_clusters()
        elif self._unused and all(old.references == new.references for old, new in pairs):
            return
        known = list(modules.values()) if is_all else []
        exports = frozenset[str]().union(*(module.exports for module in known))
        self._unused = exports.difference(*(module.references for module in known))

    def _form_clusters(self) -> None:
        members, self._clusters, self._own = self._members, {}, {}
        if self._main in self.mains:
            return
        for names in clusters(self._modules_by_program()):
            programs = self._clusters[name := f"{names[0]} and others"] = {
                each: members.pop(each) for each in names
            }
            members[name] = joined(programs.values())
            counts = Counter(path for each in programs.values() for path in each.paths)
            self._own[name] = frozenset(path for path, count in counts.items() if count <= MOST_KEPT_APART)
        for name, host in hosts(self._modules_by_program()).items():
            guest = members.pop(name)
            self._clusters.setdefault(host, {}).update(self._clusters.pop(name, {name: guest}))
            self._own[host] = self._own.get(host, frozenset()).union(guest.paths.keys() - members[host].paths)
            members[host] = replace(joined((members[host], guest)), main=members[host].main)

    def _modules_by_program(self) -> dict[str, list[Module]]:
        return {name: [self._modules[path] for path in each.paths] for name, each in self._members.items()}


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
