"""The queries behind `pointsto/targets`, Go to Implementations and inlay hints."""

from collections import Counter

from lsprotocol import types

from pointsto_server import analysis
from pointsto_server.analysis import Answer, Budget, NoPointer, Position, Selection, Target
from pointsto_server.lsp.conversion import Converter, Json

from ..analysis.questions import reports
from ..analysis.questions.naming import target_name

_STEPS_FOR_NULLS = 1000  # few enough that the answer stays quick
_MOST_HINTED_TARGETS = 3
_LONGEST_HINTED_NAME = 24


def selection_at(convert: Converter, position: Position) -> Selection | None:
    """A cursor just after a name counts as being on it."""
    before = Position(position.path, position.line, max(position.column - 1, 0))
    for place, anchored in ((position, True), (before, True), (position, False)):
        try:
            return analysis.select(convert.view, place, anchored)
        except NoPointer:
            continue
    return None


def _answer_at(convert: Converter, position: Position) -> Answer | None:
    selection = selection_at(convert, position)
    return analysis.answer(convert.view, selection) if selection else None


def targets(convert: Converter, position: Position) -> Json | None:
    try:
        selection: Selection | None = analysis.select(convert.view, position)
    except NoPointer:
        selection = selection_at(convert, position)
    if selection is None:
        return None
    nulls = analysis.nulls(
        convert.view, selection, Budget(_STEPS_FOR_NULLS, narrowings=0, pays_for_index=True)
    )
    return convert.answer(analysis.answer(convert.view, selection)) | reports.nulls(nulls, convert.place)


def implementations(convert: Converter, position: Position) -> list[types.Location] | None:
    answer = _answer_at(convert, position)
    return [convert.location(target.span) for target in answer.targets if target.span] if answer else None


def inlay_hints(convert: Converter, start: Position, last_line: int) -> list[types.InlayHint]:
    return [
        types.InlayHint(convert.range(answer.anchor).end, _hint(answer), padding_left=True)
        for answer in analysis.declarations(convert.view, start.path, start.line, last_line)
        if 0 < answer.count <= _MOST_HINTED_TARGETS
    ]


def _hint(answer: Answer) -> str:
    counts = Counter(map(_short_name, answer.targets))
    names = [name if count == 1 else f"{count} of {name}" for name, count in counts.items()]
    return "→ " + ", ".join(names if answer.complete and not answer.caveat else [*names, "…"])


def _short_name(target: Target) -> str:
    if target.kind == "heap" and "(" in target.name:
        return f"{target.name.partition('(')[0]}(…)"
    name = "external" if target.kind == "external" else target_name(target)
    return name if len(name) <= _LONGEST_HINTED_NAME else name[: _LONGEST_HINTED_NAME - 1] + "…"
