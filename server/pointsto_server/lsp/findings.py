"""The checks' findings as diagnostics, with their quick fixes and explanations."""

from collections.abc import Sequence

from lsprotocol import types

from pointsto_server import checks
from pointsto_server.analysis import Position
from pointsto_server.lsp import explanations, protocol
from pointsto_server.lsp.conversion import Converter, Json
from pointsto_server.lsp.documents import Document
from pointsto_server.lsp.positions import Columns
from pointsto_server.lsp.protocol import Subject

SOURCE = "pointsto"
_IGNORE = checks.IGNORE_COMMENT.removeprefix("// ")
_SEVERITIES = {"warning": types.DiagnosticSeverity.Warning, "hint": types.DiagnosticSeverity.Hint}


def _checker(convert: Converter) -> checks.Checker:
    settings = convert.folder.settings
    return checks.Checker(convert.view, settings.warnings, settings.disabled_warnings)


def diagnostics(convert: Converter, path: str) -> list[types.Diagnostic]:
    """It lets other queries in, and raises Superseded at the next edit."""
    checker = _checker(convert)
    return [
        types.Diagnostic(
            range=convert.range(finding.span),
            message=finding.message,
            severity=_SEVERITIES[finding.severity],
            code=finding.code,
            source=SOURCE,
            related_information=[
                types.DiagnosticRelatedInformation(convert.location(related.span), related.message)
                for related in finding.related
            ],
        )
        for finding in checker.findings(path, convert.view.workspace.give_way)
    ]


def explain_warning(convert: Converter, position: Position, code: str) -> Json | None:
    """The places that make up the warning, then how each of its pointers comes to the shared object."""
    on_line = [
        each
        for each in _checker(convert).findings(position.path)
        if each.code == code and each.span.line == position.line
    ]
    if not on_line:
        return None
    finding = min(on_line, key=lambda each: abs(each.span.column - position.column))
    # Related places lead back from the warning, and a story is told forwards.
    places = [
        explanations.step(convert, each.span, each.message.replace("`", ""))
        for each in reversed(finding.related)
    ]
    here = explanations.step(convert, finding.span, "the warning is here")
    witnesses = [explanations.witness("What happens", [*places, here])]
    for pointer in finding.pointers if finding.target else ():
        witnesses += explanations.witnesses_at(convert, pointer, finding.target)
    return {"title": finding.message.replace("`", ""), "witnesses": witnesses}


def quick_fixes(
    document: Document, shown: Sequence[types.Diagnostic], columns: Columns
) -> list[types.CodeAction]:
    codes = [check.code for check in checks.CHECKS]
    ours = [
        each
        for each in shown
        if each.source == SOURCE and each.code in codes and each.range.start.line < len(document.lines)
    ]
    return [fix for each in ours for fix in (_explain(document, each), _ignore(document, each, columns))]


def _explain(document: Document, diagnostic: types.Diagnostic) -> types.CodeAction:
    title = f"Explain this {diagnostic.code} warning"
    subject = Subject(document.uri, diagnostic.range.start, warning=str(diagnostic.code))
    command = types.Command(title=title, command=protocol.EXPLAIN, arguments=[subject.json()])
    return types.CodeAction(
        title, kind=types.CodeActionKind.QuickFix, diagnostics=[diagnostic], command=command
    )


def _ignore(document: Document, diagnostic: types.Diagnostic, columns: Columns) -> types.CodeAction:
    return types.CodeAction(
        f"Silence it with a '{_IGNORE}' comment",
        kind=types.CodeActionKind.QuickFix,
        diagnostics=[diagnostic],
        edit=silencing(document, diagnostic.range.start.line, columns),
    )


def silencing(document: Document, number: int, columns: Columns) -> types.WorkspaceEdit:
    line = document.lines.line_text(number)
    # A line comment would swallow the line that a backslash joins to this one.
    column, comment = (
        (len(line) - 1, f"/* {_IGNORE} */ ") if line.endswith("\\") else (len(line), f" // {_IGNORE}")
    )
    place = types.Position(number, columns.to_editor(line, column))
    return types.WorkspaceEdit(changes={document.uri: [types.TextEdit(types.Range(place, place), comment)]})


def as_commands(fixes: list[types.CodeAction], can_edit: bool) -> list[types.Command]:
    """For a client that knows no code action literals."""
    found = []
    for fix in fixes:
        if fix.command:
            found.append(fix.command)
        for uri, (edit,) in (fix.edit.changes or {}).items() if fix.edit and can_edit else ():
            subject = Subject(uri, edit.range.start).json()
            found.append(types.Command(title=fix.title, command=protocol.SILENCE, arguments=[subject]))
    return found
