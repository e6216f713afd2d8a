"""Finds the programs in a folder: each `main` with its link set, and with all the rest as libraries.

A unit that no `main` needs joins the program that it uses most, as a plug-in does. Those still left
form libraries, by who refers to whom. Units for different machines never meet.
"""

import os
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from pointsto_extractor import library
from pointsto_extractor.other_sources import OtherSources

from ..link_sets import LinkSet
from .clusters import LARGE_LIBRARY
from .joins.sections import bounded_sections
from .joins.wrapping import WRAPPER
from .providers import Link, Providers, nearness
from .symbols import Module


@dataclass(slots=True)
class Members:
    """The units of one program, in link order."""

    paths: dict[str, None] = field(default_factory=dict)
    defined: set[str] = field(default_factory=set)
    libraries: set[str] = field(default_factory=set)  # units that no `main` needs
    bits: int = 0  # one for each unit, as hundreds of programs are compared with each unit that is left
    main: str = ""  # its file
    link: Link | None = None
    certain: set[str] = field(default_factory=set)  # the names from units that no guess has put there
    # The names for which it has every candidate, as nothing says which is linked.
    unsettled: dict[str, tuple[str, ...]] = field(default_factory=dict)


def joined(programs: Iterable[Members]) -> Members:
    found = Members()
    for each in programs:
        found.paths |= each.paths
        found.defined |= each.defined
        found.libraries |= each.libraries
        found.bits |= each.bits
        found.unsettled |= each.unsettled
    return found


def partition(
    modules: dict[str, Module], others: OtherSources, link_sets: Sequence[LinkSet]
) -> dict[str, Members]:
    by_machine: dict[tuple[str, int], dict[str, Module]] = {}
    for path, module in sorted(modules.items()):
        machine = module.unit.machine
        by_machine.setdefault((machine.system, machine.pointer), {})[path] = module
    programs: dict[str, Members] = {}
    for each in by_machine.values():
        programs |= _Partition(each, others, link_sets).programs()
    return programs


class _Partition:
    def __init__(
        self, modules: dict[str, Module], others: OtherSources, link_sets: Sequence[LinkSet]
    ) -> None:
        self._modules = modules
        self._bits = {module: 1 << number for number, module in enumerate(modules.values())}
        self._providers = Providers(modules, link_sets)
        offering = [module for module in modules.values() if "main" not in module.exports]
        sections = {section for module in offering for section in module.unit.sections}
        # For the symbol at the edge of a section, every unit that puts something there.
        self._contributors = {
            symbol: [module for module in offering if not bounded.isdisjoint(module.unit.sections)]
            for symbol, bounded in bounded_sections(self._providers.undefined, sections, others).items()
        }
        self._provided_to: dict[Module, frozenset[str]] = {}

    def programs(self) -> dict[str, Members]:
        modules, programs, needed = self._modules, dict[str, Members](), set[str]()
        for main in (each for each in modules.values() if "main" in each.exports):
            for number, members in enumerate(self._versions(main, needed), 1):
                programs[main.path if number == 1 else f"{main.path} ({number})"] = members
        self._place_the_rest(programs, {path for members in programs.values() for path in members.paths})
        for members in programs.values():
            # What the build offers to the linker is never loaded as a plug-in, so nothing outside calls it.
            offered = members.link.paths if members.link and members.link.is_exact else set()
            members.libraries = members.paths.keys() - needed - offered
            members.defined.update(*(modules[path].weak for path in members.paths))
        return programs

    def _versions(self, main: Module, needed: set[str]) -> list[Members]:
        """One for each executable that has this `main`. Large ones are joined, to be solved only once."""
        links: list[Link | None] = [each for each in self._providers.executables if main in each.mains]
        versions: list[Members] = []
        for link in links or [None]:
            members = Members(main=main.unit.path, link=link)
            needed.update(self._pull_in([main], members))
            self._pull_in(link.objects if link else (), members)
            if link and link.is_exact:  # nothing else replaces its weak definitions
                members.certain.update(*(self._modules[path].weak for path in members.paths))
            if all(members.bits & ~each.bits for each in versions):
                versions = [each for each in versions if each.bits & ~members.bits] + [members]
        if len(versions) == 1 or all(len(each.paths) < LARGE_LIBRARY for each in versions):
            return versions
        shared = set.intersection(*(set(each.paths) for each in versions))
        certain = versions[0].certain & set[str]().union(*(self._modules[path].exports for path in shared))
        return [replace(joined(versions), main=main.unit.path, certain=certain)]

    def _place_the_rest(self, programs: dict[str, Members], placed: set[str]) -> None:
        outranked = {}
        rest = [module for path, module in self._modules.items() if path not in placed]
        # Users come before what they use, so that a library ends up whole.
        for module in sorted(rest, key=lambda each: not self._providers.wanted.isdisjoint(each.exports)):
            if module.path in placed:
                continue
            if self._providers.is_outranked(module):
                outranked[module.path] = module
                continue
            host = self._host(module, programs)
            members = host or programs.setdefault(module.path, Members())
            placed.update(self._pull_in([module], members, is_certain=not host))
        for path in sorted(outranked.keys() - placed):
            programs[path] = Members({path: None}, set(outranked[path].exports))

    def _host(self, module: Module, programs: dict[str, Members]) -> Members | None:
        self._pull_in([module], needed := Members())
        used = needed.bits
        if wrapped := {name.removeprefix(WRAPPER) for name in module.wrappers}:
            used |= sum(bit for each, bit in self._bits.items() if not wrapped.isdisjoint(each.needs))
        scores = {
            name: score
            for name, members in programs.items()
            if (score := (members.bits & used).bit_count() or not module.needs.isdisjoint(members.defined))
        }

        def merit(name: str) -> tuple[object, ...]:
            link = programs[name].link
            return bool(link and module.path in link.paths), scores[name], nearness(name, module.path)

        def admits(host: Members) -> bool:
            """A clash keeps it out, unless on a guess that would mean solving much of the code twice."""
            is_costly = len(needed.paths) >= LARGE_LIBRARY and not (host.link and host.link.is_exact)
            return is_costly or not self._providers.clashes(module, host.certain)

        return next(
            filter(admits, (programs[name] for name in sorted(scores, key=merit, reverse=True))), None
        )

    def _pull_in(self, first: Iterable[Module], members: Members, is_certain: bool = True) -> list[str]:
        """Names with one candidate come first, as what they bring in can rule out others' candidates."""
        providers = self._providers.of
        added: list[str] = []
        waiting = list(first)[::-1]
        ambiguous, unsettled = deque[tuple[str, Module]](), deque[tuple[str, Module]]()
        while waiting or ambiguous or unsettled:
            if not waiting:
                can_wait = bool(ambiguous)
                name, user = (ambiguous or unsettled).popleft()
                found = self._candidates(name, user, members)
                if len(found) <= 1:
                    waiting += found
                elif can_wait:
                    unsettled.append((name, user))
                else:
                    waiting, is_certain = found[::-1], False
                    members.unsettled[name] = tuple(each.path for each in found)
                continue
            module = waiting.pop()
            if module.path in members.paths:
                continue
            members.paths[module.path] = None
            members.bits |= self._bits[module]
            strong = module.exports - module.weak if module.weak else module.exports
            members.defined |= strong
            members.certain |= strong if is_certain else set()
            added.append(module.path)
            for name in sorted(self._provided(module) - members.certain):
                if len(providers[name]) == 1 and not members.link:
                    waiting.append(providers[name][0])
                else:
                    ambiguous.append((name, module))
            for name in module.unit.looked_up:
                waiting += providers.get(name, ())
            for name in sorted(self._contributors.keys() & module.needs) if self._contributors else ():
                waiting += self._contributors[name]
        return added

    def _candidates(self, name: str, user: Module, members: Members) -> list[Module]:
        if name in members.certain or all(each.path in members.paths for each in self._providers.of[name]):
            return []
        return self._providers.candidates(name, user, members.main, members.link, members.certain)

    def _provided(self, user: Module) -> frozenset[str]:
        """What it needs and a unit defines, except as somebody else's replacement for a library function."""
        if user not in self._provided_to:
            providers = self._providers.of
            self._provided_to[user] = frozenset(
                name
                for name in user.needs & providers.keys()
                if not library.is_modelled(name) or _beside(providers[name], user)
            )
        return self._provided_to[user]


def _beside(candidates: Iterable[Module], user: Module) -> bool:
    return any(os.path.dirname(each.path) == os.path.dirname(user.path) for each in candidates)
