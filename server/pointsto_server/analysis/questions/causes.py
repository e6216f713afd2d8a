"""Why some code was not analysed, with one entry for each cause."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Final, NamedTuple

from pointsto_extractor.preprocessor import Problem
from pointsto_extractor.preprocessor.configuration import is_configuration
from pointsto_extractor.preprocessor.outline import INCLUDES, Outline

from ...linking.symbols import Module
from ...linking.unread import OVER_BUDGET, Origin
from ..state.program import Program
from .targets import Selection
from .texts import Span
from .view import View

MISSING_HEADER: Final = "missing-header"
NOT_ANALYSED: Final = "not-analysed"
AMBIGUOUS_HEADER: Final = "ambiguous-header"
AMBIGUOUS_DEFINITION: Final = "ambiguous-definition"

_MOST_FILES = 4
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
    problem: str  # as `problems` words it
    is_in_code: bool = False  # as opposed to a directive
    sites: dict[Site, None] = field(default_factory=dict)  # where it is met
    unread: dict[Site, None] = field(default_factory=dict)  # the problems that a header may explain
    units: set[str] = field(default_factory=set)
    header: str = ""
    choices: list[str] = field(default_factory=list)  # the headers of that name, the one in use first

    @property
    def site(self) -> Site:
        return next(iter(self.sites or self.unread))

    def add(self, module: Module, site: Site, is_knock_on: bool = False) -> None:
        (self.unread if is_knock_on else self.sites)[site] = None
        self.units.add(module.path)

    @property
    def weight(self) -> int:
        return len(self.units) + len(self.sites) + len(self.unread)


def causes(view: View, modules: Iterable[Module] | None = None) -> list[Cause]:
    """In those units, or in all that are linked. Those that affect the most come first."""
    found: dict[tuple[str, str], Cause] = {}
    if modules is None:
        programs = view.workspace.programs.values()
        modules = {module: None for program in programs for module in program.linked.modules.values()}
        for path, failure in list(view.workspace.failures.items()):
            found[failure, path] = Cause(NOT_ANALYSED, failure, failure, sites={Site(path, 0, 0): None})
    modules = list(modules)
    # A header's own problem comes before those that follow from it, as it names the cause.
    problems = (
        (each, module) for module in modules for each in module.unit.problems if each.header or each.follows
    )
    missing: dict[Module, dict[str, Cause]] = {}
    for problem, module in sorted(problems, key=lambda each: bool(each[0].follows)):
        key = problem.follows or problem.header, ""
        cause = found.get(key) or found.setdefault(key, _of_header(problem))
        if cause.code == MISSING_HEADER:
            missing.setdefault(module, {})[cause.header] = cause
        cause.add(
            module, Site(problem.path, problem.offset, problem.offset), is_knock_on=bool(problem.follows)
        )
    culprits = {module: max(each.values(), key=_likelihood) for module, each in missing.items()}
    for module in modules:
        culprit = culprits.get(module)
        for site, cause in _other_problems(module):
            if culprit and (cause.is_in_code or is_configuration(culprit.header)):
                culprit.add(module, site, is_knock_on=True)
            else:
                trigger = _trigger(view, site, cause.message) if cause.is_in_code else ""
                found.setdefault((cause.message, trigger), cause).add(module, site)
    return sorted(found.values(), key=lambda each: (-each.weight, not each.header, each.site))


def _other_problems(module: Module) -> Iterator[tuple[Site, Cause]]:
    for each in module.unit.problems:
        if not (each.header or each.follows):
            yield Site(each.path, each.offset, each.offset), Cause(NOT_ANALYSED, each.message, each.message)
    for routine, offset in module.offsets.items():
        for gap in routine.gaps:
            cause = Cause(NOT_ANALYSED, gap.cause, f"not analysed: {gap.cause}", is_in_code=True)
            yield Site(routine.path, offset + gap.start, offset + gap.end), cause


def _likelihood(missing: Cause) -> tuple[bool, int]:
    """That this header is why a unit has syntax errors."""
    return is_configuration(missing.header), missing.weight


def _of_header(problem: Problem) -> Cause:
    if header := problem.follows:  # nothing else is wrong with it, so it is a template
        return Cause(MISSING_HEADER, f"{header} not found", f"{header} is only a template", header=header)
    header, message = problem.header, problem.message
    if problem.choices:
        return Cause(AMBIGUOUS_HEADER, message, message, header=header, choices=list(problem.choices))
    return Cause(MISSING_HEADER, f"{header} not found", message, header=header)


def unsettled_definitions(view: View, programs: Iterable[Program]) -> list[Cause]:
    """One for each group of files between which the build does not choose. Its sites are the definitions."""
    groups: dict[tuple[str, ...], dict[str, list[Site]]] = {}
    for program in programs:
        for name, paths in program.linked.surroundings.unsettled:
            modules = [program.linked.modules[path] for path in paths]
            routines = [(each, each.definitions[name]) for each in modules if name in each.definitions]
            sites = [Site(routine.path, *[module.offsets[routine]] * 2) for module, routine in routines]
            groups.setdefault(paths, {}).update({name: sites} if sites else {})
    found = []
    for paths, names in sorted(groups.items()):
        files = [path.removeprefix(os.path.join(view.workspace.root, "")) for path in paths]
        listed = ", ".join(files[:_MOST_FILES]) + (
            f" and {len(files) - _MOST_FILES} more" if files[_MOST_FILES:] else ""
        )
        for name, sites in sorted(names.items())[:1]:
            message = f"`{name}` is defined in several files ({listed})"
            message += ", and the build does not say which is linked, so all are used"
            found.append(Cause(AMBIGUOUS_DEFINITION, message, message, sites=dict.fromkeys(sites)))
    return found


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

    if origin.cause == OVER_BUDGET:
        return Cause(NOT_ANALYSED, origin.cause, origin.cause, sites={site: None})

    def is_involved(module: Module) -> bool:
        """The unread code may be in a unit that is not linked, and then others have the same header."""
        if origin.header:
            return any(origin.header in (each.header, each.follows) for each in module.unit.problems)
        return origin.path in module.unit.files

    own = (placed.module for placed, _ in selection.occurrences)
    linked = (module for program in selection.locations for module in program.linked.modules.values())
    involved = filter(is_involved, dict.fromkeys(chain(own, linked)))
    for cause in causes(view, islice(involved, 1 if origin.header else None)):
        if cause.header == origin.header != "" or any(each[:2] == site[:2] for each in cause.unread):
            return cause
    return Cause(NOT_ANALYSED, origin.cause, origin.cause, sites={site: None})
