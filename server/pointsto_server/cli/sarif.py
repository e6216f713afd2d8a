"""Findings as SARIF 2.1.0, with what GitHub's code scanning asks for."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from hashlib import blake2b
from importlib.metadata import version
from pathlib import Path
from urllib.parse import quote

from pointsto_extractor.sources import normalise_path

from ..analysis import Span, View
from ..checks import CHECKS, IGNORE_COMMENT, WARNING, Finding, Related
from .opening import is_under

_SCHEMA = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"
_ROOT_ID = "SRCROOT"

_Json = dict[str, object]


def sarif(view: View, found: list[Finding]) -> _Json:
    writer = _Writer(view)
    driver = {"name": "pointsto", "version": version("pointsto"), "rules": _rules()}
    run = {
        "tool": {"driver": driver},
        "originalUriBaseIds": {_ROOT_ID: {"uri": Path(writer.base).as_uri().removesuffix("/") + "/"}},
        "columnKind": "unicodeCodePoints",
        "results": [writer.result(each) for each in found],
    }
    return {"$schema": _SCHEMA, "version": "2.1.0", "runs": [run]}


def _rules() -> list[_Json]:
    advice = (
        "The related locations show how it comes about. If the code is meant so, "
        f"end the line with `{IGNORE_COMMENT}`."
    )
    return [
        {
            "id": check.code,
            "shortDescription": {"text": check.summary},
            "fullDescription": {"text": f"{summary} It is found by following pointers across the program."},
            "help": {"text": f"{summary} {advice}"},
        }
        for check in CHECKS
        for summary in [check.summary.rstrip(".") + "."]
    ]


def _repository(root: str) -> str:
    """A checkout may have no `.git`, and then CI runs in its top folder."""
    for folder in (Path(root), *Path(root).parents):
        if os.path.exists(folder / ".git"):
            return str(folder)
    here = normalise_path(os.curdir)
    return here if is_under(root, here) else root


def _message(text: str, related: Sequence[Related] = ()) -> _Json:
    """Braces mark a placeholder, and `[text](id)` a link. GitHub shows only the locations that are linked."""
    labels = (re.sub(r"[][\\]", r"\\\g<0>", each.message) for each in related)
    links = "; ".join(f"[{label}]({number})" for number, label in enumerate(labels, 1))
    whole = text.replace("](", "] (") + (f". See: {links}" if links else "")
    return {"text": whole.replace("{", "{{").replace("}", "}}")}


class _Writer:
    def __init__(self, view: View) -> None:
        self._view = view
        self._repeats = Counter[str]()
        self.base = _repository(view.workspace.root)

    def result(self, finding: Finding) -> _Json:
        return {
            "ruleId": finding.code,
            "ruleIndex": [check.code for check in CHECKS].index(finding.code),
            "level": "warning" if finding.severity == WARNING else "note",
            "message": _message(finding.message, finding.related),
            "locations": [self._location(finding.span)],
            "partialFingerprints": {"pointstoLine/v1": self._fingerprint(finding)},
            "relatedLocations": [
                {"id": index, **self._location(each.span), "message": _message(each.message)}
                for index, each in enumerate(finding.related, 1)
            ],
        }

    def _fingerprint(self, finding: Finding) -> str:
        """It stays the same when the line is moved or indented."""
        line = self._view.file(finding.span.path).lines.line_text(finding.span.line)
        identity = repr((finding.code, self._artifact(finding.span.path)["uri"], "".join(line.split())))
        digest = blake2b(identity.encode(), digest_size=8).hexdigest()
        self._repeats[digest] += 1
        return f"{digest}:{self._repeats[digest]}"

    def _artifact(self, path: str) -> dict[str, str]:
        if not is_under(path, self.base):
            return {"uri": Path(path).as_uri()}
        name = Path(path).relative_to(self.base).as_posix()
        return {"uri": quote(name, errors="surrogateescape"), "uriBaseId": _ROOT_ID}

    def _location(self, span: Span) -> _Json:
        region = {
            "startLine": span.line + 1,
            "startColumn": span.column + 1,
            "endLine": span.end_line + 1,
            "endColumn": span.end_column + 1,
        }
        return {"physicalLocation": {"artifactLocation": self._artifact(span.path), "region": region}}
