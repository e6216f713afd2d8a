"""Turns the analysis's results into protocol types and JSON, and the editor's positions into its own."""

import attrs
from lsprotocol import types

from pointsto_server.analysis import Answer, Function, Position, Span, Target, View, hierarchy_caveat
from pointsto_server.lsp.folder import Folder
from pointsto_server.lsp.positions import Columns

from ..analysis.questions import reports
from ..analysis.questions.naming import target_name

Json = dict[str, object]


class Converter:
    """Lasts for one query, like the view whose texts it uses."""

    def __init__(self, view: View, folder: Folder, columns: Columns) -> None:
        self.view = view
        self.folder = folder
        self._columns = columns

    def line(self, path: str, line: int) -> str:
        return self.view.file(path).lines.line_text(line)

    def from_editor(self, path: str, position: types.Position) -> Position:
        column = self._columns.from_editor(self.line(path, position.line), position.character)
        return Position(path, position.line, column)

    def position(self, path: str, line: int, column: int) -> types.Position:
        return types.Position(line, self._columns.to_editor(self.line(path, line), column))

    def range(self, span: Span) -> types.Range:
        start = self.position(span.path, span.line, span.column)
        return types.Range(start, self.position(span.path, span.end_line, span.end_column))

    def location(self, span: Span) -> types.Location:
        return types.Location(self.folder.uri_of(span.path), self.range(span))

    def label(self, span: Span) -> str:
        return f"{self.folder.label_of(span.path)}:{span.line + 1}"

    def place(self, span: Span | None) -> Json:
        """Both as the command line gives a place, and as an editor opens one."""
        if span is None:
            return {"file": None, "line": None, "column": None, "uri": None, "range": None}
        printed = {"file": self.folder.label_of(span.path), "line": span.line + 1, "column": span.column + 1}
        return {**printed, **attrs.asdict(self.location(span))}

    def target(self, target: Target) -> Json:
        names = {"id": target.id, "name": target.name, "label": target_name(target)}
        found = {**names, "kind": target.kind, **self.place(target.span)}
        return found | reports.given(members=target.members, family=target.family)

    def answer(self, answer: Answer) -> Json:
        misfits = [self.target(target) for target in answer.misfits]
        extra = {"misfits": misfits, "why_empty": answer.why_empty, "caveat": answer.caveat}
        return {
            "expression": answer.expression,
            "type": answer.type,
            "complete": answer.complete and not answer.is_unanalysed,
            "bound": answer.bound,
            "targets": [self.target(target) for target in answer.targets],
            **{name: value for name, value in extra.items() if value},
            **({} if answer.narrowed is None else {"narrowed": answer.narrowed}),
        }

    def function(
        self, function: Function, how: str = "", kind: types.SymbolKind = types.SymbolKind.Function
    ) -> types.CallHierarchyItem:
        details = (
            self.folder.label_of(function.span.path),
            how,
            hierarchy_caveat(self.view, function.name_span.start),
        )
        return types.CallHierarchyItem(
            name=function.name,
            kind=kind,
            uri=self.folder.uri_of(function.span.path),
            range=self.range(function.span),
            selection_range=self.range(function.name_span),
            detail=", ".join(filter(None, details)),
            # The function may lie outside its folder, as in a system header.
            data=self.folder.uri,
        )
