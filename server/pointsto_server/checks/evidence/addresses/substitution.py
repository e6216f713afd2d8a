"""Restates values: in a caller's terms, for one way into a join, or for another iteration of a loop."""

from collections.abc import Callable, Iterable

from .conditions import Condition, compute, conditions_for
from .sums import ONE, ZERO, Extent, Kind, Part, Sum, Unknown, Value, factors_of

_Rule = Callable[["Substitution", Unknown], Value | None]


class Substitution:
    """The rule says what an unknown becomes. None keeps it, with its operands restated."""

    def __init__(self, rule: _Rule) -> None:
        self._rule = rule
        self._known: dict[Unknown, Value] = {}
        self._conditions: dict[Condition, list[Condition]] = {}

    @staticmethod
    def of(values: dict[Unknown, Value]) -> "Substitution":
        return Substitution(lambda _, unknown: values.get(unknown))

    @staticmethod
    def at_another_time(blocks: int) -> "Substitution":
        """Whatever gets a new value in those blocks is another unknown."""

        def rule(_: Substitution, unknown: Unknown) -> Value | None:
            if not unknown.blocks & blocks:
                return Value(unknown)
            return None if unknown.kind in (Kind.PRODUCT, Kind.COMPUTED) else Value(unknown.another())

        return Substitution(rule)

    def unknown(self, unknown: Unknown) -> Value:
        if unknown not in self._known:
            self._known[unknown] = self._rule(self, unknown) or self._rebuilt(unknown)
        return self._known[unknown]

    def _rebuilt(self, unknown: Unknown) -> Value:
        if unknown.kind is Kind.PRODUCT:
            product = ONE
            for each in factors_of(unknown):
                product = product.times(self.unknown(each).number)
            return Value.of(product)
        if unknown.kind is Kind.COMPUTED and len(unknown.parts) == 2:
            return compute(unknown.name, *map(self.value, unknown.parts))
        return Value(unknown)

    def number(self, number: Sum) -> Sum:
        constant, factors = number.constant, dict[Unknown, int]()
        if all(self._keeps(unknown) for unknown, _ in number.terms):
            return number
        for unknown, factor in number.terms:
            more, terms = self.unknown(unknown).number
            constant += factor * more
            for each, times in terms:
                factors[each] = factors.get(each, 0) + factor * times
        return Sum.collect(constant, factors)

    def _keeps(self, unknown: Unknown) -> bool:
        root, offset, _ = self.unknown(unknown)
        return root is unknown and offset == ZERO

    def value(self, value: Value) -> Value:
        offset = self.number(value.offset)
        found = self.unknown(value.root).plus(offset) if value.root else Value.of(offset)
        if value.part:
            return found._replace(part=self._part(value.part, found.part))
        return found

    def _part(self, part: Part, outermost: Part | None) -> Part:
        outer = Part(self.number(part.outer.position), part.outer.size) if part.outer else outermost
        return Part(self.number(part.position), part.size, outer and outer._replace(outer=None), part.scalar)

    def extent(self, extent: Extent) -> Extent:
        return Extent(self.value(extent.address), self.number(extent.size))

    def conditions(self, conditions: Iterable[Condition]) -> tuple[Condition, ...]:
        found: list[Condition] = []
        for condition in conditions:
            if condition not in self._conditions:
                self._conditions[condition] = self._condition(condition)
            found += self._conditions[condition]
        return tuple(found)

    def _condition(self, condition: Condition) -> list[Condition]:
        number = self.number(condition.value)
        if number is condition.value or condition.relation == ">=":
            return [Condition(number, condition.relation)]
        # A flag may have turned into the test that it stands for.
        return conditions_for(Value.of(number), condition.relation == "!=")
