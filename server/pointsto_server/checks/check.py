"""What a warning's file provides, and what it is given."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from ..analysis.questions.view import Placed
from .evidence.callers.aliasing_flags import AliasingFlags
from .evidence.callers.call_graph import CallGraph
from .evidence.callers.context import Context
from .evidence.callers.disjoint_arguments import Demands
from .evidence.callers.kept_values import KeptValues, Stores
from .evidence.callers.left_addresses import LeftAddresses
from .evidence.callers.member_cursors import MemberCursors
from .evidence.callers.member_users import MemberUsers
from .evidence.callers.parameter_uses import Uses
from .evidence.callers.pointer_uses import PointerUses
from .evidence.callers.released_uses import ReleasedUses
from .evidence.callers.releases import Releases
from .evidence.callers.root_targets import RootTargets
from .evidence.callers.root_values import Alternatives
from .evidence.callers.shared_objects import Meetings
from .evidence.callers.static_results import StaticResults
from .evidence.callers.stored_types import StoredTypes
from .finding import Finding


class Evidence:
    """What is known of one program. The checks share it, as each part remembers its answers."""

    def __init__(self, context: Context, level: str) -> None:
        self.context = context
        self.level = level
        targets = RootTargets(context)
        self.graph = CallGraph(context)
        users = MemberUsers(self.graph)
        self.meetings = Meetings(context, targets, Alternatives(context), users)
        self.uses = Uses(context)
        self.stores = Stores(context, self.graph)
        self.pointers = PointerUses(self.meetings, self.uses)
        # Seeing past calls means reading them, which only a released block is worth.
        self.kept = PointerUses(
            Meetings(context, targets, KeptValues(context, self.stores), users), self.uses
        )
        self.released = ReleasedUses(Releases(self.kept, self.graph))
        self.static_results = StaticResults(self.pointers, self.graph)
        self.left_addresses = LeftAddresses(self.pointers, self.stores)
        self.stored_types = StoredTypes(self.pointers)
        self.aliasing_flags = AliasingFlags(context.view.workspace)
        self.cursors = MemberCursors(self.pointers)
        self.demands = Demands(self.meetings, self.uses, self.cursors)


class Check(NamedTuple):
    code: str
    summary: str
    findings: Callable[[Evidence, Placed], Iterable[Finding]]  # in one function
