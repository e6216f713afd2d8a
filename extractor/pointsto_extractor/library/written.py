"""The bytes that a library call may write or read: what its entry says, or what its prototype allows."""

import re
from collections.abc import Iterator
from math import prod
from typing import Final, NamedTuple

from pointsto_solver.statements import Step

from ..facts import CALLBACK, IN_INTEGER, NO_ADDRESS, PLAIN_DATA, Argument, CallSite
from ..shapes import ANY_BYTE
from .model import ARGUMENT, SLOT, Model, Size, Term

_COUNT_DIRECTIVE: Final = re.compile(r"%[hljzt]*n")


class Written(NamedTuple):
    argument: Argument
    size: int  # 0 if it is not known
    loads: tuple[Step, ...] = ()  # to each pointer that lies between the argument and the bytes


def written(model: Model | None, call: CallSite) -> list[Written]:
    if model is None or model.is_unknown:
        found = _by_prototype(call.arguments, is_known=False)
    else:
        found = [] if model.lists_accesses else _by_prototype(_not_only_kept(model, call), is_known=True)
    if model:
        rest = call.arguments[model.rest_from(call.named, len(call.arguments)) :]
        if model.format and _COUNT_DIRECTIVE.search(call.format or ""):
            found += _by_prototype(rest, is_known=True)
        found += [each for pointer, size in model.writes for each in accessed(model, call, pointer, size)]
    return [each for each in found if each.argument.node]


def read(model: Model | None, call: CallSite) -> list[Written]:
    if model is None or model.is_unknown:
        pointers = _pointers(call.arguments, is_known=False)
        found = [Written(each, _element_size(each)) for each in pointers]
        found += [Written(each, 0, (ANY_BYTE,)) for each in pointers if each.passes != PLAIN_DATA]
    else:
        pointers = (
            [] if model.reads or model.format else _pointers(_not_only_kept(model, call), is_known=True)
        )
        # An entry that lists only writes still reads what it is given as const, or as strings for its `...`.
        strings = call.arguments[call.named :] if not model.writes else []
        pointers = [
            each for each in pointers if not model.lists_accesses or each.read_only or each in strings
        ]
        found = [Written(each, _element_size(each)) for each in pointers]
        found += [
            Written(each, 0, (Step("stride", each.pointee),))
            for each in pointers
            if each.read_only and each.pointee.startswith("*")
        ]
    if model:
        found += [each for pointer, size in _reads(model) for each in accessed(model, call, pointer, size)]
        printed = call.arguments[model.format.argument :] if model.format else []
        is_list = bool(model.format and model.format.takes_list)
        found += [Written(each, 0) for each in printed if each.size == 1 or (is_list and each is printed[-1])]
    return [each for each in found if each.argument.node]


def _reads(model: Model) -> Iterator[tuple[Term, Size]]:
    yield from model.reads
    yield from ((Term(ARGUMENT, position=at), Size()) for _, size in model.writes for at in size.strings)
    for part in (part for flow in model.flows for part in flow.value.parts() if part.operator == "*"):
        if part.operands[0].operator in (ARGUMENT, "+"):
            yield part.operands[0], Size(is_element=True)


def accessed(model: Model, call: CallSite, pointer: Term, size: Size) -> list[Written]:
    """The bytes at a term of the entry."""
    rest, found = call.arguments[model.rest_from(call.named, len(call.arguments)) :], []
    for start, loads in _paths(pointer):
        given = _pointers(rest, is_known=True) if start.operator == "rest" else _named(start, call)
        found += [Written(each, 0 if loads else _bytes(size, each, call), loads) for each in given]
    return [each for each in found if each.argument.node]


def _named(argument: Term, call: CallSite) -> list[Argument]:
    return call.arguments[argument.position : argument.position + 1]


def _paths(term: Term) -> Iterator[tuple[Term, tuple[Step, ...]]]:
    """The arguments that a pointer is found from. A member counts as any."""
    if term.operator in (ARGUMENT, "rest"):
        yield term, ()
    for operand in term.operands if term.operator != "call" else ():
        step = Step("hidden", slot=operand.name) if operand.operator == SLOT else ANY_BYTE
        for start, loads in _paths(operand):
            yield start, (*loads, step) if term.operator == "*" else loads


def _bytes(size: Size, through: Argument, call: CallSite) -> int:
    if size.is_element:
        return _element_size(through)
    counts = (call.arguments[each].constant if each < len(call.arguments) else 0 for each in size.factors)
    return size.unit * prod(max(each or 0, 0) for each in counts)


def _not_only_kept(model: Model, call: CallSite) -> list[Argument]:
    """It does not look into a `void *` that it keeps, returns or hands to a callback."""
    kept = model.handed_on.union(each.position for each in model.keeps)
    return [each for index, each in enumerate(call.arguments) if not (each.is_void and index in kept)]


def _pointers(arguments: list[Argument], is_known: bool) -> list[Argument]:
    ruled_out = (NO_ADDRESS, CALLBACK, IN_INTEGER) if is_known else (NO_ADDRESS, CALLBACK)
    return [each for each in arguments if each.passes not in ruled_out]


def _by_prototype(arguments: list[Argument], is_known: bool) -> list[Written]:
    """One element through each pointer that is not to const. Unknown code follows the pointers there too."""
    pointers = _pointers(arguments, is_known)
    found = [Written(each, _element_size(each)) for each in pointers if not each.read_only]
    return found if is_known else found + [Written(each, 0, (ANY_BYTE,)) for each in pointers]


def _element_size(argument: Argument) -> int:
    """A pointer to characters stands for any number of them."""
    return argument.size if argument.size > 1 else 0
