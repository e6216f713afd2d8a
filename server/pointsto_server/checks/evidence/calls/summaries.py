"""The summary of each function: its effects on what its callers know, each with its conditions.

A function's footprint lists the paths. The details of one are worked out, once, when some caller first needs
them: from the function's trace, and from the summaries of the calls that the footprint says it comes from.
"""

from collections.abc import Callable, Collection, Hashable, Iterator
from itertools import product
from typing import Final

from pointsto_extractor.facts import Routine
from pointsto_extractor.passes.access_types import POINTER_TYPE

from ....analysis.questions.summaries.closure import Fact
from ....analysis.questions.summaries.footprints import Source
from ....analysis.questions.summaries.kinds import Kind
from ....analysis.questions.summaries.paths import DEEP, is_given, is_same_pointer
from ....analysis.questions.view import Placed
from ..addresses.conditions import can_hold
from ..addresses.substitution import Substitution
from ..addresses.sums import Extent
from ..function.library_calls import LibraryCall
from ..function.trace import Touch, Trace, TracedCall
from . import effects, releases, static_buffers
from .context import Context, once
from .effects import Effect
from .lifetimes import Lifetimes
from .root_values import RootValues

_MOST_ACCESSES: Final = 32  # through one pointer
_MOST_WAYS: Final = 4  # to any other effect
_MOST_CONDITIONS: Final = 24  # those nearest to the effect are kept
_EVERY_BLOCK: Final = -1

_Sources = dict[Hashable, dict[Hashable, Source]]


class Summaries:
    def __init__(self, context: Context, values: RootValues) -> None:
        self.context = context
        self.values = values
        self.lifetimes = Lifetimes(context)
        self._footprints = context.footprints
        self._effects: dict[tuple[Routine, Kind, Hashable], list[Effect]] = {}
        self._sources: dict[tuple[Routine, Kind, str | None], _Sources] = {}

    def of_call(
        self,
        placed: Placed,
        call: TracedCall,
        kind: Kind,
        is_wanted: Callable[[Fact], object] = bool,
        on_globals: Collection[str] = (),
    ) -> Iterator[Effect]:
        """In the terms of the function that makes the call. `on_globals` has the roots of any that count."""
        seen = set()
        for scope in (None, on_globals) if on_globals else (None,):
            for source in self._footprints.of_call(placed, call.site, kind, scope):
                if (key := (source.name, _key(source.fact))) not in seen and is_wanted(source.fact):
                    seen.add(key)
                    yield from self._applied(placed, call, kind, source)

    def _applied(self, placed: Placed, call: TracedCall, kind: Kind, source: Source) -> Iterator[Effect]:
        self.context.allowance.spend()
        trace, (_, name, fact) = self.context.trace(placed), source
        if fact[0][-1] == DEEP:
            return
        if callee := self._footprints.body(placed, name):
            for effect in self.of(callee, kind, fact):
                there = effect.restated(self.context.as_called(callee, placed, call), call.conditions)
                if there.extent.address.root and (not effect.conditions or can_hold(there.conditions)):
                    yield from _with_printed(trace, call, kind, there._replace(fact=fact))
        else:
            for effect in effects.of_library(placed, trace, call, kind, fact, self.context.graph.model(name)):
                if effect.extent.address.root:
                    yield effect._replace(name=name, fact=effect.fact if effect.fact[0] else fact)

    def of(self, placed: Placed, kind: Kind, fact: Fact) -> list[Effect]:
        """The details of a fact in its footprint, and of the others on that pointer."""
        return once(
            self._effects, (placed.routine, kind, _key(fact)), [], lambda: self._summarise(placed, kind, fact)
        )

    def _summarise(self, placed: Placed, kind: Kind, fact: Fact) -> list[Effect]:
        trace = self.context.trace(placed)
        made: list[tuple[Effect, Touch | TracedCall | None]] = list(self._own(placed, trace, kind, fact))
        for source in self._sources_of(placed, kind, fact):
            if call := trace.calls.get(source.site.id):
                made += [(each, call) for each in self._applied(placed, call, kind, source)]
        found: dict[Hashable, Effect] = {}
        for effect, maker in made:
            for each in self._on_entry(placed, trace, kind, effect, maker) if maker else [effect]:
                inner = ((placed, maker.site), *each.inner) if isinstance(maker, TracedCall) else ()
                conditions = tuple(dict.fromkeys(each.conditions))[:_MOST_CONDITIONS]
                key = each.extent, each.other, each.outcomes, kind in _BY_BYTES or conditions
                found.setdefault(key, each._replace(conditions=conditions, inner=inner))
        nearest = sorted(found.values(), key=lambda each: (not each.moves, len(each.guards), len(each.inner)))
        return nearest[: _MOST_ACCESSES if kind in _BY_BYTES else _MOST_WAYS]

    def _sources_of(self, placed: Placed, kind: Kind, fact: Fact) -> list[Source]:
        root = None if is_given(fact[0]) or type(fact[1]) is tuple else fact[0][0]
        if (placed.routine, kind, root) not in self._sources:
            found: _Sources = {}
            for own, source in self._footprints.sources(placed, kind, root):
                found.setdefault(_key(own), {})[source.site.id, source.name, _key(source.fact)] = source
            self._sources[placed.routine, kind, root] = found
        return list(self._sources[placed.routine, kind, root].get(_key(fact), {}).values())

    def _own(
        self, placed: Placed, trace: Trace, kind: Kind, fact: Fact
    ) -> Iterator[tuple[Effect, Touch | None]]:
        path, other = fact
        if kind is Kind.APART and len(path) == len(other) == 2 and is_given(path) and is_given(other):
            yield from ((each, None) for each in self._restricted(placed, path[0], other[0]))
        elif kind is Kind.REFILL:
            yield from ((each, None) for each in static_buffers.refills(trace, self.values, placed, path))
        for touch in trace.touches if kind in (Kind.READ, Kind.WRITE, Kind.STORE) else ():
            if touch.call or touch.writes == (kind is Kind.READ):
                continue
            if kind is not Kind.STORE or (
                touch.scalar == POINTER_TYPE and touch.stored and touch.stored.root
            ):
                paths = (trace.path_of(each.value) for each in self.values.origins(placed, touch.root))
                if any(each and is_same_pointer(each, path) for each in paths):
                    yield effects.of_touch(placed, touch, kind), touch

    def _restricted(self, placed: Placed, first: int, second: int) -> Iterator[Effect]:
        """Only one of the two parameters needs the qualifier, and only the bytes that are used count."""
        if placed.routine.parameters[first].restrict or placed.routine.parameters[second].restrict:
            uses = [
                each
                for kind in (Kind.WRITE, Kind.READ)
                for each in self.of(placed, kind, ((second, 0), None))
            ]
            for store, use in product(self.of(placed, Kind.WRITE, ((first, 0), None)), uses):
                other = use.restated(Substitution.at_another_time(_EVERY_BLOCK), store.conditions)
                yield Effect(store.extent, other.conditions, other.extent, name=placed.routine.label)

    def _on_entry(
        self, placed: Placed, trace: Trace, kind: Kind, effect: Effect, maker: Touch | TracedCall
    ) -> Iterator[Effect]:
        """An effect in terms that callers know, if it outlasts the function."""
        if kind in (Kind.FREE, Kind.MOVE, Kind.REFILL):
            assert isinstance(maker, TracedCall)
            yield from releases.on_entry(trace, self.values, placed, maker, effect)
            return
        if kind is Kind.WRITE:
            result = trace.result_after(maker.moment)
            effect = effect._replace(outcomes=frozenset([] if result is None else [("==", result)]))
        for first in self.known_to_callers(placed, effect, False):
            for each in (
                self.known_to_callers(placed, first, True) if kind in _PAIRS and first.other else [first]
            ):
                if kind in (Kind.STORE, Kind.KEEP):
                    known = self.lifetimes.at_exit(placed, kind, each, maker.moment)
                    yield from [] if known is None else [each._replace(conditions=known)]
                elif kind is not Kind.APART or not each.other or _is_open(trace, each.extent, each.other):
                    yield each

    def known_to_callers(self, placed: Placed, effect: Effect, is_other: bool) -> Iterator[Effect]:
        trace, extent = self.context.trace(placed), effect.other if is_other else effect.extent
        root = extent and extent.address.root
        if root and trace.is_known_to_callers(root):
            yield effect
            return
        for origin in self.values.origins(placed, root) if root else ():
            if origin.value.root and origin.latch is None and trace.is_known_to_callers(origin.value.root):
                there = effect
                for hop in origin.hops:
                    there = there.restated(*hop)
                if there.extent.address.root and can_hold(there.conditions):
                    yield there


_BY_BYTES: Final = (Kind.READ, Kind.WRITE, Kind.APART)
_PAIRS: Final = (Kind.STORE, Kind.KEEP, Kind.APART)


def _key(fact: Fact) -> Hashable:
    return fact[0][:-1], fact[1][:-1] if type(fact[1]) is tuple else None


def _is_open(trace: Trace, one: Extent, other: Extent) -> bool:
    """Code that compares two pointers for their order knows that they can meet."""
    first, second = one.address.root, other.address.root
    return bool(
        first and second and trace.is_up_to_callers(first, second) and not trace.compared.get((first, second))
    )


def _with_printed(trace: Trace, call: TracedCall, kind: Kind, effect: Effect) -> Iterator[Effect]:
    """A function like sprintf gives its format and the rest to vsprintf."""
    if kind is not Kind.APART or effect.other or not call.site.format:
        yield effect
        return
    for read in LibraryCall(trace.cells, call).printed(call.site.named):
        fact = effect.fact[0], (read.argument, 0)
        yield effect._replace(conditions=effect.conditions + read.conditions, other=read.extent, fact=fact)
