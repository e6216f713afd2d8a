"""The values that a root may stand for: the ways into a join, or what a called function returns."""

from typing import Final

from pointsto_extractor.facts import Routine
from pointsto_extractor.library.model import FRESH

from ....analysis.questions.view import Placed
from ..addresses.sums import Unknown
from ..function.trace import Choice, Join
from .context import Context

_MOST_RETURNED: Final = 4
DEEPEST: Final = 4  # joins and calls behind a returned value


class Alternatives:
    setters = 0  # calls that it looks down for a store

    def __init__(self, context: Context) -> None:
        self.context = context
        self._results: dict[tuple[Unknown, int], Join | None] = {}
        self._returned: dict[tuple[Routine, int], list[Choice]] = {}

    def of(self, placed: Placed, root: Unknown, depth: int = DEEPEST) -> Join | None:
        """A choice with no value stands for all that are not known."""
        trace = self.context.trace(placed)
        call = trace.results.get(root)
        if call is None or not depth:
            return trace.joins.get(root)
        if (root, depth) not in self._results:
            found = None
            callee = call.site.callee and self.context.definition(placed.module, call.site.callee)
            if callee and any(each.value for each in self._returned_by(callee, depth - 1)):
                bound = self.context.as_called(callee, placed, call)
                choices = [
                    Choice(call.moment.block, value and bound.value(value), bound.conditions(conditions))
                    for _, value, conditions in self._returned_by(callee, depth - 1)
                ]
                found = Join(-call.moment.tick, choices)
            self._results[root, depth] = found
        return self._results[root, depth]

    def is_new(self, placed: Placed, root: Unknown, depth: int = DEEPEST) -> bool:
        """Whether it is the result of a call that always allocates."""
        call, plan = self.context.trace(placed).results.get(root), self.context.plan
        if call is None or plan is None or not depth:
            return False
        if callee := self.context.definition(placed.module, call.site.callee):
            roots = {each.value.root for each in self.context.trace(callee).returned if each.value} - {None}
            return len(roots) == 1 and all(each and self.is_new(callee, each, depth - 1) for each in roots)
        model = plan.library.model(call.site.callee)
        results = [each.operator for each in model.results] if model else []
        return bool(results) and all(each in FRESH for each in results)

    def _returned_by(self, placed: Placed, depth: int) -> list[Choice]:
        key = placed.routine, depth
        if key not in self._returned:
            found = {
                each.value: each
                for choice in self.context.trace(placed).returned
                for each in self._resolved(placed, choice, depth)
            }
            self._returned[key] = list(found.values()) if len(found) <= _MOST_RETURNED else []
        return self._returned[key]

    def _resolved(self, placed: Placed, choice: Choice, depth: int) -> list[Choice]:
        """In terms that a caller can understand."""
        block, value, conditions = choice
        if value and value.root is None:
            return []
        if value and value.root:
            if self.context.trace(placed).is_known_to_callers(value.root):
                return [choice]
            if depth and (join := self.of(placed, value.root, depth)):
                return [
                    each
                    for _, start, known in join.choices
                    for each in self._resolved(
                        placed,
                        Choice(block, start and start.plus(value.offset), conditions + known),
                        depth - 1,
                    )
                ]
        return [Choice(block, None, ())]
