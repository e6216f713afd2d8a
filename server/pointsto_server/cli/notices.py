"""Tells the user, briefly, of what the analysis had to do without."""

from collections.abc import Collection

from ..analysis import Problem, View, problems
from ..analysis.state.program import Program
from .messages import notify
from .output import count, place_text

_MOST_PROBLEMS = 5


def print_notices(view: View, programs: Collection[Program] | None = None) -> None:
    """The project's notices, then the problems in the code of those programs, or of all."""
    workspace = view.workspace
    for notice in workspace.notices:
        notify(notice)
    status, bound = workspace.status(), workspace.settings.max_bound
    if status.reason and (workspace.shortfall or bound is None or status.bound < bound):
        notify(status.reason)
    if programs is None:
        programs = workspace.programs.values()
    files = {
        path for each in programs for module in each.linked.modules.values() for path in module.unit.files
    }
    by_message: dict[str, list[Problem]] = {}
    for problem in problems(view) if files else ():
        if problem.span.path in files:
            by_message.setdefault(problem.message, []).append(problem)
    for first, *others in list(by_message.values())[:_MOST_PROBLEMS]:
        elsewhere = f" (and in {count(len(others), 'more place')})" if others else ""
        notify(f"{place_text(view, first.span)}: {first.message}{elsewhere}")
    if len(by_message) > _MOST_PROBLEMS:
        notify(f"{count(len(by_message) - _MOST_PROBLEMS, 'more notice')}: see `pointsto stats`")
