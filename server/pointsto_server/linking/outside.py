"""Code and memory outside the program.

An external object stands for all that the outside can hand in: its own memory, and whatever the program
has let it see. The variable KNOWN collects the latter, so that an alias query can tell when it matters.
"""

from collections import defaultdict
from typing import Final

from pyroaring import BitMap

from pointsto_extractor.c_types import POINTER_SIZE
from pointsto_extractor.facts import Parameter, Routine
from pointsto_extractor.shapes import BYTE, EXTERNAL, HANDLE, TEXT, on_machine, opened
from pointsto_solver import Solver
from pointsto_solver.c_memory.accesses import USERS
from pointsto_solver.c_memory.layout import ARRAY, POINTER
from pointsto_solver.c_memory.rooms import KEEPS
from pointsto_solver.statements import (
    CALL,
    HANDED_OUT,
    OUTSIDE,
    SHADOW,
    Call,
    Shape,
    Statement,
    Step,
    extras,
    parameter,
    result,
)

from .pieces import Description, Piece, Source
from .symbols import Module

KNOWN: Final = "#known"  # the outside can read these, and call those that are functions
SEEN: Final = "#seen"  # it has their addresses, but they hold no pointers
WRITABLE: Final = "#writable"
KEPT: Final = "#kept"  # it has them as `void *`, and can only hand them back
GIVEN: Final = "#given"  # the users of a library have them, and can pass them to its functions
_GIVEN_UNTYPED: Final = "#given void"
MEMORY: Final = "(outside)"
MEMORY_LABEL: Final = "memory outside the program"
_CALLERS: Final = "an outside caller's `"
_STRING: Final = Shape("*byte", POINTER, POINTER_SIZE, "data", ((0, "", BYTE.key),))
_STRINGS: Final = Shape("*byte[]", ARRAY, members=((0, "", _STRING.key),))
_USERS: Final = Shape(USERS, EXTERNAL.kind)
MOST_ARGUMENTS: Final = 8
# Past this, the arguments of one type share an object, or a library's inner functions would list them all.
_MOST_NAMED_ARGUMENTS: Final = 3


def external(piece: Piece, name: str, shape: str, label: str, source: Source | None) -> str:
    """Declares an external object, and returns a node that points to it."""
    piece.declare(name, shape, Description(label, "external", source))
    pointer = piece.address(name)
    if shape in (TEXT.key, HANDLE.key):
        # Only a record that is carved out of it sees this, as characters hold no address.
        piece.copy(name, piece.address(MEMORY))
        return pointer
    whole = piece.anywhere_in(pointer)
    piece.copy(KNOWN, piece.load(whole))
    if shape in (EXTERNAL.key, _USERS.key):
        piece.copy(name, pointer)
    else:
        piece.store(whole, piece.address(MEMORY))
    return pointer


def addresses_known(solver: Solver) -> BitMap:
    return solver.locations(KNOWN) | solver.locations(SEEN)


def own(piece: Piece, pointer: str) -> str:
    return piece.moved(pointer, Step("own"))


def call_back(piece: Piece, functions: str, arguments: tuple[str, ...]) -> None:
    """The outside calls the program's functions. It learns nothing by calling its own."""
    piece.statements.append(Statement(CALL, KNOWN, own(piece, functions), Call(arguments, arguments[-1:])))


def add_rules(piece: Piece) -> None:
    memory = external(piece, MEMORY, piece.define_shape(_USERS), MEMORY_LABEL, None)
    piece.copy(KNOWN, WRITABLE)
    piece.copy(KNOWN, HANDED_OUT)
    piece.copy(KNOWN, piece.load(piece.anywhere_in(KNOWN)))
    piece.copy(WRITABLE, piece.load(piece.anywhere_in(WRITABLE)))
    piece.store(piece.anywhere_in(WRITABLE), memory)
    piece.copy(SEEN, KEPT)
    piece.copy(GIVEN, HANDED_OUT)
    for index in range(MOST_ARGUMENTS):
        piece.copy(GIVEN, piece.moved(parameter(OUTSIDE, index), Step("body")))
    for functions in (KNOWN, KEPT):  # a function can be handed over as a `void *`
        call_back(piece, functions, (memory,) * MOST_ARGUMENTS)
    add_unknown_body(piece, OUTSIDE, memory)


def add_unknown_body(piece: Piece, function: str, returned: str) -> None:
    """For unknown code that is called through a pointer."""
    for index in range(MOST_ARGUMENTS):
        piece.copy(WRITABLE, parameter(function, index))
    piece.copy(WRITABLE, extras(function))
    piece.copy(result(function), returned)


def add_undefined_variable(
    piece: Piece, name: str, shape: str, records: dict[str, str], source: Source
) -> None:
    piece.declare(name, shape, Description(name, "external", source))
    # A pointer to a struct leads to no other type, unless the program casts it.
    pointee = TEXT.key if shape == _STRING.key else EXTERNAL.key
    if shape.startswith("*struct "):
        pointee = records.get(shape[1:], HANDLE.key)
    piece.taken_in.add(shape)
    if pointee not in (TEXT.key, HANDLE.key, EXTERNAL.key):
        pointee = piece.define_shape(opened(pointee))
    label = name if shape.startswith("*") else f"memory from extern `{name}`"
    content = external(piece, f"({name} holds)", pointee, label, source)
    piece.store(piece.anywhere_in(piece.address(name)), content)
    piece.copy(name, content if shape.startswith("*") else "")
    piece.copy(KNOWN, piece.address(name))


def add_exported_variable(piece: Piece, name: str, shape: str) -> None:
    piece.copy(KNOWN, piece.address(name))
    piece.copy(GIVEN, piece.address(name))
    if shape.startswith("*"):
        piece.copy(name, piece.address(MEMORY))


def _add_strings(piece: Piece, variable: str, name: str, source: Source, pointer: int) -> None:
    """What `main` gets is known: an array of strings, through which nothing else can be reached."""
    array = f"(argument {variable})"
    piece.mark(source)
    piece.define_shape(on_machine(_STRING, pointer))
    piece.declare(
        array, piece.define_shape(_STRINGS), Description(f"argument `{name}` of main", "external", source)
    )
    piece.copy(variable, piece.address(array))
    piece.copy(array, "$environment" if variable == parameter("main", 2) else "")  # from `putenv`
    piece.copy(array, external(piece, f"(strings {variable})", TEXT.key, f"a string in `{name}`", source))


def _coming_back(piece: Piece, taken: Parameter) -> str:
    """What the library has given out, and its user can pass as that parameter."""
    if taken.conversion and (
        taken.points_to not in (TEXT.key, EXTERNAL.key) or "(" in taken.conversion.shape
    ):
        return piece.moved(own(piece, GIVEN), taken.conversion)
    if taken.conversion or taken.points_to != EXTERNAL.key:
        return ""
    return piece.moved(own(piece, _GIVEN_UNTYPED), Step("room", offset=KEEPS))  # it puts no struct in them


def is_vague(label: str) -> bool:
    """Whether an external object stands for whatever the outside holds, and not for one library's memory."""
    return label == MEMORY_LABEL or label.startswith(("argument `", _CALLERS))


def is_outside(variable: str) -> bool:
    """Whether it collects what the outside has, or is computed from one that does."""
    return variable.removeprefix(SHADOW).startswith((KNOWN, WRITABLE, KEPT, GIVEN, f"{OUTSIDE}("))


def add_entry_points(piece: Piece, functions: list[tuple[str, Module, Routine]], layer: str = "") -> None:
    by_type: dict[tuple[str, str], list[tuple[str, Parameter, Source]]] = defaultdict(list)
    for name, module, routine in functions:
        piece.mark(None)
        for collector in (KNOWN, _GIVEN_UNTYPED if routine.evidence.returns_hidden else GIVEN):
            piece.copy(collector, result(name) if routine.returns else "")
        piece.copy(extras(name), piece.address(MEMORY) if routine.variadic else "")
        for index, each in enumerate(routine.parameters):
            source = Source(module.path, routine, each.start, each.start + len(each.name))
            if routine.name == "main" and each.points_to == EXTERNAL.key:
                _add_strings(piece, parameter(name, index), each.name, source, module.unit.machine.pointer)
            elif each.points_to:
                piece.mark(source)
                piece.copy(parameter(name, index), _coming_back(piece, each))
                kind = each.type if each.points_to == EXTERNAL.key and "(" in each.type else ""
                by_type[each.points_to, kind].append((parameter(name, index), each, source))
    for (shape, kind), group in by_type.items():
        shared = len(group) > _MOST_NAMED_ARGUMENTS
        for variable, each, source in group:
            first = group[0] if shared else (variable, each, source)
            label = f"argument `{first[1].name}` of {first[2].routine.label}"
            label = f"{_CALLERS}{first[1].type}`" if shared else label
            name = f"{layer}(arguments {shape} {kind})" if shared else f"{layer}(argument {variable})"
            piece.mark(source)
            piece.copy(
                variable,
                piece.address(name)
                if name in piece.objects
                else external(piece, name, _USERS.key if shape == EXTERNAL.key else shape, label, first[2]),
            )
