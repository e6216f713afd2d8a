"""What the walks know about one solved program. It is built as they go, and kept between questions."""

from collections import defaultdict, deque
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from pyroaring import BitMap

from pointsto_extractor.facts import PRIVATE, Routine

from ....linking import outside
from ...state.program import Program
from ..evaluator import Evaluator
from ..extents import Extent, is_storage
from ..narrowing import Context
from ..repeats import share_in_flow
from ..storage import names_of
from ..summaries.objects import Objects
from ..touching import Touching
from ..view import Placed, View
from .blocks import Blocks, Made
from .bodies import Body
from .budget import Budget
from .contexts import Contexts, Frame
from .edges import Edge, Edges
from .guards import Guards
from .operands import KEPT, LibraryCall, Link, Operand, Port, own_operands

_MOST_CALLS_TO_AN_EXIT = 4
_MOST_ROUTINES_READ_ALONE = 50  # with more, the index of the whole program is quicker
_SETS_PER_STEP = 4
_MOST_GUARDS_KEPT = 40  # of the functions that were asked about last
_EVENTS_PER_STEP = 5  # to index that many costs about as much as a step of a walk


class Bytes(NamedTuple):
    """What an access covers: at each of some locations, and in some variables."""

    extent: Extent
    locations: BitMap
    variables: frozenset[tuple[Placed, str, int]] = frozenset()  # a routine, its name for one, and an offset
    made: Made = frozenset()


class Meeting:
    """Tells which accesses touch some bytes."""

    def __init__(self, index: "Index", bytes_: Bytes) -> None:
        self.bytes = bytes_
        self._index = index
        table, extent, program = index.memory.locations, bytes_.extent, index.program
        offsets: defaultdict[str, set[int]] = defaultdict(set)
        for at in bytes_.locations:
            offsets[table[at].object].add(table[at].offset)
        for placed, name, offset in bytes_.variables:
            for owner in names_of(program, placed.routine, name):
                offsets[owner].add(offset)
        self.offsets = dict(offsets)
        self._made: dict[str, list[Context]] = {}
        for owner, context in bytes_.made:
            self._made.setdefault(owner, []).append(context)
        places = {owner: frozenset((at, extent) for at in found) for owner, found in offsets.items()}
        is_shared = extent.record and not index.shared.isdisjoint(places)
        outer = index.externals if is_shared else set()
        self.touching = Touching(index.memory, places, outer, {extent} if extent.record else set())

    def is_met(self, operand: Operand, frame: Frame) -> bool:
        if operand.object:
            owners = self._index.names(operand)
            offset, extent = operand.extent.offset, operand.extent
            return any(each in self.offsets and self.touching.at(each, offset, extent) for each in owners)
        return bool(self.touching.among(self._index.locations(operand, frame), operand.extent))

    def is_still_met(self, operand: Operand, frame: Frame, budget: Budget) -> bool:
        """The same, once its address is narrowed."""
        index = self._index
        if not self.is_met(operand, frame):
            return False
        if not operand.node or operand.loads:
            return True
        found = index.blocks.narrowed(frame, operand.node, index.locations(operand, frame), budget)
        return index.blocks.can_share(self._made, found, self.touching.among(found.locations, operand.extent))

    @property
    def tells_blocks_apart(self) -> bool:
        return bool(self._made)


class _Group(NamedTuple):
    """Accesses of one extent through pointers with one set."""

    set_number: int
    extent: Extent
    operands: list[Operand]


class Index:
    def __init__(self, program: Program) -> None:
        self.program = program
        self.evaluator = Evaluator(program)
        self.memory = self.evaluator.memory
        self.edges = Edges(self.evaluator)
        self.contexts = Contexts(self.evaluator, self.edges)
        self.blocks = Blocks(program)
        self.objects = Objects(self.evaluator)
        self._bodies: dict[Routine, Body] = {}
        self._values: dict[object, object] = {}
        self._operands: dict[Routine, list[Operand]] = {}
        self._library_calls: dict[Edge, LibraryCall] = {}
        self._groups: dict[bool, dict[int, dict[Extent, _Group]]] = {True: {}, False: {}}  # writes, and reads
        self._grouped = 0  # routines
        self._guards: dict[Routine, Guards] = {}
        self._returning: dict[Routine, bool] = {}
        self._unsettled: list[Routine] = []

    def body(self, placed: Placed) -> Body:
        routine = placed.routine
        if routine not in self._bodies:
            share_in_flow(routine.flow, self._values)
            self._bodies[routine] = Body(routine)
        return self._bodies[routine]

    def library_call(self, edge: Edge) -> LibraryCall:
        if edge not in self._library_calls:
            event = self.body(edge.caller).call_events.get(edge.number, -1)
            self._library_calls[edge] = LibraryCall(edge, event)
        return self._library_calls[edge]

    def library_calls(self, placed: Placed, number: int) -> list[LibraryCall]:
        """Of those that nothing is known about, one stands for all. A pointer may lead to hundreds."""
        found = [each for each in self.edges.of(placed, number) if not (each.callee or each.is_callback)]
        unknown = [each for each in found if not each.model]
        return [self.library_call(each) for each in (*(each for each in found if each.model), *unknown[:1])]

    def operands(self, placed: Placed, budget: Budget) -> list[Operand]:
        routine = placed.routine
        if routine not in self._operands:
            budget.spend(1 + len(routine.flow.events) // _EVENTS_PER_STEP, on_index=True)
            calls = (call for at in range(len(routine.calls)) for call in self.library_calls(placed, at))
            own = own_operands(placed, self.body(placed))
            self._operands[routine] = own + [each for call in calls for each in call.operands.values()]
        return self._operands[routine]

    def operand_at(self, placed: Placed, event: int, budget: Budget) -> Operand:
        """That of an Access."""
        return next(each for each in self.operands(placed, budget) if each.event == event and each.access)

    def locations(self, operand: Operand, frame: Frame) -> BitMap:
        return self.contexts.locations(frame, operand.node, operand.loads)

    def bytes_of(self, operand: Operand, frame: Frame, budget: Budget) -> Bytes:
        if operand.object:
            return variable_bytes(operand.placed, operand.object, operand.extent)
        solved = self.locations(operand, frame)
        if operand.loads:
            return Bytes(operand.extent, solved)
        found = self.blocks.narrowed(frame, operand.node, solved, budget)
        return Bytes(operand.extent, found.locations, made=self.blocks.made(found.contexts, found.locations))

    def names(self, operand: Operand) -> list[str]:
        """Of the variable that it is part of, in each copy of its function."""
        return names_of(self.program, operand.placed.routine, operand.object)

    def is_laid_out(self, owner: str, offset: int) -> bool:
        """Whether the place is known, in an object whose members are kept apart."""
        key = self.memory.shape(owner).key
        return offset >= 0 and not (
            key and (self.memory.moves.is_untyped(key, offset) or is_storage(self.memory.moves, key, offset))
        )

    def folded(self, placed: Placed, variable: str, offset: int) -> int:
        key = self.memory.shape(names_of(self.program, placed.routine, variable)[0]).key
        return self.memory.layouts.fold(key, offset) if key else offset

    def variables_among(self, meeting: Meeting) -> Iterator[tuple[Placed, str]]:
        """The locals that hold one value, whose reads and writes by name are not accesses."""
        for owner in meeting.offsets:
            if self.program.describe(owner).kind == "local" and (placed := self.definition_of(owner)):
                variable, body = f"{PRIVATE}:{owner.rpartition(':')[2]}", self.body(placed)
                if variable in body.uses or body.assignments.get(variable) or variable in body.parameters:
                    yield placed, variable

    def guards(self, placed: Placed) -> Guards:
        found = self._guards.pop(placed.routine, None) or Guards(self.body(placed))
        self._guards[placed.routine] = found
        return found

    def trim(self) -> None:
        """Between searches, drops what is quick to work out again."""
        for routine in list(self._guards)[:-_MOST_GUARDS_KEPT]:
            del self._guards[routine], self._bodies[routine]

    def is_dead_end(self, placed: Placed, block: int) -> bool:
        """Whether its last call never returns, though it is not declared so."""
        body = self.body(placed)
        calls = (
            event
            for at in reversed(body.in_block.get(block, ()))
            if isinstance(event := body.events[at], int)
        )
        number = next(calls, None)
        call = None if number is None else placed.routine.calls[number]
        callee = self.edges.graph.definition(placed.module, call.callee) if call and call.callee else None
        return callee is not None and not self._may_return(callee)

    def _may_return(self, placed: Placed) -> bool:
        routine = placed.routine
        if routine not in self._returning:
            self._returning[routine] = True
            body, waiting, seen = self.body(placed), [0], {0}
            if body.returns or not body.is_ordered or len(self._unsettled) > _MOST_CALLS_TO_AN_EXIT:
                return True
            self._unsettled.append(routine)
            while waiting:
                block = waiting[-1]
                is_left = block not in routine.flow.dead_ends and not self.is_dead_end(placed, block)
                if is_left and not body.successors[block]:
                    break
                waiting[-1:] = new = set(body.successors[block] if is_left else ()) - seen
                seen |= new
            self._unsettled.pop()
            self._returning[routine] = bool(waiting)
        return self._returning[routine]

    def definition_of(self, owner: str) -> Placed | None:
        """The routine that declares or allocates an object."""
        source = self.program.describe(owner).source
        return View.place(self.program, source) if source else None

    def meeting(self, meeting: Meeting, writes: bool, budget: Budget) -> Iterator[Operand]:
        """The reads or the writes that may touch those bytes. The quickest to find come first."""
        for placed in self._naming(meeting):
            for each in self.operands(placed, budget):
                if each.object and each.writes == writes and meeting.is_met(each, Frame(placed)):
                    yield each
        if not meeting.touching.own_locations():
            return
        record = meeting.bytes.extent.record
        is_ahead = bool(record) and self._grouped < len(self._routines)
        for placed in self._users.get(record, ()) if is_ahead else ():
            for each in self.operands(placed, budget):
                is_like = each.node and each.extent == meeting.bytes.extent and each.writes == writes
                if is_like and meeting.is_met(each, Frame(placed)):
                    yield each
        deque(self.grouping(budget), maxlen=0)
        own, members = meeting.touching.own_locations(), self.evaluator.sets.members
        near = [groups for number, groups in self._groups[writes].items() if members[number].intersect(own)]
        budget.spend(len(near) // _SETS_PER_STEP)
        for number, extent, operands in (each for groups in near for each in groups.values()):
            is_listed = is_ahead and extent == meeting.bytes.extent
            if not is_listed and meeting.touching.among(members[number], extent):
                yield from operands

    def meeting_in(self, meeting: Meeting, routines: set[Routine], budget: Budget) -> Iterator[Operand]:
        """The writes in those functions."""
        if len(routines) > _MOST_ROUTINES_READ_ALONE:
            yield from (
                each for each in self.meeting(meeting, True, budget) if each.placed.routine in routines
            )
            return
        for placed in (each for each in self._routines if each.routine in routines) if routines else ():
            for each in self.operands(placed, budget):
                if each.writes and meeting.is_met(each, Frame(placed)):
                    yield each

    def _naming(self, meeting: Meeting) -> list[Placed]:
        """The routines that may name one of the objects."""
        found = dict.fromkeys(placed for placed, name, _ in meeting.bytes.variables if name[0] == PRIVATE)
        for owner in meeting.offsets:
            kind = self.program.describe(owner).kind
            if kind in ("global", "local") and (placed := self.definition_of(owner)):
                found[placed] = None
            if kind == "global":
                found.update(dict.fromkeys(self._users.get(owner, ())))
        return list(found)

    @cached_property
    def _routines(self) -> list[Placed]:
        modules = self.program.linked.modules.values()
        every = (Placed(self.program, module, *each) for module in modules for each in module.offsets.items())
        return [each for each in every if each.routine.is_function and self.program.instances(each.routine)]

    @cached_property
    def _users(self) -> dict[str, list[Placed]]:
        """Of each global, and of each shape."""
        found: defaultdict[str, list[Placed]] = defaultdict(list)
        for placed in self._routines:
            for name in (*placed.routine.linkage.uses, *placed.routine.shapes):
                found[name].append(placed)
        return found

    def grouping(self, budget: Budget) -> Iterator[None]:
        """Groups every access through a pointer by its set, with pauses. It goes on where it last stopped."""
        while self._grouped < len(self._routines):
            placed = self._routines[at := self._grouped]
            operands = self.operands(placed, budget)
            budget.spend(len(operands) // _EVENTS_PER_STEP, on_index=True)
            if at != self._grouped:
                continue  # another question was let in
            for each in operands:
                if number := each.node and self.contexts.set_of(Frame(placed), each.node, each.loads):
                    groups = self._groups[each.writes].setdefault(number, {})
                    groups.setdefault(each.extent, _Group(number, each.extent, [])).operands.append(each)
            self._grouped += 1
            yield

    @cached_property
    def externals(self) -> set[str]:
        owners = self.memory.objects_in(BitMap(range(len(self.memory.locations))))
        return {each for each in owners if self.program.describe(each).kind == "external"}

    @cached_property
    def shared(self) -> set[str]:
        """The objects that a pointer from outside the program may lead to, whichever name its target has."""
        return self.externals | self.memory.objects_in(outside.addresses_known(self.program.solver))

    @cached_property
    def _kept(self) -> dict[tuple[str, bool], list[tuple[LibraryCall, Link]]]:
        found: defaultdict[tuple[str, bool], list[tuple[LibraryCall, Link]]] = defaultdict(list)
        for placed, number in self.edges.library_calls:
            for call in self.library_calls(placed, number):
                for link in call.links:
                    for end, writes in ((link.source, False), (link.to, True)):
                        if isinstance(end, Port) and end.kind == KEPT and end.term:
                            found[end.term.name, writes].append((call, link))
        return found

    def keeping(self, call: LibraryCall, port: Port, writes: bool) -> Iterator[tuple[LibraryCall, Link]]:
        """The links into, or out of, the same variable or container of the library's."""
        assert port.term
        own = self._containers(call, port)
        for other, link in self._kept.get((port.term.name, writes), ()):
            end = link.to if writes else link.source
            assert isinstance(end, Port)
            theirs = self._containers(other, end)
            if not own or not theirs or not own.isdisjoint(theirs):
                yield other, link

    def _containers(self, call: LibraryCall, port: Port) -> set[str]:
        holders = port.term.operands if port.term else ()
        found = (self.edges.locations(call.edge.caller, call.edge.call, each) for each in holders)
        return self.memory.objects_in(next(found, BitMap()))


def variable_bytes(placed: Placed, name: str, extent: Extent) -> Bytes:
    return Bytes(extent, BitMap(), frozenset([(placed, name, extent.offset)]))


def index_of(view: View, program: Program) -> Index:
    """That of a solve which is not finished is not kept, as its sets still grow."""
    generation, found = program.index or (-1, None)
    is_current = generation == view.workspace.generation and program.solver.complete
    if not (is_current and isinstance(found, Index) and found.evaluator.sets is program.solver.graph.sets):
        found = Index(program)
        program.index = (view.workspace.generation, found) if program.solver.complete else None
    return found
