"""Finds the programs in a folder, as a linker would given each `main` and all the rest as libraries.

A unit that no `main` needs joins the program that it uses most, as a plug-in does. Those still left
form libraries, by who refers to whom.
"""

import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import takewhile

from pointsto_extractor import library

from .crowds import crowds
from .symbols import Module


@dataclass(slots=True)
class Members:
    """The units of one program, in link order: of two definitions, the first is the program's."""

    paths: dict[str, None] = field(default_factory=dict)
    defined: set[str] = field(default_factory=set)
    libraries: set[str] = field(default_factory=set)  # units that no `main` needs


def partition(modules: dict[str, Module]) -> dict[str, Members]:
    ordered = [modules[path] for path in sorted(modules)]
    providers: dict[str, list[Module]] = {}
    for module in ordered:
        if "main" not in module.exports:
            for name in module.exports:
                providers.setdefault(name, []).append(module)
    for name in {name for module in ordered for name in module.weak} & providers.keys():
        providers[name] = [each for each in providers[name] if name not in each.weak] or providers[name]
    programs: dict[str, Members] = {}
    for module in ordered:
        if "main" in module.exports:
            _pull_in(module, programs.setdefault(module.path, Members()), providers)
    needed = {path for members in programs.values() for path in members.paths}
    placed = set(needed)
    # Users come before what they use, so that a library ends up whole.
    wanted = {name for module in ordered for name in module.needs}
    for module in sorted(ordered, key=lambda each: not wanted.isdisjoint(each.exports)):
        if module.path not in placed:
            members = _host(module, programs, providers)
            if members is None:
                members = programs[module.path] = Members()
            placed.update(_pull_in(module, members, providers))
    for first, *others in crowds(
        {name: [modules[path] for path in each.paths] for name, each in programs.items()}
    ):
        for other in map(programs.pop, others):
            programs[first].paths.update(other.paths)
            programs[first].defined |= other.defined
    for members in programs.values():
        members.libraries = members.paths.keys() - needed
        members.defined.update(*(modules[path].weak for path in members.paths))
    return programs


def _host(module: Module, programs: dict[str, Members], providers: dict[str, list[Module]]) -> Members | None:
    used = set(_pull_in(module, Members(), providers))
    scores = Counter(
        {
            name: len(used & members.paths.keys()) or not module.needs.isdisjoint(members.defined)
            for name, members in programs.items()
        }
    )
    best = max(scores, key=lambda name: (scores[name], _nearness(name, module.path)), default=None)
    return programs[best] if best is not None and scores[best] else None


def _pull_in(first: Module, members: Members, providers: dict[str, list[Module]]) -> list[str]:
    added: list[str] = []
    waiting = [first]
    ambiguous: list[tuple[str, Module]] = []
    while waiting or ambiguous:
        if not waiting:
            name, user = ambiguous.pop(0)
            if name not in members.defined:
                waiting.append(_best(name, user, members, providers))
            continue
        module = waiting.pop()
        if module.path in members.paths:
            continue
        members.paths[module.path] = None
        members.defined |= module.exports - module.weak
        added.append(module.path)
        for name in sorted((module.needs - members.defined) & providers.keys()):
            candidates = providers[name]
            if library.model(name) is not None and not _beside(candidates, module):
                continue  # somebody else's replacement for a library function
            if len(candidates) == 1:
                waiting.append(candidates[0])
            else:
                ambiguous.append((name, module))
    return added


def _best(name: str, user: Module, members: Members, providers: dict[str, list[Module]]) -> Module:
    """The nearest of the right type that links without a clash; of equals, the one that brings the least."""

    def merit(candidate: Module) -> tuple[int, bool, tuple[int, int], int]:
        brought = _brought_by(candidate, members, providers)
        clashes = any(not each.exports.isdisjoint(members.defined) for each in brought)
        mistyped = sum(
            candidate.shape_of(each).partition("[")[0] != user.uses[each].partition("[")[0]
            for each in user.uses.keys() & candidate.exports
        )
        return -mistyped, not clashes, _nearness(candidate.path, user.path), -len(brought)

    return max(providers[name], key=merit)


def _brought_by(first: Module, members: Members, providers: dict[str, list[Module]]) -> set[Module]:
    found, waiting = {first}, [first]
    while waiting:
        for name in (waiting.pop().needs - members.defined) & providers.keys():
            if len(providers[name]) == 1 and providers[name][0] not in found:
                found.add(providers[name][0])
                waiting.append(providers[name][0])
    return found


def _beside(candidates: Iterable[Module], user: Module) -> bool:
    return any(os.path.dirname(each.path) == os.path.dirname(user.path) for each in candidates)


def _nearness(path: str, other: str) -> tuple[int, int]:
    pairs = zip(path.split(os.sep), other.split(os.sep), strict=False)
    return sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1], pairs)), -path.count(os.sep)
