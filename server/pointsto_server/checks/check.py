"""What a warning's file provides, and what it is given."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from ..analysis.questions.view import Placed
from .evidence.callers.context import Context
from .evidence.callers.disjoint_arguments import Demands
from .evidence.callers.parameter_uses import Uses
from .evidence.callers.shared_objects import Meetings
from .finding import Finding


class Evidence:
    """What is known of one program. The checks share it, as each part remembers its answers."""

    def __init__(self, context: Context, level: str) -> None:
        self.context = context
        self.level = level
        self.meetings = Meetings(context)
        self.uses = Uses(context)
        self.demands = Demands(self.meetings, self.uses)


class Check(NamedTuple):
    code: str
    summary: str
    findings: Callable[[Evidence, Placed], Iterable[Finding]]  # in one function
