"""What an expression denotes: a value, or a place in memory."""

from typing import NamedTuple, final

from msgspec import Struct

from ..c_types import CType, Field
from ..facts import Term
from ..scope import Symbol

Span = tuple[int, int]  # characters from the start of the routine


class SizeHint(NamedTuple):
    """An integer was computed from the size of a type."""

    type: CType | None
    exact: bool  # a whole multiple of it, with nothing added


@final
class Value(Struct, gc=False):
    type: CType
    node: str = ""  # the variable that holds its targets; empty if it can have none
    constant: int | None = None
    base: str = ""  # with `delta`: so many bytes from that node, or from an `&object`
    delta: int | None = 0
    place: "Place | None" = None  # where a record's bytes are
    hint: SizeHint | None = None
    original: CType | None = None  # what it pointed to before it became a void or char pointer
    stepped_from: CType | None = None  # the same, before some arithmetic on the bytes
    is_interior: bool = False  # it was made by arithmetic, or is a member's address
    is_array: bool = False  # it is an array's own address
    fragment: str = ""  # for a value too narrow for an address: the addresses that it may be a piece of
    tag: tuple[str, int] | None = None  # for a small member: the pointer to its struct, and where it ends
    term: Term = None  # how it was computed, for the warnings


@final
class Place(Struct, gc=False):
    """Part of a named object, or of whatever a pointer points to."""

    type: CType
    object: str = ""
    pointer: str = ""
    record: CType | None = None  # the struct that the pointer is taken to point to
    offset: int = 0  # in the object or that struct, with arrays folded
    in_union: bool = False
    is_member: bool = False
    base: str = ""
    delta: int | None = 0
    constant: int | None = None  # its address, in `&((T *)0)->member`
    symbol: Symbol | None = None
    first: int = 0  # tokens
    last: int = 0
    span: Span | None = None  # of those tokens
    term: Term = None  # with `shift` bytes added, its address, for the warnings
    shift: int = 0
    field: Field | None = None  # if it is exactly that member
    address: str = ""  # its node, once that has been asked for
    content: str = ""  # the same for what it holds, unless it is part of a named object

    def part(
        self, type_: CType, offset: int, delta: int | None, is_member: bool = True, field: Field | None = None
    ) -> "Place":
        return Place(
            type_,
            self.object,
            self.pointer,
            self.record,
            self.offset + offset,
            self.in_union,
            is_member or self.is_member,
            self.base,
            None if self.delta is None or delta is None else self.delta + delta,
            None if self.constant is None or delta is None else self.constant + delta,
            self.symbol,
            self.first,
            self.last,
            self.span,
            None if delta is None else self.term,
            self.shift + (delta or 0),
            field,
        )


Operand = Value | Place
