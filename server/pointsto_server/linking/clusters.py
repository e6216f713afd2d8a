"""Finds the programs that are nearly all one large library, such as its tests.

A question about the library concerns them all, and to solve it again for each would take hours. So for that
they are joined, which loses no target. So is a single huge one that lies almost wholly inside a larger.
"""

from collections import Counter
from typing import Final

from .symbols import Module

LARGE_LIBRARY: Final = 20  # units
_SHARED_PART: Final = 0.85
_PART_INSIDE_HOST: Final = 0.97
MOST_KEPT_APART: Final = 8
_MOST_NAMES_KEPT_APART: Final = 10_000  # defined or used by a unit, summed over the programs


class _Cluster:
    def __init__(self, first: list[Module]) -> None:
        self.names: list[str] = []
        self._first = set(first)
        self._members: set[Module] = set()
        self._providers: dict[str, Module] = {}
        counts = Counter(name for module in first for name in module.exports)
        self._from_headers = {name for name, count in counts.items() if count > 1}

    def takes(self, modules: list[Module]) -> bool:
        least = _SHARED_PART * max(len(self._first), len(modules))
        return len(self._first.intersection(modules)) >= least and self.has_room_for(modules)

    def has_room_for(self, modules: list[Module]) -> bool:
        return not any(
            self._clashes(module, name)
            for module in set(modules) - self._members
            for name in (module.exports - self._from_headers) & self._providers.keys()
        )

    def _clashes(self, module: Module, name: str) -> bool:
        """A second variable of one name would get no type."""
        shape = module.shape_of(name)
        return not shape.endswith(")") and shape != self._providers[name].shape_of(name)

    def add(self, program: str, modules: list[Module]) -> None:
        self.names.append(program)
        for module in modules:
            if module not in self._members:
                self._members.add(module)
                self._providers.update(dict.fromkeys(module.exports - self._providers.keys(), module))


def clusters(programs: dict[str, list[Module]]) -> list[list[str]]:
    """The names of the programs to join, in groups."""
    large = {name: modules for name, modules in programs.items() if len(modules) >= LARGE_LIBRARY}
    if len(large) <= MOST_KEPT_APART:
        return []
    found: list[_Cluster] = []
    for program, modules in large.items():
        cluster = next((each for each in found if each.takes(modules)), None)
        if cluster is None:
            found.append(cluster := _Cluster(modules))
        cluster.add(program, modules)
    return [
        cluster.names
        for cluster in found
        if len(cluster.names) > MOST_KEPT_APART
        and sum(_names(large[name]) for name in cluster.names) > _MOST_NAMES_KEPT_APART
    ]


def hosts(programs: dict[str, list[Module]]) -> dict[str, str]:
    """For each program that is too costly to solve beside another that has nearly all of it: that other."""
    huge = [name for name, modules in programs.items() if _names(modules) > _MOST_NAMES_KEPT_APART]
    found: dict[str, str] = {}
    kept: dict[str, _Cluster] = {}
    for program in sorted(huge, key=lambda name: -len(programs[name])):
        least = _PART_INSIDE_HOST * len(modules := programs[program])
        for host, cluster in kept.items():
            if len(set(programs[host]).intersection(modules)) >= least and cluster.has_room_for(modules):
                found[program] = host
                break
        kept.setdefault(found.get(program, program), _Cluster(modules)).add(program, modules)
    return found


def _names(modules: list[Module]) -> int:
    return sum(len(each.exports) + len(each.needs) for each in modules)
