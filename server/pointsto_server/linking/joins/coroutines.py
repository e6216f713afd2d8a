"""`makecontext` passes only ints, so a pointer travels in two halves and the coroutine puts them together.

Ints carry no address. So what the coroutine makes from integers may be any pointer of the right type that
its creator handles.
"""

from typing import Final

from pointsto_extractor.facts import FROM_INTEGER, PRIVATE, Routine
from pointsto_solver.statements import ADDRESS, COPY, Statement

from .rewriting import Changes

_FIRST_PASSED: Final = 3


def join(changes: Changes) -> None:
    for creator, call in changes.calls_of({"makecontext"}):
        if all(each.node or each.constant is not None for each in call.arguments[_FIRST_PASSED:]):
            continue
        name = call.arguments[1].base[1:]
        for module in changes.modules:
            if (coroutine := module.definitions.get(name)) and coroutine.is_function:
                halves, wanted = f"$halves.{name}", {each.pointee for each in coroutine.source.pointers}
                for each in creator.source.pointers:
                    if each.node and (each.pointee in wanted or each.type == "void *"):
                        changes.by_routine[creator].added[Statement(COPY, halves, each.node)] = call.start
                for node in _made_from_integers(coroutine):
                    changes.by_routine[coroutine].added[Statement(COPY, node, halves)] = 0


def _made_from_integers(routine: Routine) -> list[str]:
    """By a cast, or in a union."""
    statements = [
        *routine.constraints.statements,
        *(each for group in routine.constraints.temporaries.values() for each in group),
    ]
    return [
        *routine.constraints.from_integers,
        *(each.a for each in statements if each.kind == ADDRESS and each.b == FROM_INTEGER),
        *(
            each.object
            for each in routine.source.mentions
            if each.object.startswith(PRIVATE) and each.member and not each.offset
        ),
    ]
