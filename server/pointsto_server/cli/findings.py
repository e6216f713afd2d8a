"""The `check` command's output: compiler-style text, JSON and SARIF."""

import sys
from importlib.metadata import version
from pathlib import Path
from urllib.parse import quote

from ..analysis import Span, View
from ..checks import CHECKS, WARNING, Checker, Finding
from .opening import is_under, relative
from .output import count, place_json, print_json, printable

_RULES = {check.code: check.summary for check in CHECKS}
_SCHEMA = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"
_ROOT_ID = "SRCROOT"


def report(view: View, paths: list[str], level: str, format: str) -> int:
    """Prints the findings in the files and folders, and returns the exit status."""
    files = {placed.routine.path for placed in view.all_routines() if not placed.routine.system}
    checker = Checker(view, level)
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
        print_json(_sarif(view, found))
    else:
        for finding in found:
            _print_text(view, finding)
        print(f"{count(warnings, 'warning')}, {count(len(found) - warnings, 'hint')}", file=sys.stderr)
    status = view.workspace.status()
    if status.state != "complete":
        print(f"pointsto: the solve is partial (j = {status.bound}): more may be found", file=sys.stderr)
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
    print(printable(f"{relative(view, span.path)}:{span.line + 1}:{span.column + 1}: {message}"))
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


def _sarif(view: View, found: list[Finding]) -> dict[str, object]:
    rules = [{"id": code, "shortDescription": {"text": text}} for code, text in _RULES.items()]
    run = {
        "tool": {"driver": {"name": "pointsto", "version": version("pointsto"), "rules": rules}},
        "originalUriBaseIds": {_ROOT_ID: {"uri": Path(view.workspace.root).as_uri().removesuffix("/") + "/"}},
        "columnKind": "unicodeCodePoints",
        "results": [_sarif_result(view, each) for each in found],
    }
    return {"$schema": _SCHEMA, "version": "2.1.0", "runs": [run]}


def _sarif_result(view: View, finding: Finding) -> dict[str, object]:
    return {
        "ruleId": finding.code,
        "ruleIndex": list(_RULES).index(finding.code),
        "level": "warning" if finding.severity == WARNING else "note",
        "message": _sarif_message(finding.message),
        "locations": [_sarif_location(view, finding.span)],
        "relatedLocations": [
            {"id": index, **_sarif_location(view, each.span), "message": _sarif_message(each.message)}
            for index, each in enumerate(finding.related)
        ],
    }


def _sarif_message(text: str) -> dict[str, str]:
    """In SARIF, braces mark a placeholder."""
    return {"text": text.replace("{", "{{").replace("}", "}}")}


def _sarif_location(view: View, span: Span) -> dict[str, object]:
    name = relative(view, span.path)
    if name == span.path:
        artifact = {"uri": Path(name).as_uri()}
    else:
        artifact = {"uri": quote(name, errors="surrogateescape"), "uriBaseId": _ROOT_ID}
    region = {
        "startLine": span.line + 1,
        "startColumn": span.column + 1,
        "endLine": span.end_line + 1,
        "endColumn": span.end_column + 1,
    }
    return {"physicalLocation": {"artifactLocation": artifact, "region": region}}
