"""A callback gets the context that was stored with it.

    job->run = run;  job->data = data;      both are written together,
    job->run(job->data);                    and read together

So a write of `data` does not count for a function that the write of `run` beside it cannot give, unless that
function is also written alone. A callback that is passed its own holder gets only those that hold it.
"""

from collections.abc import Iterator
from typing import Final, NamedTuple

from pyroaring import BitMap

from pointsto_extractor.facts import PRIVATE, is_copy
from pointsto_extractor.timeline import AT_START, READ, WRITE, Moment
from pointsto_solver.c_memory.memory import Memory
from pointsto_solver.engines.witness import Move
from pointsto_solver.statements import ADDRESS, COPY, LOAD, STORE, Statement, Step

from .calls import Calls
from .contexts import OUTSIDE, Context
from .frames import Frames
from .statements import Statements
from .writers import Writer, Writers, port_of

_MOST_PAIRS: Final = 2000
_LONGEST_CHASE: Final = 16
_WITHIN_A_STRUCT: Final = ("field", "as", "room", "via")

Trail = tuple[Move, ...]  # by which a value gets from where it is found to the call


class Operand(NamedTuple):
    variable: str
    instance: str
    reads: tuple[int, ...]


class _Origin(NamedTuple):
    """Where an operand was last copied from."""

    variable: str
    instance: str
    read: int | None
    copies: Trail


class _Pair(NamedTuple):
    data: Operand
    callee: Operand
    context: Context = ()


_Earlier = Iterator[tuple[Writer | _Pair, Trail]]


class Callbacks:
    def __init__(
        self, memory: Memory, statements: Statements, frames: Frames, calls: Calls, writers: Writers
    ) -> None:
        self._memory, self._statements, self._frames = memory, statements, frames
        self._calls, self._writers = calls, writers

    def values(
        self, data: Operand, callee: Operand, function: int, context: Context
    ) -> list[tuple[Writer, Trail]] | None:
        """What gives `data` its value while `callee` is that function. None if the two are not related."""
        first = self._origin(data), self._origin(callee)
        found, seen = list[tuple[Writer, Trail]](), set[_Pair]()
        waiting: list[tuple[_Pair, Trail]] = [(_Pair(data, callee, context), ())]
        if not (self._are_parameters(*first) or self._are_read_together(*first)):
            holders = self._holders(data, first[1], function) if first[1].read in callee.reads else None
            if holders is None:
                return None
            found = [(each, ()) for each in holders if isinstance(each, Writer)]
            waiting = [(each, ()) for each in holders if isinstance(each, _Pair)]
        while waiting:
            pair, later = waiting.pop()
            if pair in seen or function not in self._statements.solved(pair.callee.variable):
                continue
            seen.add(pair)
            if len(seen) > _MOST_PAIRS:
                return None
            data, callee, context = pair
            origins = self._origin(data), self._origin(callee)
            if self._are_parameters(*origins):
                earlier = self._in_callers(*origins, context)
            elif self._are_read_together(*origins):
                earlier = self._at_writes(*origins, function)
            else:
                found.append((_as_writer(data, context), later))
                continue
            later = origins[0].copies + later
            for each, trail in earlier:
                if isinstance(each, Writer):
                    found.append((each, trail + later))
                else:
                    waiting.append((each, trail + later))
        return found

    def _holders(self, data: Operand, callee: _Origin, function: int) -> list[Writer | _Pair] | None:
        """For `timer->expire(timer)`: the pointers through which that function is put in."""
        assert callee.read is not None
        load, read = (
            self._statements.defining(callee.variable),
            self._frames.code(callee.instance).moments[callee.read],
        )
        if len(load) != 1 or load[0].kind != LOAD or data.instance != callee.instance:
            return None
        cells = self._cells(callee)
        if (
            cells is None
            or self._holder(Operand(load[0].b, callee.instance, read.reads)).variable
            != self._holder(data).variable
        ):
            return None
        found: list[Writer | _Pair] = []
        for each in self._all_writing([each for each in cells if function in self._statements.solved(each)]):
            statement = each.statement
            if function not in self._given(statement):
                continue
            if statement.kind == STORE:
                value = _as_operand(each)
                found.append(_Pair(self._holder(value._replace(variable=statement.a)), value))
            else:
                found.append(Writer(Statement(ADDRESS, "", statement.a)))
        return found

    def _holder(self, address: Operand) -> Operand:
        """The pointer that a member's address is taken from."""
        variable, temporaries = (
            address.variable,
            self._frames.code(address.instance).routine.constraints.temporaries if address.instance else {},
        )
        while (
            (made := temporaries.get(self._frames.unlinked(variable, address.instance)))
            and isinstance(step := made[0].detail, Step)
            and step.kind in _WITHIN_A_STRUCT
        ):
            variable = made[0].b.replace(PRIVATE, address.instance)
        return address._replace(variable=variable)

    def _origin(self, operand: Operand) -> _Origin:
        variable, instance, reads = operand
        copies: Trail = ()
        for _ in range(_LONGEST_CHASE):
            moments = self._frames.code(instance).moments if instance and reads else []
            at = [each for each in reads if moments[each].a.replace(PRIVATE, instance) == variable]
            if at:
                return _Origin(variable, instance, at[0] if len(at) == 1 else None, copies)
            made = self._statements.defining(variable)
            is_shared = variable in self._statements.written_at or not self._frames.instance_of(variable)
            if len(made) != 1 or not is_copy(made[0]) or is_shared or port_of(variable):
                break
            writers = self._writers.of(made[0])
            if len(writers) > 1 or variable in self._calls.by_result:
                break
            if writers[0].moment:
                instance, reads = writers[0].instance, writers[0].moment.reads
            copies = (Move(made[0], 0, made[0].b, variable, None), *copies)
            variable = made[0].b
        return _Origin(variable, instance, None, copies)

    @staticmethod
    def _are_parameters(data: _Origin, callee: _Origin) -> bool:
        one, other = port_of(data.variable), port_of(callee.variable)
        return bool(one and other and one[0] == other[0] and min(one[1], other[1]) >= 0)

    def _are_read_together(self, data: _Origin, callee: _Origin) -> bool:
        if data.read is None or callee.read is None or data.instance != callee.instance:
            return False
        first, last = sorted((data.read, callee.read))
        between = self._frames.code(data.instance).moments[first : last + 1]
        one, other = between[0], between[-1]
        is_together = one.kind == other.kind == READ and one.holder == other.holder != 0
        return is_together and first != last and all(each.kind != WRITE for each in between)

    def _in_callers(self, data: _Origin, callee: _Origin, context: Context) -> _Earlier:
        one, other = port_of(data.variable), port_of(callee.variable)
        assert one and other
        for site, outer in self._calls.leaving(one[0], context):
            if site is OUTSIDE:
                yield from ((Writer(each), ()) for each in self._calls.given_otherwise(*one))
            reads = self._calls.reads(site)
            for value in self._calls.arguments(site, one[1]):
                move = Move(Statement(COPY, data.variable, value), 0, value, data.variable, None)
                if isinstance(site.callee, Statement):
                    move = move._replace(statement=site.callee, through=self._calls.callees(site).get(one[0]))
                for pointer in self._calls.arguments(site, other[1]):
                    operands = (Operand(each, site.caller, reads) for each in (value, pointer))
                    yield _Pair(next(operands), next(operands), outer), (move,)

    def _cells(self, origin: _Origin) -> list[str] | None:
        """None unless each is one plain variable."""
        made = self._statements.defining(origin.variable)
        assert origin.read is not None
        code = self._frames.code(origin.instance)
        if code.moments[origin.read].a not in code.routine.constraints.temporaries:
            return [origin.variable]
        return self._statements.plain_cells(self._statements.solved(made[0].b))

    def _at_writes(self, data: _Origin, callee: _Origin, function: int) -> _Earlier:
        assert data.read is not None and callee.read is not None
        values, pointers = self._cells(data), self._cells(callee)
        moments = self._frames.code(data.instance).moments
        if values is None or pointers is None:
            yield Writer(Statement(COPY, "", data.variable)), ()
            return
        pointers = [each for each in pointers if function in self._statements.solved(each)]
        if data.variable not in values:
            named = self._memory.named
            holders = self._memory.in_same_objects(named[each] for each in pointers)
            values = [each for each in values if named[each] in holders]
        distance = moments[callee.read].member - moments[data.read].member
        giving = [each for each in self._all_writing(pointers) if function in self._given(each.statement)]
        storing = self._all_writing(values)
        beside: dict[tuple[str, int, int], list[Writer]] = {}
        for each in giving:
            if each.moment:
                beside.setdefault((each.instance, each.moment.holder, each.moment.member), []).append(each)
        if not all(self._has_beside(each, -distance, values) for each in giving):
            yield from ((each, self._trail(each, data)[1:]) for each in storing)
            return
        for each in storing:
            if not each.moment or not self._has_beside(each, distance, self._cells(callee) or []):
                yield each, self._trail(each, data)[1:]
                continue
            for other in beside.get((each.instance, each.moment.holder, each.moment.member + distance), ()):
                if ADDRESS in (each.statement.kind, other.statement.kind):
                    yield each, self._trail(each, data)[1:]
                else:
                    yield _Pair(_as_operand(each), _as_operand(other)), self._trail(each, data)

    def _trail(self, writer: Writer, read: _Origin) -> Trail:
        """The write, and the load that reads it, unless that is of a plain variable."""
        write, solved = writer.statement, self._statements.solved
        loads = [each for each in self._statements.defining(read.variable) if each.kind == LOAD]
        load = loads[0] if loads and read.variable not in self._statements.written_at else None
        if write.kind != STORE:
            cell, at = write.a, self._memory.named.get(write.a)
        else:
            at = ((load and solved(write.a) & solved(load.b)) or solved(write.a)).min()
            cell = self._memory.locations[at].name
        first = Move(write, 0, write.b, cell, at if write.kind == STORE else None)
        return (first, Move(load, 0, cell, read.variable, at)) if load else (first,)

    def _all_writing(self, cells: list[str]) -> list[Writer]:
        return [each for statement in self._statements.writing(cells) for each in self._writers.of(statement)]

    def _given(self, statement: Statement) -> BitMap:
        if statement.kind == ADDRESS:
            return BitMap((self._memory.location(statement.b),))
        return self._statements.solved(statement.a if statement.kind == LOAD else statement.b)

    def _has_beside(self, writer: Writer, distance: int, cells: list[str]) -> bool:
        """Whether the member at that distance is written with it, as an initialiser writes them all."""
        moment = writer.moment
        if moment is None or not moment.holder:
            return False
        is_initialiser = moment.block == AT_START or not self._frames.routines[writer.instance].is_function
        if is_initialiser and distance:
            return True
        return any(
            each is not moment
            and each.member == moment.member + distance
            and (distance or each.base.replace(PRIVATE, writer.instance) in cells)
            for each in self._frames.code(writer.instance).by_holder[moment.holder]
        )


def _as_operand(writer: Writer) -> Operand:
    return Operand(writer.statement.b, writer.instance, writer.moment.reads if writer.moment else ())


def _as_writer(operand: Operand, context: Context) -> Writer:
    moment = Moment(WRITE, 0, reads=operand.reads) if operand.instance else None
    return Writer(Statement(COPY, "", operand.variable), operand.instance, moment, context)
