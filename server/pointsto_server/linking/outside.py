"""Code and memory outside the program.

An external object stands for all that the outside can hand in: its own memory, and whatever the program
has let it see. The variable KNOWN collects the latter, so that an alias query can tell when it matters.
"""

from collections import defaultdict
from typing import Final

from pointsto_extractor import facts
from pointsto_extractor.c_types import POINTER_SIZE
from pointsto_extractor.facts import CallSite, Parameter, Routine
from pointsto_extractor.shapes import BYTE, EXTERNAL, TEXT, on_machine, opened
from pointsto_solver.c_memory.layout import ARRAY, POINTER
from pointsto_solver.statements import (
    CALL,
    HANDED_OUT,
    OUTSIDE,
    Call,
    Shape,
    Statement,
    extras,
    parameter,
    result,
)

from .pieces import Description, Piece, Source
from .symbols import Module

KNOWN: Final = "#known"  # the outside can read these, and call those that are functions
SEEN: Final = "#seen"  # it has their addresses, but they hold no pointers
WRITABLE: Final = "#writable"
MEMORY: Final = "(outside)"
MEMORY_LABEL: Final = "memory outside the program"
_STRING: Final = Shape("*byte", POINTER, POINTER_SIZE, "data", ((0, "", BYTE.key),))
_STRINGS: Final = Shape("*byte[]", ARRAY, members=((0, "", _STRING.key),))
_MOST_ARGUMENTS: Final = 8
# Past this, the arguments of one type share an object, or a library's inner functions would list them all.
_MOST_NAMED_ARGUMENTS: Final = 3


def external(piece: Piece, name: str, shape: str, label: str, source: Source | None) -> str:
    """Declares an external object, and returns a node that points to it."""
    piece.declare(name, shape, Description(label, "external", source))
    pointer = piece.address(name)
    if shape == TEXT.key:
        # Only a record that is carved out of it sees this, as characters hold no address.
        piece.copy(name, piece.address(MEMORY))
        return pointer
    whole = piece.anywhere_in(pointer)
    piece.copy(KNOWN, piece.load(whole))
    if shape == EXTERNAL.key:
        piece.copy(name, pointer)
    else:
        piece.store(whole, piece.address(MEMORY))
    return pointer


def add_rules(piece: Piece) -> None:
    memory = external(piece, MEMORY, EXTERNAL.key, MEMORY_LABEL, None)
    piece.copy(KNOWN, WRITABLE)
    piece.copy(KNOWN, HANDED_OUT)
    piece.copy(KNOWN, piece.load(piece.anywhere_in(KNOWN)))
    piece.copy(WRITABLE, piece.load(piece.anywhere_in(WRITABLE)))
    piece.store(piece.anywhere_in(WRITABLE), memory)
    piece.statements.append(Statement(CALL, KNOWN, KNOWN, Call((memory,) * _MOST_ARGUMENTS, (memory,))))
    add_unknown_body(piece, OUTSIDE, memory)


def add_unknown_body(piece: Piece, function: str, returned: str) -> None:
    """For unknown code that is called through a pointer."""
    for index in range(_MOST_ARGUMENTS):
        piece.copy(WRITABLE, parameter(function, index))
    piece.copy(WRITABLE, extras(function))
    piece.copy(result(function), returned)


def add_unknown_call(
    piece: Piece, call: CallSite, nodes: list[str], returned: str, site: str, source: Source
) -> None:
    """A direct call of a function that nothing defines and no model describes."""
    name = call.callee.rpartition(":")[2]
    passes = [argument.passes for argument in call.arguments]

    def memory(shape: str = EXTERNAL.key) -> str:
        return external(piece, f"({name} gives {shape})", shape, f"memory from {name}()", source)

    if call.returns:
        piece.copy(returned, memory(call.returns))
    handed = f"{site}#handed"
    calls_back = facts.CALLBACK in passes or facts.CALLBACK_TABLE in passes
    for node, kind in zip(nodes, passes, strict=True):
        if kind == facts.OUT_POINTER:
            piece.store(node, memory())
        if kind in (facts.PLAIN_DATA, facts.IN_INTEGER):
            piece.copy(SEEN, node)
        elif kind != facts.CALLBACK:
            piece.copy(KNOWN if kind in (facts.READ_ONLY, facts.OUT_POINTER) else WRITABLE, node)
        if calls_back:
            piece.copy(handed, node if kind != facts.CALLBACK else "")
            piece.copy(f"{site}#callbacks", node if kind == facts.CALLBACK else "")
        if kind == facts.CALLBACK_TABLE:
            for collector in (handed, f"{site}#callbacks"):
                piece.copy(collector, piece.load(piece.anywhere_in(node)))
    if calls_back:
        piece.copy(handed, memory())
        piece.statements.append(
            Statement(CALL, KNOWN, f"{site}#callbacks", Call((handed,) * _MOST_ARGUMENTS))
        )


def add_undefined_variable(
    piece: Piece, name: str, shape: str, records: dict[str, str], source: Source
) -> None:
    piece.declare(name, shape, Description(name, "external", source))
    # A pointer to a struct leads to no other type, unless the program casts it.
    pointee = records.get(shape[1:], TEXT.key) if shape.startswith(("*struct ", "*byte")) else EXTERNAL.key
    if pointee not in (TEXT.key, EXTERNAL.key):
        pointee = piece.define_shape(opened(pointee))
    content = external(piece, f"({name} holds)", pointee, f"memory from extern `{name}`", source)
    piece.store(piece.anywhere_in(piece.address(name)), content)
    piece.copy(name, content if shape.startswith("*") else "")
    piece.copy(KNOWN, piece.address(name))


def add_exported_variable(piece: Piece, name: str, shape: str) -> None:
    piece.copy(KNOWN, piece.address(name))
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
    piece.copy(array, external(piece, f"(strings {variable})", TEXT.key, f"a string in `{name}`", source))


def add_entry_points(piece: Piece, functions: list[tuple[str, Module, Routine]]) -> None:
    by_type: dict[tuple[str, str], list[tuple[str, Parameter, Source]]] = defaultdict(list)
    for name, module, routine in functions:
        piece.mark(None)
        piece.copy(KNOWN, result(name) if routine.returns else "")
        piece.copy(extras(name), piece.address(MEMORY) if routine.variadic else "")
        for index, each in enumerate(routine.parameters):
            source = Source(module.path, routine, each.start, each.start + len(each.name))
            if routine.name == "main" and each.points_to == EXTERNAL.key:
                _add_strings(piece, parameter(name, index), each.name, source, module.unit.machine.pointer)
            elif each.points_to:
                kind = each.type if each.points_to == EXTERNAL.key and "(" in each.type else ""
                by_type[each.points_to, kind].append((parameter(name, index), each, source))
    for (shape, kind), group in by_type.items():
        shared = len(group) > _MOST_NAMED_ARGUMENTS
        for variable, each, source in group:
            first = group[0] if shared else (variable, each, source)
            label = f"argument `{first[1].name}` of {first[2].routine.label}"
            label += f", or one like it of {len(group) - 1} others" if shared else ""
            name = f"(arguments {shape} {kind})" if shared else f"(argument {variable})"
            piece.mark(source)
            piece.copy(
                variable,
                piece.address(name)
                if name in piece.objects
                else external(piece, name, shape, label, first[2]),
            )
