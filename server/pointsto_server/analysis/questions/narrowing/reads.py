"""Matches one read of memory with the stores that can be to the same object, and not only to its like."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Protocol

from pyroaring import BitMap

from pointsto_extractor.timeline import Slot
from pointsto_solver.statements import Statement

from .addresses import Addresses
from .calls import SAME_RUN, Context, without_mark
from .graph import Graph, Input, Node
from .index import Index
from .writers import Writer


class Walker(Protocol):
    index: Index
    graph: Graph
    addresses: Addresses

    @property
    def follows_pointers(self) -> bool: ...
    def later(self, node: Node, unfold: Callable[[], None]) -> None: ...
    def may_matter(self, node: Node, variable: str) -> bool: ...
    def pointer(self, variable: str, writer: Writer) -> Node | None: ...
    def variable(self, variable: str, context: Context, is_pointer: bool) -> Node | None: ...
    def apply(self, node: Node, writer: Writer, through: int | None = None) -> None: ...


class _Gate:
    """A store in one context, which gives its value once its pointer meets the read's."""

    __slots__ = ("is_marked", "is_open", "pointer", "writer")

    def __init__(self, writer: Writer, pointer: Node, is_marked: bool) -> None:
        self.writer, self.pointer, self.is_marked, self.is_open = writer, pointer, is_marked, False


class Read:
    def __init__(self, walk: Walker, node: Node, slot: Slot | None, writers: list[Writer] | None) -> None:
        """With `writers`, no others reach it."""
        self._walk, self._node, self._slot, self._writers = walk, node, slot, writers
        self._index, self._statements = walk.index, walk.index.statements
        self._locations = BitMap()  # that a store must be to
        self._in_any_context = BitMap()
        self._contexts: dict[int, dict[Context, None]] = {}  # of their objects
        self._begun: set[tuple[int, Context]] = set()  # each with every start of those contexts
        self._seen: set[object] = set()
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
                    source = walk.variable(variable, context, self._node.is_pointer)
                    walk.graph.connect(self._node, Input(source, None, location))
        self.of(cells)

    def of(self, cells: Sequence[tuple[str, Context, int | None]]) -> None:
        """Takes variables, each with its object's context and the location that it was found at."""
        new, is_wider = BitMap(), False
        for variable, context, location in cells:
            if (variable, context) in self._seen:
                continue
            self._seen.add((variable, context))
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
            if store not in self._seen and self._walk.may_matter(self._node, store.b):
                self._seen.add(store)
                for writer in self._each(store):
                    self._walk.later(self._node, partial(self._add_gates, writer))

    def _each(self, statement: Statement) -> list[Writer]:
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
        contexts = self._index.writers.contexts(writer, self._slot is not None, is_gated)
        if contexts != [(writer.context, False)] and not self._walk.follows_pointers:
            return [(writer, False)]
        self._walk.graph.steps += len(contexts)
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
        if targets.issubset(self._in_any_context):  # wherever it stores, that is read
            for writer in self._running([each for each, _ in self._by_caller(store, is_gated=False)]):
                self._walk.apply(self._node, writer, targets.min())
            return
        for writer, is_own in self._by_caller(store, is_gated=True):
            marked = writer._replace(context=(*writer.context, SAME_RUN)) if is_own else writer
            if self._can_run(writer) and (pointer := self._walk.pointer(writer.statement.a, marked)):
                self._gates.append(gate := _Gate(writer, pointer, is_own))
                listener: Callable[[BitMap], None] = partial(self._try, gate)
                self._walk.graph.listen(pointer, listener)

    def _try(self, gate: _Gate, addresses: BitMap) -> None:
        if gate.is_open or self._node.is_full:
            return
        plain, others = self._walk.addresses.split(addresses)
        self._walk.graph.steps += len(others) // 16
        if plain.intersect(self._locations):
            self._open(gate, (plain & self._locations).min())
            return
        for location, context in self._walk.addresses.each(others):
            if location not in self._contexts:
                continue
            if gate.is_marked and context[-1] is SAME_RUN:
                for outer in self._beyond(location, context[:-1]):
                    writer = gate.writer._replace(context=(*gate.writer.context, *outer))
                    if self._can_run(writer):
                        self._walk.apply(self._node, writer, location)
            elif self._meets(location, without_mark(context)):
                self._open(gate, location)
                return

    def _open(self, gate: _Gate, location: int) -> None:
        gate.is_open = True
        self._walk.apply(self._node, gate.writer, location)

    def _meets(self, location: int, context: Context) -> bool:
        known = self._contexts[location]
        return (location, context) in self._begun or any(
            context[:end] in known or (*context[:end], SAME_RUN) in known for end in range(len(context))
        )

    def _beyond(self, location: int, context: Context) -> Iterator[Context]:
        """The object that is read was made by the run that stores to it, so it says which run that was."""
        if not self._meets(location, context):
            return
        for known in list(self._contexts[location]):
            if known[: len(context)] == context:
                yield known[len(context) :]
            elif context[: len(without_mark(known))] == without_mark(known):
                yield ()
