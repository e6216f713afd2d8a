"""The commands that list places: writes, reads, frees, flows, effects and calls."""

from collections.abc import Callable
from typing import Final, TypeVar

from pointsto_server import analysis
from pointsto_server.analysis import Budget, NoPointer, Position, View, Writes
from pointsto_server.lsp import explanations, protocol
from pointsto_server.lsp.conversion import Converter, Json
from pointsto_server.lsp.protocol import Subject

from ..analysis.questions import reports

_STEPS_OF_A_FLOW: Final = 6_000  # about a third of a second, and more rows than anyone reads
_NARROWINGS_IN_A_FLOW: Final = 15

Check = Callable[[], None]
Question = Callable[[Converter, Position, Subject, Check], object]
T = TypeVar("T")


def near_cursor(
    convert: Converter, position: Position, find: Callable[[View, Position, bool], T]
) -> T | None:
    """A cursor just after a name counts as being on it. `find` is told whether it must be on the name."""
    before = Position(position.path, position.line, max(position.column - 1, 0))
    is_on_name = convert.line(position.path, position.line)[position.column :][:1].replace("_", "a").isalnum()
    for place, anchored in ((position, True), (position if is_on_name else before, True), (position, False)):
        try:
            return find(convert.view, place, anchored)
        except NoPointer:
            continue
    return None


def _accesses(convert: Converter, found: Writes, key: str) -> Json:
    rows = [
        reports.access(each, convert.place)
        | {"explainable": not each.direct and each.route is not None}
        | reports.given(named=each.names_member)
        for each in found.writes
    ]
    answer = {"expression": found.expression, "complete": found.complete, key: rows}
    return answer | reports.given(caveat=found.caveat)


def _writes(convert: Converter, position: Position, _: Subject, check: Check) -> Json | None:
    lvalue = near_cursor(convert, position, analysis.lvalue_at)
    return lvalue and _accesses(convert, analysis.writes(convert.view, lvalue, check=check), "writes")


def _reads(convert: Converter, position: Position, _: Subject, check: Check) -> Json | None:
    lvalue = near_cursor(convert, position, analysis.lvalue_at)
    return lvalue and _accesses(convert, analysis.reads(convert.view, lvalue, check=check), "reads")


def _frees(convert: Converter, position: Position, _: Subject, check: Check) -> Json | None:
    selection = near_cursor(convert, position, analysis.select)
    return selection and reports.frees(analysis.frees(convert.view, selection, check), convert.place)


def _flows(convert: Converter, position: Position, subject: Subject, check: Check) -> Json | None:
    found = near_cursor(convert, position, analysis.subject_at)
    if found is None:
        return None
    budget = Budget(check=check) if subject.whole else Budget(_STEPS_OF_A_FLOW, check, _NARROWINGS_IN_A_FLOW)
    flows = analysis.flows(convert.view, found, bool(subject.from_), bool(subject.contents), budget)
    return reports.flows(flows, convert.place)


def _effects(convert: Converter, position: Position, _: Subject, _check: Check) -> Json | None:
    try:
        return reports.effects(analysis.effects(convert.view, position), convert.target)
    except NoPointer:
        return None


def _calls(convert: Converter, _position: Position, _: Subject, _check: Check) -> list[Json]:
    complete = convert.view.workspace.status().state == "complete"
    return [reports.call(each, complete, convert.place) for each in analysis.every_call(convert.view)]


def _by_caller(convert: Converter, position: Position, _: Subject, check: Check) -> Json | None:
    selection = near_cursor(convert, position, analysis.select)
    if selection is None:
        return None
    calls = analysis.by_caller(convert.view, selection, check)
    whole = convert.answer(analysis.answer(convert.view, selection))
    return whole | {"callers": reports.callers(calls, convert.place, convert.target)}


QUESTIONS: Final[dict[str, Question]] = {
    protocol.WRITES: _writes,
    protocol.READS: _reads,
    protocol.FREES: _frees,
    protocol.FLOWS: _flows,
    protocol.EFFECTS: _effects,
    protocol.CALLS: _calls,
    protocol.BY_CALLER: _by_caller,
}


def explain_access(convert: Converter, position: Position, access: Position, is_write: bool) -> Json | None:
    """How the pointer of the write or read that starts there comes to the bytes at `position`."""
    lvalue = near_cursor(convert, position, analysis.lvalue_at)
    found = lvalue and (analysis.writes if is_write else analysis.reads)(convert.view, lvalue, access)
    route = next((each.route for each in found.writes if each.span.start == access), None) if found else None
    if not found or route is None:
        return None
    steps = explanations.steps(
        convert, analysis.explain(convert.view, *analysis.pointer_of(convert.view, route))
    )
    title = f"this line may {'write' if is_write else 'read'} {found.expression}"
    return {"title": f"Why {title}", "witnesses": [explanations.witness(title, steps)]}


def subject_of(convert: Converter, start: Position, end: Position) -> Json:
    """Where to ask about a selected expression, and why there is no answer if the code was not analysed."""
    view = convert.view
    file = view.file(start.path)
    first, last, anchor = file.offset(start), file.offset(end), start
    routines = list(view.routines_at(start.path, first)) if first is not None else []
    inside = [
        (each.end - each.start, view.span(placed, each.anchor_start, each.anchor_end).start)
        for placed in routines
        for group in (placed.routine.source.pointers, placed.routine.source.mentions)
        for each in group
        if first is not None and last is not None and first <= placed.offset + each.start
        if placed.offset + each.end <= last
    ]
    if inside:
        anchor = max(inside, key=lambda each: each[0])[1]
    position = convert.position(anchor.path, anchor.line, anchor.column)
    found: Json = {"position": {"line": position.line, "character": position.character}}
    try:
        analysis.select(view, anchor, budget=None)
    except NoPointer as reason:
        found |= {"reason": str(reason)} if reason.worth_showing else {}
    return found
