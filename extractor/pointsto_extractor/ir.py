"""The one form of a function: typed instructions in the blocks of a control-flow graph.

`lowering/` builds it, and knows only C. Each of `passes/` reads it to make one kind of fact. An instruction
is also the value that it yields. A `Place` is an lvalue: an operand that says where some bytes are.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Final, NamedTuple, final

from msgspec import Struct

from .c_types import CType, Field
from .facts import CallSite, Object, Term
from .scope import Symbol
from .type_rules import member_type

Span = tuple[int, int]  # characters from the start of the function

# When an instruction takes effect.
IN_ORDER: Final = 0
BEFOREHAND: Final = 1  # a static's initialiser, or the arrival of an argument
NEVER: Final = 2  # the operand of `sizeof`, or a name that is only there to be asked about


class SizeHint(NamedTuple):
    """An integer was computed from the size of a type."""

    type: CType | None
    exact: bool  # a whole multiple of it, with nothing added


class Derivation(Struct, frozen=True, gc=False):
    """How a pointer was made from another, inside one expression."""

    delta: int | None = 0  # bytes from its base
    original: CType | None = None  # what it pointed to before it became a void or char pointer
    stepped_from: CType | None = None  # the same, before some arithmetic on the bytes
    is_interior: bool = False  # it was made by arithmetic, or is a member's address
    is_array: bool = False  # it is an array's own address


class _Annotated(Struct, kw_only=True, eq=False, gc=False):
    hint: SizeHint | None = None
    record: "Place | None" = None  # where the bytes of a struct or union are
    # The passes fill in the rest.
    derivation: Derivation = Derivation()
    node: str = ""  # the solver's variable for its targets; empty if it can have none
    base: str = ""  # the node or `&object` that it is computed from
    term: Term = None  # its name among the events


class Value(_Annotated):
    """As it stands, a constant or a value of which only the type is known."""

    type: CType
    constant: int | None


@final
class Place(Struct, eq=False, gc=False):
    """Part of a named object, or of whatever a pointer points to."""

    type: CType
    object: str = ""
    pointer: Value | None = None
    symbol: Symbol | None = None  # the variable that it is reached from by name
    origin: Value | None = None  # its exact address is `shift` bytes from here, or else from that variable
    constant: int | None = None  # its address, in `&((T *)0)->member`
    first: int = 0  # tokens
    last: int = 0
    span: Span | None = None  # of those tokens
    shift: int = 0
    delta: int | None = 0  # bytes from the object or the pointer
    record: CType | None = None  # the struct that the pointer is taken to point to
    offset: int = 0  # in the object or that struct, with arrays folded
    union: CType | None = None  # the innermost that it is part of
    is_member: bool = False
    field: Field | None = None  # if it is exactly that member
    address: str = ""  # its node, once a pass has asked for it
    content: str = ""  # the same for what it holds, unless it is part of a named object
    term: Term = None  # the latest event that accesses it

    def part(
        self, type_: CType, offset: int, delta: int | None, is_member: bool = True, field: Field | None = None
    ) -> "Place":
        return Place(
            type_,
            self.object,
            self.pointer,
            self.symbol,
            self.origin if delta is not None else Value(type_.basic.unknown, None),
            None if self.constant is None or delta is None else self.constant + delta,
            self.first,
            self.last,
            self.span,
            self.shift + (delta or 0),
            None if self.delta is None or delta is None else self.delta + delta,
            self.record,
            self.offset + offset,
            self.union,
            is_member or self.is_member,
            field,
        )

    def member(self, field: Field) -> "Place":
        record = self.type.record
        assert record is not None
        part = self.part(member_type(self.type, field), field.offset, field.offset, True, field)
        if record.is_union:
            part.union = self.type
        elif not self.object and self.record is None:
            part.record = self.type
        return part

    def element(self, index: int | None) -> "Place":
        inner = self.type.inner
        is_known = index == 0 or (index is not None and inner.size)
        return self.part(inner, 0, (index or 0) * inner.size if is_known else None, is_member=False)


Operand = Value | Place


class _Timed(Value, kw_only=True):
    timing: int = IN_ORDER
    emitted: int = 0  # for one that makes statements: how many the routine has after it


class Instruction(_Timed):
    block: int


@final
class Load(Instruction):
    """`place`, read. It is a scalar: the value of a struct is its `record`."""

    place: Place
    version: int = 0  # of a local pointer
    span: Span | None = None  # unless its place has one
    order: int = 0  # how many events come before it


@final
class Store(Instruction):
    """`place = value`, with the value already converted."""

    place: Place
    value: Value
    start: int
    version: int = 0
    is_byte_copy: bool = False  # it is one turn of a loop that stands for a `memcpy`
    order: int = 0  # how many events have happened once it is done


@final
class Copy(Instruction):
    """`place = source`, for all the bytes of a struct or union."""

    place: Place
    source: Place
    start: int


@final
class Address(Instruction):
    """`&place`, or an array or function that decays."""

    place: Place
    decays: bool


@final
class Element(Instruction):
    """`&array[index]`, for an array that is a place."""

    array: Place
    index: Value


@final
class Advance(Instruction):
    """`pointer + count` or `pointer - count`."""

    pointer: Value
    count: Value
    sign: int


@final
class Convert(Instruction):
    """`(type)operand`, written or implied."""

    operand: Value
    start: int


@final
class Unary(Instruction):
    operator: str
    operand: Value


@final
class Binary(Instruction):
    """Any other operator, on numbers or on two pointers."""

    operator: str
    left: Value
    right: Value
    span: Span | None = None  # of a difference of pointers


@final
class Updated(Instruction):
    """The result of `++` or `--`: the value before, or the value after."""

    value: Value
    is_postfix: bool


@final
class Choose(Instruction):
    """Ends one arm of `?:`, which gives that value to the choice of that name."""

    name: str
    value: Value


@final
class Phi(Instruction):
    """Either value. It has a name if `Choose` says which."""

    one: Value
    other: Value
    name: str = ""


@final
class Literal(Instruction):
    """The address of a string or a label."""

    object: Object


@final
class Input(Instruction):
    """An argument of this function, or with no index all that its `...` takes."""

    index: int | None


@final
class NextArgument(Instruction):
    """`va_arg(arguments, type)`. For a struct, it is the struct's address."""

    arguments: Value


@final
class Call(Instruction):
    """For a struct, its value is the struct's address."""

    callee: str  # as the linker knows it, or else
    pointer: Value | None
    function: CType
    arguments: list[Value]  # converted
    spans: list[Span]
    span: Span
    is_library: bool = False  # the unit does not define it
    allocates: bool = False
    format: str | None = None  # as in CallSite
    id: str = ""  # as in CallSite
    site: CallSite | None = None


@final
class Return(Instruction):
    value: Value
    start: int
    span: Span


@final
class Switch(Instruction):
    """The value that the cases are compared with."""

    subject: Value


@final
class Assume(Instruction):
    """Opens a block that runs only if the condition holds, or only if it fails."""

    condition: Value
    holds: bool


class Graph:
    """The first block is the entry. One that a constant rules out has no way in."""

    __slots__ = ("dead_ends", "is_whole", "order", "predecessors", "successors")

    def __init__(self) -> None:
        self.successors: list[list[int]] = [[]]
        self.predecessors: list[list[int]] = [[]]
        self.order = [0]  # as the instructions have them
        self.dead_ends: list[int] = []  # blocks that end in a call that never returns
        self.is_whole = True  # unless there are jumps that it does not show, as to a `setjmp`

    def may_repeat(self, block: int) -> bool:
        seen, waiting = set[int](), [block]
        while waiting and block not in seen:
            waiting += (new := set(self.successors[waiting.pop()]) - seen)
            seen |= new
        return block in seen or not self.is_whole


class Reference(Struct, gc=False):
    """An expression or a declared name in the source, which the user can ask about."""

    operand: Operand
    span: Span
    anchor: Span  # the part that selects it
    is_declaration: bool = False


class Parameter(NamedTuple):
    name: str  # empty if it has none
    symbol: Symbol
    start: int


@dataclass(slots=True)
class Function:
    """Also the initialisers of one declaration at file scope."""

    token_span: Callable[[int], Span]
    instructions: list[Instruction] = field(default_factory=list)
    graph: Graph = field(default_factory=Graph)
    parameters: list[Parameter] = field(default_factory=list)
    variables: dict[str, Object] = field(default_factory=dict)  # its locals, by their names in statements
    locals: list[Symbol] = field(default_factory=list)
    scope_ends: dict[str, int] = field(default_factory=dict)  # where the block of each local ends
    sections: list[tuple[str, str]] = field(default_factory=list)  # (variable, the section that it is put in)
    pointers: list[Reference] = field(default_factory=list)  # that a hover answers for
    lvalues: list[Reference] = field(default_factory=list)  # whose writes can be asked for
    declarations: list[tuple[Place, bool]] = field(default_factory=list)  # each, and if it is initialised
    dereferences: list[Place] = field(default_factory=list)
    offsets: list[Place] = field(default_factory=list)  # members of no object, as `offsetof` names them
    searched: list[CType] = field(default_factory=list)  # records that lack a member which it names
    gaps: list[tuple[int, int, str]] = field(default_factory=list)  # first token, last token, cause
