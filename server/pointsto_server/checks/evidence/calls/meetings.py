"""Whether two roots can lie in one object, and how good the evidence is."""

from collections.abc import Hashable, Iterator
from itertools import islice
from sys import maxsize
from typing import Final, NamedTuple

from pointsto_extractor.facts import Routine

from ....analysis.questions.view import Placed
from ..addresses.substitution import Substitution
from ..addresses.sums import ZERO, Kind, Sum, Unknown, Value
from ..function.overlap import Overlap
from ..function.stored_values import is_global
from ..function.trace import Trace
from .context import Calls, Context
from .root_targets import RootTargets
from .root_values import MOST_JOINS, Hop, RootValues, can_be_taken, restated

# Why two pointers are thought to meet, weakest first.
SHARED_SITE: Final = 1  # their short sets share an allocation site, or a variable that each has only at times
SHARED_VARIABLE: Final = 2  # their short sets share a variable
SAME_VALUE: Final = 3  # one is computed from the other, or both from a third

_MOST_SEARCHED: Final = 100
_MOST_MEETINGS: Final = 12
FROM_CALLERS: Final = "callers"


class Meeting(NamedTuple):
    evidence: int
    placed: Placed  # the function where they meet
    root: Unknown  # that both have there
    hops: tuple[Hop, ...] = ()  # that lead there
    calls: Calls = ()  # among the hops, innermost first
    is_conditional: bool = False  # only on some ways into a join
    is_partial: bool = False  # and the other ways are not known, as for a cursor that starts there
    owner: str = ""  # the solver's name for the object, if it was found in the sets
    roots: tuple[Unknown, ...] = ()  # whose sets those are
    distance: Sum = ZERO  # from the first root to the second

    def restate(self, overlap: Overlap) -> Overlap:
        for hop in self.hops:
            overlap = overlap.restated(*hop)
        return overlap

    def value(self, value: Value) -> Value:
        return restated(self.hops, value)


class Meetings:
    def __init__(self, context: Context, values: RootValues) -> None:
        self.context = context
        self.targets = RootTargets(context)
        self.values = values
        self._found: dict[tuple[Routine, Unknown, Unknown, int, int], list[Meeting]] = {}
        self._marks: dict[tuple[Routine, Unknown, int], frozenset[Hashable]] = {}

    def marks(self, placed: Placed, root: Unknown, joins: int = MOST_JOINS) -> frozenset[Hashable]:
        """Two roots can meet only if they have one of these in common."""
        key = placed.routine, root, joins
        if key not in self._marks:
            trace = self.context.trace(placed)
            found: set[Hashable] = {root, *self.targets.places(placed, root)}
            if (path := trace.path_of(Value(root))) and trace.is_known_to_callers(root):
                found |= {FROM_CALLERS for _ in self.context.shared.others(placed, path)[:1]}
            join = self.values.join(placed, root) if joins else None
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

    def is_confirmed(self, meeting: Meeting) -> bool:
        return not meeting.owner or self.targets.can_share(meeting.placed, meeting.roots, meeting.owner)

    def here(self, placed: Placed, one: Unknown, other: Unknown) -> list[Meeting]:
        """Whatever the function's callers pass."""
        return self.anywhere(placed, one, other, 0)

    def anywhere(
        self, placed: Placed, one: Unknown, other: Unknown, calls: int = maxsize, joins: int = MOST_JOINS
    ) -> list[Meeting]:
        """In the function itself, or through the arguments of a call to it. The best come first.

        Only the calls whose rank is at most `calls` count. In a recursion it falls, so the search ends.
        """
        if one is other:
            return [Meeting(SAME_VALUE, placed, one)]
        key = placed.routine, one, other, calls, joins
        if key not in self._found:
            self.context.allowance.spend()
            found = list(islice(self._search(placed, one, other, calls, joins), _MOST_SEARCHED))
            if (one, other) in self.context.trace(placed).compared:
                found = [each for each in found if each.distance != ZERO]
            found.sort(key=lambda each: (-each.evidence, each.is_conditional, len(each.calls)))
            self._found[key] = _varied(found)
        return self._found[key]

    def _search(
        self, placed: Placed, one: Unknown, other: Unknown, calls: int, joins: int
    ) -> Iterator[Meeting]:
        if not self.might_meet(placed, one, other):
            return
        trace = self.context.trace(placed)
        if joins and (hops := self.values.ways(placed, one, other)):
            for hop in filter(None, hops):
                for each in self._after(hop, placed, one, other, calls, joins - 1):
                    yield each._replace(
                        is_conditional=each.is_conditional or len(hops) > 1,
                        is_partial=each.is_partial or not all(hops),
                    )
            if all(hops):
                return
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
            and self.context.shared.callers(placed)
        ):
            # Callers may show what two globals hold at the time, which their sets cannot.
            passed = list(self._at_callers(placed, one, other, calls))
            yield from (each for each in passed if each.evidence == SAME_VALUE)
            found = [each for each in found if passed or each.evidence == SHARED_SITE]
        yield from found

    def _at_callers(self, placed: Placed, one: Unknown, other: Unknown, calls: int) -> Iterator[Meeting]:
        context, shared = self.context, self.context.shared
        first, second = (context.trace(placed).path_of(Value(each)) for each in (one, other))
        if not calls or not first or not second:
            return
        ranks = {
            (caller.routine, site.id): rank for (caller, site), rank in shared.calls(placed, first, second)
        }
        is_in_sets = any(
            context.program.describe(each).kind != "heap"
            for each in self.targets.places(placed, one).keys() & self.targets.places(placed, other).keys()
        )
        chosen = [
            (caller, site)
            for caller, site in (shared.callers(placed) if ranks or is_in_sets else ())
            if ranks.get((caller.routine, site.id), 1 if is_in_sets else maxsize) < min(calls + 1, maxsize)
        ]
        for caller, call, bound in context.climb(placed, chosen, set()):
            further, is_chosen = calls, shared.is_chosen(caller, call.site)
            if not is_chosen or (caller.routine, call.site.id) not in ranks:
                further = 0
            elif shared.closure.is_cyclic(placed, caller):
                further = ranks[caller.routine, call.site.id] - 1
            for each in self._after(Hop(bound, call.conditions), caller, one, other, further, MOST_JOINS):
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
        return (other.order < root.order or trace.is_given(other)) and self.values.is_new(placed, root)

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
                    roots=(one, other),
                    distance=values[other].offset.minus(values[one].offset),
                )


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
