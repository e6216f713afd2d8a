"""The value at a position, in the terms that a walk starts from."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from pyroaring import BitMap

from pointsto_extractor.facts import PRIVATE, Access, Assignment, Mention, Point, Pointer, Term

from ..extents import Extent
from ..storage import Lvalue, Storage, extent_of, is_member_declaration, lvalue_at
from ..targets import NoPointer, Selection, nothing_at, select
from ..texts import Position, Span
from ..view import Placed, View
from .bodies import ENTRY
from .index import Bytes, index_of, variable_bytes


class Start(NamedTuple):
    placed: Placed
    start: int
    end: int
    term: Term = None
    point: Point | None = ENTRY  # for a variable. None stands for all that it ever holds.
    stored: Bytes | None = None  # in place of a term, for all that some memory ever holds


class Subject(NamedTuple):
    span: Span
    expression: str
    starts: list[Start]
    pointer: Selection | None = None


def subject_at(view: View, position: Position, anchored: bool = False) -> Subject:
    """A pointer, any other variable or member, or the result of a call. Raises NoPointer."""
    for is_on_name in (True,) if anchored else (True, False):
        with suppress(NoPointer):
            return of_pointer(view, select(view, position, is_on_name, budget=None))
        if is_on_name and (found := _call_at(view, position) or _function_at(view, position)):
            return found
        with suppress(NoPointer):
            return _of_lvalue(view, lvalue_at(view, position, is_on_name))
    offset = view.file(position.path).offset(position)
    if offset is None:
        raise NoPointer("the position is not in the text that was analysed")
    raise nothing_at(view, position.path, offset, list(view.routines_at(position.path, offset)), "value")


def of_pointer(view: View, selection: Selection) -> Subject:
    starts = [
        start for placed, pointer in selection.occurrences for start in _of_pointer(view, placed, pointer)
    ]
    if (
        selection.cells
        and (offset := view.file(selection.span.path).offset(selection.span.start)) is not None
    ):
        for placed in view.routines_at(selection.span.path, offset):
            for each in placed.routine.source.members:
                if each.start == offset - placed.offset:
                    extent = Extent(
                        placed.program.solver.memory.layouts.address_size, each.record, each.offset
                    )
                    starts += [
                        Start(
                            placed._replace(program=program),
                            each.start,
                            each.end,
                            stored=Bytes(extent, cells),
                        )
                        for program, cells in selection.cells.items()
                    ]
            if starts:
                break
    return Subject(selection.span, selection.expression, starts, selection)


def _of_pointer(view: View, placed: Placed, pointer: Pointer) -> Iterator[Start]:
    start = Start(placed, pointer.start, pointer.end)
    if pointer.is_null or pointer.term is not None:
        yield start._replace(term=0 if pointer.is_null else pointer.term, point=pointer.point)
        return
    for mention in placed.routine.source.mentions:
        if (mention.start, mention.end) == (pointer.start, pointer.end):
            if pointer.type.endswith("]") and "(*" not in pointer.type.replace("(*[", ""):
                yield start._replace(term=f"&{mention.object}" if mention.object else None)
                if "*" not in pointer.type:
                    return
            yield _of_memory(view, placed, mention)
            return
    yield start


def _of_lvalue(view: View, lvalue: Lvalue) -> Subject:
    occurrences = lvalue.occurrences
    if is_member_declaration((last := occurrences[-1])[1]):
        programs = dict.fromkeys(program for program, _ in view.modules_with(lvalue.span.path))
        occurrences = [(last[0]._replace(program=each), last[1]) for each in programs]
    return Subject(lvalue.span, lvalue.expression, [_of_mention(view, *each) for each in occurrences])


def _of_mention(view: View, placed: Placed, mention: Mention) -> Start:
    start, span = Start(placed, mention.start, mention.end), (mention.start, mention.end)
    if mention.is_declaration or not placed.routine.is_function:
        return _of_memory(view, placed, mention)
    body = index_of(view, placed.program).body(placed)
    if _is_variable(mention):
        if any(each.start == mention.start for each in placed.routine.source.writes):
            # `=` stands after the name, and `++` may stand just before it.
            after = [
                (event.start, index)
                for index in body.assignments[mention.object]
                if isinstance(event := body.events[index], Assignment) and event.start >= mention.start - 2
            ]
            if after:
                return start._replace(term=mention.object, point=body.after(min(after)[1]))
        for use in body.uses.get(mention.object, ()):
            if use.start == mention.start:
                return start._replace(term=mention.object, point=(use.block, use.order))
    for index, event in reversed(list(enumerate(body.events))):
        if isinstance(event, Access) and (event.start, event.end) == span:
            return start._replace(term=f"#{index}")
    return _of_memory(view, placed, mention)


def _is_variable(mention: Mention) -> bool:
    return mention.object.startswith(PRIVATE) and not mention.record


def _of_memory(view: View, placed: Placed, mention: Mention) -> Start:
    start, extent = Start(placed, mention.start, mention.end), extent_of(mention)
    if _is_variable(mention):
        return start._replace(term=mention.object, point=None)
    if mention.object:
        return start._replace(stored=variable_bytes(placed, mention.object, extent))
    evaluator = view.evaluator(placed.program)
    if not is_member_declaration(mention):
        return start._replace(stored=Bytes(extent, evaluator.locations(placed.routine, mention.address)))
    places = Storage(evaluator, [(placed, mention)]).places
    table = evaluator.memory.locations
    found = (
        at
        for owner, own in places.items()
        for at in evaluator.memory.in_object(owner)
        if (table[at].offset, extent) in own
    )
    return start._replace(stored=Bytes(extent, BitMap(found)))


def _function_at(view: View, position: Position) -> Subject | None:
    """If the position is on the name of one whose address is taken there."""
    file = view.file(position.path)
    offset, starts = file.offset(position) or 0, []
    for placed in view.routines_at(position.path, offset):
        for name in placed.routine.linkage.uses.keys() & placed.module.function_values.keys():
            label = name.rpartition(":")[2]
            near = re.compile(rf"\b{re.escape(label)}\b").finditer(file.analysed, max(offset - len(label), 0))
            if (found := next(near, None)) and found.start() <= offset < found.end():
                starts.append(
                    Start(placed, found.start() - placed.offset, found.end() - placed.offset, f"&{name}")
                )
    return _subject(view, starts)


def _subject(view: View, starts: list[Start]) -> Subject | None:
    if not starts:
        return None
    placed, start, end = starts[-1][:3]
    return Subject(view.span(placed, start, end), view.excerpt(placed, start, end), starts)


def _call_at(view: View, position: Position) -> Subject | None:
    """If the position is on the name of the function."""
    offset, starts = view.file(position.path).offset(position), []
    for placed in view.routines_at(position.path, offset) if offset is not None else ():
        for number, call in enumerate(placed.routine.calls):
            name = call.callee.rpartition(":")[2]
            if offset is not None and call.start <= offset - placed.offset < call.start + len(name):
                event = index_of(view, placed.program).body(placed).call_events.get(number)
                starts += [] if event is None else [Start(placed, call.start, call.end, f"#{event}")]
    return _subject(view, starts)
