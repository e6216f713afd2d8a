"""The analysis behind both the command line and the language server.

A `Workspace` is worked on by `run()`, or by a `Background`. To ask it something:

    with workspace.reading():
        view = View(workspace)
        selection = select(view, Position(path, line, column))
        found = answer(view, selection)

Results hold spans in the text that the user sees now. Their `locations` are valid only inside the block.
"""

from .questions.aliases import Verdict, alias
from .questions.callers import ForCall, by_caller
from .questions.calls import (
    Call,
    Function,
    calls_from,
    calls_through_pointers,
    calls_to,
    definition_of,
    every_call,
    function_at,
    hierarchy_caveat,
)
from .questions.causes import AMBIGUOUS_HEADER, MISSING_HEADER, Cause, cause_of, causes, unsettled_definitions
from .questions.contents import contents
from .questions.effects import Effects, effects
from .questions.flows import Flows, flows
from .questions.frees import Free, Frees, frees
from .questions.hierarchy import Registration, calls_through, function_pointer_at, functions_in, registrations
from .questions.nulls import NULL, Null, nulls
from .questions.ranking import SHORT
from .questions.reads import reads
from .questions.statistics import Problem, problems, statistics, unknown_functions
from .questions.storage import lvalue_at
from .questions.targets import Answer, NoPointer, Selection, answer, declarations, narrowing_steps, select
from .questions.texts import Position, Span
from .questions.values.budget import Budget
from .questions.values.subjects import subject_at
from .questions.values.tree import Entry
from .questions.view import Target, View
from .questions.why import Explanation, explain, find_target
from .questions.writes import Write, Writes, pointer_of, writes
from .state.results import Status
from .state.settings import Settings
from .upkeep.background import Background
from .upkeep.workspace import Workspace

__all__ = [
    "AMBIGUOUS_HEADER",
    "MISSING_HEADER",
    "NULL",
    "SHORT",
    "Answer",
    "Background",
    "Budget",
    "Call",
    "Cause",
    "Effects",
    "Entry",
    "Explanation",
    "Flows",
    "ForCall",
    "Free",
    "Frees",
    "Function",
    "NoPointer",
    "Null",
    "Position",
    "Problem",
    "Registration",
    "Selection",
    "Settings",
    "Span",
    "Status",
    "Target",
    "Verdict",
    "View",
    "Workspace",
    "Write",
    "Writes",
    "alias",
    "answer",
    "by_caller",
    "calls_from",
    "calls_through",
    "calls_through_pointers",
    "calls_to",
    "cause_of",
    "causes",
    "contents",
    "declarations",
    "definition_of",
    "effects",
    "every_call",
    "explain",
    "find_target",
    "flows",
    "frees",
    "function_at",
    "function_pointer_at",
    "functions_in",
    "hierarchy_caveat",
    "lvalue_at",
    "narrowing_steps",
    "nulls",
    "pointer_of",
    "problems",
    "reads",
    "registrations",
    "select",
    "statistics",
    "subject_at",
    "unknown_functions",
    "unsettled_definitions",
    "writes",
]
