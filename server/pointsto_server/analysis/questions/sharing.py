"""Whether an access can be to the very object of an lvalue, once both are narrowed."""

from typing import Final

from pyroaring import BitMap

from pointsto_extractor.facts import Mention, Routine

from .evaluator import Evaluator
from .narrowing import BUDGET, Budget, Context, Start, can_be_same, narrowing
from .storage import is_member_declaration, names_of
from .view import Placed

_FOR_EACH_ACCESS: Final = Budget(2000, 4000, 1000)
_FOR_ALL_ACCESSES: Final = 30_000  # steps. The rest are taken as the solved sets have them.

_Objects = dict[str, set[Context]]


class Sharing:
    def __init__(self, evaluator: Evaluator, occurrences: list[tuple[Placed, Mention]]) -> None:
        self._evaluator, self._occurrences = evaluator, occurrences
        self._left = _FOR_ALL_ACCESSES
        self._objects: _Objects | None = None
        self._is_of_every_struct = any(is_member_declaration(each) for _, each in occurrences)

    def _own(self) -> _Objects:
        if self._objects is None:
            program, found = self._evaluator.program, _Objects()
            for placed, mention in self._occurrences:
                if mention.object:
                    found |= {each: {()} for each in names_of(program, placed.routine, mention.object)}
                    continue
                solved = self._evaluator.locations(placed.routine, mention.address)
                narrowed = self._narrowed(placed.routine, mention.address, solved, BUDGET)
                for owner, contexts in (narrowed or self._in_any_context(solved)).items():
                    found.setdefault(owner, set()).update(contexts)
            self._objects = found
        return self._objects

    def _in_any_context(self, locations: BitMap) -> _Objects:
        return {owner: {()} for owner in self._evaluator.memory.objects_in(locations)}

    def _narrowed(self, routine: Routine, node: str, locations: BitMap, budget: Budget) -> _Objects:
        narrower, starts = narrowing(self._evaluator.program), [Start(routine, node)]
        if narrower is None:
            return self._in_any_context(locations)
        answer = narrower.of(starts, locations, budget)
        found = _Objects()
        self._left -= answer.steps
        for each in answer.locations:
            found.setdefault(self._evaluator.memory.owner_of[each], set()).update(
                answer.contexts.get(each, [()])
            )
        return found

    def is_named(self, routine: Routine, mention: Mention) -> bool:
        """For an access by name, to an object that the solved sets allow."""
        names = names_of(self._evaluator.program, routine, mention.object)
        return self._is_of_every_struct or not self._own().keys().isdisjoint(names)

    def is_reached(self, routine: Routine, node: str) -> bool:
        """The same, for one through that node."""
        if self._is_of_every_struct:
            return True
        memory, own = self._evaluator.memory, self._own()
        solved = self._evaluator.locations(routine, node)
        owners = memory.objects_in(solved)
        if any(self._evaluator.program.describe(each).kind == "external" for each in (*owners, *own)):
            return True  # that may be any object that the outside knows
        shared = BitMap.union(BitMap(), *map(memory.in_object, owners & own.keys())) & solved
        if self._left < 0 or not shared:
            return bool(shared)
        return any(
            can_be_same(one, other)
            for owner, contexts in self._narrowed(routine, node, shared, _FOR_EACH_ACCESS).items()
            for one in contexts
            for other in own[owner]
        )
