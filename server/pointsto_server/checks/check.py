"""What a warning's file provides, and what it is given."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from ..analysis.questions.view import Placed
from .evidence.calls.context import Context
from .evidence.calls.meetings import Meetings
from .evidence.calls.pointer_uses import PointerUses
from .evidence.calls.root_values import RootValues
from .evidence.calls.summaries import Summaries
from .evidence.hazards.aliasing_flags import AliasingFlags
from .evidence.hazards.left_addresses import LeftAddresses
from .evidence.hazards.member_cursors import MemberCursors
from .evidence.hazards.released_uses import ReleasedUses
from .evidence.hazards.stored_types import StoredTypes
from .finding import Finding


class Evidence:
    """What is known of one program. The checks share it, as each part remembers its answers."""

    def __init__(self, context: Context, level: str) -> None:
        self.context = context
        self.level = level
        values = RootValues(context)
        self.summaries = Summaries(context, values)
        self.meetings = Meetings(context, values)
        self.pointers = PointerUses(self.summaries)
        self.released = ReleasedUses(self.pointers, self.meetings)
        self.left_addresses = LeftAddresses(self.pointers)
        self.stored_types = StoredTypes(self.summaries, self.meetings.targets)
        self.aliasing_flags = AliasingFlags(context.view.workspace)
        self.cursors = MemberCursors(values)


class Check(NamedTuple):
    code: str
    summary: str
    findings: Callable[[Evidence, Placed], Iterable[Finding]]  # in one function
