"""Two extents, with what is known when both are used: whether they can share a byte."""

from typing import NamedTuple

from ..addresses.conditions import Condition, at_most, can_hold
from ..addresses.substitution import Substitution
from ..addresses.sums import ONE, ZERO, Extent, Kind, Sum, Unknown, factors_of
from .trace import Conditions, Trace


class Overlap(NamedTuple):
    written: Extent
    other: Extent
    conditions: Conditions

    def restated(self, substitution: Substitution, more: Conditions = ()) -> "Overlap":
        written, other = substitution.extent(self.written), substitution.extent(self.other)
        return Overlap(written, other, substitution.conditions(self.conditions) + more)

    # The rest takes the two roots to be equal.

    @property
    def distance(self) -> Sum:
        return self.other.address.offset.minus(self.written.address.offset)

    @property
    def is_plainly_apart(self) -> bool:
        (constant, terms), first, second = self.distance, self.written.size, self.other.size
        if terms:
            return False
        return (not first.terms and constant >= first.constant) or (
            not second.terms and -constant >= second.constant
        )

    def is_possible(self) -> bool:
        if self.is_plainly_apart:
            return False
        distance, first, second = self.distance, self.written.size, self.other.size
        return can_hold(
            [
                at_most(distance.shifted(1), first),
                at_most(ONE.minus(distance), second),
                *_inside(self.written),
                *_inside(self.other),
                *self.conditions,
            ]
        )

    @property
    def is_between_elements(self) -> bool:
        """Whether each is one element of an array, so that only an index decides if they are the same."""
        terms = self.distance.terms
        return bool(terms) and all(_fits_a_stride(each, terms) for each in (self.written, self.other))

    def allows_equal_indexes(self) -> bool:
        """As `i <= j` does: the tests order the two, and stop short of keeping them apart."""
        distance = self.distance
        if not distance.terms:
            return True
        if len(distance.terms) == 1 and (only := distance.terms[0][0]).is_natural:
            # One index trails the other from a common start. Otherwise only a sign orders them.
            is_trailing = all(each.address.offset.terms for each in (self.written, self.other))
            return only.kind is Kind.COUNTER and is_trailing
        return not all(
            can_hold([*self.conditions, Condition(side.shifted(-1))])
            for side in (distance, ZERO.minus(distance))
        )

    def has_copied_index(self, trace: Trace) -> bool:
        """As in a search that starts with `best = i`, and may find nothing better."""
        for unknown in [each for term, _ in self.distance.terms for each in factors_of(term)]:
            for _, value, known in trace.joins[unknown].choices if unknown in trace.joins else ():
                if value and value.constant is None:
                    there = self.restated(Substitution.of({unknown: value}), known)
                    if there.distance == ZERO and there.is_possible():
                        return True
        return False


def _inside(extent: Extent) -> list[Condition]:
    part, size = extent.address.part, extent.size
    found = [at_most(ONE, size)]
    while part:
        # Constants are believed: code that copies a run of members, or steps back to their owner, means to.
        is_stepped_back = part.position.constant < 0 and not part.position.terms
        if (size.terms or part.position.terms) and not is_stepped_back:
            found += [at_most(ZERO, part.position), at_most(part.position.plus(size), Sum(part.size))]
        part = part.outer
    return found


def _fits_a_stride(extent: Extent, terms: tuple[tuple[Unknown, int], ...]) -> bool:
    size, part = extent.size, extent.address.part
    largest = size.constant if not size.terms else part.size if part else None
    if largest is not None and all(abs(factor) >= largest for _, factor in terms):
        return True
    # A generic container's `base + i * size`.
    if len(size.terms) != 1 or all(unknown is size.terms[0][0] for unknown, _ in terms):
        return False
    return all(set(factors_of(size.terms[0][0])) <= set(factors_of(unknown)) for unknown, _ in terms)
