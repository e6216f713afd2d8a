"""A set as the user sees it: ranked, and with each block under the name of the call that asked for it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from pyroaring import BitMap

from ...linking.fragments import BoundCall, Source
from ..state.identities import Identity
from ..state.program import Program
from .narrowing import Context, Narrowing, narrowing
from .ranking import Ranking
from .texts import Span
from .view import Placed, Target, View

Contexts = Mapping[Program, Mapping[int, list[Context]]]  # as in `Narrowed`


class _Name(NamedTuple):
    family: str
    call: tuple[Program, BoundCall] | None = None  # None if it is the one that the linker gave


class Names:
    """The names of the objects in a set. Without contexts, they are those of the plain analysis."""

    def __init__(self, view: View, locations: Mapping[Program, BitMap], contexts: Contexts | None) -> None:
        self._view = view
        self.of: dict[Identity, dict[Identity, _Name]] = {}  # for heap objects, by their plain identities
        for program, found in locations.items():
            owners = program.solver.memory.objects_in(found) if contexts is not None else ()
            blocks = sorted(each for each in owners if program.describe(each).kind == "heap")
            if contexts is not None and blocks and (narrower := narrowing(program)):
                self._add(program, narrower, blocks, found, contexts.get(program, {}))

    def _add(
        self,
        program: Program,
        narrower: Narrowing,
        blocks: list[str],
        locations: BitMap,
        contexts: Mapping[int, list[Context]],
    ) -> None:
        memory = program.solver.memory
        for owner in blocks:
            own = self._view.identity(program, owner)
            names = self.of.setdefault(own, {})
            made = (contexts.get(each, [()]) for each in memory.in_object(owner) & locations)
            for context in dict.fromkeys(context for each in made for context in each):
                found = narrower.naming.of(owner, context)
                for call in found.calls or (found.own,):
                    if call is None or call is found.own:
                        names.setdefault(own, _Name(found.family))
                    else:
                        names.setdefault(identity_of(program, call), _Name(found.family, (program, call)))

    def split(self, targets: list[Target], most: int | None = None) -> list[Target]:
        """Each block is listed once for each call, in the place of its plain target."""
        found: dict[Identity, Target] = {}
        families = Counter(
            each
            for _, each in {(key, name.family) for names in self.of.values() for key, name in names.items()}
        )
        for target in targets:
            program, location = target.locations[0]
            own = self._view.identity(program, program.solver.memory.owner_of[location])
            for identity, name in sorted(
                self.of.get(own, {own: _Name("")}).items(), key=lambda each: each[0]
            ):
                if known := found.get(identity):
                    known.locations = [*known.locations, *target.locations]
                    known.members = list(dict.fromkeys([*known.members, *target.members]))
                    known.fits |= target.fits
                elif most is None or len(found) < most:
                    family = name.family if families[name.family] > 1 else ""
                    found[identity] = replace(self._named(target, name), family=family)
        return list(found.values())

    def _named(self, target: Target, name: _Name) -> Target:
        if name.call is None:
            return target
        placed, call = _place(*name.call), name.call[1].call
        assert call
        return replace(
            target,
            id=id_of(*name.call),
            name=self._view.excerpt(placed, call.start, call.end),
            span=self._view.original(self._view.span(placed, call.start, call.end)),
            function=placed.routine.label,
        )


class Listing:
    def __init__(
        self,
        view: View,
        locations: dict[Program, BitMap],
        contexts: Contexts | None,
        pointee: str,
        here: Span,
    ) -> None:
        self.ranking, self.names = Ranking(view, locations, pointee, here), Names(view, locations, contexts)
        plain = self.ranking.identities
        self._identities = {each for own in plain for each in self.names.of.get(own, (own,))}
        self.count = self.ranking.count - len(plain) + len(self._identities)

    def listed(self, most: int) -> list[Target]:
        return self.names.split(
            self.ranking.listed(most + self.ranking.count - min(self.count, self.ranking.count)), most
        )

    def by_file(self) -> Counter[str]:
        outside = Counter({"": self.count - len(self._identities)})
        return Counter(each.path for each in self._identities) + outside


def source_of(program: Program, site: BoundCall) -> Source:
    narrower = narrowing(program)
    assert narrower and site.call
    return Source(site.unit, narrower.index.frames.routines[site.caller], site.call.start, site.call.end)


def _place(program: Program, site: BoundCall) -> Placed:
    return View.place(program, source_of(program, site))


def identity_of(program: Program, site: BoundCall) -> Identity:
    placed, call = _place(program, site), site.call
    assert call
    return Identity(placed.routine.path, placed.offset + call.start, str(call.end - call.start))


def id_of(program: Program, site: BoundCall) -> str:
    assert site.call
    return _place(program, site).routine.name + site.call.id
