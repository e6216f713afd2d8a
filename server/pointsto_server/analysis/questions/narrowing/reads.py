"""Matches one read of memory with the stores that can be to the same object, and not only to its like."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Final, Protocol

from pyroaring import BitMap

from pointsto_extractor.timeline import Slot
from pointsto_solver.statements import Statement

from .addresses import Addresses
from .agenda import Agenda
from .contexts import SAME_RUN, Context, can_be_same, has_receiver, without_mark
from .graph import Graph, Input, Node
from .index import Index
from .writers import Writer

_MOST_RECEIVERS: Final = 16


class Walker(Protocol):
    index: Index
    graph: Graph
    addresses: Addresses
    agenda: Agenda

    def may_matter(self, node: Node, variable: str) -> bool: ...
    def pointer(self, user: Node, variable: str, writer: Writer) -> Node | None: ...
    def variable(self, variable: str, context: Context, depth: int) -> Node | None: ...
    def apply(self, node: Node, writer: Writer, through: int | None = None) -> None: ...


@dataclass(slots=True)
class _Gate:
    """A store in one context, which gives its value once its pointer meets the read's."""

    writer: Writer
    pointer: Node
    is_marked: bool = False  # the pointer's context ends in SAME_RUN
    receiver: str = ""  # a parameter. The value is then taken for each object that this points into.
    is_open: bool = False


class Read:
    def __init__(self, walk: Walker, node: Node, slot: Slot | None, writers: list[Writer] | None) -> None:
        """With `writers`, no others reach it."""
        self._walk, self._node, self._slot, self._writers = walk, node, slot, writers
        self._index, self._statements = walk.index, walk.index.statements
        self._locations = BitMap()  # that a store must be to
        self._in_any_context = BitMap()
        self._contexts: dict[int, dict[Context, None]] = {}  # of their objects
        self._begun: set[tuple[int, Context]] = set()  # each with every start of those contexts
        self._has_receivers = False  # among those contexts
        self._seen_cells: set[tuple[str, Context]] = set()
        self._seen_stores: set[Statement] = set()
        self._gates: list[_Gate] = []

    def through(self, addresses: BitMap) -> None:
        """Takes new targets of the pointer that it reads through."""
        walk, cells = self._walk, []
        if self._node.is_full:
            return
        walk.graph.steps += len(addresses) // 4
        for location, context in walk.addresses.each(addresses):
            variables, is_simple = self._statements.read_at(location)
            for variable in variables:
                if not walk.may_matter(self._node, variable):
                    continue
                if is_simple:
                    cells.append((variable, context, location))
                else:
                    source = walk.variable(variable, context, self._node.depth)
                    walk.graph.connect(self._node, Input(source, None, location))
        self.of(cells)

    def of(self, cells: Sequence[tuple[str, Context, int | None]]) -> None:
        """Takes variables, each with its object's context and the location that it was found at."""
        new, is_wider = BitMap(), False
        for variable, context, location in cells:
            if (variable, context) in self._seen_cells:
                continue
            self._seen_cells.add((variable, context))
            self._has_receivers |= has_receiver(context)
            self._assigned(variable, context, location)
            for each in self._statements.written_at.get(variable, ()):
                new.add(each)
                self._in_any_context.update([] if context else [each])
                self._contexts.setdefault(each, {})[context] = None
                self._begun.update((each, context[:end]) for end in range(len(context) + 1))
                is_wider = True
        new -= self._locations
        self._locations |= new
        for gate in self._gates if is_wider else ():
            if not gate.is_open:
                self._try(gate, self._walk.graph.handed_on(gate.pointer))
        for store in self._statements.stores_into(new) if new else ():
            if store not in self._seen_stores and self._walk.may_matter(self._node, store.b):
                self._seen_stores.add(store)
                for writer in self._each(store):
                    self._walk.agenda.later(self._node, partial(self._add_gates, writer))

    def _each(self, statement: Statement) -> Sequence[Writer]:
        if self._writers is None:
            return self._index.writers.of(statement)
        return [each for each in self._writers if each.statement == statement]

    def _assigned(self, variable: str, context: Context, location: int | None) -> None:
        home = self._index.frames.home_of(variable)
        for statement in self._statements.defining(variable):
            for writer in self._each(statement):
                if home and self._index.frames.homes.get(writer.instance, home) == home:
                    writers = self._running([writer._replace(context=context)])
                else:
                    writers = self._running([each for each, _ in self._by_caller(writer, is_gated=False)])
                for each in writers:
                    self._walk.apply(self._node, each, location)

    def _by_caller(self, writer: Writer, is_gated: bool) -> list[tuple[Writer, bool]]:
        writers, by_slot = self._index.writers, self._slot is not None
        if writers.is_one_for_all(writer, by_slot, is_gated):
            return [(writer, False)]
        if self._walk.agenda.follows_pointers:
            contexts = writers.contexts(writer, by_slot, is_gated)
        else:
            contexts = writers.contexts(writer, True, False) if by_slot else [(writer.context, False)]
        self._walk.graph.steps += len(contexts) // 2
        return [(writer._replace(context=each), is_own) for each, is_own in contexts]

    def _running(self, writers: list[Writer]) -> list[Writer]:
        return list(filter(self._can_run, writers))

    def _can_run(self, writer: Writer) -> bool:
        """And can be to the slot that is read."""
        _, instance, moment, context = writer
        constants = self._index.constants
        if moment is None:
            return True
        slot = self._slot and constants.resolved(moment.slot, instance, context)
        if slot and self._slot and slot.table == self._slot.table and slot.start != self._slot.start:
            return False
        return not constants.is_skipped(instance, context, moment.block)

    def _add_gates(self, store: Writer) -> None:
        targets = self._statements.solved(store.statement.a)
        if not self._walk.may_matter(self._node, store.statement.b):
            return
        receiver = self._index.writers.receiver(store) if len(self._seen_cells) <= _MOST_RECEIVERS else ""
        if receiver and self._walk.agenda.follows_pointers and self._can_run(store):
            self._add_gate(store, store, False, receiver)
            return
        if targets.issubset(self._in_any_context):  # wherever it stores, that is read
            for writer in self._running([each for each, _ in self._by_caller(store, is_gated=False)]):
                self._walk.apply(self._node, writer, targets.min())
            return
        for writer, is_own in self._by_caller(store, is_gated=True):
            if self._can_run(writer):
                marked = writer._replace(context=(*writer.context, SAME_RUN)) if is_own else writer
                self._add_gate(writer, marked, is_own)

    def _add_gate(self, writer: Writer, marked: Writer, is_marked: bool, receiver: str = "") -> None:
        if pointer := self._walk.pointer(self._node, writer.statement.a, marked):
            self._gates.append(gate := _Gate(writer, pointer, is_marked, receiver))
            self._walk.graph.listen(pointer, partial(self._try, gate))

    def _try(self, gate: _Gate, addresses: BitMap) -> None:
        if gate.is_open or self._node.is_full:
            return
        plain, others = self._walk.addresses.split(addresses)
        self._walk.graph.steps += len(others) // 16
        for location, context in self._walk.addresses.each(chain(plain & self._locations, others)):
            if not self._meets(location, without_mark(context)):
                continue
            if gate.receiver and len(self._seen_cells) <= _MOST_RECEIVERS:
                self._give(gate, location, self._receivers(gate.receiver, location, context))
            elif gate.is_marked and context and context[-1] is SAME_RUN:
                self._give(gate, location, self._beyond(location, context[:-1]))
            else:
                self._open(gate, location)
                return

    def _give(self, gate: _Gate, location: int, ends: Iterator[Context]) -> None:
        for end in dict.fromkeys(ends):
            writer = gate.writer._replace(context=(*gate.writer.context, *end))
            if self._can_run(writer):
                self._walk.apply(self._node, writer, location)

    def _open(self, gate: _Gate, location: int) -> None:
        gate.is_open = True
        self._walk.apply(self._node, gate.writer, location)

    def _meets(self, location: int, context: Context) -> bool:
        known = self._contexts.get(location)
        if known is None or (location, context) in self._begun:
            return known is not None
        if self._has_receivers or has_receiver(context):
            return any(can_be_same(each, context) for each in known)
        return any(
            context[:end] in known or (*context[:end], SAME_RUN) in known for end in range(len(context))
        )

    def _receivers(self, parameter: str, location: int, context: Context) -> Iterator[Context]:
        owner = self._index.memory.owner_of[location]
        for known in self._contexts[location]:
            if can_be_same(known, context):
                yield (self._index.calls.receiver(parameter, owner, known),)

    def _beyond(self, location: int, context: Context) -> Iterator[Context]:
        """The object that is read was made by the run that stores to it, so it says which run that was."""
        for known in self._contexts[location]:
            if can_be_same(known, context):
                yield known[len(context) :] if known[: len(context)] == context else ()
