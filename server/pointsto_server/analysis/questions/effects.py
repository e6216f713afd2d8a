"""Which globals, and which memory of its callers, a function and its callees may write and read."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

from pyroaring import BitMap, FrozenBitMap

from pointsto_extractor.facts import CALLBACK, CALLBACK_TABLE, PRIVATE, Access, CallSite, Term
from pointsto_extractor.library.written import written

from ...linking.unread import Origin
from .calls import Function, function_at
from .caveats import caveat, first_of, tainted_node, unread_in
from .ranking import with_one_external
from .summaries.call_graph import paths_in
from .summaries.paths import is_given, loads_in
from .targets import NoPointer, progress
from .texts import Position
from .values.index import Index, index_of
from .view import Placed, Target, View

_KINDS = ("global", "local", "heap", "external")  # in the order that they are listed
_MOST_ENTERED = 150  # functions. Any other counts for all its callers, and is worked out once.


class _Summary(NamedTuple):
    written: BitMap
    read: BitMap
    callees: list[Placed]
    unread: Origin | None


_summaries: WeakKeyDictionary[Index, dict[Placed, _Summary]] = WeakKeyDictionary()


@dataclass(slots=True)
class Effects:
    function: Function
    writes: list[Target]  # to free a block is to write it
    reads: list[Target]
    complete: bool
    caveat: str = ""  # set if code that was not analysed may add to them


def effects(view: View, position: Position) -> Effects:
    """Of the function that is named there, or else whose definition holds the position."""
    function = function_at(view, position)
    start = view.file(function.span.path).offset(function.name_span.start) if function else None
    if function is None or start is None:
        raise NoPointer("there is no function here")
    found = view.routines_at(function.span.path, start)
    walks = [_Walk(view, each) for each in found if each.routine.label == function.name]

    def listed(writes: bool) -> list[Target]:
        targets = view.targets((walk.program, at) for walk in walks for at in walk.visible(writes))
        return sorted(
            with_one_external(targets), key=lambda each: (_KINDS.index(each.kind), each.name, each.id)
        )

    complete, _ = progress(view, [each.program for each in walks])
    unread = first_of(each.unread for each in walks)
    return Effects(function, listed(True), listed(False), complete, caveat(view, unread, "add to them"))


class _Walk:
    """Goes down the calls. A parameter holds only what the calls below the first function pass to it."""

    def __init__(self, view: View, start: Placed) -> None:
        self.program = start.program
        self._start = start
        index = index_of(view, self.program)
        self._graph, self._objects = index.edges.graph, index.objects
        self._summaries = _summaries.setdefault(index, {})
        self._summarised: dict[Placed, None] = {}
        self._passed: dict[Placed, list[FrozenBitMap]] = {}
        self._waiting: dict[Placed, None] = {}
        self._is_recursive = False
        self._touched = {True: BitMap(), False: BitMap()}
        self._enter(start, None)
        self._is_recursive = False
        while self._waiting:
            del self._waiting[placed := next(iter(self._waiting))]
            self._follow_calls(placed)
        found = [*self._summaries_below(view)]
        found += [self._summary(view, each) for each in self._passed if each not in self._summarised]
        for each in found:
            self._touched[True] |= each.written
            self._touched[False] |= each.read
        self.unread = first_of(each.unread for each in found)

    def _summaries_below(self, view: View) -> Iterator[_Summary]:
        """Of the functions that were not entered, and all that they call, for any caller."""
        waiting = list(self._summarised)
        while waiting:
            if (placed := waiting.pop()) not in self._summaries:
                self._summaries[placed] = self._summary(view, placed)
            yield self._summaries[placed]
            new = [each for each in self._summaries[placed].callees if each not in self._summarised]
            self._summarised.update(dict.fromkeys(new))
            waiting += new
        self._is_recursive |= self._start in self._summarised

    def _summary(self, view: View, placed: Placed) -> _Summary:
        touched, nodes = {True: BitMap(), False: BitMap()}, [site.pointer for site in placed.routine.calls]
        for node, objects, writes in self._accesses(placed):
            touched[writes] |= objects
            nodes.append(node)
        unread = unread_in(placed) or first_of(tainted_node(view, placed, each) for each in nodes if each)
        callees = dict.fromkeys(
            each for site in placed.routine.calls for each, _ in self._run_by(placed, site)
        )
        return _Summary(touched[True], touched[False], list(callees), unread)

    def _enter(self, placed: Placed, arguments: list[FrozenBitMap] | None) -> None:
        """With None, it may be given anything that it ever is."""
        self._is_recursive |= placed == self._start
        known = self._passed.get(placed)
        if known is None and len(self._passed) >= _MOST_ENTERED:
            self._summarised[placed] = None
            return
        passed = [
            arguments[index] if arguments and index < len(arguments) else self._all(placed, each.variable)
            for index, each in enumerate(placed.routine.parameters)
        ]
        if known is not None:
            passed = [old | new for old, new in zip(known, passed, strict=True)]
        if passed != known:
            self._passed[placed], self._waiting[placed] = passed, None

    def _all(self, placed: Placed, node: str) -> FrozenBitMap:
        return self._objects.of(placed.routine, node)

    def _held(self, placed: Placed, term: Term, node: str) -> FrozenBitMap:
        if placed in self._summarised:
            return self._all(placed, node)
        found, paths = self._all(placed, node), paths_in(placed).of(term)
        parameters = placed.routine.parameters
        if not found or not all(is_given(each) and not parameters[each[0]].copied_size for each in paths):
            return found
        reached = [self._objects.behind(self._passed[placed][each[0]], loads_in(each)) for each in paths]
        return found & FrozenBitMap.union(FrozenBitMap(), FrozenBitMap(), *reached)

    def _follow_calls(self, placed: Placed) -> None:
        for site in placed.routine.calls:
            arguments = [self._held(placed, each.term, each.node) for each in site.arguments]
            for callee, is_callback in self._run_by(placed, site):
                self._enter(callee, None if is_callback else arguments)

    def _run_by(self, placed: Placed, site: CallSite) -> Iterator[tuple[Placed, bool]]:
        """Each with whether a library calls it."""
        for name in self._graph.callees(placed, site):
            if callee := self._graph.definition(placed.module, name):
                yield callee, False
            else:
                yield from ((each, True) for each in self._callbacks(placed, site))

    def _callbacks(self, placed: Placed, site: CallSite) -> Iterator[Placed]:
        table = self.program.solver.memory.locations
        for given in site.arguments:
            if given.passes in (CALLBACK, CALLBACK_TABLE):
                loads = int(given.passes == CALLBACK_TABLE)
                for each in self._objects.behind(self._all(placed, given.node), loads):
                    if found := self._graph.definition(placed.module, table[each].object):
                        yield found

    def _accesses(self, placed: Placed) -> Iterator[tuple[str, FrozenBitMap, bool]]:
        """Each with the node of its pointer, and whether it writes."""
        location = self.program.solver.memory.location
        for event in placed.routine.flow.events:
            if isinstance(event, Access) and event.address:
                yield event.address, self._held(placed, event.where, event.address), event.writes
            elif isinstance(event, Access) and event.base[1:2] not in ("", PRIVATE):
                yield "", FrozenBitMap([location(event.base[1:])]), event.writes
        for site in placed.routine.calls:
            for name in self._graph.callees(placed, site):
                if model := self._graph.model(name):
                    yield from (
                        ("", FrozenBitMap([location(each)]), True) for each in model.variables_written
                    )
                if model or not self._graph.definition(placed.module, name):
                    for index, loads, writes in self._by_library(site, name):
                        given = site.arguments[index]
                        held = self._held(placed, given.term, given.node)
                        yield given.node, self._objects.behind(held, loads), writes

    def _by_library(self, site: CallSite, name: str) -> Iterator[tuple[int, int | None, bool]]:
        """An argument, how many loads lead from it to the bytes, and whether they are written."""
        model, count = self._graph.model(name), len(site.arguments)
        for each in written(model, site):
            yield (
                next(at for at in range(count) if site.arguments[at] is each.argument),
                len(each.loads),
                True,
            )
        is_listed = model and model.lists_accesses and not (model.is_unknown or model.callbacks)
        yield from ((at, 0, False) for at in range(count) if not is_listed or site.arguments[at].read_only)
        if model:
            printed = range(model.format.argument + 1, count) if model.format else ()
            yield from (
                (index, int(bool(model.format and model.format.takes_list)), False) for index in printed
            )
            terms = [(each.pointer, False) for each in model.reads]
            for term, writes in terms + [(each, True) for each in (*model.frees, *model.moves)]:
                if path := self._graph.path_of(term, site):
                    yield path[0], loads_in(path), writes

    def visible(self, writes: bool) -> Iterator[int]:
        """Without the locals of the functions that it runs, which no caller sees, unless it calls itself."""
        table, own = (
            self.program.solver.memory.locations,
            {each.routine for each in (*self._passed, *self._summarised)},
        )
        for number in self._touched[writes]:
            found = self.program.describe(table[number].object)
            is_own = found.source is not None and found.source.routine in own
            if found.kind in _KINDS and not (is_own and found.kind != "global" and self._is_private(number)):
                yield number

    def _is_private(self, number: int) -> bool:
        """A block that the call makes counts only if a caller can get to it, or an earlier call could."""
        table = self.program.solver.memory.locations
        if self.program.describe(table[number].object).kind == "local" and not self._is_recursive:
            return number not in self._objects.behind(self._given, None)
        return number not in self._objects.behind(self._given | self._globals, None)

    @cached_property
    def _given(self) -> FrozenBitMap:
        return FrozenBitMap.union(FrozenBitMap(), FrozenBitMap(), *self._passed[self._start])

    @cached_property
    def _globals(self) -> FrozenBitMap:
        """Those that it uses, and the memory from outside that it does."""
        table, touched = self.program.solver.memory.locations, self._touched[True] | self._touched[False]
        kinds = "global", "external"
        return FrozenBitMap(
            each for each in touched if self.program.describe(table[each].object).kind in kinds
        )
