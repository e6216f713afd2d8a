"""The analysis behind both the command line and the language server.

A `Workspace` is worked on by `run()`, or by a `Background`. To ask it something:

    with workspace.reading():
        view = View(workspace)
        selection = select(view, Position(path, line, column))
        found = answer(view, selection)

Results hold spans in the text that the user sees now. Their `locations` are valid only inside the block.
"""

from .aliases import Verdict, alias
from .background import Background
from .calls import Call, Function, calls_from, calls_through_pointers, calls_to, function_at
from .contents import contents
from .explaining import Explanation, explain, find_target
from .pointers import Answer, NoPointer, Selection, answer, declarations, select
from .ranking import SHORT
from .settings import Settings
from .statistics import Problem, problems, statistics
from .texts import Position, Span
from .view import Target, View
from .workspace import Status, Workspace

__all__ = [
    "SHORT",
    "Answer",
    "Background",
    "Call",
    "Explanation",
    "Function",
    "NoPointer",
    "Position",
    "Problem",
    "Selection",
    "Settings",
    "Span",
    "Status",
    "Target",
    "Verdict",
    "View",
    "Workspace",
    "alias",
    "answer",
    "calls_from",
    "calls_through_pointers",
    "calls_to",
    "contents",
    "declarations",
    "explain",
    "find_target",
    "function_at",
    "problems",
    "select",
    "statistics",
]
