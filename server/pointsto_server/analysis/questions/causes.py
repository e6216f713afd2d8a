"""Why some code was not analysed, with one entry for each cause."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Final, NamedTuple

from pointsto_extractor.preprocessor.outline import INCLUDES, Outline

from ...linking.symbols import Module
from ...linking.unread import Origin
from .targets import Selection
from .texts import Span
from .view import View

MISSING_HEADER: Final = "missing-header"
NOT_ANALYSED: Final = "not-analysed"

_MISSING = re.compile(r"cannot find header [\"<](.*?)[\">]")
_FIRST_WORD = re.compile(r"\s*(\w*)")


class Site(NamedTuple):
    """A range in the analysed text. An empty one stands for the rest of its line."""

    path: str
    start: int
    end: int

    def span(self, view: View) -> Span:
        file = view.file(self.path)
        span = file.span(self.start, self.end)
        if span.end_line == span.line and self.end > self.start:
            return span
        return Span(self.path, span.line, span.column, span.line, len(file.lines.line_text(span.line)))


@dataclass(slots=True)
class Cause:
    code: str
    message: str
    is_in_code: bool = False  # as opposed to a directive
    sites: dict[Site, None] = field(default_factory=dict)  # where it is met
    unread: dict[Site, None] = field(default_factory=dict)  # the code that a missing header may explain

    @property
    def site(self) -> Site:
        return next(iter(self.sites))


def causes(view: View, modules: Iterable[Module] | None = None) -> list[Cause]:
    """In those units, or in all that are linked. Missing headers come first."""
    found: dict[tuple[str, str], Cause] = {}
    if modules is None:
        programs = view.workspace.programs.values()
        modules = {module: None for program in programs for module in program.linked.modules.values()}
        for path, failure in list(view.workspace.failures.items()):
            found[failure, path] = Cause(NOT_ANALYSED, failure, sites={Site(path, 0, 0): None})
    for module in modules:
        header = None
        for problem in module.unit.problems:
            missing = _MISSING.match(problem.message)
            new = (
                Cause(MISSING_HEADER, f"{missing[1]} not found")
                if missing
                else Cause(NOT_ANALYSED, problem.message)
            )
            cause = found.setdefault((new.message, ""), new)
            cause.sites[Site(problem.path, problem.offset, problem.offset)] = None
            header = header or (cause if missing else None)
        for routine, offset in module.offsets.items():
            for gap in routine.gaps:
                site = Site(routine.path, offset + gap.start, offset + gap.end)
                if header:
                    cause = header
                    cause.unread[site] = None
                else:
                    new = Cause(NOT_ANALYSED, gap.cause, is_in_code=True)
                    cause = found.setdefault((gap.cause, _trigger(view, site, gap.cause)), new)
                    cause.sites[site] = None
    return sorted(found.values(), key=lambda each: (each.code != MISSING_HEADER, each.site))


def _trigger(view: View, site: Site, cause: str) -> str:
    """Syntax errors are taken to be one if they start with the same word, such as an unknown macro."""
    word = None if "`" in cause else _FIRST_WORD.match(view.file(site.path).analysed, site.start)
    return word[1] if word else ""


def include_leading_to(view: View, module: Module, path: str, header: str) -> Site:
    """The directive in the file at `path` through which a unit comes to read that header."""
    order = {each: index for index, each in enumerate(module.unit.files)}
    best, site = -1, Site(path, 0, 0)
    for directive in Outline(view.file(path).analysed).directives:
        if directive.name in INCLUDES:
            name = os.sep + os.path.normpath(directive.operand.strip('"<> ')).lstrip("." + os.sep)
            read = [
                index
                for each, index in order.items()
                if each.endswith(name) and index <= order.get(header, -1)
            ]
            if read and read[-1] > best:
                best, site = read[-1], Site(path, directive.start, directive.start)
    return site


def cause_of(view: View, selection: Selection, origin: Origin) -> Cause:
    """What to put right. A missing header is taken to explain its unit's syntax errors."""
    site = Site(origin.path, origin.offset or 0, origin.offset or 0)
    modules = (
        module
        for program in selection.locations
        for module in program.linked.modules.values()
        if origin.path in module.unit.files
    )
    for cause in causes(view, dict.fromkeys(modules)):
        if any(each[:2] == site[:2] for each in cause.unread):
            return cause
    return Cause(NOT_ANALYSED, origin.cause, sites={site: None})
