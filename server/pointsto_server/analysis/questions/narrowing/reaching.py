"""The writes that can reach one read, back along the control flow and through calls.

A write that is sure to be to the same bytes ends the search on its path. Another thread's write can show
only across a call or an atomic access, in a program that has no data race.
"""

from bisect import bisect_left
from contextlib import suppress
from typing import Final, NamedTuple

from pyroaring import BitMap

from pointsto_extractor.facts import PRIVATE, is_copy
from pointsto_extractor.timeline import ASSIGN, AT_START, CALL, READ, WRITE, Moment
from pointsto_solver.statements import ADDRESS, OFFSET, Statement, Step

from ...state.program import Program
from .calls import Calls
from .contexts import OUTSIDE, Context
from .frames import Frames
from .statements import Statements
from .writers import Writer, Writers, port_of

_MOST_CELLS: Final = 200
_MOST_WRITERS: Final = 100
_MOST_STEPS: Final = 1000
_MOMENTS_PER_STEP: Final = 4
_LONGEST_CHASE: Final = 24


class Found(NamedTuple):
    writers: list[Writer] | None  # None if any may reach
    steps: int  # to charge a walk with, whether or not the search had been made before


class _Point(NamedTuple):
    """Just before a moment, or at the end of a block."""

    instance: str
    context: Context
    block: int
    moment: int | None = None


class _GiveUpError(Exception):
    """Then any write may reach."""


class Reaching:
    def __init__(
        self, program: Program, statements: Statements, frames: Frames, calls: Calls, writers: Writers
    ) -> None:
        self.statements, self.frames, self.calls, self.writers = statements, frames, calls, writers
        self.memory, self.describe = program.solver.memory, program.describe
        self.is_all_read = not program.unread  # or a pointer may have targets that its set lacks
        self._found: dict[tuple[str, int, Context], Found] = {}

    def writers_for(self, instance: str, index: int, context: Context, cells: list[str]) -> Found:
        """`cells` are the variables that the read may be of."""
        key, code = (instance, index, context), self.frames.code(instance)
        if key not in self._found:
            writers, search = None, None
            if code.is_ordered and code.moments[index].kind == READ and len(cells) <= _MOST_CELLS:
                with suppress(_GiveUpError):
                    search = _Search(self, instance, index, context, cells)
                    writers = search.run()
            self._found[key] = Found(writers, search.steps // _MOMENTS_PER_STEP if search else 0)
        return self._found[key]

    def only_target(self, variable: str, context: Context) -> BitMap:
        """Its solved set, or the one address that the calls in the context pass down to it."""
        solved, steps = self.statements.solved(variable), list[Step]()
        for _ in range(_LONGEST_CHASE):
            found = self.statements.solved(variable)
            if len(found) <= 1:
                for step in reversed(steps):
                    found = self.memory.moved(step, found)
                return found if len(found) == 1 else solved
            if port := port_of(variable):
                sites = [
                    each for each, _ in zip(self.calls.leaving(port[0], context), range(2), strict=False)
                ]
                given = self.calls.arguments(sites[0][0], port[1]) if len(sites) == 1 else []
                if len(given) != 1:
                    break
                variable, context = given[0], sites[0][1]
                continue
            made = self.statements.defining(variable)
            if len(made) != 1 or variable in self.statements.written_at or made[0].kind == ADDRESS:
                break
            if made[0].kind == OFFSET and isinstance(made[0].detail, Step):
                steps.append(made[0].detail)
            elif not is_copy(made[0]):
                break
            if self.frames.home_of(made[0].b) != self.frames.home_of(variable):
                break
            variable = made[0].b
        return solved


class _Search:
    def __init__(
        self, shared: Reaching, instance: str, index: int, context: Context, cells: list[str]
    ) -> None:
        self._shared, self._frames, self._calls = shared, shared.frames, shared.calls
        code = self._frames.code(instance)
        self._read = read = code.moments[index]
        self._start = _Point(instance, context, read.block, index)
        self._cells, self.steps = cells, 0
        self._is_named = read.a not in code.routine.constraints.temporaries
        self._owner = ""  # the instance, if the object is a local
        self._name: tuple[str, int] | None = None  # the object and distance, if they are known
        self._is_alone = False  # the object exists only once, so that all its accesses are to the same
        self._location = -1  # if a pointer that has only this target points to those very bytes
        if len(cells) == 1:
            self._identify(cells[0])
        if not (self._is_named or self._is_alone or code.may_be_overwritten(read)):
            raise _GiveUpError
        self._found: dict[tuple[Statement, str, int, Context], Writer] = {}
        self._placed: dict[tuple[str, int], Writer] = {}
        self._at_start, self._in_any_call = list[Writer](), list[Writer]()
        self._reached_from: dict[str, list[Writer]] = {}  # the writers that a call of each instance may run
        self._sort_writers()

    def _identify(self, cell: str) -> None:
        shared, read = self._shared, self._read
        memory, number = shared.memory, shared.memory.named.get(cell)
        if number is None:  # no pointer leads to it
            owner, is_plain = cell.rpartition("+")[0] or cell, False
        else:
            owner, offset, slot = memory.locations[number]
            key = memory.shape(owner).key
            is_plain = offset >= 0 and not slot and not memory.layouts.arrays_at(key, offset)
            self._name = (owner, offset) if is_plain else None
        if self._is_named and read.base:
            self._name = read.base.replace(PRIVATE, self._start.instance), read.delta
        self._owner = self._frames.instance_of(owner)
        if self._owner:
            ancestors = self._calls.ancestors(self._owner) if number is not None else None
            is_local = shared.describe(owner).kind == "local"
            self._is_alone = is_local and ancestors is not None and self._owner not in ancestors
        else:
            self._is_alone = shared.describe(owner).kind == "global"
        if self._is_alone and is_plain and number is not None and shared.is_all_read:
            self._location = number
        self._is_alone &= self._is_named or self._location >= 0

    def _sort_writers(self) -> None:
        statements = self._shared.statements.writing(self._cells)
        if len(statements) > _MOST_WRITERS:
            raise _GiveUpError
        for statement in statements:
            if self._shared.statements.is_tie(statement):
                self._add([Writer(statement)])
                continue
            for writer in self._shared.writers.of(statement):
                if writer.moment is None:
                    self._in_any_call.append(writer)
                elif (
                    writer.moment.block == AT_START or not self._frames.routines[writer.instance].is_function
                ):
                    self._at_start.append(writer)
                else:
                    self._placed[writer.instance, id(writer.moment)] = writer
                    if not (self._is_named and self._owner and statement.a in self._cells):
                        self._note_callers(writer)

    def _note_callers(self, writer: Writer) -> None:
        ancestors = self._calls.ancestors(writer.instance)
        if ancestors is None:
            self._in_any_call.append(writer)
        for each in () if ancestors is None else (writer.instance, *ancestors):
            self._reached_from.setdefault(each, []).append(writer)

    def _add(self, writers: list[Writer]) -> None:
        for each in writers:
            self._found[each.statement, each.instance, id(each.moment), each.context] = each

    def run(self) -> list[Writer]:
        seen, waiting = set[_Point](), [self._start]
        while waiting:
            if (point := waiting.pop()) in seen:
                continue
            seen.add(point)
            code = self._frames.code(point.instance)
            moments = code.by_block[point.block]
            moments = moments if point.moment is None else moments[: bisect_left(moments, point.moment)]
            self.steps += len(moments) + 1
            if self.steps > _MOST_STEPS:
                raise _GiveUpError
            if all(self._passes(point, code.moments[each], waiting) for each in reversed(moments)):
                waiting += [_Point(*point[:2], each) for each in code.predecessors[point.block]]
                waiting += self._before_entry(point) if point.block == 0 else ()
        return list(self._found.values())

    def _passes(self, point: _Point, moment: Moment, waiting: list[_Point]) -> bool:
        """Whether what the bytes held before that moment can still be there after it."""
        if moment.kind == CALL:
            return self._passes_call(point, moment, waiting)
        is_by_base = not (self._is_named or self._is_alone)
        if moment.kind == ASSIGN and is_by_base and moment.base and moment.base == self._read.base:
            raise _GiveUpError
        if moment.kind != WRITE:
            return True
        if writer := self._placed.get((point.instance, id(moment))):
            self._add([writer._replace(context=point.context)])
        read = self._read
        if (
            point is self._start
            and not self._is_named
            and (moment.holder, moment.member) == (read.holder, read.member)
        ):
            return False  # `a->b->c = x; use(a->b->c)`
        if is_by_base:
            return not read.base or (moment.base, moment.delta) != (read.base, read.delta)
        if moment.base and (moment.base.replace(PRIVATE, point.instance), moment.delta) == self._name:
            return False
        if writer and moment.holder and self._location >= 0 and writer.statement.a not in self._cells:
            return list(self._shared.only_target(writer.statement.a, point.context)) != [self._location]
        return True

    def _passes_call(self, point: _Point, moment: Moment, waiting: list[_Point]) -> bool:
        self._add(self._in_any_call)
        site = self._calls.site(point.instance + moment.a) if moment.a and self._reached_from else None
        callees = self._calls.callees(site) if site else {}
        writing = [each for each in callees if each in self._reached_from]
        for callee in writing:
            code = self._frames.code(callee)
            if site and self._is_alone and code.is_ordered:
                context = self._calls.entering(site, callee, point.context)
                waiting += [_Point(callee, context, each) for each in code.exits]
            else:
                self._add(self._reached_from[callee])
                callees = {}
        return not callees or len(writing) < len(callees) or not self._shared.is_all_read

    def _before_entry(self, point: _Point) -> list[_Point]:
        if point.instance == self._owner and (self._is_named or self._is_alone):
            self._add([each._replace(context=point.context) for each in self._at_start])
            return []
        if not self._is_alone:
            raise _GiveUpError
        found = []
        for site, context in self._calls.leaving(point.instance, point.context):
            if site is OUTSIDE and self._calls.is_main(point.instance):
                self._add([*self._at_start, *self._in_any_call])
                continue
            code = self._frames.code(site.caller) if site.call else None
            if not (code and site.call and code.is_ordered and site.call.id in code.calls):
                raise _GiveUpError
            index = code.calls[site.call.id]
            found.append(_Point(site.caller, context, code.moments[index].block, index))
        return found
