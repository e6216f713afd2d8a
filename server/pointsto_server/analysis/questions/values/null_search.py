"""A walk back to the NULLs that no test on the way rules out."""

from collections.abc import Iterator
from typing import Final

from pointsto_extractor import facts
from pointsto_extractor.facts import Access, Operation, Point, Routine, Term
from pointsto_extractor.library.model import ARGUMENT
from pointsto_extractor.passes import events as operators
from pointsto_extractor.shapes import EXTERNAL
from pointsto_solver.statements import parameter

from ..extents import Extent
from ..view import Placed
from .backward import Backward
from .bodies import Behind, Body, event_of, is_variable
from .budget import Budget
from .contexts import Frame
from .edges import DIRECT, Edge
from .exits import exits
from .guards import ZERO, Outcome
from .index import Bytes, Index, Meeting
from .operands import KEPT, LibraryCall, Operand, Port
from .tree import Tree
from .walk import Parent
from .zeroes import Zeroes, is_zeroing

_KEEPING: Final = (operators.COPY_OF, operators.EITHER, operators.NEXT_ARGUMENT)


class Enough(Exception):
    """As many have been found as were asked for."""


class NullSearch(Backward):
    def __init__(self, index: Index, tree: Tree, budget: Budget, most: int | None) -> None:
        super().__init__(index, tree, budget, is_pointer=True)
        self.sources: dict[Parent, str] = {}
        self._most = most

    def _found(self, entry: Parent, note: str) -> None:
        self.sources.setdefault(entry, note)
        if self._most and len(self.sources) >= self._most:
            raise Enough

    def term(self, frame: Frame, term: Term, point: Point, parent: Parent) -> None:
        if term == 0:
            self._found(parent, "NULL" if parent is None else f"NULL is {self.tree.entries[parent].note}")
        elif event_of(term) is None or not self._is_proven(frame.placed, term, point):
            super().term(frame, term, point, parent)

    def _is_proven(self, placed: Placed, term: Term, point: Point) -> bool:
        """As the first operand of `a ?: b` is."""
        guards, body = self.index.guards(placed), self.index.body(placed)
        proofs = guards.proofs(guards.path(term))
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
        assignments, fillers = body.assignments[variable], self._fillers(placed, f"&{variable}")
        stops = [*assignments, *guards.proofs(variable), *fillers]
        found = self._behind(placed, point, stops)
        reaching = sorted(set(assignments).intersection(found.stops))
        self.assigned(frame, variable, reaching, found.reaches_entry, parent)
        for call in fillers.keys() & found.stops:
            self._fill(frame, fillers[call], self._outcome(placed, call, point, stops), parent)
        if variable in body.in_memory:
            meeting = Meeting(self.index, self.variable_bytes(placed, variable))
            self.written(meeting, frame, self._writes_on_the_way(placed, meeting, found.passed), parent)

    # A pointer that is filled through its address, as in `if (get(&p) != 0) return;`

    def _fillers(self, placed: Placed, address: str) -> dict[int, tuple[Edge, int]]:
        """By event, the calls that hand an address to a function of the program's, and as which parameter."""
        body, found = self.index.body(placed), {}
        for index in body.consumers.get(address, ()) if body.is_ordered else ():
            edges = self.index.edges.of(placed, event) if isinstance(event := body.events[index], int) else []
            if len(edges) == 1 and edges[0].callee and edges[0].kind == DIRECT:
                inner, terms = self.index.body(edges[0].callee), body.operands(index)
                name = next(iter(inner.routine.parameters[terms.index(address) :]), None)
                is_kept = (
                    name and not inner.assignments[name.variable] and name.variable not in inner.in_memory
                )
                if terms.count(address) == 1 and is_kept and inner.is_ordered:
                    found[index] = edges[0], terms.index(address)
        return found

    def _outcome(self, placed: Placed, call: int, point: Point, stops: list[int]) -> Outcome | None:
        """What every way from the call to that point has found out about its result."""
        tests = self.index.guards(placed).outcomes(call)
        known = (each for each in tests if call not in self._behind(placed, point, stops + tests[each]).stops)
        return next(known, None)

    def _fill(self, frame: Frame, filler: tuple[Edge, int], outcome: Outcome | None, parent: Parent) -> None:
        edge, position = filler
        entry = self.add_call(edge, f"written in {edge.label}()", parent)
        self.later(self._on_return, frame.entering(edge), entry, position, outcome)

    def _on_return(self, frame: Frame, position: int, outcome: Outcome | None, parent: Parent) -> None:
        placed = frame.placed
        for point, call, after in exits(self.index.body(placed), self.index.guards(placed), outcome):
            self.later(self._pointee, frame, parent, position, point, call, outcome)
            meeting = Meeting(self.index, self._pointed_to(frame, position))
            self.written(meeting, None, self._writes_on_the_way(placed, meeting, after), parent)

    def _pointed_to(self, frame: Frame, position: int) -> Bytes:
        locations = self.index.contexts.locations(frame, parameter(facts.PRIVATE, position))
        return Bytes(Extent(self.index.memory.layouts.address_size), locations)

    def _pointee(
        self,
        frame: Frame,
        position: int,
        point: Point,
        returned: int | None,
        outcome: Outcome | None,
        parent: Parent,
    ) -> None:
        """What a parameter points to. The result of the call at `returned` has that outcome."""
        placed, bytes_ = frame.placed, self._pointed_to(frame, position)
        if not frame.stack:
            self.follow(frame, bytes_, parent)
            return
        guards, name = self.index.guards(placed), placed.routine.parameters[position].variable
        path, fillers = (name, 0, bytes_.extent.size), self._fillers(placed, name)
        stores = guards.stores.get(path, [])
        not_given = [test for shown, _, test in guards.tests.get(name, ()) if shown == ZERO]
        stops = [*stores, *guards.proofs(path), *not_given, *fillers]
        found = self._behind(placed, point, stops)
        for store in sorted(set(stores).intersection(found.stops)):
            self.later(self._event, frame, parent, store)
        for call in fillers.keys() & found.stops:
            known = outcome if call == returned else self._outcome(placed, call, point, stops)
            self._fill(frame, fillers[call], known, parent)
        meeting = Meeting(self.index, bytes_)
        self.written(meeting, None, self._writes_on_the_way(placed, meeting, found.passed), parent)
        if found.reaches_entry:
            caller, edge = frame.caller, frame.stack[-1]
            outer, address = self.index.body(edge.caller), str(edge.call.arguments[position].term)
            before = outer.before(outer.call_events[edge.number])
            if address in outer.parameters:
                self.later(self._pointee, caller, parent, outer.parameters[address], before, None, None)
            else:
                self.term(caller, address.removeprefix("&"), before, parent)

    def loaded(self, frame: Frame, body: Body, operand: Operand, parent: Parent) -> None:
        """A test or a store of the same lvalue counts, but for what may be written in between."""
        placed, index, term = frame.placed, self.index, f"#{operand.event}"
        guards = index.guards(placed)
        path, parts = guards.path(term), list(guards.parts(term))
        stores, proofs = guards.stores.get(path, []), guards.proofs(path)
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
        bases = [
            index.bytes_of(index.operand_at(placed, at, self.budget), frame, self.budget) for at in loads
        ]
        bases += [
            self.variable_bytes(placed, each)
            for each in parts
            if isinstance(each, str) and each in body.in_memory
        ]
        if (
            found.reaches_entry
            or not set(moves).isdisjoint(found.stops)
            or any(any(self._writes_on_the_way(placed, Meeting(index, each), found.passed)) for each in bases)
        ):
            super().loaded(frame, body, operand, parent)
            return
        for store in sorted(set(stores).intersection(found.stops)):
            self.later(self._event, frame, parent, store)
        meeting = Meeting(index, index.bytes_of(operand, frame, self.budget))
        self.written(meeting, None, self._writes_on_the_way(placed, meeting, found.passed), parent)

    def _writes_on_the_way(
        self, placed: Placed, meeting: Meeting, way: list[tuple[int, int, int]]
    ) -> Iterator[Operand]:
        index, body = self.index, self.index.body(placed)
        events = set(body.events_in(way))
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
