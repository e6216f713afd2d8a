"""What extraction finds in a translation unit. Plain data: it is cached, and sent between processes.

A name that starts with `%` is private to one run of a function: the linker puts the function's name,
or that of a copy of it, in place of the `%`. A `start` or `end` inside a routine counts characters
from the routine's own start, so typing above a function does not change its facts.
"""

from typing import Final

from msgspec import Struct, field

from pointsto_solver.statements import COPY, Shape, Statement, Step

from .machine import Machine
from .preprocessor import Problem
from .timeline import Timeline

PRIVATE: Final = "%"
TEMPORARY: Final = "%#"
VERSION: Final = "^"  # `%:p^1` is what the local `%:p` holds in one part of its function
NOWHERE: Final = -1  # the start of a statement that stands for no code
FROM_INTEGER: Final = "(integer)"  # the object that a number points to
ASSEMBLY: Final = "inline assembly"  # as a callee

# A value, for the warnings: a constant, a local variable, `&object`, or `#n` for what event n yields.
Term = int | str | None
Point = tuple[int, int]  # a block, and how many of the function's events come before

# What an argument can hand to code that we cannot see.
NO_ADDRESS: Final = "-"
IN_INTEGER: Final = "i"
PLAIN_DATA: Final = "d"  # a pointer to characters or numbers
READ_ONLY: Final = "c"
OUT_POINTER: Final = "o"
CALLBACK: Final = "f"
CALLBACK_TABLE: Final = "t"
ANY_MEMORY: Final = "p"


def is_copy(statement: Statement) -> bool:
    """Whether it hands a pointer on unmoved, as an assignment or a conversion does."""
    return statement.kind == COPY or (
        isinstance(step := statement.detail, Step) and step.kind in ("as", "room", "via")
    )


class Object(Struct, array_like=True, gc=False):
    name: str
    label: str
    kind: str  # global, local, heap, function, string or external
    shape: str
    start: int


class Pointer(Struct, array_like=True, gc=False):
    """An expression or declared name that the user can ask about."""

    start: int
    end: int
    anchor_start: int  # the part that selects it on hover: `next` in `a->next`
    anchor_end: int
    node: str
    type: str
    pointee: str  # a record's name, or the shape of anything else
    is_null: bool = False
    is_declaration: bool = False
    term: Term = None  # its value among the events
    point: Point = (0, 0)  # if that is a variable
    reads: tuple[int, ...] = ()  # as in a Moment


class MemberDeclaration(Struct, array_like=True, gc=False):
    start: int
    end: int
    record: str
    offset: int
    slot: str
    type: str
    pointee: str


class Mention(Struct, array_like=True, gc=False):
    """An lvalue, or the declaration of a variable or member: the bytes that it stands for."""

    start: int
    end: int
    anchor_start: int  # as in Pointer
    anchor_end: int
    object: str  # the variable that it is part of, or else
    address: str  # the node for its address
    record: str  # the shape of that variable if it has parts, or of the struct that it is reached in
    offset: int  # in the variable or that struct, with arrays folded
    size: int  # 0 if it is not known
    is_by_name: bool = False  # it is reached from a variable's own name, through no other pointer
    member: str = ""
    is_bit_field: bool = False
    is_declaration: bool = False


class Dereference(Struct, array_like=True, gc=False):
    start: int
    end: int
    address: str


class Argument(Struct, array_like=True, gc=False):
    node: str
    passes: str
    base: str  # the pointer or `&object` that it is computed from
    term: Term
    constant: int | None
    start: int
    end: int
    restrict: bool = False
    read_only: bool = False
    size: int = 0  # of what it points to
    is_buffer: bool = False  # an array that can serve as storage, passed as `void *`
    hidden: str = ""  # the shape that it pointed to before it lost its type
    pointee: str = ""  # the shape that it is passed as pointing to; empty for `void *` and opaque structs
    is_void: bool = False  # it is passed as `void *`, even if it is null
    is_cast: bool = False  # an integer that is made from a pointer in this very argument


class Usage(Struct, array_like=True, gc=False, frozen=True):
    """What a function's own code says about the memory that a call returns, should it be new."""

    shape: str = ""
    sized: bool = False  # the call's arguments take the size of that shape
    exact: bool = False  # and ask for a whole number of them
    padded: bool = False  # the size is a sum
    text: bool = False
    bytes: bool = False  # the pointer is converted to point to bytes
    converted: bool = False  # the pointer is given a type
    is_mixed: bool = False  # it serves as several types, of which `shape` is the common start
    is_literal: bool = False  # the size is a number, which says nothing of a type
    # Only a `sizeof` gives the shape, and a header may lie in front: `char *p = malloc(sizeof(struct s) + 8)`
    is_unplaced: bool = False


class CallSite(Struct, array_like=True, gc=False):
    id: str  # unique in the routine, and the same after edits elsewhere in it
    callee: str  # empty for a call through a pointer
    pointer: str
    signature: str
    result: str
    returns: str  # the shape of what an external result would point to; empty if it is no pointer
    arguments: list[Argument]
    named: int  # how many arguments come before those that `...` takes
    start: int
    end: int
    block: int
    usage: Usage | None = None
    sizes: tuple[str, ...] = ()  # shapes whose size it is given
    views: tuple[str, ...] = ()  # structs that its result is converted to point to
    is_returned: bool = False  # the caller returns its result
    is_written: bool = False  # the caller writes through its result
    is_read: bool = False
    allocates: bool = False  # the callee is declared as an allocator
    copied: bool = False  # the routine's statements already do this memcpy
    format: str | None = None  # the first string literal passed to a function that may be like printf


class Access(Struct, array_like=True, gc=False, tag="a"):
    """A read or write of anything but a whole local variable."""

    address: str  # empty for part of a named object
    base: str
    where: Term
    shift: int  # bytes past `where`
    size: int
    writes: bool
    start: int
    end: int
    block: int
    value: Term = None  # that a write stores
    content: str = ""  # the node for what a read yields
    is_unsigned: bool = False
    bit_field: str = ""
    scalar: str = ""  # its type, as `passes/access_types.py` names it
    member: str = ""  # such as `struct buffer+8`, for a pointer that is a member
    record: str = ""  # these three are a Mention's `record`, `offset` and `member`
    offset: int = 0
    name: str = ""
    copied: str = ""  # the node for the address of a struct that it stores, if no event reads that


class Assignment(Struct, array_like=True, gc=False, tag="="):
    """A local variable, or the function's result, gets a value."""

    variable: str
    value: Term
    block: int
    span: tuple[int, int] | None = None  # of a pointer that is returned
    start: int = NOWHERE


class Operation(Struct, array_like=True, gc=False, tag="o"):
    """One of C's operators, or one of those that `passes/events.py` lists."""

    operator: str
    a: Term
    b: Term
    size: int
    block: int
    span: tuple[int, int] | None = None  # of a difference of pointers
    scalar: str = ""  # the type of a member or array whose address it makes, as for an Access


Event = Access | Assignment | Operation | int  # a number is a call


class Use(Struct, array_like=True, gc=False):
    """A read of a whole local variable, which is no event."""

    variable: str
    start: int
    end: int
    block: int
    order: int  # as in a Point


class Initialiser(Struct, array_like=True, gc=False):
    """A pointer in the initialiser of a static variable, or of a local struct or array."""

    object: str
    offset: int
    start: int
    is_null: bool


class Parameter(Struct, array_like=True, gc=False):
    name: str
    variable: str
    points_to: str  # as CallSite.returns
    type: str
    start: int
    restrict: bool = False
    copied_size: int = 0  # of a record that is passed by value
    conversion: Step | None = None  # for a call through a pointer, which may pass another type
    scalar: str = ""  # the type that it points to, as for an Access
    views: tuple[str, ...] = ()  # what a `void *` is converted to point to, named as in `Evidence.puns`


class Gap(Struct, array_like=True, gc=False):
    """Code that was not analysed."""

    start: int
    end: int
    cause: str
    variables: list[str]  # and functions, that it may use
    defines: list[str] = field(default_factory=list)  # external names that it may define


class Enclosing(Struct, array_like=True, gc=False, frozen=True):
    """A function that unread text is part of."""

    function: str
    variables: tuple[str, ...]  # those of its own that the text may use
    versions: tuple[str, ...]  # of all its locals, as the text may jump between them


class Unread(Struct, array_like=True, gc=False, frozen=True):
    """Text that never reached the parser: part of a unit, or a whole file."""

    path: str
    offset: int | None  # None for a whole file
    cause: str
    uses: tuple[str, ...]  # words for the external names that it may use, as `dropped.Words` takes them
    defines: tuple[str, ...]  # and for those that it may define
    statics: tuple[str, ...] = ()
    enclosing: tuple[Enclosing, ...] = ()
    has_main: bool = False  # so it is in no program that has another
    header: str = ""  # that is missing or a guess, if that is why it was not read


class Linkage(Struct, array_like=True, gc=False):
    """The names that a routine defines and uses."""

    objects: list[Object] = field(default_factory=list)
    defines: list[str] = field(default_factory=list)
    uses: dict[str, str] = field(default_factory=dict)  # variables, and functions as values, with shapes
    disguised: list[str] = field(default_factory=list)  # functions converted to data pointers or integers
    sections: list[tuple[str, str]] = field(default_factory=list)  # (variable, the section that it is put in)
    buffers: list[Argument] = field(default_factory=list)  # that it describes to the system, as in an `iovec`
    aliases: list[tuple[str, str]] = field(
        default_factory=list
    )  # (a name that it defines, what that stands for)
    is_weak: bool = False
    is_hooked: bool = False  # an attribute says that something other than C code calls it
    looks_like_function: bool = False  # for an item that could not be read


class Constraints(Struct, array_like=True, gc=False):
    """For the solver. The linker adds those for calls."""

    statements: list[Statement] = field(default_factory=list)
    starts: list[int] = field(default_factory=list)  # of each statement
    # Definitions of temporaries, which are solved only if some statement needs them.
    temporaries: dict[str, list[Statement]] = field(default_factory=dict)
    nulls: list[str] = field(default_factory=list)  # variables that are given a null pointer
    from_integers: list[str] = field(default_factory=list)  # integers that are converted to pointers


class Evidence(Struct, array_like=True, gc=False):
    """Which types a routine uses as which others."""

    # (used, actual), for the types that pointers are converted between. `?name` is an opaque struct.
    puns: list[tuple[str, str]] = field(default_factory=list)
    function_casts: list[tuple[str, str]] = field(default_factory=list)  # (to, from); "" is no function
    # (member, union), as shapes. One that is read after another was written is also among the puns.
    variants_read: list[tuple[str, str]] = field(default_factory=list)
    variants_written: list[tuple[str, str]] = field(default_factory=list)
    sized: list[str] = field(default_factory=list)  # shapes whose size it keeps in memory
    handles: list[str] = field(default_factory=list)  # opaque pointers that it converts to or from others
    returns_hidden: list[str] = field(default_factory=list)  # structs that it returns as `void *`


class Flow(Struct, array_like=True, gc=False):
    """A function as the checks and the questions about values see it."""

    events: list[Event] = field(default_factory=list)  # in the order that they run in each block
    unsigned: list[str] = field(default_factory=list)  # local variables that are never negative
    successors: list[list[int]] = field(default_factory=list)  # of each block
    dead_ends: list[int] = field(default_factory=list)  # blocks that end in a call that never returns
    scope_ends: dict[str, int] = field(default_factory=dict)  # where the block of each local ends
    uses: list[Use] = field(default_factory=list)
    initialisers: list[Initialiser] = field(default_factory=list)


class SourceIndex(Struct, array_like=True, gc=False):
    """What the user can ask about."""

    pointers: list[Pointer] = field(default_factory=list)
    members: list[MemberDeclaration] = field(default_factory=list)
    dereferences: list[Dereference] = field(default_factory=list)
    mentions: list[Mention] = field(default_factory=list)
    writes: list[Mention] = field(default_factory=list)  # what is assigned to or initialised
    passed: list[Mention] = field(default_factory=list)  # structs that are passed or returned by value


class Routine(Struct, array_like=True, gc=False, eq=False):
    """The facts of one item: a function, or the variables of one declaration. Each pass makes one part."""

    name: str  # as the linker knows it
    label: str
    path: str
    is_function: bool
    system: bool
    length: int
    linkage: Linkage = field(default_factory=Linkage)
    parameters: list[Parameter] = field(default_factory=list)
    variadic: bool = False
    returns: str = ""  # as CallSite.returns
    calls: list[CallSite] = field(default_factory=list)
    constraints: Constraints = field(default_factory=Constraints)
    evidence: Evidence = field(default_factory=Evidence)
    flow: Flow = field(default_factory=Flow)
    source: SourceIndex = field(default_factory=SourceIndex)
    gaps: list[Gap] = field(default_factory=list)
    shapes: list[str] = field(default_factory=list)  # that its facts may name
    timeline: Timeline = field(default_factory=Timeline)


class Unit(Struct, array_like=True, gc=False, eq=False):
    path: str
    routines: list[Routine]
    offsets: list[int]  # where each routine starts in its file
    ordinals: list[int]  # which of the unit's items each routine comes from
    shapes: list[Shape]
    problems: list[Problem]
    inactive: dict[str, list[tuple[int, int]]]
    files: dict[str, str]  # every file read, with its digest
    absent: list[str]
    links: dict[str, str]  # paths of headers as they were looked up, with the files that they led to
    focus: list[str]  # headers whose every declaration was lowered, used or not
    machine: Machine
    sections: list[str]  # that its variables are put in
    looked_up: list[str]  # names that it asks the loader for
    from_system: list[str]  # names that it uses, and that a system header declares
    unread: list[Unread]
    variant: int = 0  # these two are for a file that is compiled in several ways: see `variants.py`
    fingerprint: str = ""
