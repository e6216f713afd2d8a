"""The solver's input: the paper's four statements, and the few that real programs add.

Every name is a variable that holds a set of locations. A location is written `object`,
`object+8` (a byte offset) or `object+tail`, and the variable of that name is its content.
"""

from typing import Final

from msgspec import Struct

ADDRESS: Final = 0  # a = &b
COPY: Final = 1  # a = b
LOAD: Final = 2  # a = *b
STORE: Final = 3  # *a = b
OFFSET: Final = 4  # a = b + step
CALL: Final = 5  # a = (*b)(arguments)
OBJECT: Final = 6  # object a has the shape whose key is b
SHAPE: Final = 7  # the key a stands for a Shape
# The shape with key a is used on objects of the shape with key b. As b, "byte" stands for any array of
# numbers, "text" for text, "raw" for storage that is kept as a `void *`, and "external" for outside memory.
# As a, "byte" says that such objects are read or written a byte at a time, "characters" that a `char *`
# points to them, "word" that they are used as integers, and "offset 8" that `offsetof` names that member.
# The same key twice says that the shape is used on any other that has its layout.
PUN: Final = 8

DECLARATIONS: Final = (OBJECT, SHAPE, PUN)

# The function that stands in for the code behind every external object.
OUTSIDE: Final = "outside"
# The variable that collects what is stored in the members of external objects.
HANDED_OUT: Final = "outside(stored)"
# Two more for a whole program: the addresses that numbers are taken from, and the integers that `...` takes.
PIECES: Final = "(pieces of addresses)"
VARIADIC_NUMBERS: Final = "(variadic numbers)"
# Code that never runs has its own layer of memory, whose variables and objects begin with this.
UNREACHABLE: Final = "~"
# Besides the position of a parameter, the ports by which a call meets its callee.
EXTRAS: Final = -1
RESULT: Final = -2


class Step(Struct, frozen=True, array_like=True, cache_hash=True, gc=False, tag="step"):
    """How an offset statement moves a location.

    field   to the member at `offset` of the record `shape`; `slot` is that member's pointer shape
    bytes   by `offset` bytes, over elements of `shape`
    stride  by any number of elements of `shape`
    whole   to anywhere in the object; out of an array of bytes only if `offset` is negative
    body    from an allocator's header to the memory that its caller gets
    holds   nowhere: it keeps the locations where a pointer or an integer of `shape` can be kept
    fits    nowhere: it keeps the locations that a pointer of `shape` can hold
    as      to where a `shape` can lie, which is nowhere else unless the offset was unknown
    resized nowhere: it keeps the locations where a block from the heap can begin
    block   the same, for one that can grow into a `shape`
    via     in external memory, to the array that the member at `offset` of the record `shape` points to
    own     nowhere: it keeps the locations that are not in an external object
    room    nowhere: it marks storage as holding what a pointer of `slot` points to, or any struct
    copy    to where a store says what is copied there: `offset` bytes, or any number
    bytewise  nowhere: it keeps storage, and the types that are handed on as bytes
    named   from anywhere to the members that `offsetof` names, if any can hold a pointer of `shape`
    variant  to the cell that the union `shape` has for its members of shape `slot`
    chunks  nowhere
    sibling   nowhere: it keeps the structs that begin with the same members as `shape`
    punnable  nowhere: it keeps the other locations that have room for a `shape`, and for its pointers
    force   to a view of the same bytes as a `shape`, whatever the rules for types say
    reused  nowhere: it marks a freed block that is given out again for a `shape`
    hidden  to the variable `slot` that a library keeps beside what lies there
    shadow  to where code that never runs keeps what it stores there
    """

    kind: str
    shape: str = ""
    offset: int = 0
    slot: str = ""


class Call(Struct, frozen=True, array_like=True, cache_hash=True, gc=False, tag="call"):
    """A call through a pointer. An empty argument carries no address."""

    arguments: tuple[str, ...] = ()
    extras: tuple[str, ...] = ()  # the arguments that `...` takes
    signature: str = ""  # a function shape; callees that cannot fit it are skipped
    clones: tuple[tuple[str, str], ...] = ()  # (callee, the copy of it that this call runs)


class Shape(Struct, frozen=True, array_like=True, cache_hash=True, gc=False, tag="shape"):
    """The layout of an object. `layout.py` lists the kinds."""

    key: str
    kind: str
    size: int = 0
    name: str = ""
    members: tuple[tuple[int, str, str], ...] = ()  # (offset, name, key)


class Statement(Struct, frozen=True, array_like=True, gc=False):
    kind: int
    a: str
    b: str = ""
    detail: Step | Call | Shape | None = None


def parameter(function: str, index: int) -> str:
    return f"{function}({index})"


def extras(function: str) -> str:
    return f"{function}(...)"


def result(function: str) -> str:
    return f"{function}()"


def layer_of(call: Statement) -> str:
    return UNREACHABLE if call.b.startswith(UNREACHABLE) else ""


def passed(call: Call) -> list[tuple[int, str]]:
    """The arguments that can carry an address, each with its port."""
    every = [*enumerate(call.arguments), *((EXTRAS, each) for each in call.extras)]
    return [(port, argument) for port, argument in every if argument]


def ports(callee: str, layer: str, port: int) -> list[str]:
    """The variables of a callee that an argument goes to, or that its result comes from."""
    run = layer + callee.removeprefix(layer)
    if port == RESULT:
        return [result(run)] if run == callee else [result(callee), result(run)]
    return [extras(run) if port == EXTRAS else parameter(run, port)]


def bindings(statement: Statement, callee: str) -> list[tuple[str, str]]:
    """The copies, as (to, from), that a call statement makes once `callee` is known."""
    call, layer = statement.detail, layer_of(statement)
    assert isinstance(call, Call)
    for original, clone in call.clones:
        if original == callee:
            callee = clone
            break
    copies = [(ports(callee, layer, port)[0], argument) for port, argument in passed(call)]
    return copies + [(statement.a, each) for each in ports(callee, layer, RESULT) if statement.a]
