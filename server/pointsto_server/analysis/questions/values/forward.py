"""Where a value goes."""

from typing import Final

from pointsto_extractor.facts import PRIVATE, Access, Assignment, Operation, Point, Term, Use
from pointsto_extractor.library.model import Term as LibraryTerm
from pointsto_extractor.passes import events as operators
from pointsto_extractor.passes.access_types import POINTER_TYPE

from ..extents import Extent
from ..view import Placed
from .bodies import CHOICE, ENTRY, Body, event_of, is_variable, name_of
from .budget import Budget
from .contexts import Frame
from .edges import Edge
from .index import Bytes, Index, Meeting, variable_bytes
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

# These say something about a value, and do not pass it on.
_TESTS: Final = frozenset(
    ("==", "!=", "<", ">", "<=", ">=", "&&", "||", operators.HOLDS, operators.FAILS, operators.DISTANCE)
)


def passed_on(operation: Operation) -> list[Term]:
    """The operands that its value is made from. An index only chooses an element."""
    if operation.operator.removesuffix("float") in _TESTS:
        return []
    return (
        [operation.a]
        if operation.operator in (operators.STEP, operators.PART)
        else [operation.a, operation.b]
    )


class Forward(Walk):
    def __init__(
        self, index: Index, tree: Tree, budget: Budget, is_data: bool, objects: set[str] | None
    ) -> None:
        """Data is never an address. A pointer can be only where the solver has one of its `objects`."""
        super().__init__(index, tree, budget)
        self._is_data = is_data
        self._objects = objects
        self._uses: list[tuple[Placed, Use, Parent]] = []
        self._given_in: dict[Placed, list[tuple[int, int]]] = {}  # the calls that are listed

    def start(self, start: Start) -> None:
        frame, body = Frame(start.placed), self.index.body(start.placed)
        for each in start.placed.routine.flow.initialisers:
            if start.start <= each.start < start.end and not each.object.startswith(PRIVATE):
                entry = self.tree.add(
                    start.placed, each.start, each.start, f"stored in {name_of(each.object)}", None
                )
                extent = Extent(self.index.memory.layouts.address_size, offset=each.offset)
                self.follow(frame, variable_bytes(start.placed, each.object, extent), entry)
        if start.stored:
            self.follow(frame, start.stored, None)
        elif isinstance(start.term, str) and is_variable(start.term):
            every = [ENTRY, *map(body.after, body.assignments[start.term])]
            for point in every if start.point is None else [start.point]:
                self.later(self._variable, frame, None, start.term, point)
        elif (event := event_of(start.term)) is not None and isinstance(body.events[event], Access):
            self.soon(self._from_access, None, frame, event)
        elif isinstance(start.term, str):
            self.later(self._value, frame, None, start.term)

    def _from_access(self, frame: Frame, event: int, parent: Parent) -> None:
        operand = self.index.operand_at(frame.placed, event, self.budget)
        self.follow(frame, self.index.bytes_of(operand, frame, self.budget), parent)
        if not operand.writes and not operand.ends:
            self.later(self._value, frame, parent, f"#{event}")

    def run(self) -> None:
        super().run()
        for placed, use, parent in self._uses:
            if not any(start <= use.start < end for start, end in self._given_in.get(placed, ())):
                self.tree.add(
                    placed, use.start, use.end, f"used as {name_of(use.variable)}", parent, is_use=True
                )

    def _value(self, frame: Frame, term: str, parent: Parent) -> None:
        body = self.index.body(frame.placed)
        for event in body.consumers.get(term, ()):
            self._consume(frame, body, term, event, parent)

    def _variable(self, frame: Frame, variable: str, point: Point | None, parent: Parent) -> None:
        """With no point, it has been written through a pointer."""
        body = self.index.body(frame.placed)
        reaches = body.reach(variable, point) if point else lambda _block, _order: True
        for event in body.consumers.get(variable, ()):
            if reaches(*body.before(event)):
                self._consume(frame, body, variable, event, parent)
        self._uses += [
            (frame.placed, each, parent)
            for each in body.uses.get(variable, ())
            if reaches(each.block, each.order)
        ]
        if point and variable in body.in_memory:
            self.soon(self._memory, parent, frame, self.variable_bytes(frame.placed, variable), variable)

    def _consume(self, frame: Frame, body: Body, term: str, index: int, parent: Parent) -> None:
        event, placed = body.events[index], frame.placed
        if isinstance(event, Operation):
            if term in passed_on(event):
                self.later(self._value, frame, parent, f"#{index}")
            elif self._is_data and event.operator == operators.STEP:
                self._look_up(frame, body, index, parent)
        elif isinstance(event, Assignment):
            self._assign(frame, event, body.after(index), parent)
        elif isinstance(event, Access):
            if event.value == term:
                operand = self.index.operand_at(placed, index, self.budget)
                if not operand.ends:  # or else it is a copy, which knows which of its bytes to follow
                    entry = self.tree.add(
                        placed, event.start, event.end, f"stored in {self.text(operand)}", parent
                    )
                    self.follow(frame, self.index.bytes_of(operand, frame, self.budget), entry)
        else:
            for position, argument in enumerate(placed.routine.calls[event].arguments):
                if argument.term == term:
                    self._pass(frame, event, position, parent)

    def _look_up(self, frame: Frame, body: Body, element: int, parent: Parent) -> None:
        """Data that is an index into a table, as for base64, comes out as the element."""
        step = body.events[element]
        assert isinstance(step, Operation)
        table = body.events[at] if (at := event_of(step.a)) is not None else None
        name = table.a if isinstance(table, Operation) and table.operator == operators.PART else step.a
        if isinstance(name, str) and name.startswith("&") and not name.startswith(f"&{PRIVATE}"):
            for index in body.consumers.get(f"#{element}", ()):
                if isinstance(event := body.events[index], Access) and not event.writes and event.size == 1:
                    self.later(self._value, frame, parent, f"#{index}")

    def _assign(self, frame: Frame, event: Assignment, point: Point, parent: Parent) -> None:
        placed, variable = frame.placed, event.variable
        if variable == operators.RESULT:
            self.later(
                self._return, frame, self.tree.add(placed, event.start, event.start, "returned", parent)
            )
        elif variable != operators.STRUCT_RESULT:
            if not variable.startswith(CHOICE):
                parent = self.tree.add(
                    placed, event.start, event.start, f"assigned to {name_of(variable)}", parent
                )
            self.later(self._variable, frame, parent, variable, point)

    def _return(self, frame: Frame, parent: Parent) -> None:
        for caller, edge in self.callers(frame):
            event = self.index.body(edge.caller).call_events.get(edge.number)
            if edge.is_callback:
                for call in self.index.library_calls(edge.caller, edge.number):
                    self._through(caller, call, Port(RETURNED, 0, edge.callback), parent)
            elif event is not None and f"#{event}" in self.index.body(edge.caller).consumers:
                entry = self.add_call(edge, f"returned by {edge.label}()", parent)
                self.later(self._value, caller, entry, f"#{event}")

    def _pass(self, frame: Frame, number: int, position: int, parent: Parent) -> None:
        placed = frame.placed
        call = placed.routine.calls[number]
        self._given_in.setdefault(placed, []).append((call.start, call.end))
        edges = [each for each in self.index.edges.of(placed, number) if not each.is_callback]
        callee = f"{edges[0].label}()" if len(edges) == 1 else "a function through a pointer"
        entry = self.tree.add(placed, call.start, call.end, f"passed to {callee}", parent)
        for edge in edges:
            if edge.callee:
                self._enter(frame, edge, position, entry)
        for each in self.index.library_calls(placed, number):
            self.tree.name_call(entry, each.edge.label)
            self._through(frame, each, Port(GIVEN, position), entry)

    def _enter(self, frame: Frame, edge: Edge, position: int, parent: Parent) -> None:
        inner = frame.entering(edge)
        parameters, body = inner.placed.routine.parameters, self.index.body(inner.placed)
        for each in parameters if position == ANY_PARAMETER else parameters[position : position + 1]:
            if each.variable and not each.copied_size:
                self.later(self._variable, inner, parent, each.variable, ENTRY)
        if position >= len(parameters):
            for index, event in enumerate(body.events):
                if isinstance(event, Operation) and event.operator == operators.EXTRAS:
                    self.later(self._value, inner, parent, f"#{index}")

    def _through(self, frame: Frame, call: LibraryCall, port: Port, parent: Parent) -> None:
        for source, to, kind in call.links:
            if source == port and (kind != DATA or self._objects is None):
                self._arrive(frame, call, to, parent)

    def _arrive(self, frame: Frame, call: LibraryCall, end: End, parent: Parent) -> None:
        edge = call.edge
        if isinstance(end, Operand):
            self.follow(frame, self.index.bytes_of(end, frame, self.budget), parent)
        elif end.kind == RESULT:
            if (event := self.index.body(edge.caller).call_events.get(edge.number)) is not None:
                self.later(self._value, frame, parent, f"#{event}")
        elif end.kind == PARAMETER:
            for each in self.index.edges.of(edge.caller, edge.number):
                if each.is_callback and each.callee and each.callback == end.term:
                    self._enter(frame, each, end.position, parent)
        elif end.kind == KEPT:
            self.later(self._kept, Frame(edge.caller), parent, call, end.term)

    def _kept(self, _frame: Frame, call: LibraryCall, where: LibraryTerm, parent: Parent) -> None:
        for other, link in self.index.keeping(call, Port(KEPT, 0, where), writes=False):
            entry = self.add_call(other.edge, f"handed back by {other.edge.label}()", parent)
            self._arrive(Frame(other.edge.caller), other, link.to, entry)

    def follow(self, frame: Frame, bytes_: Bytes, parent: Parent) -> None:
        self.soon(self._memory, parent, frame, bytes_, "")

    def _memory(self, frame: Frame, bytes_: Bytes, assigned: str, parent: Parent) -> None:
        """If the bytes are a variable that was `assigned` by name, its own uses have been followed."""
        found = self.unfollowed(frame, bytes_, assigned)
        if found is None:
            return
        meeting, home = found
        for placed, variable in () if assigned else self.index.variables_among(meeting):
            self.later(self._variable, home or Frame(placed), parent, variable, None)
        for operand in self.index.meeting(meeting, False, self.budget):
            if self._can_carry(operand) and not self.is_done(self._read, operand):
                self.budget.spend()
                for inner, chosen in self.frames_meeting(meeting, operand, home):
                    self._meet(meeting, operand, inner, self.add_calls(chosen, "read", parent))

    def _can_carry(self, operand: Operand) -> bool:
        access = operand.access
        if self._is_data:
            return not access or access.scalar != POINTER_TYPE
        if self._objects is None or any(kind != DATA for _, kind in operand.ends):
            return True
        if not access or not access.content:
            return False
        held = self.index.evaluator.locations(operand.placed.routine, access.content)
        return not self._objects or not self._objects.isdisjoint(self.index.memory.objects_in(held))

    def _meet(self, meeting: Meeting, operand: Operand, frame: Frame, parent: Parent) -> None:
        copies = [to for to, kind in operand.ends if kind == COPY and isinstance(to, Operand)]
        if copies:
            entry = self._add_read(operand, parent, is_use=False)
            for to in copies:
                self.follow(frame, self.across_copy(meeting, operand, to, frame), entry)
        if len(copies) < len(operand.ends) or not copies or operand.access:
            self.later(self._read, frame, parent, operand)

    def _add_read(self, operand: Operand, parent: Parent, is_use: bool) -> Parent:
        library, placed = operand.library, operand.placed
        note = (
            f"read by {library.label}()"
            if library
            else f"{'read' if is_use else 'copied'} from {self.text(operand)}"
        )
        entry = self.tree.add(placed, operand.start, operand.end, note, parent, is_use and not library)
        if library and not placed.routine.system:
            self.tree.name_call(entry, library.label)
        return entry

    def _read(self, frame: Frame, operand: Operand, parent: Parent) -> None:
        entry = self._add_read(operand, parent, is_use=True)
        if operand.access:
            self.later(self._value, frame, entry, f"#{operand.event}")
        for to, kind in operand.ends if operand.library else ():
            if kind != COPY and (kind != DATA or self._objects is None):
                assert operand.library
                self._arrive(frame, self.index.library_call(operand.library), to, entry)
