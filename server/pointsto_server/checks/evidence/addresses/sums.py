"""Numbers and addresses as sums of unknowns.

Points-to sets say that two pointers may meet. Equal unknowns say that they do, and how far apart they are.
"""

from collections.abc import Hashable, Iterable
from enum import Enum, auto
from itertools import count
from operator import attrgetter
from typing import Final, NamedTuple
from weakref import WeakValueDictionary

# Hashing and mixing code would otherwise build terms of exponential size.
DEEPEST: Final = 5
MOST_TERMS: Final = 8

_ORDER: Final = attrgetter("order")


class Kind(Enum):
    PARAMETER = auto()  # what it holds on entry
    OBJECT = auto()  # the address of a named object
    LOADED = auto()  # read from the address in `parts`
    LENGTH = auto()  # of the string at that address
    PRODUCT = auto()
    COMPUTED = auto()  # by the operator in `name`
    COUNTER = auto()  # how many iterations of a loop have gone one way
    OPAQUE = auto()  # a call's result, a join of values, or anything else


class Unknown:
    """Two are the same value if they are the same object."""

    __slots__ = ("__weakref__", "blocks", "counts", "depth", "is_natural", "kind", "name", "order", "parts")
    _orders = count()

    def __init__(self, kind: Kind, name: str = "", blocks: int = 0, parts: "tuple[Value, ...]" = ()) -> None:
        self.kind = kind
        self.name = name
        self.parts = parts
        self.order = next(self._orders)
        self.is_natural = kind in (Kind.COUNTER, Kind.LENGTH)
        self.blocks = blocks  # as a mask: where it, or anything that it is made from, gets a new value
        self.counts = kind is Kind.COUNTER  # whether it follows a loop's counter
        self.depth = 0
        for part in parts:
            for each in part.unknowns:
                self.blocks |= each.blocks
                self.counts |= each.counts
                self.depth = max(self.depth, each.depth + 1)

    def another(self) -> "Unknown":
        """The value that the same code gives at some other time."""
        other = Unknown(Kind.COUNTER if self.kind is Kind.COUNTER else Kind.OPAQUE)
        other.is_natural, other.counts = self.is_natural, self.counts
        return other


_shared: WeakValueDictionary[Hashable, Unknown] = WeakValueDictionary()


def shared(
    kind: Kind, name: str, parts: "tuple[Value, ...]" = (), version: Hashable = None, blocks: int = 0
) -> Unknown:
    """The one unknown for this computation, wherever it is repeated."""
    key = kind, name, parts, version
    found = _shared.get(key)
    if found is None:
        found = Unknown(kind, name, blocks, parts)
        if found.depth > DEEPEST:
            return Unknown(Kind.OPAQUE, blocks=found.blocks)
        _shared[key] = found
    return found


class Sum(NamedTuple):
    constant: int = 0
    terms: tuple[tuple[Unknown, int], ...] = ()  # with their factors

    @staticmethod
    def of(unknown: Unknown) -> "Sum":
        return Sum(0, ((unknown, 1),))

    @staticmethod
    def collect(constant: int, factors: dict[Unknown, int]) -> "Sum":
        return Sum(
            constant, tuple([(each, factors[each]) for each in sorted(factors, key=_ORDER) if factors[each]])
        )

    def plus(self, other: "Sum", factor: int = 1) -> "Sum":
        constant = self.constant + factor * other.constant
        if not other.terms or not factor:
            return self if constant == self.constant else Sum(constant, self.terms)
        if not self.terms:
            if factor == 1:
                return Sum(constant, other.terms) if self.constant else other
            return Sum(constant, tuple((unknown, factor * times) for unknown, times in other.terms))
        factors = dict(self.terms)
        for unknown, times in other.terms:
            factors[unknown] = factors.get(unknown, 0) + factor * times
        return Sum.collect(constant, factors)

    def minus(self, other: "Sum") -> "Sum":
        return self.plus(other, -1)

    def shifted(self, constant: int) -> "Sum":
        return Sum(self.constant + constant, self.terms)

    def times(self, other: "Sum") -> "Sum":
        """Multiplied out, so that `(i + 1) * size` lies `size` past `i * size`."""
        found = ZERO.plus(self, other.constant).plus(Sum(0, other.terms), self.constant)
        for one, first in self.terms:
            for another, second in other.terms:
                found = found.plus(Sum.of(_product([*factors_of(one), *factors_of(another)])), first * second)
        return found


ZERO: Final = Sum()
ONE: Final = Sum(1)


def natural(blocks: int = 0) -> Sum:
    """Some new number that is not negative."""
    found = Unknown(Kind.OPAQUE, blocks=blocks)
    found.is_natural = True
    return Sum.of(found)


def factors_of(unknown: Unknown) -> list[Unknown]:
    if unknown.kind is not Kind.PRODUCT:
        return [unknown]
    return [each for part in unknown.parts for each in part.unknowns]


def _product(factors: Iterable[Unknown]) -> Unknown:
    ordered = sorted(factors, key=_ORDER)
    found = shared(
        Kind.PRODUCT if len(ordered) <= DEEPEST else Kind.COMPUTED, "*", tuple(map(Value, ordered))
    )
    found.is_natural = all(each.is_natural for each in ordered)
    return found


class Part(NamedTuple):
    """The array or member that a pointer was made from, and is trusted to stay in."""

    position: Sum  # of the pointer in it
    size: int
    outer: "Part | None" = None  # the one around it that a caller chose
    scalar: str = ""  # the type that it, or each of its elements, is declared with

    def moved(self, distance: Sum) -> "Part":
        outer = self.outer and self.outer.moved(distance)
        return Part(self.position.plus(distance), self.size, outer, self.scalar)


class Value(NamedTuple):
    """A root and so many bytes more. A number needs no root."""

    root: Unknown | None
    offset: Sum = ZERO
    part: Part | None = None

    @staticmethod
    def of(number: Sum) -> "Value":
        """A lone unknown is always the root, so that equal values look alike."""
        if len(number.terms) == 1 and number.terms[0][1] == 1:
            return Value(number.terms[0][0], Sum(number.constant))
        return Value(None, number)

    @property
    def number(self) -> Sum:
        root, offset, _ = self
        if root is None:
            return offset
        return offset.plus(Sum.of(root)) if offset.terms else Sum(offset.constant, ((root, 1),))

    @property
    def constant(self) -> int | None:
        return None if self.root or self.offset.terms else self.offset.constant

    @property
    def unknowns(self) -> list[Unknown]:
        found = [unknown for unknown, _ in self.offset.terms]
        return [self.root, *found] if self.root else found

    @property
    def bare(self) -> "Value":
        return Value(self.root, self.offset) if self.part else self

    def plus(self, distance: Sum) -> "Value":
        return Value(self.root, self.offset.plus(distance), self.part and self.part.moved(distance))

    def varies_in(self, blocks: int) -> bool:
        return any(each.blocks & blocks for each in self.unknowns)


class Extent(NamedTuple):
    address: Value
    size: Sum
