"""Spares tracing the callers that cannot make two pointers meet.

A pointer in a member equals some other pointer only if code has stored to that member, or read it. The
facts show which functions do.
"""

from typing import Final, NamedTuple

from pointsto_extractor.facts import Access, CallSite, Routine
from pointsto_solver.c_memory.layout import ARRAY, POINTER, RECORD

from ....analysis.questions.view import Placed
from ..addresses.sums import Kind, Unknown
from ..function.trace import Trace
from .call_graph import CallGraph

_DEEPEST_GETTER: Final = 3  # calls


class Need(NamedTuple):
    """What some function must do to one of these members."""

    members: frozenset[str]
    is_store: bool
    holders: frozenset[int | None]  # the parameters that lead to them


class MemberUsers:
    def __init__(self, graph: CallGraph) -> None:
        self._graph = graph
        self._context = graph.context
        self._members: dict[Unknown, str] = {}  # of pointers that only a called function reads
        self._names: dict[str, str] = {}
        self._accessed: dict[Routine, set[tuple[str, bool]]] = {}
        self._readers: dict[tuple[Routine, Need, int], bool] = {}
        self._verdicts: dict[tuple[Routine, Need, int, int], bool] = {}

    def need(self, trace: Trace, one: Unknown, other: Unknown) -> Need | None:
        """None if any call may make them meet."""
        first, second = self._member(trace, one), self._member(trace, other)
        holders = [each.parts[0].root for each in (one, other) if each.kind is Kind.LOADED]
        if first and first == second:
            inner = holders[0] and holders[1] and self.need(trace, holders[0], holders[1])
            return inner._replace(members=inner.members | {first}) if inner else None
        keys = [self._key(trace, each) for each in (one, other) if each.kind is Kind.LOADED]
        if not keys or not all(keys) or (len(set(keys)) < len(keys)):
            return None
        is_direct = all(each in (first, second) for each in keys)
        is_store = is_direct and (len(keys) > 1 or trace.origin(one) is trace.origin(other))
        origins = (trace.origin(each) for each in holders if each)
        return Need(
            frozenset(keys), is_store, frozenset(trace.parameters.get(each) for each in origins if each)
        )

    def _key(self, trace: Trace, root: Unknown) -> str:
        """Its own member, or for `s->table[i]` the table's, as only that leads to the element."""
        loads, holder = trace.loads.get(root), root.parts[0].root
        is_element = loads and not any(each.member for each in loads)
        return self._member(trace, holder if is_element and holder else root)

    def pass_up(self, trace: Trace, root: Unknown, at_caller: Unknown | None) -> None:
        """A caller's name for a member is that member, though the caller may never mention it."""
        if at_caller and at_caller.kind is Kind.LOADED and (member := self._member(trace, root)):
            self._members.setdefault(at_caller, member)

    def _member(self, trace: Trace, root: Unknown) -> str:
        if root.kind is not Kind.LOADED:
            return ""
        loads = trace.loads.get(root, ())
        own = (each.member for each in loads if each.cell == root.parts[0] and each.member)
        return self._innermost(next(own, "")) if loads else self._members.get(root, "")

    def _innermost(self, member: str) -> str:
        """One name for `outer->part.next` and `part->next`. Empty in a union, where it may be any member."""
        if member not in self._names:
            memory = self._context.evaluator.memory
            name, _, at = member.rpartition("+")
            shape, offset = memory.layouts.shapes[min(memory.moves.records.get(name, [""]))], int(at or 0)
            found = ""
            while shape.kind in (RECORD, ARRAY) and shape.members:
                found = f"{shape.name}+{offset}" if shape.kind == RECORD else found
                start, _, key = next((each for each in shape.members[::-1] if each[0] <= offset), (0, "", ""))
                shape, offset = memory.layouts.shapes[key], offset - start
            self._names[member] = found if shape.kind == POINTER else ""
        return self._names[member]

    def may_meet_at(self, caller: Placed, site: CallSite, need: Need, callers: int, setters: int) -> bool:
        """Within so many calls further up, and so many down to a store."""
        if any(
            each.base.startswith("&") and index in need.holders for index, each in enumerate(site.arguments)
        ):
            return True  # the sets say what a variable's members hold
        key = caller.routine, need, callers, setters
        if key not in self._verdicts:
            self._context.allowance.give_way()
            store = need._replace(is_store=True)
            self._verdicts[key] = (
                self._graph.reaches(caller, store, lambda each: self._does(each.routine, store), setters)
                or (not need.is_store and self._reads(caller, need, _DEEPEST_GETTER))
                or any(
                    self.may_meet_at(*each, need, callers - 1, setters)
                    for each in (self._context.call_sites(caller) if callers else ())
                )
            )
        return self._verdicts[key]

    def _reads(self, placed: Placed, need: Need, depth: int) -> bool:
        """Itself, or by a function that returns a pointer."""
        key = placed.routine, need, depth
        if key not in self._readers:
            names = {site.callee for site in placed.routine.calls if site.returns and depth}
            getters = filter(None, (self._context.definition(placed.module, name) for name in names))
            self._readers[key] = self._does(placed.routine, need) or any(
                self._reads(each, need, depth - 1) for each in getters
            )
        return self._readers[key]

    def _does(self, routine: Routine, need: Need) -> bool:
        if routine not in self._accessed:
            accesses = (each for each in routine.flow.events if isinstance(each, Access) and each.member)
            self._accessed[routine] = {(self._innermost(each.member), each.writes) for each in accesses}
        accessed = self._accessed[routine]
        return any(
            (each, True) in accessed or (each, need.is_store) in accessed for each in (*need.members, "")
        )
