"""The solver's answer for a root."""

from typing import Final

from pointsto_extractor.facts import PRIVATE, Routine
from pointsto_solver.c_memory.memory import Location

from ....analysis.questions.summaries.kinds import LIBRARY
from ....analysis.questions.summaries.makings import Makings, in_both, narrowed
from ....analysis.questions.view import Placed
from ..addresses.sums import ZERO, Kind, Part, Sum, Unknown, Value
from .context import Context

_SHORT_SET: Final = 3  # objects
_MOST_LOCATIONS: Final = 6


class RootTargets:
    def __init__(self, context: Context) -> None:
        self.context = context
        self._evaluator = context.evaluator
        self._memory = context.evaluator.memory
        self._numbers: dict[tuple[Routine, Unknown], int] = {}
        self._apart: dict[tuple[int, int], bool] = {}
        self._places: dict[int, dict[str, list[int]]] = {}

    def are_apart(self, placed: Placed, one: Unknown, other: Unknown) -> bool:
        """Whether both have targets, and no object holds one of each."""
        members, key = self._evaluator.sets.members, (self._number(placed, one), self._number(placed, other))
        if key not in self._apart:
            few, many = sorted((members[each] for each in key), key=len)
            self._apart[key] = bool(few) and not (
                few.intersect(many) or self._memory.in_same_objects(few).intersect(many)
            )
        return self._apart[key]

    def owners(self, placed: Placed, root: Unknown) -> set[str]:
        """The objects that it may point into. Empty if that is not known."""
        return self._memory.objects_in(self._evaluator.sets.members[self._number(placed, root)])

    def places(self, placed: Placed, root: Unknown) -> dict[str, list[int]]:
        """Its offsets by object. Nothing if the set is too long to be evidence, or may yet become so."""
        number = self._number(placed, root)
        if number not in self._places:
            found = self._places[number] = {}
            members = self._evaluator.sets.members[number]
            is_short = len(members) <= _MOST_LOCATIONS and len(self._memory.objects_in(members)) <= _SHORT_SET
            if is_short and self._evaluator.solver.complete:
                for owner, offset in sorted({self._memory.locations[each][:2] for each in members}):
                    if self.context.program.describe(owner).kind in ("global", "local", "heap"):
                        found.setdefault(owner, []).append(offset)
        return self._places[number]

    def can_share(self, placed: Placed, roots: tuple[Unknown, ...], owner: str) -> bool:
        """Whether the narrowed sets still have that object in common. It is slow, so it is asked last."""
        nodes = self.context.trace(placed).nodes
        anyhow: Makings = {owner: [()]}
        one, other = (
            narrowed(self._evaluator, placed.routine, nodes[each]) if each in nodes else anyhow
            for each in roots
        )
        return owner in in_both(one, other)

    def address(self, start: Unknown, owner: str, offset: int) -> Value:
        """A location as a value. The solver folds arrays, so each index is a new unknown."""
        if offset < 0:
            return Value(start, Sum.of(Unknown(Kind.OPAQUE)))
        found = Value(start, Sum(offset))
        body = self._memory.moves.body(self._memory.shape(owner).key)
        for array in self._memory.layouts.arrays_at(body.key, offset):
            position = ZERO.plus(Sum.of(Unknown(Kind.OPAQUE)), array.element.size or 1)
            part = Part(position.shifted(offset - array.start), array.size)
            found = Value(start, found.offset.plus(position), part)
        return found

    def _number(self, placed: Placed, root: Unknown) -> int:
        key = placed.routine, root
        if key not in self._numbers:
            self._numbers[key] = self._find(placed, root)
        return self._numbers[key]

    def _find(self, placed: Placed, root: Unknown) -> int:
        evaluator, found = self._evaluator, 0
        if root.kind is Kind.OBJECT and not root.name.startswith(LIBRARY[1:]):
            for name in self._linked_names(placed, root.name):
                found = evaluator.sets.union(found, evaluator.sets.single(self._memory.location(name)))
        elif node := self.context.trace(placed).nodes.get(root):
            found = evaluator.over_instances(placed.routine, node)
        elif root.kind is Kind.LOADED:  # only a called function reads it
            holder, offset, _ = root.parts[0]
            if holder and holder.kind is Kind.OBJECT and not offset.terms:
                for name in self._linked_names(placed, Location(holder.name, offset.constant).name):
                    found = evaluator.sets.union(found, evaluator.solver.set_number(name))
        return found

    def _linked_names(self, placed: Placed, name: str) -> list[str]:
        return sorted(
            {name.replace(PRIVATE, each) for each in self.context.program.instances(placed.routine)}
        )
