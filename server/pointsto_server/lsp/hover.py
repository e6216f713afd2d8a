"""Writes the hover, for a C programmer who has never heard of Andersen."""

from lsprotocol import types

from pointsto_server import analysis
from pointsto_server.analysis import SHORT, Answer, NoPointer, Position, Target
from pointsto_server.lsp import protocol
from pointsto_server.lsp.conversion import Converter
from pointsto_server.lsp.markup import PlainText
from pointsto_server.lsp.protocol import Subject

from ..analysis.questions.naming import kind_name, target_name


def hover(convert: Converter, position: Position, markup: PlainText) -> types.Hover | None:
    try:
        selection = analysis.select(convert.view, position, anchored=True)
        answer = analysis.answer(convert.view, selection, is_brief=True)
    except NoPointer as reason:
        if not reason.worth_showing:
            return None
        return types.Hover(types.MarkupContent(markup.kind, markup.text(f"pointsto: {reason}")))
    cursor = convert.position(position.path, position.line, position.column)
    writer = _Writer(convert, markup, answer, Subject(convert.folder.uri_of(position.path), cursor))
    return types.Hover(types.MarkupContent(markup.kind, writer.write()), convert.range(answer.anchor))


def places(count: int) -> str:
    return "1 place" if count == 1 else f"{count} places"


class _Writer:
    def __init__(self, convert: Converter, markup: PlainText, answer: Answer, subject: Subject) -> None:
        self._convert = convert
        self._markup = markup
        self._answer = answer
        self._subject = subject.json()

    def write(self) -> str:
        targets = self._answer.targets
        rows = self._markup.rows([self._row(target) for target in targets]) if targets else ""
        return "\n\n".join(filter(None, [self._headline(), rows, self._left_out(), self._standing()]))

    def _headline(self) -> str:
        answer, markup = self._answer, self._markup
        start = markup.code(answer.declaration) + markup.gap
        if not answer.targets:
            return f"{start}has no target: {markup.text(answer.why_empty)}"
        graph = markup.command("Graph", protocol.GRAPH, self._subject)
        is_long = answer.count > SHORT
        everything = markup.command(f"Show all {answer.count}", "pointsto.showTargets", self._subject)
        # A long hover has to be scrolled to its end, so the links and "so far" come first.
        count = places(answer.count) + ("" if answer.complete else " so far")
        return _dotted(f"{start}may point to {count}", everything * is_long, graph)

    def _row(self, target: Target) -> list[str]:
        markup, span = self._markup, target.span
        return [
            target_name(target, markup.name, markup.text),
            markup.text(kind_name(target)),
            markup.place(self._convert.label(span), self._convert.location(span)) if span else "",
            markup.command("why?", protocol.EXPLAIN, {**self._subject, "target": target.id}),
        ]

    def _left_out(self) -> str:
        more, misfits = self._answer.count - SHORT, self._answer.misfit_count
        return _dotted(
            f"and {more} more" if more > 0 else "",
            f"Not counted: {places(misfits)} of other types" if misfits else "",
        )

    def _standing(self) -> str:
        answer = self._answer
        if answer.complete and answer.caveat:
            return f"Incomplete: {answer.caveat}"
        if answer.complete:
            return "Complete, over every assignment in the program, in any order"
        state = self._convert.view.workspace.status().state
        bound = f" (j = {answer.bound})" if answer.bound >= 0 else ""
        activity = {"paused": "paused", "indexing": "still indexing"}.get(state, "still deepening")
        solve = self._markup.command("Solve fully", protocol.SOLVE_FULLY)
        return _dotted(f"Partial{bound}, {activity}: more targets may appear", solve)


def _dotted(*parts: str) -> str:
    return " · ".join(filter(None, parts))
