"""Each read and write of memory that a function makes, and what a library call passes from where to where."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Final, NamedTuple

from pointsto_extractor import facts
from pointsto_extractor.facts import PRIVATE, Access, Argument
from pointsto_extractor.library.model import ARGUMENT, FRESH, GROUPS, MEMBER, SLOT, Model, Size, Term
from pointsto_extractor.library.written import Written, accessed, read, written
from pointsto_solver.statements import Step, parameter

from ..extents import Extent
from ..view import Placed
from .bodies import Body, event_of
from .edges import Edge

# How a link passes something on.
COPY: Final = "copy"  # the same bytes, at the same distances
VALUE: Final = "value"
DATA: Final = "data"  # as text or a number, which is never an address

# The ends of a link that are not memory.
GIVEN, RESULT, KEPT, PARAMETER, RETURNED = "given", "result", "kept", "parameter", "returned"
ANY_PARAMETER: Final = -1
_ELEMENT: Final = Size(is_element=True)
_shared_extent: Final = lru_cache(maxsize=10_000)(Extent)  # most accesses are to a few members


class Port(NamedTuple):
    """An argument, the result, what the library keeps, or a parameter or the result of its callback."""

    kind: str
    position: int = 0
    term: Term | None = None  # the variable or slot, or the call of the callback


@dataclass(slots=True, eq=False)
class Operand:
    placed: Placed
    event: int  # -1 for a struct that is passed by value
    writes: bool
    start: int
    end: int
    extent: Extent
    node: str = ""  # for the address, or else
    object: str = ""  # the variable that it is part of, at the extent's offset
    loads: tuple[Step, ...] = ()  # as in Written
    access: Access | None = None  # unless it is only one side of a link
    library: Edge | None = None
    ends: tuple[tuple["Operand | Port", str], ...] = ()  # the other sides of its links


End = Operand | Port


class Link(NamedTuple):
    source: End
    to: End
    kind: str


def extent_of_access(access: Access) -> Extent:
    return _shared_extent(access.size, access.record, access.offset, access.bit_field)


def extent_of_argument(what: Written) -> Extent:
    argument = what.argument
    return Extent(what.size, stays_in_array=argument.is_buffer or argument.size == 1)


def _join(source: End, to: End, kind: str) -> Link:
    if isinstance(source, Operand):
        source.ends += ((to, kind),)
    if isinstance(to, Operand):
        to.ends += ((source, kind),)
    return Link(source, to, kind)


def own_operands(placed: Placed, body: Body) -> list[Operand]:
    """Those of its own statements."""
    found: dict[int, Operand] = {}
    unseen = []
    for index, event in enumerate(body.events):
        if isinstance(event, Access):
            named, extent = "" if event.address else event.base[1:], extent_of_access(event)
            found[index] = operand = Operand(
                placed, index, event.writes, event.start, event.end, extent, event.address, named, (), event
            )
            source = found.get(-1 if (at := event_of(event.value)) is None else at)
            if event.copied:
                source = Operand(
                    placed, index, False, event.start, event.end, Extent(event.size), event.copied
                )
                unseen.append(source)
            if source and source.extent.size == event.size and not event.scalar:
                _join(source, operand, COPY)
    for position, each in enumerate(placed.routine.parameters):
        if each.copied_size:
            span, extent = (each.start, each.start + len(each.name)), Extent(each.copied_size)
            source = Operand(placed, -1, False, *span, extent, parameter(PRIVATE, position))
            copy = Operand(placed, -1, True, *span, extent, "", each.variable)
            _join(source, copy, COPY)
            unseen += source, copy
    return [*found.values(), *unseen]


class LibraryCall:
    """One call of a library's function, as its entry in the table describes it."""

    def __init__(self, edge: Edge, event: int) -> None:
        self.edge = edge
        self.links: list[Link] = []
        self.operands: dict[tuple[bool, str, Extent, tuple[Step, ...]], Operand] = {}
        self._event, self._call, self._model = event, edge.call, edge.model or Model()
        self._rest = self._model.rest_from(self._call.named, len(self._call.arguments))
        reads = [self._operand(each, False) for each in read(edge.model, self._call)]
        writes = [self._operand(each, True) for each in written(edge.model, self._call)]
        for to, source, size in self._model.copies:
            self._link(self._memory(source, size, False), self._memory(to, size, True), COPY)
        for flow in self._model.flows:
            sources = self._sources(flow.value)
            self._link(sources, self._destinations(flow.to) if flow.to else [], VALUE)
        if edge.model is None:
            self._link_unknown_callbacks()
        self._link_data(reads, writes)

    def _link(self, sources: list[End], destinations: list[End], kind: str) -> None:
        self.links += [_join(source, to, kind) for source in sources for to in destinations]

    def _link_unknown_callbacks(self) -> None:
        given = [Port(GIVEN, at) for at, each in enumerate(self._call.arguments) if each.node]
        kept: list[End] = [
            each for each in given if self._call.arguments[each.position].passes != facts.CALLBACK
        ]
        self._link(kept, [Port(PARAMETER, ANY_PARAMETER)], VALUE)

    def _link_data(self, reads: list[Operand], writes: list[Operand]) -> None:
        model, call = self._model, self._call
        numbers = [Port(GIVEN, at) for at, each in enumerate(call.arguments) if _is_number(each)]
        sources: list[End] = [*reads] if model.reads or model.format else []
        if model.format:
            listed = Port(GIVEN, model.format.argument + 1)
            sources += (
                [listed] if model.format.takes_list else [n for n in numbers if n.position >= self._rest]
            )
        is_output = model.sends or model.copies or "convert" in model.flags
        filled: list[End] = [] if is_output else [*writes]
        for flow in model.flows:
            if flow.value.operator == "text" and flow.to:
                filled += self._memory(flow.to, Size(), True)
        self._link(sources, filled, DATA)
        if "fill" in model.flags:
            self._link([Port(GIVEN, 1)], filled, VALUE)
        if "convert" in model.flags:
            self._link([*reads], [Port(RESULT)], DATA)
        elif len(numbers) == len(call.arguments) and not call.returns:
            self._link([*numbers], [Port(RESULT)], DATA)  # as `ntohl` and `toupper` do

    def _operand(self, what: Written, writes: bool) -> Operand:
        call, node, extent = self._call, what.argument.node, extent_of_argument(what)
        new = Operand(
            self.edge.caller, self._event, writes, call.start, call.end, extent, node, "", what.loads
        )
        new.library = self.edge
        return self.operands.setdefault((writes, node, extent, what.loads), new)

    def _memory(self, pointer: Term, size: Size, writes: bool) -> list[End]:
        call = self._call
        if pointer.operator in ("r", *FRESH) and call.result:
            made = Argument(call.result, facts.ANY_MEMORY, "", None, None, call.start, call.end)
            return [self._operand(Written(made, 0), writes)]
        return [self._operand(each, writes) for each in accessed(self._model, call, pointer, size)]

    def _sources(self, term: Term) -> list[End]:
        operator, count = term.operator, len(self._call.arguments)
        if operator == ARGUMENT:
            return [Port(GIVEN, term.position)] if term.position < count else []
        if operator in GROUPS:
            return [Port(GIVEN, at) for at in range(self._rest if operator == "rest" else 0, count)]
        if operator == "call":
            is_spread = any(each.operator in ("...", "rest") for each in term.operands)
            for position, passed in enumerate(term.operands[1:]):
                port = Port(PARAMETER, ANY_PARAMETER if is_spread else position, term)
                self._link(self._sources(passed), [port], VALUE)
            return [Port(RETURNED, 0, term)]
        if operator == "%":
            assigned = (each.value for each in self._model.flows if each.to == term)
            return [end for value in assigned if term not in value.parts() for end in self._sources(value)]
        if operator in ("*", "$"):
            return self._storage(term, False)
        return [end for each in term.operands for end in self._sources(each)]

    def _destinations(self, term: Term) -> list[End]:
        if term.operator == "r":
            return [Port(RESULT)]
        return self._storage(term, True) if term.operator in ("*", "$") else []

    def _storage(self, term: Term, writes: bool) -> list[End]:
        address = term.operands[0] if term.operands else term
        if address.operator in ("$", SLOT):
            return [Port(KEPT, 0, address)]
        if address.operator != MEMBER:
            return self._memory(address, _ELEMENT, writes)
        # The struct may be one that only the library looks into.
        return [Port(KEPT, 0, address), *self._memory(address.operands[0], _ELEMENT, writes)]


def _is_number(argument: Argument) -> bool:
    return argument.passes in (facts.NO_ADDRESS, facts.IN_INTEGER)
