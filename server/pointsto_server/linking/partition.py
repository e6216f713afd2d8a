"""Finds the programs in a folder, as a linker would given each `main` and all the rest as libraries.

A unit that no `main` needs joins the program that it uses most, as a plug-in does. Those still left
form libraries, by who refers to whom. Units for different machines never meet.
"""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import takewhile

from pointsto_extractor import library, platforms
from pointsto_extractor.other_sources import OtherSources

from .joins.sections import bounded_sections
from .joins.wrapping import ORIGINAL, WRAPPER
from .symbols import Module

_NO_OTHERS = OtherSources()


@dataclass(slots=True)
class Members:
    """The units of one program, in link order: of two definitions, the first is the program's."""

    paths: dict[str, None] = field(default_factory=dict)
    defined: set[str] = field(default_factory=set)
    libraries: set[str] = field(default_factory=set)  # units that no `main` needs
    bits: int = 0  # one for each unit, as hundreds of programs are compared with each unit that is left


def partition(modules: dict[str, Module], others: OtherSources = _NO_OTHERS) -> dict[str, Members]:
    by_machine: dict[tuple[str, int], dict[str, Module]] = {}
    for path, module in sorted(modules.items()):
        machine = module.unit.machine
        by_machine.setdefault((machine.system, machine.pointer), {})[path] = module
    programs: dict[str, Members] = {}
    for each in by_machine.values():
        programs |= _Partition(each, others).programs()
    return programs


class _Partition:
    def __init__(self, modules: dict[str, Module], others: OtherSources) -> None:
        self._modules = modules
        self._bits = {module: 1 << number for number, module in enumerate(modules.values())}
        self._providers: dict[str, list[Module]] = {}
        offering = [module for module in modules.values() if "main" not in module.exports]
        for module in offering:
            for name in module.exports:
                self._providers.setdefault(name, []).append(module)
        for name in {name for module in modules.values() for name in module.weak} & self._providers.keys():
            strong = [each for each in self._providers[name] if name not in each.weak]
            self._providers[name] = strong or self._providers[name]
        self._wanted = {name for module in modules.values() for name in module.needs}
        undefined = self._wanted - self._providers.keys()
        for name in undefined:
            if name.startswith(ORIGINAL) and name.removeprefix(ORIGINAL) in self._providers:
                self._providers[name] = self._providers[name.removeprefix(ORIGINAL)]
        sections = {section for module in offering for section in module.unit.sections}
        # For the symbol at the edge of a section, every unit that puts something there.
        self._contributors = {
            symbol: [module for module in offering if not bounded.isdisjoint(module.unit.sections)]
            for symbol, bounded in bounded_sections(undefined, sections, others).items()
        }
        self._folder = _common_folder(modules)
        self._provided_to: dict[Module, frozenset[str]] = {}

    def programs(self) -> dict[str, Members]:
        modules, programs = self._modules, dict[str, Members]()
        for module in modules.values():
            if "main" in module.exports:
                self._pull_in(module, programs.setdefault(module.path, Members()))
        needed = {path for members in programs.values() for path in members.paths}
        self._place_the_rest(programs, set(needed))
        for members in programs.values():
            members.libraries = members.paths.keys() - needed
            members.defined.update(*(modules[path].weak for path in members.paths))
        return programs

    def _place_the_rest(self, programs: dict[str, Members], placed: set[str]) -> None:
        outranked = {}
        rest = [module for path, module in self._modules.items() if path not in placed]
        # Users come before what they use, so that a library ends up whole.
        for module in sorted(rest, key=lambda each: not self._wanted.isdisjoint(each.exports)):
            if module.path in placed:
                continue
            if self._is_outranked(module):
                outranked[module.path] = module
                continue
            members = self._host(module, programs)
            if members is None:
                members = programs[module.path] = Members()
            placed.update(self._pull_in(module, members))
        for path in sorted(outranked.keys() - placed):
            programs[path] = Members({path: None}, set(outranked[path].exports))

    def _suitability(self, module: Module) -> tuple[bool, int]:
        """Whether it can be compiled here, and how well its name suits the system."""
        unit = module.unit
        fails = any(
            each.message.startswith("#error") or (each.path == unit.path and "header <" in each.message)
            for each in unit.problems
        )
        return not fails, platforms.fit(module.path.removeprefix(self._folder), unit.machine.system)

    def _is_outranked(self, module: Module) -> bool:
        """Whether it is a version for another system: a unit that suits this one better defines the same."""
        rivals = {each for name in module.exports - module.weak for each in self._providers.get(name, ())}
        own = self._suitability(module)
        return any(
            self._suitability(each) > own and self._replaces(each, module) for each in rivals - {module}
        )

    @staticmethod
    def _replaces(one: Module, other: Module) -> bool:
        functions = {name for name in other.exports - other.weak if other.shape_of(name).endswith(")")}
        return 2 * len(functions & (one.exports - one.weak)) >= len(functions) > 0

    def _host(self, module: Module, programs: dict[str, Members]) -> Members | None:
        self._pull_in(module, needed := Members())
        used = needed.bits
        if wrapped := {name.removeprefix(WRAPPER) for name in module.wrappers}:
            used |= sum(bit for each, bit in self._bits.items() if not wrapped.isdisjoint(each.needs))
        scores = {
            name: (members.bits & used).bit_count() or not module.needs.isdisjoint(members.defined)
            for name, members in programs.items()
        }
        if not (most := max(scores.values(), default=0)):
            return None
        best = (name for name, score in scores.items() if score == most)
        return programs[max(best, key=lambda name: nearness(name, module.path))]

    def _pull_in(self, first: Module, members: Members) -> list[str]:
        providers = self._providers
        added: list[str] = []
        waiting = [first]
        ambiguous: list[tuple[str, Module]] = []
        while waiting or ambiguous:
            if not waiting:
                name, user = ambiguous.pop(0)
                if name not in members.defined:
                    waiting.append(self._best(name, user, members))
                continue
            module = waiting.pop()
            if module.path in members.paths:
                continue
            members.paths[module.path] = None
            members.bits |= self._bits[module]
            members.defined |= module.exports - module.weak if module.weak else module.exports
            added.append(module.path)
            for name in sorted(self._provided(module) - members.defined):
                if len(candidates := providers[name]) == 1:
                    waiting.append(candidates[0])
                else:
                    ambiguous.append((name, module))
            for name in module.unit.looked_up:
                waiting += providers.get(name, ())
            for name in sorted(self._contributors.keys() & module.needs) if self._contributors else ():
                waiting += self._contributors[name]
        return added

    def _provided(self, user: Module) -> frozenset[str]:
        """What it needs and a unit defines, except as somebody else's replacement for a library function."""
        if user not in self._provided_to:
            self._provided_to[user] = frozenset(
                name
                for name in user.needs & self._providers.keys()
                if not library.is_modelled(name) or _beside(self._providers[name], user)
            )
        return self._provided_to[user]

    def _best(self, name: str, user: Module, members: Members) -> Module:
        """The nearest of the right type and system that links without a clash; of equals, the smallest."""

        def merit(candidate: Module) -> tuple[object, ...]:
            brought = self._brought_by(candidate, members)
            clashes = any(not each.exports.isdisjoint(members.defined) for each in brought)
            mistyped = sum(
                candidate.shape_of(each).partition("[")[0] != user.uses[each].partition("[")[0]
                for each in user.uses.keys() & candidate.exports
            )
            compiles, fit = self._suitability(candidate)
            is_usable = compiles and fit > platforms.FOREIGN
            near = nearness(candidate.path, user.path)
            return -mistyped, not clashes, near[0], is_usable, fit, near, -len(brought)

        return max(self._providers[name], key=merit)

    def _brought_by(self, first: Module, members: Members) -> set[Module]:
        providers, found, waiting = self._providers, {first}, [first]
        while waiting:
            for name in (waiting.pop().needs - members.defined) & providers.keys():
                if len(providers[name]) == 1 and providers[name][0] not in found:
                    found.add(providers[name][0])
                    waiting.append(providers[name][0])
        return found


def _common_folder(paths: Iterable[str]) -> str:
    try:
        return os.path.commonpath([os.path.dirname(path) for path in paths])
    except ValueError:  # on different drives
        return ""


def _beside(candidates: Iterable[Module], user: Module) -> bool:
    return any(os.path.dirname(each.path) == os.path.dirname(user.path) for each in candidates)


def nearness(path: str, other: str) -> tuple[int, int]:
    pairs = zip(path.split(os.sep), other.split(os.sep), strict=False)
    return sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1], pairs)), -path.count(os.sep)
