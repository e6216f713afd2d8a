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
    UNREACHABLE,
    Call,
    Shape,
    Statement,
    Step,
    extras,
    parameter,
    result,
)

from .fragments import Description, Fragment, Source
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


def external(fragment: Fragment, name: str, shape: str, label: str, source: Source | None) -> str:
    """Declares an external object, and returns a node that points to it."""
    fragment.declare(name, shape, Description(label, "external", source))
    pointer = fragment.address(name)
    if shape in (TEXT.key, HANDLE.key):
        # Only a record that is carved out of it sees this, as characters hold no address.
        fragment.copy(name, fragment.address(MEMORY))
        return pointer
    whole = fragment.anywhere_in(pointer)
    fragment.copy(KNOWN, fragment.load(whole))
    if shape in (EXTERNAL.key, _USERS.key):
        fragment.copy(name, pointer)
    else:
        fragment.store(whole, fragment.address(MEMORY))
    return pointer


def addresses_known(solver: Solver) -> BitMap:
    return solver.locations(KNOWN) | solver.locations(SEEN)


def own(fragment: Fragment, pointer: str) -> str:
    return fragment.moved(pointer, Step("own"))


def call_back(fragment: Fragment, functions: str, arguments: tuple[str, ...]) -> None:
    """The outside calls the program's functions. It learns nothing by calling its own."""
    fragment.statements.append(
        Statement(CALL, KNOWN, own(fragment, functions), Call(arguments, arguments[-1:]))
    )


def add_rules(fragment: Fragment) -> None:
    memory = external(fragment, MEMORY, fragment.define_shape(_USERS), MEMORY_LABEL, None)
    fragment.copy(KNOWN, WRITABLE)
    fragment.copy(KNOWN, HANDED_OUT)
    fragment.copy(KNOWN, fragment.load(fragment.anywhere_in(KNOWN)))
    fragment.copy(WRITABLE, fragment.load(fragment.anywhere_in(WRITABLE)))
    fragment.store(fragment.anywhere_in(WRITABLE), memory)
    fragment.copy(SEEN, KEPT)
    fragment.copy(GIVEN, HANDED_OUT)
    for index in range(MOST_ARGUMENTS):
        fragment.copy(GIVEN, fragment.moved(parameter(OUTSIDE, index), Step("body")))
    for functions in (KNOWN, KEPT):  # a function can be handed over as a `void *`
        call_back(fragment, functions, (memory,) * MOST_ARGUMENTS)
    add_unknown_body(fragment, OUTSIDE, memory)


def add_unknown_body(fragment: Fragment, function: str, returned: str) -> None:
    """For unknown code that is called through a pointer."""
    for index in range(MOST_ARGUMENTS):
        fragment.copy(WRITABLE, parameter(function, index))
    fragment.copy(WRITABLE, extras(function))
    fragment.copy(result(function), returned)


def add_undefined_variable(
    fragment: Fragment, name: str, shape: str, records: dict[str, str], source: Source
) -> None:
    fragment.declare(name, shape, Description(name, "external", source))
    # A pointer to a struct leads to no other type, unless the program casts it.
    pointee = TEXT.key if shape == _STRING.key else EXTERNAL.key
    if shape.startswith("*struct "):
        pointee = records.get(shape[1:], HANDLE.key)
    fragment.taken_in.add(shape)
    if pointee not in (TEXT.key, HANDLE.key, EXTERNAL.key):
        pointee = fragment.define_shape(opened(pointee))
    label = name if shape.startswith("*") else f"memory from extern `{name}`"
    content = external(fragment, f"({name} holds)", pointee, label, source)
    fragment.store(fragment.anywhere_in(fragment.address(name)), content)
    fragment.copy(name, content if shape.startswith("*") else "")
    fragment.copy(KNOWN, fragment.address(name))


def add_exported_variable(fragment: Fragment, name: str, shape: str) -> None:
    fragment.copy(KNOWN, fragment.address(name))
    fragment.copy(GIVEN, fragment.address(name))
    if shape.startswith("*"):
        fragment.copy(name, fragment.address(MEMORY))


def _add_strings(fragment: Fragment, variable: str, name: str, source: Source, pointer: int) -> None:
    """What `main` gets is known: an array of strings, through which nothing else can be reached."""
    array = f"(argument {variable})"
    fragment.note_source(source)
    fragment.define_shape(on_machine(_STRING, pointer))
    fragment.declare(
        array, fragment.define_shape(_STRINGS), Description(f"argument `{name}` of main", "external", source)
    )
    fragment.copy(variable, fragment.address(array))
    fragment.copy(array, "$environment" if variable == parameter("main", 2) else "")  # from `putenv`
    fragment.copy(
        array, external(fragment, f"(strings {variable})", TEXT.key, f"a string in `{name}`", source)
    )


def _coming_back(fragment: Fragment, taken: Parameter) -> str:
    """What the library has given out, and its user can pass as that parameter."""
    if taken.conversion and (
        taken.points_to not in (TEXT.key, EXTERNAL.key) or "(" in taken.conversion.shape
    ):
        return fragment.moved(own(fragment, GIVEN), taken.conversion)
    if taken.conversion or taken.points_to != EXTERNAL.key:
        return ""
    return fragment.moved(
        own(fragment, _GIVEN_UNTYPED), Step("room", offset=KEEPS)
    )  # it puts no struct in them


def is_vague(label: str) -> bool:
    """Whether an external object stands for whatever the outside holds, and not for one library's memory."""
    return label == MEMORY_LABEL or label.startswith(("argument `", _CALLERS))


def is_outside(variable: str) -> bool:
    """Whether it collects what the outside has, or is computed from one that does."""
    return variable.removeprefix(UNREACHABLE).startswith((KNOWN, WRITABLE, KEPT, GIVEN, f"{OUTSIDE}("))


def add_entry_points(
    fragment: Fragment, functions: list[tuple[str, Module, Routine]], layer: str = ""
) -> None:
    by_type: dict[tuple[str, str], list[tuple[str, Parameter, Source]]] = defaultdict(list)
    for name, module, routine in functions:
        fragment.note_source(None)
        for collector in (KNOWN, _GIVEN_UNTYPED if routine.evidence.returns_hidden else GIVEN):
            fragment.copy(collector, result(name) if routine.returns else "")
        fragment.copy(extras(name), fragment.address(MEMORY) if routine.variadic else "")
        for index, each in enumerate(routine.parameters):
            source = Source(module.path, routine, each.start, each.start + len(each.name))
            if routine.name == "main" and each.points_to == EXTERNAL.key:
                _add_strings(fragment, parameter(name, index), each.name, source, module.unit.machine.pointer)
            elif each.points_to:
                fragment.note_source(source)
                fragment.copy(parameter(name, index), _coming_back(fragment, each))
                kind = each.type if each.points_to == EXTERNAL.key and "(" in each.type else ""
                by_type[each.points_to, kind].append((parameter(name, index), each, source))
    for (shape, kind), group in by_type.items():
        shared = len(group) > _MOST_NAMED_ARGUMENTS
        for variable, each, source in group:
            first = group[0] if shared else (variable, each, source)
            label = f"argument `{first[1].name}` of {first[2].routine.label}"
            label = f"{_CALLERS}{first[1].type}`" if shared else label
            name = f"{layer}(arguments {shape} {kind})" if shared else f"{layer}(argument {variable})"
            fragment.note_source(source)
            fragment.copy(
                variable,
                fragment.address(name)
                if name in fragment.objects
                else external(
                    fragment, name, _USERS.key if shape == EXTERNAL.key else shape, label, first[2]
                ),
            )
