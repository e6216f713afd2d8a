"""The project's C++ and assembly: they can call the C functions that they mention, and pass on the others."""

import re
from typing import Final

from pointsto_extractor.facts import PRIVATE, Routine
from pointsto_extractor.other_sources import OtherSources
from pointsto_solver.c_memory.layout import FUNCTION
from pointsto_solver.statements import COPY, Statement, parameter

from ..symbols import Module
from .rewriting import Changes

_ARGUMENT: Final = re.compile(r"(?:[^,()]|\([^()]*\))+")
# A name or its address, perhaps cast.
_NAME: Final = re.compile(r"\s*(?:\([^()]*\)|\w+_cast\s*<[^<>]*>\s*\()?\s*(&?)\s*(?:::)?(\w+)[\s)]*")
_NOTHING: Final = frozenset({"0", "NULL", "nullptr"})


def join(changes: Changes, others: OtherSources) -> None:
    if not others.called and not others.values:
        return
    values = others.values & changes.exports
    called = (others.called & changes.exports) - {"main"}
    changes.used_outside |= called | values
    functions = sorted(name for name in values if changes.definitions(name)[0][1].is_function)
    unexplained: set[tuple[str, int]] = set()  # parameters that get something other than a C name
    for name, arguments in sorted(each for each in others.calls if each[0] in called):
        for index, argument in enumerate(_ARGUMENT.findall(arguments)):
            match = _NAME.fullmatch(argument)
            if match and match[2] in values:
                _pass(changes, name, index, _value(changes, match[2], bool(match[1])))
            elif not match or match[2] not in _NOTHING:
                unexplained.add((name, index))
    for name, index in sorted(unexplained):
        if any(_takes_function(*each, index) for each in changes.definitions(name)):
            for function in functions:
                _pass(changes, name, index, changes.address_of(function))
    for name, value in sorted(each for each in others.assignments if values.issuperset(each)):
        for module, routine in changes.definitions(name):
            if module.shape_of(name).startswith("*") and not routine.is_function:
                changes.by_routine[routine].added[Statement(COPY, name, _value(changes, value, True))] = 0


def _value(changes: Changes, name: str, is_address: bool) -> str:
    module, routine = changes.definitions(name)[0]
    decays = routine.is_function or module.shape_of(name).endswith("]")
    return changes.address_of(name) if is_address or decays else name


def _pass(changes: Changes, function: str, index: int, value: str) -> None:
    for _, routine in changes.definitions(function):
        if index < len(routine.parameters):
            passed = Statement(COPY, parameter(PRIVATE, index), value)
            changes.by_routine[routine].added[passed] = routine.parameters[index].start


def _takes_function(module: Module, routine: Routine, index: int) -> bool:
    key = module.shape_of(routine.name) if routine.is_function else ""
    shape = next((each for each in module.unit.shapes if each.key == key and each.kind == FUNCTION), None)
    return shape is not None and [each[2] for each in shape.members[index + 1 : index + 2]] == ["*function"]
