"""Pointers that are written to a pipe, a socket or a file, and read back.

Nearly every buffer is sent or received somewhere, so only those count whose type shows pointers. A function
that hands an untyped parameter on to such a call sends or receives too, and its callers know the type.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Final, NamedTuple

from pointsto_extractor.facts import PRIVATE, Argument, CallSite, Routine
from pointsto_extractor.library.model import Model
from pointsto_extractor.shapes import BYTE, EXTERNAL
from pointsto_solver.c_memory.layout import POINTER, Layouts
from pointsto_solver.statements import COPY, Step, parameter

from . import outside
from .flows import feeds_of
from .fragments import Fragment, Source
from .members import members
from .reachability import reachable
from .symbols import Module

_IN_TRANSIT: Final = "$in_transit"
_REST: Final = -1


class Buffer(NamedTuple):
    position: int  # of an argument
    is_sent: bool
    first: int = 0  # for `_REST`: where those start, should the call have no prototype

    def among(self, call: CallSite) -> list[Argument]:
        if self.position == _REST:
            return call.arguments[call.named if call.named < len(call.arguments) else self.first :]
        return call.arguments[self.position : self.position + 1]


def find_buffers(
    modules: list[Module], model_of: Callable[[str], Model | None], checkpoint: Callable[[], None]
) -> dict[str, set[Buffer]]:
    """Of the functions that have any, by `called`. `model_of` is None for those that are defined."""
    found: defaultdict[str, set[Buffer]] = defaultdict(set)
    signatures = {name: shape for module in modules for name, shape in module.function_values.items()}
    news: set[str] = set()

    def add(function: str, buffers: Iterable[Buffer]) -> None:
        for buffer in buffers:
            for callee in (function, f"*{signatures[function]}") if function in signatures else (function,):
                if buffer not in found[callee]:
                    found[callee].add(buffer)
                    news.add(callee)

    for name in set(signatures).union(*(module.calls for module in modules)):
        if model := model_of(name):
            add(name, (Buffer(each.position, True, model.arity) for each in model.sends))
            add(name, (Buffer(each.position, False, model.arity) for each in model.receives))
    for routine in (each for module in modules for each in module.offsets if each.linkage.buffers):
        add(routine.name, _among_parameters(routine, list(described_buffers(routine))))
    while callees := news.copy():
        news.clear()
        is_any = any(each.startswith("*") for each in callees)
        for module in (each for each in modules if is_any or not callees.isdisjoint(each.calls)):
            checkpoint()
            for routine in module.offsets:
                given = [
                    (argument, buffer.is_sent)
                    for call in routine.calls
                    if called(call) in callees
                    for buffer in found[called(call)]
                    for argument in buffer.among(call)
                ]
                add(routine.name, _among_parameters(routine, given) if given else ())
    return dict(found)


def called(call: CallSite) -> str:
    """A call through a pointer may reach any function with exactly its signature."""
    return call.callee or f"*{call.signature}"


def described_buffers(routine: Routine) -> Iterator[tuple[Argument, bool]]:
    """The call that takes an `iovec` or the like may be far away, and go in either direction."""
    return ((each, is_sent) for each in routine.linkage.buffers for is_sent in (True, False))


def _among_parameters(routine: Routine, given: list[tuple[Argument, bool]]) -> Iterator[Buffer]:
    untyped = [each for each in given if {each[0].hidden, each[0].pointee} <= {"", BYTE.key}]
    sources = {
        node: [each.b for each in made if each.kind == COPY or not _is_to_member(each.detail)]
        for node, made in (feeds_of(routine).items() if untyped and routine.parameters else ())
    }
    for argument, is_sent in untyped:
        origins = reachable(sources, argument.node)
        for index in range(len(routine.parameters)):
            if parameter(PRIVATE, index) in origins:
                yield Buffer(index, is_sent)


def _is_to_member(step: object) -> bool:
    return isinstance(step, Step) and step.kind == "field"


def transfer(
    fragment: Fragment, layouts: Layouts, key: str, pointer: str, is_sent: bool, source: Source
) -> None:
    """Sends or receives the pointers in a buffer of that shape."""
    for cell, shape in list(members(fragment, layouts, key, pointer)):
        if shape.kind == POINTER and is_sent:
            fragment.copy(_IN_TRANSIT, fragment.load(cell))
        elif shape.kind == POINTER:
            fragment.store(cell, _IN_TRANSIT)
            unknown = outside.external(fragment, "(input)", EXTERNAL.key, "a pointer read as input", source)
            fragment.store(cell, unknown)
