"""Addresses as a function sees them: so many bytes from a value that it cannot take apart.

Points-to sets say that two pointers may meet. Equal roots say that they do, and how far apart they are.
"""

from typing import Final, NamedTuple

PARAMETER: Final = 0  # what a parameter holds on entry
OBJECT: Final = 1  # the address of a named object
LOADED: Final = 2  # a pointer read from memory
OPAQUE: Final = 3  # a call's result, or where different values join

DEEPEST_LOAD: Final = 3


class Root(NamedTuple):
    kind: int
    name: str = ""
    number: int = 0  # a parameter's index, or else what tells values of one name or one cell apart
    cell: "Address | None" = None  # where it was loaded from

    @property
    def origin(self) -> "Root":
        """`s`, for `s->next->name`."""
        return self.cell.root.origin if self.cell else self

    @property
    def depth(self) -> int:
        return self.cell.root.depth + 1 if self.cell else 0

    @property
    def is_from_caller(self) -> bool:
        """Whether the arguments of a call, and memory as it is at that call, decide its value."""
        if self.cell:
            return not self.number and self.cell.root.is_from_caller
        return self.kind == PARAMETER


class Address(NamedTuple):
    root: Root
    delta: int | None = 0
    member: int = 0  # the offset with every index taken as 0, which is known even if `delta` is not

    def plus(self, delta: int | None, member: int = 0) -> "Address":
        known = None if delta is None or self.delta is None else self.delta + delta
        return Address(self.root, known, self.member + member)

    def moved_to(self, start: "Address") -> "Address":
        """The same address, given that its root is `start`."""
        return start.plus(self.delta, self.member)


class Extent(NamedTuple):
    address: Address
    size: int | None  # None for a string, or a length that is not a constant

    def moved_to(self, start: Address) -> "Extent":
        return Extent(self.address.moved_to(start), self.size)


APART: Final = 0
SAME_ARRAY: Final = 1  # an index that is not a constant decides
WITHIN_REACH: Final = 2  # a length that is not a constant decides
OVERLAPPING: Final = 3


def compare(one: Extent, other: Extent) -> int:
    """How two extents lie, given that their roots are equal."""
    (_, first, first_member), (_, second, second_member) = one.address, other.address
    if first is None or second is None:
        meet = first_member < second_member + (other.size or 1) and second_member < first_member + (
            one.size or 1
        )
        return SAME_ARRAY if meet else APART
    if first == second:
        return OVERLAPPING
    size = one.size if first < second else other.size
    if size is not None:
        return OVERLAPPING if abs(first - second) < size else APART
    # A length that we do not know is trusted to stay inside its member.
    return WITHIN_REACH if first_member == second_member else APART
