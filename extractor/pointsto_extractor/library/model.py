"""What one entry of the table says about a function. docs/library.md explains the notation."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Final, NamedTuple

ARGUMENT: Final = "argument"
MEMBER: Final = "member"  # the address of one, so that `x->name` is `*` of this
SLOT: Final = "slot"  # the same for `x[name]`
FRESH: Final = ("new", "pages", "text", "handle")
OWNED: Final = ("own", "owntext")
GROUPS: Final = ("rest", "all", "pointers")


class Term(NamedTuple):
    """`operator` is one of the above, another word of the notation, its sign, `cast` or `call`."""

    operator: str
    operands: tuple["Term", ...] = ()
    name: str = ""  # of a variable, member, slot or struct
    position: int = -1  # of an argument, counted from 0

    def parts(self) -> Iterator["Term"]:
        yield self
        for operand in self.operands:
            yield from operand.parts()


RESULT: Final = Term("r")


class Guard(NamedTuple):
    argument: int
    operator: str  # & or ==
    number: int
    is_negated: bool

    def allows(self, value: int | None) -> bool:
        if value is None:
            return True
        return bool(value & self.number if self.operator == "&" else value == self.number) != self.is_negated


class Flow(NamedTuple):
    """`to = value`, or a call whose result is dropped."""

    to: Term | None
    value: Term
    guard: Guard | None = None


class Size(NamedTuple):
    """A number of bytes. With nothing set, any number."""

    factors: tuple[int, ...] = ()  # arguments to multiply
    unit: int = 0  # and a constant, if it is such a product
    strings: tuple[int, ...] = ()  # arguments whose strings, joined, have this size
    is_limit: bool = False
    is_element: bool = False


class Access(NamedTuple):
    pointer: Term
    size: Size = Size()


class Copy(NamedTuple):
    to: Term
    source: Term
    size: Size

    @property
    def length(self) -> int | None:
        """The argument that gives the number of bytes, if one does."""
        factors = self.size.factors
        return factors[0] if self.size == Size(factors[:1], 1) and factors else None


class Format(NamedTuple):
    argument: int
    takes_list: bool  # its values come in a `va_list`


@dataclass
class Model:
    """It does not change once it has been read."""

    flows: list[Flow] = field(default_factory=list)
    copies: list[Copy] = field(default_factory=list)
    reads: list[Access] = field(default_factory=list)
    writes: list[Access] = field(default_factory=list)  # with those that its flows and copies make
    lists_accesses: bool = False  # otherwise there are also those that its prototype allows
    format: Format | None = None
    keeps: list[Term] = field(default_factory=list)  # past its return
    frees: list[Term] = field(default_factory=list)
    moves: list[Term] = field(default_factory=list)
    refills: list[Term] = field(default_factory=list)  # the library's buffers that its result lies in
    sends: list[Term] = field(default_factory=list)
    receives: list[Term] = field(default_factory=list)
    flags: set[str] = field(default_factory=set)
    arguments: set[int] = field(default_factory=set)  # that it names

    @cached_property
    def arity(self) -> int:
        return max(self.arguments, default=-1) + 1

    @cached_property
    def results(self) -> list[Term]:
        return [each.value for each in self.flows if each.to == RESULT]

    @cached_property
    def callbacks(self) -> list[Term]:
        return [part for each in self.flows for part in each.value.parts() if part.operator == "call"]

    @cached_property
    def handed_on(self) -> set[int]:
        """The arguments that it calls, passes, stores or returns as they are, and takes no member of."""
        values = [each.value for each in self.flows]
        values += [each for call in self.callbacks for each in call.operands]
        values += [each for choice in values if choice.operator in ("|", "...") for each in choice.operands]
        holders = (part.operands[0] for each in values for part in each.parts() if part.operator == MEMBER)
        return {each.position for each in values} - {each.position for each in holders}

    @cached_property
    def variables_written(self) -> set[str]:
        return {each.to.name for each in self.flows if each.to and each.to.operator == "@"}

    @cached_property
    def is_unknown(self) -> bool:
        """Whether it may also do all that code with no entry does."""
        return "unknown" in self.flags

    @cached_property
    def passes_pointers(self) -> bool:
        return bool(self.flows or self.copies) or self.is_unknown

    @cached_property
    def moves_contents(self) -> bool:
        """Whether it copies bytes or uses a container, so that callers are best kept apart."""
        terms = (part for to, value, _ in self.flows for each in (to, value) if each for part in each.parts())
        return bool(self.copies and not self.moves) or any(each.operator == SLOT for each in terms)

    def rest_from(self, named: int, given: int) -> int:
        """Where the arguments for `...` start. With no prototype, all of a call's arguments are named."""
        return named if named < given else self.arity
