"""Where a value comes from."""

from collections.abc import Iterable, Iterator

from pointsto_extractor.facts import Access, Assignment, Initialiser, Operation, Point, Term
from pointsto_extractor.library.model import Term as LibraryTerm
from pointsto_extractor.passes import events as operators
from pointsto_solver.statements import EXTRAS

from ..extents import Extent
from ..view import Placed
from .bodies import CHOICE, Body, event_of, is_variable, name_of
from .budget import Budget
from .contexts import Frame
from .edges import Edge
from .forward import passed_on
from .index import Bytes, Index, Meeting
from .operands import (
    ANY_PARAMETER,
    COPY,
    DATA,
    GIVEN,
    KEPT,
    PARAMETER,
    RESULT,
    RETURNED,
    End,
    LibraryCall,
    Operand,
    Port,
)
from .subjects import Start
from .tree import Tree
from .walk import Parent, Walk


class Backward(Walk):
    def __init__(self, index: Index, tree: Tree, budget: Budget, is_pointer: bool) -> None:
        super().__init__(index, tree, budget)
        self._is_pointer = is_pointer
        self._is_asked_in_unused_code = False  # which alone sees what such code stores

    def start(self, start: Start) -> None:
        frame, body = Frame(start.placed), self.index.body(start.placed)
        self._is_asked_in_unused_code |= not self.index.program.runs(start.placed.routine)
        if start.stored:
            self.follow(frame, start.stored, None)
        elif isinstance(start.term, str) and start.point is None:
            self.assigned(frame, start.term, body.assignments[start.term], True, None)
            if start.term in body.in_memory:
                self.follow(frame, self.variable_bytes(start.placed, start.term), None)
        elif start.point:
            self.term(frame, start.term, start.point, None)

    def term(self, frame: Frame, term: Term, point: Point, parent: Parent) -> None:
        if is_variable(term):
            self.later(self.variable, frame, parent, term, point)
        elif (event := event_of(term)) is not None:
            self.later(self._event, frame, parent, event)

    def variable(self, frame: Frame, variable: str, point: Point, parent: Parent) -> None:
        body = self.index.body(frame.placed)
        found = body.behind(point, body.assignments[variable])
        self.assigned(frame, variable, found.stops, found.reaches_entry, parent)
        if variable in body.in_memory:
            self.soon(self._memory, parent, frame, self.variable_bytes(frame.placed, variable), variable)

    def assigned(
        self, frame: Frame, variable: str, events: Iterable[int], is_given: bool, parent: Parent
    ) -> None:
        """By those assignments, and if it `is_given`, by the callers."""
        body = self.index.body(frame.placed)
        for index in events:
            event = body.events[index]
            assert isinstance(event, Assignment)
            note = "returned" if variable == operators.RESULT else f"assigned to {name_of(variable)}"
            entry = parent
            if not variable.startswith(CHOICE):
                entry = self.tree.add(frame.placed, event.start, event.start, note, parent)
            self.term(frame, event.value, body.before(index), entry)
        if is_given and variable in body.parameters:
            self.later(self._parameter, frame, parent, body.parameters[variable])

    def _parameter(self, frame: Frame, position: int, parent: Parent) -> None:
        callers = self.callers(frame)
        for caller, edge in callers:
            if edge.is_callback:
                ports = [Port(PARAMETER, each, edge.callback) for each in (position, ANY_PARAMETER)]
                entry = self.add_call(edge, f"passed to {edge.label}() by the library", parent)
                for call in self.index.library_calls(edge.caller, edge.number):
                    self._through(caller, call, ports, entry)
            for at in () if edge.is_callback else edge.arguments_for(position):
                self.argument(caller, edge, at, self.add_call(edge, f"passed to {edge.label}()", parent))
        if not callers and position != EXTRAS:
            self.given_by_outside(frame.placed, position, parent)

    def given_by_outside(self, placed: Placed, position: int, parent: Parent) -> None:
        given = placed.routine.parameters[position]
        note = f"{given.name} is passed from outside the program"
        self.tree.add(placed, given.start, given.start + len(given.name), note, parent)

    def argument(self, frame: Frame, edge: Edge, position: int, parent: Parent) -> None:
        body = self.index.body(frame.placed)
        if (event := body.call_events.get(edge.number)) is not None and position < len(edge.call.arguments):
            self.term(frame, edge.call.arguments[position].term, body.before(event), parent)

    def operands_of(self, operation: Operation) -> list[Term]:
        return passed_on(operation)

    def _event(self, frame: Frame, index: int, parent: Parent) -> None:
        body = self.index.body(frame.placed)
        event = body.events[index]
        if isinstance(event, Operation):
            if event.operator == operators.EXTRAS:
                self.later(self._parameter, frame, parent, EXTRAS)
                return
            for term in self.operands_of(event):
                self.term(frame, term, body.before(index), parent)
        elif isinstance(event, Access):
            operand = self.index.operand_at(frame.placed, index, self.budget)
            if event.writes:
                self._write(frame, operand, parent)
            else:
                self.loaded(frame, body, operand, parent)
        elif isinstance(event, int):
            self._result(frame, event, parent)

    def loaded(self, frame: Frame, body: Body, operand: Operand, parent: Parent) -> None:
        self.follow(frame, self.index.bytes_of(operand, frame, self.budget), parent)

    def _result(self, frame: Frame, number: int, parent: Parent) -> None:
        for edge in self.index.edges.of(frame.placed, number):
            if edge.callee and not edge.is_callback:
                self._enter(frame, edge, self.add_call(edge, f"returned by {edge.label}()", parent))
        for call in self.index.library_calls(frame.placed, number):
            self.returned_by_library(frame, call, parent)

    def returned_by_library(self, frame: Frame, call: LibraryCall, parent: Parent) -> Parent:
        entry = self.add_call(call.edge, f"returned by {call.edge.label}()", parent)
        self.tree.name_call(entry, call.edge.label)
        self._through(frame, call, [Port(RESULT)], entry)
        return entry

    def _enter(self, frame: Frame, edge: Edge, parent: Parent) -> None:
        self.later(self._returns, frame.entering(edge), parent)

    def _returns(self, frame: Frame, parent: Parent) -> None:
        body = self.index.body(frame.placed)
        returns = [
            each for each in body.assignments[operators.RESULT] if body.block_of[each] in body.predecessors
        ]
        self.assigned(frame, operators.RESULT, returns, False, parent)

    def _through(self, frame: Frame, call: LibraryCall, ports: list[Port], parent: Parent) -> None:
        for source, to, kind in call.links:
            if to in ports and not (kind == DATA and self._is_pointer):
                self._leave(frame, call, source, parent)

    def _leave(self, frame: Frame, call: LibraryCall, end: End, parent: Parent) -> None:
        edge = call.edge
        if isinstance(end, Operand):
            self.follow(frame, self.index.bytes_of(end, frame, self.budget), parent)
        elif end.kind == GIVEN:
            self.argument(frame, edge, end.position, parent)
        elif end.kind == RETURNED:
            for each in self.index.edges.of(edge.caller, edge.number):
                if each.is_callback and each.callee and each.callback == end.term:
                    self._enter(frame, each, parent)
        elif end.kind == KEPT:
            self.later(self._kept, Frame(edge.caller), parent, call, end.term)

    def _kept(self, _frame: Frame, call: LibraryCall, where: LibraryTerm, parent: Parent) -> None:
        for other, link in self.index.keeping(call, Port(KEPT, 0, where), writes=True):
            entry = self.add_call(other.edge, f"kept by {other.edge.label}()", parent)
            self._leave(Frame(other.edge.caller), other, link.source, entry)

    def follow(self, frame: Frame, bytes_: Bytes, parent: Parent) -> None:
        self.soon(self._memory, parent, frame, bytes_, "")

    def _memory(self, frame: Frame, bytes_: Bytes, read: str, parent: Parent) -> None:
        """If the bytes are a variable that is `read` by name, its own assignments have been followed."""
        found = self.unfollowed(frame, bytes_, read)
        if found is None:
            return
        meeting, home = found
        self.initial(meeting, parent)
        for placed, variable in () if read else self.index.variables_among(meeting):
            events = self.index.body(placed).assignments[variable]
            self.assigned(home or Frame(placed), variable, events, True, parent)
        self.written(meeting, home, self.index.meeting(meeting, True, self.budget), parent)

    def written(
        self, meeting: Meeting, home: Frame | None, operands: Iterable[Operand], parent: Parent
    ) -> None:
        """What a library may write comes after the program's own stores, which are likelier."""
        by_library: list[Operand] = []
        self._written(meeting, home, _setting_aside(operands, by_library), parent)
        if by_library:
            self.soon(self._written, parent, meeting, home, by_library)

    def _written(
        self, meeting: Meeting, home: Frame | None, operands: Iterable[Operand], parent: Parent
    ) -> None:
        runs = self.index.program.runs
        for operand in operands:
            is_seen = runs(operand.placed.routine) or self._is_asked_in_unused_code
            if is_seen and self.can_write(meeting, operand) and not self.is_done(self._write, operand):
                self.budget.spend()
                for frame, chosen in self.frames_meeting(meeting, operand, home):
                    self._meet(meeting, operand, frame, self.add_calls(chosen, "written", parent))

    def can_write(self, meeting: Meeting, operand: Operand) -> bool:
        """A pointer is not made of text, nor of numbers that are too short for one."""
        if not self._is_pointer or any(kind != DATA for _, kind in operand.ends):
            return True
        if operand.library:
            return not operand.ends and not operand.extent.stays_in_array
        return operand.extent.size >= self.index.memory.layouts.address_size

    def _meet(self, meeting: Meeting, operand: Operand, frame: Frame, parent: Parent) -> None:
        copies = [source for source, kind in operand.ends if kind == COPY and isinstance(source, Operand)]
        for source in copies:
            self.follow(
                frame, self.across_copy(meeting, operand, source, frame), self.add_write(operand, parent)
            )
        if len(copies) < len(operand.ends) or not copies:
            self.later(self._write, frame, parent, operand)

    def add_write(self, operand: Operand, parent: Parent) -> Parent:
        library = operand.library
        note = f"written by {library.label}()" if library else f"stored in {self.text(operand)}"
        entry = self.tree.add(operand.placed, operand.start, operand.end, note, parent)
        if library and not operand.placed.routine.system:
            self.tree.name_call(entry, library.label)
        return entry

    def _write(self, frame: Frame, operand: Operand, parent: Parent) -> None:
        entry = self.add_write(operand, parent)
        if operand.access:
            self.term(frame, operand.access.value, self.index.body(frame.placed).before(operand.event), entry)
        elif operand.library:
            self.written_by_library(frame, operand, entry)

    def written_by_library(self, frame: Frame, operand: Operand, parent: Parent) -> None:
        assert operand.library
        for source, kind in operand.ends:
            if kind != COPY and not (kind == DATA and self._is_pointer):
                self._leave(frame, self.index.library_call(operand.library), source, parent)

    def initial(self, meeting: Meeting, parent: Parent) -> None:
        """What the objects hold before any statement writes them."""
        for owner in meeting.offsets:
            found, placed = self.index.program.describe(owner), self.index.definition_of(owner)
            if placed and found.source and found.kind in ("global", "string", "external"):
                given = list(initialisers(meeting, placed, owner))
                note = {"global": f"the first value of {found.label}", "string": "a literal"}.get(
                    found.kind, found.label
                )
                for start in [each.start for each in given] or [found.source.start]:
                    self.tree.add(placed, start, start, note.replace("`", ""), parent)


def _setting_aside(operands: Iterable[Operand], by_library: list[Operand]) -> Iterator[Operand]:
    for each in operands:
        if each.library:
            by_library.append(each)
        else:
            yield each


def initialisers(meeting: Meeting, placed: Placed, owner: str) -> Iterator[Initialiser]:
    """The pointers that a declaration puts in those bytes of its object."""
    extent = Extent(placed.program.solver.memory.layouts.address_size)
    for each in placed.routine.flow.initialisers:
        is_own = each.object.rpartition(":")[2] == owner.rpartition(":")[2]
        if is_own and meeting.touching.at(owner, each.offset, extent):
            yield each
