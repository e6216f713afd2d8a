"""Unread code that could be part of a program, though the partition has not put it there.

The partition goes by what units define and need, and what unread code adds to that is missing from it.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Set
from functools import cache, cached_property
from itertools import filterfalse

from msgspec.structs import replace

from pointsto_extractor.facts import Unread
from pointsto_extractor.library import is_modelled
from pointsto_extractor.preprocessor.configuration import is_configuration
from pointsto_extractor.preprocessor.dropped import ANY_WORD, Words
from pointsto_solver.c_memory.memo import memoised

from .partition import Members
from .providers import by_export, nearness
from .symbols import Module, lacking

_Names = tuple[tuple[str, ...], tuple[str, ...]]  # used and defined


class Candidates:
    def __init__(
        self, modules: Mapping[str, Module], programs: Collection[Members], files: Collection[Unread]
    ) -> None:
        """`files` are those that are in no unit."""
        self._modules = modules
        self._programs = programs
        self._files = files
        self._damaged = [each for each in modules.values() if each.unread]

    @cached_property
    def _definers(self) -> dict[str, list[Module]]:
        return by_export(each for each in self._modules.values() if "main" not in each.exports)

    def of(self, members: Members) -> tuple[Unread, ...]:
        if not self._files and not self._damaged:
            return ()
        units = [self._modules[path] for path in members.paths]
        found = [*self._from_outside(members, units)]
        inside = [text for each in self._damaged if each.path in members.paths for text in each.unread]
        found += filter(None, map(_OtherUnits(self._definers, members.defined).standing_for, found + inside))
        return tuple(dict.fromkeys(found))

    def _from_outside(self, members: Members, units: list[Module]) -> Iterator[Unread]:
        others = [
            each for each in self._damaged if each.path not in members.paths and _builds(each, units[0])
        ]
        if not others and not self._files:
            return
        missing = lacking(units)
        for file in self._files:
            if Words(file.defines).among(missing) or self._may_use(file, file.path, members):
                yield file
        for module in others:
            homes = [each for each in self._programs if module.path in each.paths]
            has_main = any("main" in each.defined for each in homes)
            can_join = "main" not in module.exports and members.defined.isdisjoint(
                module.exports - module.weak
            )
            for text in module.unread:
                if can_join and Words(text.defines).among(missing):
                    yield replace(text, uses=(*text.uses, *sorted(module.needs)))
                elif (can_join or has_main) and not (has_main and ANY_WORD in text.uses):
                    uses = tuple(
                        word for word in text.uses if not any(word in each.defined for each in homes)
                    )
                    if self._may_use(
                        text := replace(text, uses=uses, defines=(), has_main=has_main), module.path, members
                    ):
                        yield text

    def _may_use(self, text: Unread, unit: str, members: Members) -> bool:
        """With no words to go by, it is taken to belong to the programs with the nearest files."""
        if ANY_WORD in text.uses:
            nearest = max(nearness(unit, path)[0] for path in self._modules if path != unit)
            return any(nearness(unit, path)[0] == nearest for path in members.paths)
        used = Words(text.uses).among(members.defined) - {"main"}
        return (
            any(each.path in members.paths for name in used for each in self._definers.get(name, ()))
            if text.has_main
            else bool(used)
        )


class _OtherUnits:
    """What unread code would bring into one program. Thousands of texts can bring in the same units."""

    def __init__(self, definers: Mapping[str, list[Module]], defined: Set[str]) -> None:
        self._definers = definers
        self._defined = defined
        self._needed_by = memoised(self._find_needed_by)
        self._closed = memoised(self._close)
        self._names = cache(_names)

    def standing_for(self, text: Unread) -> Unread | None:
        if not (first := self._defining(filterfalse(is_modelled, text.uses))):
            return None
        uses, defines = self._closed(first)
        return replace(text, uses=uses, defines=defines)

    def _defining(self, names: Iterable[str]) -> frozenset[Module]:
        return frozenset(
            each for name in names if name not in self._defined for each in self._definers.get(name, ())
        )

    def _find_needed_by(self, module: Module) -> frozenset[Module]:
        return self._defining(_used_by(module))

    def _close(self, first: frozenset[Module]) -> _Names:
        found = newest = first
        while newest := frozenset[Module]().union(*map(self._needed_by, newest)) - found:
            found |= newest
        return self._names(found)


def _used_by(module: Module) -> frozenset[str]:
    return module.needs.union(*(text.uses for text in module.unread))


def _names(modules: frozenset[Module]) -> _Names:
    uses = set[str]().union(*map(_used_by, modules))
    return tuple(sorted(uses)), tuple(sorted(set[str]().union(*(each.exports for each in modules))))


def _builds(module: Module, beside: Module) -> bool:
    """One that meets an #error, or lacks more than its configuration, is most likely for another system."""
    own, other = module.unit.machine, beside.unit.machine
    return (own.system, own.pointer) == (other.system, other.pointer) and not any(
        each.message.startswith(("#error", "cannot find header")) and not is_configuration(each.header)
        for each in module.unit.problems
        if not each.follows
    )
