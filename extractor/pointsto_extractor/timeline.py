"""The order of a routine's statements, reads and calls. `passes/timeline.py` records it."""

from typing import Final

from msgspec import Struct, field

# The kinds of moment, with what `a` and `b` are.
READ: Final = 0  # of a pointer in memory. `a` is the variable, or the temporary of the load.
WRITE: Final = 1  # to memory. They are a statement's, and empty if it stores no address.
ASSIGN: Final = 2  # the same, for a variable that no pointer can reach
CALL: Final = 3  # `a` is its id. With none, it is an access by which another thread's writes can show.
UNORDERED: Final = 4  # a read or a write whose time is not certain

AT_START: Final = -1  # as a block: an initialiser of a static, or the arrival of an argument


class Slot(Struct, array_like=True, gc=False, frozen=True):
    """An element of a table: `start` bytes into it, and `size` more for each unit of a parameter."""

    table: str  # the array's name, or the shape of the struct that has it
    start: int
    size: int = 0
    parameter: int | None = None


class Moment(Struct, array_like=True, gc=False, omit_defaults=True):
    kind: int
    block: int
    a: str = ""
    b: str = ""
    reads: tuple[int, ...] = ()  # the moments that its operands are read at
    # It is `delta` bytes into this object, or from where this variable points. An ASSIGN has its variable.
    base: str = ""
    delta: int = 0
    holder: int = 0  # equal for the accesses to one struct's members that are made together
    member: int = 0  # its offset there
    slot: Slot | None = None
    passed: tuple[tuple[int, int], ...] = ()  # a call's arguments that are parameters, with their positions


class Guard(Struct, array_like=True, gc=False):
    """The block runs only if `(parameter & mask) operator constant`."""

    block: int
    parameter: int
    mask: int
    operator: str
    constant: int


class Timeline(Struct, array_like=True, gc=False):
    moments: list[Moment] = field(default_factory=list)  # in the order that they run in each block
    guards: list[Guard] = field(default_factory=list)
    statics: list[str] = field(default_factory=list)  # its variables that outlive a run
    is_ordered: bool = False  # its blocks show every jump
