"""Tells the user, briefly, of what the analysis had to do without."""

from collections.abc import Collection, Iterator

from ..analysis import MISSING_HEADER, Cause, Span, View, causes, unsettled_definitions
from ..analysis.state.program import Program
from ..project.advice import for_missing_header
from .messages import notify
from .opening import from_here
from .output import count, place_text

_MOST_CAUSES = 5


def print_notices(view: View, programs: Collection[Program] | None = None) -> None:
    """The project's notices, then the causes that affect most of those programs, or of all."""
    workspace = view.workspace
    for notice in workspace.notices:
        notify(notice)
    status, bound = workspace.status(), workspace.settings.max_bound
    if status.reason and (workspace.shortfall or bound is None or status.bound < bound):
        notify(status.reason)
    if programs is None:
        programs = workspace.programs.values()
    modules = {module: None for each in programs for module in each.linked.modules.values()}
    found = list(described(view, causes(view, modules) + unsettled_definitions(view, programs)))
    for span, sentences in found[:_MOST_CAUSES]:
        notify(f"{place_text(view, span)}: {'. '.join(sentences)}")
    if found[_MOST_CAUSES:]:
        notify(f"{count(len(found) - _MOST_CAUSES, 'more notice')}: see `pointsto stats`")


def described(view: View, found: list[Cause]) -> Iterator[tuple[Span, list[str]]]:
    """The problem, what it costs and what to do. Of the missing headers, only the first says what to run."""
    first = next((each for each in found if each.code == MISSING_HEADER and each.unread), None)
    for cause in found:
        sentences = [cause.problem]
        if cause.unread:
            pieces, files = count(len(cause.unread), "piece"), count(len(cause.units), "file")
            sentences.append(f"It affects {files}, and {pieces} of code could not be analysed")
        elif len(cause.sites) > 1 and cause.units:
            sentences[0] += f" (and in {count(len(cause.sites) - 1, 'more place')})"
        if cause.choices:
            used, *others = map(from_here, cause.choices)
            sentences.append(f"{used} is used. For another, name its folder with -I: {', '.join(others)}")
        if cause is first:
            sentences.append(for_missing_header(view.workspace.root, False, "name its folder with -I"))
        yield cause.site.span(view), sentences
