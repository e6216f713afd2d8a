"""Where a NULL that can reach a pointer comes from."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Final

from pointsto_extractor import facts
from pointsto_extractor.facts import Access, Operation, Point, Routine, Term
from pointsto_extractor.library.model import ARGUMENT
from pointsto_extractor.passes import events as operators
from pointsto_extractor.shapes import EXTERNAL

from .targets import Selection
from .texts import Span
from .values.backward import Backward
from .values.bodies import Behind, Body, event_of, is_variable
from .values.budget import Budget
from .values.contexts import Frame
from .values.edges import Edge
from .values.index import Index, Meeting, index_of
from .values.operands import KEPT, LibraryCall, Operand, Port
from .values.subjects import of_pointer
from .values.tree import Entry, Tree
from .values.walk import Parent
from .values.zeroes import Zeroes, is_zeroing
from .view import Placed, View

NULL: Final = "NULL"  # as the name of a target
UNFINISHED: Final = "the search stopped here"
_KEEPING: Final = (operators.COPY_OF, operators.EITHER, operators.NEXT_ARGUMENT)


@dataclass(slots=True)
class Null:
    span: Span
    function: str
    text: str  # the whole line
    note: str
    steps: list[Entry] = field(default_factory=list)  # from there to the pointer

    @property
    def is_guess(self) -> bool:
        """Whether it only stands for what the budget left unsearched."""
        return self.note == UNFINISHED


class _Enough(Exception):
    pass


def nulls(
    view: View, selection: Selection, budget: Budget | None = None, most: int | None = None
) -> list[Null]:
    """The nearest come first. If there is none, the program gives it no NULL that its tests let through."""
    starts = [each for each in of_pointer(view, selection).starts if each.term is not None or each.stored]
    if selection.type.endswith("]") and "(*" not in selection.type.replace("(*[", ""):
        return []  # an array
    budget, found = budget or Budget(), dict[tuple[str, int], Null]()
    routine = selection.occurrences[-1][0].routine if selection.occurrences else None
    span = view.original(selection.span)
    text = view.file(span.path).lines.line_text(span.line).strip()
    here = Entry(span, routine.label if routine and routine.is_function else "", text, "used here")
    for program in dict.fromkeys(each.placed.program for each in starts):
        tree = Tree(view)
        search = _Search(index_of(view, program), tree, budget, most and most - len(found))
        try:
            for start in (each for each in starts if each.placed.program is program):
                search.start(start)
            search.run()
        except _Enough:
            pass
        for at, note in [*search.sources.items(), *((each, UNFINISHED) for each in search.unfinished[:1])]:
            steps = [*_way(tree, at)]
            steps += [] if steps and _line_of(steps[-1]) == _line_of(here) else [here]
            steps[0] = first = replace(steps[0], note=note)
            found.setdefault(_line_of(first), Null(first.span, first.function, first.text, note, steps))
        if most and len(found) >= most:
            break
    return sorted(found.values(), key=lambda each: each.is_guess)


def _line_of(entry: Entry) -> tuple[str, int]:
    return entry.span.path, entry.span.line


def _way(tree: Tree, at: Parent) -> Iterator[Entry]:
    while at is not None:
        yield tree.entries[at]
        at = tree.entries[at].parent


class _Search(Backward):
    def __init__(self, index: Index, tree: Tree, budget: Budget, most: int | None) -> None:
        super().__init__(index, tree, budget, is_pointer=True)
        self.sources: dict[Parent, str] = {}
        self._most = most

    def _found(self, entry: Parent, note: str) -> None:
        self.sources.setdefault(entry, note)
        if self._most and len(self.sources) >= self._most:
            raise _Enough

    def term(self, frame: Frame, term: Term, point: Point, parent: Parent) -> None:
        if term == 0:
            self._found(parent, "NULL" if parent is None else f"NULL is {self.tree.entries[parent].note}")
        elif event_of(term) is None or not self._is_proven(frame.placed, term, point):
            super().term(frame, term, point, parent)

    def _is_proven(self, placed: Placed, term: Term, point: Point) -> bool:
        """As the first operand of `a ?: b` is."""
        guards, body = self.index.guards(placed), self.index.body(placed)
        proofs = guards.proofs.get(guards.path(term), ())
        return any(
            body.block_of[each] == point[0] and (event_of(term) or 0) < each < point[1] for each in proofs
        )

    def operands_of(self, operation: Operation) -> list[Term]:
        if operation.operator not in _KEEPING:
            return []
        return [operation.a, operation.b] if operation.operator == operators.EITHER else [operation.a]

    def given_by_outside(self, placed: Placed, position: int, parent: Parent) -> None:
        """What an unknown caller passes is its own affair."""

    def argument(self, frame: Frame, edge: Edge, position: int, parent: Parent) -> None:
        arguments = edge.call.arguments[position : position + 1]
        is_number = position >= edge.call.named and not any(each.node or each.is_void for each in arguments)
        if not is_number:  # a 0 among the values of a `...` is not read as a pointer
            super().argument(frame, edge, position, parent)

    def _behind(self, placed: Placed, point: Point, stops: list[int]) -> Behind:
        return self.index.body(placed).behind(
            point, stops, lambda block: self.index.is_dead_end(placed, block)
        )

    def variable(self, frame: Frame, variable: str, point: Point, parent: Parent) -> None:
        placed = frame.placed
        body, guards = self.index.body(placed), self.index.guards(placed)
        assignments = body.assignments[variable]
        found = self._behind(placed, point, assignments + guards.proofs.get(variable, []))
        self.assigned(
            frame, variable, sorted(set(assignments).intersection(found.stops)), found.reaches_entry, parent
        )
        if variable in body.in_memory:
            meeting = Meeting(self.index, self.variable_bytes(placed, variable))
            self.written(meeting, frame, self._writes_on_the_way(placed, meeting, found), parent)

    def loaded(self, frame: Frame, body: Body, operand: Operand, parent: Parent) -> None:
        """A test or a store of the same lvalue counts, but for what may be written in between."""
        placed, index, term = frame.placed, self.index, f"#{operand.event}"
        guards = index.guards(placed)
        path, parts = guards.path(term), list(guards.parts(term))
        stores, proofs = guards.stores.get(path, []), guards.proofs.get(path, [])
        if not (stores or proofs):
            super().loaded(frame, body, operand, parent)
            return
        moves = [
            at
            for each in parts
            if isinstance(each, str) and is_variable(each)
            for at in body.assignments[each]
        ]
        found = self._behind(placed, body.before(operand.event), stores + proofs + moves)
        loads = (
            at for each in parts if (at := event_of(each)) is not None and isinstance(body.events[at], Access)
        )
        bases = [index.bytes_of(index.operand_at(placed, at, self.budget), frame) for at in loads]
        bases += [
            self.variable_bytes(placed, each)
            for each in parts
            if isinstance(each, str) and each in body.in_memory
        ]
        if (
            found.reaches_entry
            or not set(moves).isdisjoint(found.stops)
            or any(any(self._writes_on_the_way(placed, Meeting(index, each), found)) for each in bases)
        ):
            super().loaded(frame, body, operand, parent)
            return
        for store in sorted(set(stores).intersection(found.stops)):
            self.later(self._event, frame, parent, store)
        meeting = Meeting(index, index.bytes_of(operand, frame))
        self.written(meeting, None, self._writes_on_the_way(placed, meeting, found), parent)

    def _writes_on_the_way(self, placed: Placed, meeting: Meeting, way: Behind) -> Iterator[Operand]:
        index, body = self.index, self.index.body(placed)
        events = set(body.events_in(way.passed))
        for each in index.operands(placed, self.budget):
            if each.writes and each.event in events and meeting.is_met(each, Frame(placed)):
                yield each
        calls = (event for at in sorted(events) if isinstance(event := body.events[at], int))
        callees = {
            edge.callee: None for number in calls for edge in index.edges.of(placed, number) if edge.callee
        }
        below: set[Routine] = set().union(*(index.edges.below(each, self.budget) for each in callees))
        yield from index.meeting_in(meeting, below, self.budget)

    def returned_by_library(self, frame: Frame, call: LibraryCall, parent: Parent) -> Parent:
        entry, model = super().returned_by_library(frame, call, parent), call.edge.model
        results = model.results if model else []
        is_passed_on = bool(results) and all(each.operator in (ARGUMENT, "*") for each in results)
        is_own = is_passed_on and not any(
            isinstance(source, Port) and source.kind == KEPT for source, _, _ in call.links
        )
        if call.edge.call.returns and not is_own and not (model and "nonnull" in model.flags):
            self._found(entry, f"{call.edge.label}() may return NULL")
        return entry

    def can_write(self, meeting: Meeting, operand: Operand) -> bool:
        if not is_zeroing(operand):
            return super().can_write(meeting, operand)
        is_allocator = self.index.contexts.allocates(operand.placed) and self._is_fresh(operand)
        return not is_allocator and not Zeroes(self.index, meeting, self.budget).is_replaced_after(operand)

    def _is_fresh(self, operand: Operand) -> bool:
        """Its zeros are listed at the call that makes the block."""
        locations = self.index.locations(operand, Frame(operand.placed))
        owners = self.index.memory.objects_in(locations)
        instances = set(self.index.program.instances(operand.placed.routine))
        return all(any(name.startswith(owner) for name in instances) for owner in owners)

    def written_by_library(self, frame: Frame, operand: Operand, parent: Parent) -> None:
        assert operand.library
        edge = operand.library
        is_filled = any(
            each.node == operand.node and each.passes == facts.OUT_POINTER for each in edge.call.arguments
        )
        if is_zeroing(operand):
            self._found(parent, f"{edge.label}() writes zeros")
        elif is_filled and not (
            edge.model and ("convert" in edge.model.flags or edge.label.startswith("__"))
        ):
            self._found(parent, f"{edge.label}() may store NULL")
        super().written_by_library(frame, operand, parent)

    def _is_librarys(self, owner: str) -> bool:
        """Whether it has a type. Other outside memory stands for anything, like a caller's argument."""
        return self.index.memory.shape(owner).key != EXTERNAL.key

    def initial(self, meeting: Meeting, parent: Parent) -> None:
        for placed, start, end, note in Zeroes(self.index, meeting, self.budget):
            self._found(self.tree.add(placed, start, end, note, parent), note)
        for owner in meeting.offsets:
            found = self.index.program.describe(owner)
            if (
                found.kind == "external"
                and found.label.startswith("memory from")
                and found.source
                and self._is_librarys(owner)
            ):
                note = f"{found.label} may hold NULL"
                placed = self.tree.view.place(self.index.program, found.source)
                self._found(self.tree.add(placed, found.source.start, found.source.end, note, parent), note)
