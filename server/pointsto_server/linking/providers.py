"""Which units give a program a name that several define: those that it links, or else all that could."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from functools import cache
from itertools import filterfalse, takewhile

from pointsto_extractor import platforms
from pointsto_extractor.library import is_modelled

from ..link_sets import LinkSet
from .joins.wrapping import ORIGINAL
from .symbols import Module

_Index = dict[str, list[Module]]  # the units that define each name


class Link:
    """A link set, with the units that are there."""

    def __init__(
        self, link_set: LinkSet, modules: Mapping[str, Module], index: Callable[[tuple[str, ...]], _Index]
    ) -> None:
        self.objects = [modules[path] for path in link_set.objects if path in modules]
        self.paths = set(link_set.objects).union(*link_set.libraries)
        self.is_exact = link_set.is_exact and self.paths <= modules.keys()
        self._objects = index(link_set.objects)
        self._libraries = [(paths, index(paths)) for paths in link_set.libraries]
        self.mains = self.definers("main", "")[0]

    def definers(self, name: str, user: str) -> tuple[list[Module], bool]:
        """With whether no other unit can be meant."""
        if found := _strong(name, self._objects.get(name, ())):
            return found, True
        offers = [(paths, index[name]) for paths, index in self._libraries if name in index]
        for paths, offered in offers:
            # GNU ld does not go back to an earlier library, so the user's own may be the one.
            found += _strong(name, offered) if not found or user in paths else ()
        found = found or self._objects.get(name) or [each for _, offered in offers for each in offered]
        return found, self.is_exact and bool(found)


def _strong(name: str, modules: Iterable[Module]) -> list[Module]:
    return [each for each in modules if name not in each.weak]


def by_export(modules: Iterable[Module]) -> _Index:
    found: _Index = {}
    for module in modules:
        for name in module.exports:
            found.setdefault(name, []).append(module)
    return found


class Providers:
    def __init__(self, modules: Mapping[str, Module], link_sets: Sequence[LinkSet]) -> None:
        self.of = by_export(each for each in modules.values() if "main" not in each.exports)
        for name in {name for module in modules.values() for name in module.weak} & self.of.keys():
            self.of[name] = _strong(name, self.of[name]) or self.of[name]
        self.wanted = {name for module in modules.values() for name in module.needs}
        self.undefined = self.wanted - self.of.keys()
        for name in self.undefined:
            if name.startswith(ORIGINAL) and name.removeprefix(ORIGINAL) in self.of:
                self.of[name] = self.of[name.removeprefix(ORIGINAL)]
        with_main = by_export(each for each in modules.values() if "main" in each.exports)
        self._only_with_main = set(filterfalse(is_modelled, self.undefined & with_main.keys()))
        index = cache(lambda paths: by_export(modules[path] for path in paths if path in modules))
        links = (Link(each, modules, index) for each in link_sets if not each.is_library)
        self.executables = [each for each in links if len(each.mains) == 1]
        self._shared_libraries = [set(each.objects) for each in link_sets if each.is_library]
        self._modules = modules
        self._folder = _common_folder(modules)
        self._rival_users: dict[tuple[str, Module], int] = {}

    def candidates(
        self, name: str, user: Module, main: str, link: Link | None, certain: Set[str]
    ) -> list[Module]:
        """`certain` are the names that the program is known to define."""
        linked, is_settled = link.definers(name, user.path) if link else ([], False)
        if is_settled:
            return linked
        found = self.of[name]
        if len(found) > 1:
            beside = [each for each in self._shared_libraries if user.path in each]
            found = [each for each in found if any(each.path in its for its in beside)] or found
            found = _best(found, lambda each: (-_mistyped(each, user), self._can_link(each, certain)))
            found = self._not_of_other_programs(name, found, [user.path, main or user.path])
            found = _best(found, self._possibility)
        return list(dict.fromkeys(linked + found))

    def _not_of_other_programs(self, name: str, found: list[Module], own: list[str]) -> list[Module]:
        """Where each of several folders has its own version, as examples do."""
        near = {each: max(nearness(each.path, path)[0] for path in own) for each in found}
        nearest = max(near.values())
        return [
            each for each in found if near[each] == nearest or self._nearest_user(name, each) <= near[each]
        ]

    def _nearest_user(self, name: str, provider: Module) -> int:
        if (name, provider) not in self._rival_users:
            users = (each for each in self._modules.values() if name in each.needs or "main" in each.exports)
            self._rival_users[name, provider] = max(nearness(each.path, provider.path)[0] for each in users)
        return self._rival_users[name, provider]

    def clashes(self, first: Module, defined: Set[str]) -> bool:
        """Whether it, or a unit that it must have, has a second body for a function that is called."""
        return any(self._redefines(each, defined) for each in self._with_what_it_needs(first, defined))

    def _redefines(self, module: Module, defined: Set[str]) -> bool:
        again = ((module.exports - module.weak) & defined) & self.wanted
        return any(module.shape_of(name).endswith(")") for name in again)

    def _can_link(self, first: Module, defined: Set[str]) -> bool:
        """Not if it clashes, or needs a name that would bring a second `main` along."""
        return all(
            module.needs & self._only_with_main <= defined and not self._redefines(module, defined)
            for module in self._with_what_it_needs(first, defined)
        )

    def _with_what_it_needs(self, first: Module, defined: Set[str]) -> Iterator[Module]:
        found, waiting = {first}, [first]
        while waiting:
            yield (module := waiting.pop())
            for name in (module.needs - defined) & self.of.keys():
                if len(self.of[name]) == 1 and self.of[name][0] not in found:
                    found.add(self.of[name][0])
                    waiting.append(self.of[name][0])

    def _fit(self, module: Module) -> int:
        return platforms.fit(module.path.removeprefix(self._folder), module.unit.machine.system)

    def _possibility(self, module: Module) -> tuple[bool, int]:
        """A stub may be what a test links, and a missing library may be there when the user builds."""
        fit = self._fit(module)
        return not _meets_error(module), platforms.NEUTRAL if fit == platforms.STAND_IN else fit

    def _suitability(self, module: Module) -> tuple[bool, int]:
        """Whether it can be compiled here, and how well its name suits the system."""
        unit = module.unit
        lacks_header = any(each.path == unit.path and "header <" in each.message for each in unit.problems)
        return not (lacks_header or _meets_error(module)), self._fit(module)

    def is_outranked(self, module: Module) -> bool:
        """Whether it is a version for another system: a unit that suits this one better defines the same."""
        rivals = {each for name in module.exports - module.weak for each in self.of.get(name, ())}
        own = self._suitability(module)
        return any(self._suitability(each) > own and _replaces(each, module) for each in rivals - {module})


def _best(modules: list[Module], merit: Callable[[Module], tuple[int, int]]) -> list[Module]:
    merits = list(map(merit, modules))
    best = max(merits)
    return [module for module, each in zip(modules, merits, strict=True) if each == best]


def _meets_error(module: Module) -> bool:
    return any(each.message.startswith("#error") and not each.follows for each in module.unit.problems)


def _mistyped(candidate: Module, user: Module) -> int:
    return sum(
        candidate.shape_of(each).partition("[")[0] != user.uses[each].partition("[")[0]
        for each in user.uses.keys() & candidate.exports
    )


def _replaces(one: Module, other: Module) -> bool:
    functions = {name for name in other.exports - other.weak if other.shape_of(name).endswith(")")}
    return 2 * len(functions & (one.exports - one.weak)) >= len(functions) > 0


def _common_folder(paths: Iterable[str]) -> str:
    try:
        return os.path.commonpath([os.path.dirname(path) for path in paths])
    except ValueError:  # on different drives
        return ""


def nearness(path: str, other: str) -> tuple[int, int]:
    pairs = zip(path.split(os.sep), other.split(os.sep), strict=False)
    return sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1], pairs)), -path.count(os.sep)
