"""The `check` command's output: compiler-style text, JSON and SARIF."""

import sys
from collections.abc import Collection

from ..analysis import Span, View
from ..analysis.questions.caveats import any_unread, caveat
from ..checks import CODES, WARNING, Checker, Finding
from .messages import UsageError, notify
from .opening import from_here, is_under
from .output import count, place_json, print_json, printable
from .sarif import sarif


def disabled_codes(given: list[str]) -> list[str]:
    codes = [code.strip() for each in given for code in each.split(",")]
    if unknown := [code for code in codes if code not in CODES]:
        raise UsageError(f"there is no warning `{unknown[0]}`; the codes are: {', '.join(CODES)}")
    return codes


def report(view: View, paths: list[str], level: str, format: str, disabled: Collection[str] = ()) -> int:
    """Prints the findings in the files and folders, and returns the exit status."""
    files = {placed.routine.path for placed in view.all_routines() if not placed.routine.system}
    checker = Checker(view, level, disabled)
    found = [
        finding
        for file in sorted(files)
        if any(is_under(file, path) for path in paths)
        for finding in checker.findings(file)
    ]
    warnings = sum(each.severity == WARNING for each in found)
    if format == "json":
        print_json([_json(view, each) for each in found])
    elif format == "sarif":
        print_json(sarif(view, found))
    else:
        for finding in found:
            _print_text(view, finding)
        print(f"{count(warnings, 'warning')}, {count(len(found) - warnings, 'hint')}", file=sys.stderr)
    status = view.workspace.status()
    if status.state != "complete":
        print(f"pointsto: the solve is partial (j = {status.bound}): more may be found", file=sys.stderr)
    if unread := any_unread(view):
        notify(caveat(view, unread, "hide warnings"))
    return 1 if warnings else 0


def _print_text(view: View, finding: Finding) -> None:
    _print_at(view, finding.span, f"{finding.severity}: {finding.message} [{finding.code}]")
    for related in finding.related:
        _print_at(view, related.span, f"note: {related.message}")


def _print_at(view: View, span: Span, message: str) -> None:
    line = printable(view.file(span.path).lines.line_text(span.line))
    end = span.end_column if span.end_line == span.line else len(line)
    # Tabs are kept, so that the caret lines up whatever their width.
    indent = "".join(each if each == "\t" else " " for each in line[: span.column])
    number = f"{span.line + 1:5}"
    print(printable(f"{from_here(span.path)}:{span.line + 1}:{span.column + 1}: {message}"))
    print(f"{number} | {line}")
    print(f"{' ' * len(number)} | {indent}^{'~' * (end - span.column - 1)}")


def _json(view: View, finding: Finding) -> dict[str, object]:
    return {
        **place_json(view, finding.span),
        "code": finding.code,
        "severity": finding.severity,
        "message": finding.message,
        "related": [{**place_json(view, each.span), "message": each.message} for each in finding.related],
    }
