"""Restates values: in a caller's terms, for one way into a join, or for another round of a loop."""

from collections.abc import Callable, Iterable

from .conditions import Condition, compute, conditions_for
from .linear import ONE, Extent, Kind, Part, Sum, Unknown, Value, factors_of

_Rule = Callable[["Substitution", Unknown], Value | None]


class Substitution:
    """The rule says what an unknown becomes. None keeps it, with its operands restated."""

    def __init__(self, rule: _Rule) -> None:
        self._rule = rule
        self._known: dict[Unknown, Value] = {}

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
        found = Sum(number.constant)
        for unknown, factor in number.terms:
            found = found.plus(self.unknown(unknown).number, factor)
        return found

    def value(self, value: Value) -> Value:
        offset = self.number(value.offset)
        found = self.unknown(value.root).plus(offset) if value.root else Value.of(offset)
        if value.part:
            return found._replace(part=Part(self.number(value.part.position), value.part.size))
        return found

    def extent(self, extent: Extent) -> Extent:
        return Extent(self.value(extent.address), self.number(extent.size))

    def conditions(self, conditions: Iterable[Condition]) -> tuple[Condition, ...]:
        found: list[Condition] = []
        for value, relation in conditions:
            number = self.number(value)
            if relation == ">=":
                found.append(Condition(number))
            else:  # a flag may have turned into the test that it stands for
                found += conditions_for(Value.of(number), relation == "!=")
        return tuple(found)
