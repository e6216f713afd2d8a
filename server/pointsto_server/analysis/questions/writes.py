"""Who writes this: each statement that may change a variable or member. `reads` shares the search."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from typing import NamedTuple

from pyroaring import BitMap

from pointsto_extractor.facts import CallSite, Mention, Pointer, Routine
from pointsto_extractor.library import plain_name
from pointsto_extractor.library.model import Model
from pointsto_extractor.library.written import Written, written
from pointsto_solver.c_memory.layout import UNION
from pointsto_solver.c_memory.memo import memoised
from pointsto_solver.statements import Step

from ...linking.symbols import Module
from ...linking.unread import Origin
from ..state.program import Program
from ..state.relaxation import is_few
from .caveats import caveat, escaped, first_of, tainted_node
from .extents import Extent, is_part_of
from .ranking import SHORT
from .sharing import Sharing
from .storage import Lvalue, Storage, extent_of, is_member_declaration
from .targets import Selection, progress
from .texts import Position, Span
from .view import Placed, Target, View

_POINTER_IN = re.compile(r"(.*)->.*|\(?\*(.*?)(?:\)\..*)?|(.*?)\[.*")


class Route(NamedTuple):
    """The pointer that a write goes through, and where it points when it does."""

    placed: Placed
    node: str
    start: int
    end: int
    locations: Callable[[], BitMap]  # found on demand, as few routes are ever asked about
    is_lvalue: bool = False  # the text is what is assigned to, such as `p->x`, and not the pointer


@dataclass(slots=True)
class Write:
    span: Span
    function: str
    text: str  # the whole line
    direct: bool  # false if it goes through another pointer or a library call
    through: str  # what is assigned to, or the function that is called
    names_member: bool
    route: Route | None = field(default=None, repr=False)
    outside: bool = False  # all that is known is that code with no source can get to the bytes
    is_remote: bool = False  # its pointer has many targets, and nothing in its text suggests this one
    parent: int | None = None  # the entry for the call that hands it the pointer

    @property
    def is_likely(self) -> bool:
        return not self.is_remote


@dataclass(slots=True)
class Writes:
    expression: str
    span: Span
    writes: list[Write]  # direct ones first
    complete: bool
    caveat: str = ""  # set if code that was not analysed may write it too


class Accesses(NamedTuple):
    """The kind that is sought."""

    verb: str
    by_statements: Callable[[Routine], Iterable[Mention]]
    by_library: Callable[[Model | None, CallSite], list[Written]]


_WRITES = Accesses("write", lambda routine: routine.source.writes, written)


def writes(
    view: View, lvalue: Lvalue, only: Position | None = None, check: Callable[[], None] = lambda: None
) -> Writes:
    """With `only`, just those in the function at that position. `check` may raise to end the search."""
    return accesses(view, lvalue, _WRITES, only, check)


def accesses(
    view: View, lvalue: Lvalue, sought: Accesses, only: Position | None, check: Callable[[], None]
) -> Writes:
    by_program: dict[Program, list[tuple[Placed, Mention]]] = {}
    for placed, mention in lvalue.occurrences:
        by_program.setdefault(placed.program, []).append((placed, mention))
    if any(is_member_declaration(mention) for _, mention in lvalue.occurrences):
        for program, _ in view.modules_with(lvalue.span.path):
            by_program.setdefault(program, lvalue.occurrences)
    found: dict[Span, Write] = {}
    unread = None
    for program, occurrences in by_program.items():
        search = _Search(view, program, lvalue, occurrences, sought)
        for placed in _routines(view, program, only):
            check()
            for write in search.writes_in(placed):
                known = found.setdefault(write.span, write)
                if _likelihood(write) > _likelihood(known):
                    found[write.span] = write
        unread = unread or search.unread_writer()

    def rank(write: Write) -> tuple[object, ...]:
        likely, is_far = write.direct or write.names_member, write.span.path != lvalue.span.path
        return write.outside, not write.direct, write.is_remote, not likely, is_far, write.span

    complete, _ = progress(view, list(by_program))
    ranked = sorted(found.values(), key=rank)
    return Writes(
        lvalue.expression, lvalue.span, ranked, complete, caveat(view, unread, f"also {sought.verb} it")
    )


def _likelihood(write: Write) -> tuple[bool, ...]:
    return write.direct, write.names_member, not write.outside, not write.is_remote


def pointer_of(view: View, route: Route) -> tuple[Selection, Target]:
    """For asking why a write's pointer gets there."""
    placed, node, start, end, _, _ = route
    locations = route.locations()
    span, program = view.span(placed, start, end), placed.program
    pointer = Pointer(start, end, start, end, node, "", "")
    text = view.excerpt(placed, start, end)
    name = _pointer_in(text) if route.is_lvalue else text
    selection = Selection(span, span, name, "", "", [(placed, pointer)], {program: locations}, {})
    owners = program.solver.memory.locations
    # The program's own objects say more than the outside does.
    first = min(locations, key=lambda each: program.describe(owners[each].object).kind == "external")
    return selection, view.targets([(program, first)])[0]


def _pointer_in(lvalue: str) -> str:
    """`p`, for each of `p->x`, `*p`, `(*p).x` and `p[i]`."""
    parts = _POINTER_IN.fullmatch(lvalue)
    return next(filter(None, parts.groups()), "") if parts else lvalue


def _routines(view: View, program: Program, only: Position | None) -> Iterator[Placed]:
    if only is None:
        for module in program.linked.modules.values():
            for routine, offset in module.offsets.items():
                if not routine.system:
                    yield Placed(program, module, routine, offset)
    elif (at := view.file(only.path).offset(only)) is not None:
        yield from (each for each in view.routines_at(only.path, at) if each.program is program)


class _Search:
    def __init__(
        self,
        view: View,
        program: Program,
        lvalue: Lvalue,
        occurrences: list[tuple[Placed, Mention]],
        sought: Accesses,
    ) -> None:
        self._view = view
        self._sought = sought
        self._lvalue = lvalue
        self._occurrences = occurrences
        self._evaluator = view.evaluator(program)
        self._storage = Storage(self._evaluator, occurrences)
        self._sharing = Sharing(self._evaluator, occurrences)
        self._own_routines = {placed.routine for placed, _ in occurrences}
        self._mention = mention = occurrences[-1][1]
        self._is_part_of = cache(partial(is_part_of, self._evaluator.memory.moves, extent_of(mention)))
        self._is_long = memoised(self._has_many_objects)
        self._library_callees: dict[tuple[Module, str, int], list[tuple[str, Model | None]]] = {}
        self._is_of_every_struct = is_member_declaration(mention)
        self._is_through_pointer = not (mention.is_by_name or self._is_of_every_struct)
        record = self._evaluator.memory.layouts.shapes.get(mention.record)
        self._is_of_every_union = self._is_of_every_struct and record is not None and record.kind == UNION

    def unread_writer(self) -> Origin | None:
        """Unread code that may write it, or may lead a pointer of the program's to it."""
        here = self._occurrences[-1][0]._replace(program=self._evaluator.program)
        return escaped(here, self._storage.places) or first_of(
            tainted_node(self._view, placed, mention.address)
            for placed, mention in self._occurrences
            if mention.address
        )

    def writes_in(self, placed: Placed) -> Iterator[Write]:
        for mention in self._sought.by_statements(placed.routine):
            if write := self._assignment(placed, mention):
                yield write
        for call in placed.routine.calls:
            for function, model in self._callees_in_libraries(placed, call):
                if model and self._sought is _WRITES and self._mention.object in model.variables_written:
                    yield self._write(placed, call.start, call.end, f"{function}()", None)
                for each in self._sought.by_library(model, call):
                    if write := self._library_write(placed, call, function, model is not None, each):
                        yield write

    def _assignment(self, placed: Placed, mention: Mention) -> Write | None:
        routine, storage = placed.routine, self._storage
        if mention.object:
            is_touched = storage.is_touched_by_name(routine, mention)
        else:
            is_touched = storage.is_touched_through(routine, mention.address, extent_of(mention))
        if not (is_touched or self._is_of_every_struct or routine in self._own_routines):
            return None
        extent = extent_of(mention)
        is_same_member = bool(mention.member) and mention.member == self._mention.member
        is_by_type = self._is_of_every_struct and (
            self._is_part_of(extent) or (self._is_of_every_union and is_same_member and not mention.record)
        )
        is_same_pointer = self._has_same_pointer(placed, mention)
        # These hold even where the pointer has no target, as in a function that nothing calls.
        is_spelled_out = is_same_pointer and (extent == extent_of(self._mention) or self._is_part_of(extent))
        if not (is_by_type or is_spelled_out or (is_touched and self._is_shared(routine, mention))):
            return None
        is_direct = mention.is_by_name or is_same_pointer or (is_by_type and self._is_member_itself(mention))
        route = None
        if is_touched and not mention.object:
            touched = partial(storage.touched_through, routine, mention.address, extent)
            route = Route(placed, mention.address, mention.start, mention.end, touched, is_lvalue=True)
        through = self._view.excerpt(placed, mention.start, mention.end)
        write = self._write(placed, mention.start, mention.end, through, route)
        write.direct, write.names_member = is_direct, is_same_member
        if route and not (is_direct or is_same_member or (self._mention.record and self._is_part_of(extent))):
            write.is_remote = self._is_long(storage.source(routine, mention.address))
        return write

    def _is_shared(self, routine: Routine, mention: Mention) -> bool:
        if mention.object:
            return self._sharing.is_named(routine, mention)
        return self._sharing.is_reached(routine, mention.address)

    def _has_many_objects(self, set_number: int) -> bool:
        """One from outside the program stands for any number."""
        memory, members = self._evaluator.memory, self._evaluator.sets.members[set_number]
        if not is_few(memory, members, SHORT):
            return True
        owners = memory.objects_in(members)
        return any(self._evaluator.program.describe(each).kind == "external" for each in owners)

    def _are_all_outside(self, locations: BitMap) -> bool:
        owners = self._evaluator.memory.objects_in(locations)
        return all(self._evaluator.program.describe(each).kind == "external" for each in owners)

    def _is_member_itself(self, mention: Mention) -> bool:
        """Or a part of it, as opposed to a struct around it."""
        own = self._mention
        return mention.member == own.member or mention.size < own.size

    def _has_same_pointer(self, placed: Placed, mention: Mention) -> bool:
        if not self._is_through_pointer or placed.routine not in self._own_routines or mention.object:
            return False
        text = self._view.excerpt(placed, mention.start, mention.end)
        return _pointer_in(text) == _pointer_in(self._lvalue.expression)

    def _callees_in_libraries(self, placed: Placed, call: CallSite) -> list[tuple[str, Model | None]]:
        """A function from a system header counts as the library's, so that its call is what is listed."""
        pointer = -1 if call.callee else self._evaluator.over_instances(placed.routine, call.pointer)
        key = placed.module, call.callee or call.signature, pointer
        if key not in self._library_callees:
            plan, memory = placed.program.linked.plan, self._evaluator.memory
            assert plan
            names = [call.callee]
            if not call.callee:
                targets = memory.callees(call.signature, self._evaluator.sets.members[pointer])
                names = sorted({memory.callee_name(each) for each in targets})
            library = [
                plain_name(name.rpartition(":")[2])
                for name in names
                if (function := plan.function(placed.module, name)) is None or function[2].system
            ]
            found = [(name, plan.library.model(name)) for name in library]
            # Of those that nothing is known about, one stands for all. A pointer may lead to hundreds.
            unknown = [each for each in found if each[1] is None]
            self._library_callees[key] = [each for each in found if each[1]] + unknown[:1]
        return self._library_callees[key]

    def _library_write(
        self, placed: Placed, call: CallSite, function: str, has_entry: bool, what: Written
    ) -> Write | None:
        argument = what.argument
        extent = Extent(what.size, stays_in_array=argument.is_buffer or argument.size == 1)
        route, is_context = None, not (has_entry or call.callee or argument.pointee)
        if what.loads and is_context:
            return None  # unknown code does not look into a `void *`
        if what.loads:
            source = self._behind(self._evaluator.over_instances(placed.routine, argument.node), what.loads)
            if not self._storage.is_touched_among(source, extent):
                return None
        elif self._storage.is_touched_through(placed.routine, argument.node, extent):
            if not self._sharing.is_reached(placed.routine, argument.node):
                return None
            source = self._storage.source(placed.routine, argument.node)
            touched = partial(self._storage.touched_through, placed.routine, argument.node, extent)
            if is_context and self._are_all_outside(touched()):
                return None  # it is only outside code that is handed its own memory
            route = Route(placed, argument.node, argument.start, argument.end, touched)
        else:
            return None
        write = self._write(placed, call.start, call.end, f"{function}()" if call.callee else "", route)
        write.outside = not has_entry and not (call.callee and route)
        write.is_remote = not write.outside and self._is_long(source)
        return write

    def _behind(self, start: int, loads: tuple[Step, ...]) -> int:
        evaluator = self._evaluator
        for step in loads:
            start = evaluator.load(evaluator.move(step, start))
        return start

    def _write(self, placed: Placed, start: int, end: int, through: str, route: Route | None) -> Write:
        span, routine = self._view.original(self._view.span(placed, start, end)), placed.routine
        text = self._view.file(span.path).lines.line_text(span.line).strip()
        return Write(span, routine.label if routine.is_function else "", text, False, through, False, route)
