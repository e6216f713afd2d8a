"""Whether two roots can lie in one object, and how good the evidence is."""

from collections.abc import Hashable, Iterator
from typing import Final, NamedTuple

from pointsto_extractor.facts import CallSite, Routine

from ....analysis.questions.view import Placed
from ..addresses.conditions import can_hold
from ..addresses.substitution import Substitution
from ..addresses.sums import ZERO, Kind, Sum, Unknown, Value
from ..function.overlap import Overlap
from ..function.stored_values import is_global
from ..function.trace import Conditions, Trace
from .context import Context
from .member_users import MemberUsers
from .root_targets import RootTargets
from .root_values import Alternatives

# Why two pointers are thought to meet, weakest first.
SHARED_SITE: Final = 1  # their short sets share an allocation site, or a variable that each has only at times
SHARED_VARIABLE: Final = 2  # their short sets share a variable
SAME_VALUE: Final = 3  # one is computed from the other, or both from a third

_MOST_CALLS: Final = 6  # between the function and the call that makes its parameters meet
_MOST_CALLS_FOR_MEMBERS: Final = 2  # the same for pointers read from memory, which are far more
_MANY_CALLERS: Final = 32  # the search past so many would cover the whole program
_MOST_JOINS: Final = 6
_MOST_MEETINGS: Final = 12
_FROM_CALLERS: Final = "callers"


class Hop(NamedTuple):
    substitution: Substitution
    conditions: Conditions  # under which it is taken


class Meeting(NamedTuple):
    evidence: int
    placed: Placed  # the function where they meet
    root: Unknown  # that both have there
    hops: tuple[Hop, ...] = ()  # that lead there
    calls: tuple[tuple[Placed, CallSite], ...] = ()  # among the hops, innermost first
    is_conditional: bool = False  # only on some ways into a join
    is_partial: bool = False  # and the other ways are not known, as for a cursor that starts there
    owner: str = ""  # the solver's name for the object, if it was found in the sets
    distance: Sum = ZERO  # from the first root to the second

    def restate(self, overlap: Overlap) -> Overlap:
        for hop in self.hops:
            overlap = overlap.restated(*hop)
        return overlap

    def value(self, value: Value) -> Value:
        for hop in self.hops:
            value = hop.substitution.value(value)
        return value


class Meetings:
    def __init__(
        self, context: Context, targets: RootTargets, alternatives: Alternatives, users: MemberUsers
    ) -> None:
        self.context = context
        self.targets = targets
        self.alternatives = alternatives
        self._users = users
        self._found: dict[tuple[Routine, Unknown, Unknown, int, int], list[Meeting]] = {}
        self._marks: dict[tuple[Routine, Unknown, int], frozenset[Hashable]] = {}

    def marks(self, placed: Placed, root: Unknown, joins: int = _MOST_JOINS) -> frozenset[Hashable]:
        """Two roots can meet only if they have one of these in common."""
        key = placed.routine, root, joins
        if key not in self._marks:
            trace = self.context.trace(placed)
            found: set[Hashable] = {root, *self.targets.places(placed, root)}
            if trace.is_known_to_callers(root):
                found.add(_FROM_CALLERS)
            join = self.alternatives.of(placed, root) if joins else None
            for _, value, _ in join.choices if join else ():
                if value and value.root:
                    found |= self.marks(placed, value.root, joins - 1)
            self._marks[key] = frozenset(found)
        return self._marks[key]

    def might_meet(self, placed: Placed, one: Unknown | None, other: Unknown | None) -> bool:
        """A quick test that spares the search."""
        if one is None or other is None:
            return False
        if one is other:
            return True
        # Code that compares two pointers knows that they can meet.
        if self.context.trace(placed).compared.get((one, other)) or self.targets.are_apart(
            placed, one, other
        ):
            return False
        return not self.marks(placed, one).isdisjoint(self.marks(placed, other))

    def here(self, placed: Placed, one: Unknown, other: Unknown) -> list[Meeting]:
        """Whatever the function's callers pass."""
        return self.anywhere(placed, one, other, 0)

    def anywhere(
        self, placed: Placed, one: Unknown, other: Unknown, calls: int = _MOST_CALLS, joins: int = _MOST_JOINS
    ) -> list[Meeting]:
        """In the function itself, or through the arguments of a call to it. The best come first."""
        if one is other:
            return [Meeting(SAME_VALUE, placed, one)]
        key = placed.routine, one, other, calls, joins
        if key not in self._found:
            self.context.allowance.spend()
            found = list(self._search(placed, one, other, calls, joins))
            if (one, other) in self.context.trace(placed).compared:
                found = [each for each in found if each.distance != ZERO]
            found.sort(key=lambda each: (-each.evidence, each.is_conditional, len(each.calls)))
            self._found[key] = _varied(found)
        return self._found[key]

    def ways(self, placed: Placed, one: Unknown, other: Unknown) -> list[Hop | None]:
        """Undoes the later join behind two roots. None stands for the values that are not known."""
        joins = {root: join for root in (one, other) if (join := self.alternatives.of(placed, root))}
        # Values that joined in one block arrive together, and are not mixed.
        if len({(join.place, len(join.choices)) for join in joins.values()}) > 1:
            later = max(joins, key=lambda each: each.order)
            joins = {later: joins[later]}
        hops: list[Hop | None] = []
        trace = self.context.trace(placed)
        for way, choices in enumerate(zip(*(join.choices for join in joins.values()), strict=True)):
            values = {root: each.value for root, each in zip(joins, choices, strict=True) if each.value}
            if len(values) < len(joins):
                hops.append(None)
                continue
            for unknown in trace.joined_at.get(next(iter(joins.values())).place, ()):
                if value := trace.joins[unknown].choices[way].value:
                    values[unknown] = value
            hops.append(Hop(Substitution.of(values), choices[0].conditions))
        return hops

    def _search(
        self, placed: Placed, one: Unknown, other: Unknown, calls: int, joins: int
    ) -> Iterator[Meeting]:
        if not self.might_meet(placed, one, other):
            return
        trace = self.context.trace(placed)
        if joins and (hops := self.ways(placed, one, other)):
            for hop in filter(None, hops):
                for each in self._after(hop, placed, one, other, calls, joins - 1):
                    yield each._replace(
                        is_conditional=each.is_conditional or len(hops) > 1,
                        is_partial=each.is_partial or not all(hops),
                    )
            if all(hops):
                return
        if Kind.LOADED in (one.kind, other.kind):
            calls = min(calls, _MOST_CALLS_FOR_MEMBERS)
        if trace.is_up_to_callers(one, other):
            yield from self._at_callers(placed, one, other, calls)
            # A parameter's set mixes all calls, so it says nothing about what one call passes with it.
            if trace.origin(one) is not trace.origin(other):
                return
        found = list(self._in_sets(placed, trace, one, other))
        if (
            found
            and calls
            and is_global_pointer(one)
            and is_global_pointer(other)
            and self.context.call_sites(placed)
        ):
            # Callers may show what two globals hold at the time, which their sets cannot.
            passed = list(self._at_callers(placed, one, other, calls))
            yield from (each for each in passed if each.evidence == SAME_VALUE)
            found = [each for each in found if passed or each.evidence == SHARED_SITE]
        yield from found

    def _at_callers(self, placed: Placed, one: Unknown, other: Unknown, calls: int) -> Iterator[Meeting]:
        if not calls:
            return
        context, sites = self.context, self.context.call_sites(placed)
        if len(sites) > _MANY_CALLERS:
            calls = min(calls, 2)
        trace = context.trace(placed)
        need = self._users.need(trace, one, other)
        for caller, site in sites:
            # Whoever calls a dispatcher also chooses its function, and perhaps not this one.
            is_chosen = bool(context.callees(caller, site))
            further = calls - 1 if is_chosen else 0
            if need and not self._users.may_meet_at(caller, site, need, further, self.alternatives.setters):
                continue
            context.allowance.spend()
            if not (call := context.trace(caller).calls.get(site.id)):
                continue
            hop = Hop(context.as_called(placed, caller, call), call.conditions)
            for root in (one, other):
                self._users.pass_up(trace, root, hop.substitution.unknown(root).root)
            for each in self._after(hop, caller, one, other, further, _MOST_JOINS):
                if is_chosen or not each.is_conditional:
                    yield each._replace(calls=((caller, call.site), *each.calls))

    def _after(
        self, hop: Hop, placed: Placed, one: Unknown, other: Unknown, calls: int, joins: int
    ) -> Iterator[Meeting]:
        first, second = hop.substitution.unknown(one), hop.substitution.unknown(other)
        for each in (
            self.anywhere(placed, first.root, second.root, calls, joins) if first.root and second.root else ()
        ):
            if each.evidence != SHARED_SITE and can_be_taken((hop, *each.hops)):
                distance = each.value(second).offset.minus(each.value(first).offset)
                yield each._replace(hops=(hop, *each.hops), distance=distance)

    def _is_newer(self, placed: Placed, trace: Trace, root: Unknown, other: Unknown) -> bool:
        """Whether its object did not yet exist when the other got its value."""
        if root.kind is Kind.OBJECT:
            return not is_global(root) and trace.is_given(other)
        return (other.order < root.order or trace.is_given(other)) and self.alternatives.is_new(placed, root)

    def _is_repeated(self, owner: str) -> bool:
        """A recursive function's local stands for many objects."""
        described = self.context.program.describe(owner)
        kind, source = described.kind, described.source
        if kind != "local" or source is None:
            return False
        return any(call.callee == source.routine.name for call in source.routine.calls)

    def _in_sets(self, placed: Placed, trace: Trace, one: Unknown, other: Unknown) -> Iterator[Meeting]:
        if one.kind is other.kind is Kind.OBJECT:
            return
        if self._is_newer(placed, trace, one, other) or self._is_newer(placed, trace, other, one):
            return
        mine, theirs = self.targets.places(placed, one), self.targets.places(placed, other)
        # If each has several targets, which ones they have together is a guess.
        is_guess = len(mine) > 1 and len(theirs) > 1
        take_turns = is_guess and mine.keys() == theirs.keys()
        for owner in sorted(mine.keys() & theirs.keys()):
            is_variable = self.context.program.describe(owner).kind != "heap"
            if is_variable and take_turns:
                continue
            is_exact = len(mine[owner]) == len(theirs[owner]) == 1
            is_strong = is_variable and is_exact and not is_guess and not self._is_repeated(owner)
            start = Unknown(Kind.OBJECT, owner)
            for offsets in ((first, second) for first in mine[owner] for second in theirs[owner]):
                values = {
                    root: Value(start)
                    if root.kind is Kind.OBJECT
                    else self.targets.address(start, owner, offset)
                    for root, offset in zip((one, other), offsets, strict=True)
                }
                yield Meeting(
                    SHARED_VARIABLE if is_strong and min(offsets) >= 0 else SHARED_SITE,
                    placed,
                    start,
                    (Hop(Substitution.of(values), ()),),
                    owner=owner,
                    distance=values[other].offset.minus(values[one].offset),
                )


def can_be_taken(hops: tuple[Hop, ...], conditions: Conditions = ()) -> bool:
    return can_hold(after_hops(hops, conditions))


def after_hops(hops: tuple[Hop, ...], conditions: Conditions) -> Conditions:
    """`conditions` hold before the first hop."""
    for hop in hops:
        conditions = hop.substitution.conditions(conditions) + hop.conditions
    return conditions


def _varied(meetings: list[Meeting]) -> list[Meeting]:
    """Cuts the list short, keeping one for each distance before a second for any."""
    seen: dict[tuple[int, Sum], int] = {}
    ranks = []
    for each in meetings:
        key = each.evidence, each.distance
        ranks.append(seen.get(key, 0))
        seen[key] = ranks[-1] + 1
    kept = sorted(range(len(meetings)), key=ranks.__getitem__)[:_MOST_MEETINGS]
    return [meetings[index] for index in sorted(kept)]


def is_global_pointer(root: Unknown) -> bool:
    holder = root.parts[0].root if root.kind is Kind.LOADED else None
    return holder is not None and is_global(holder)
