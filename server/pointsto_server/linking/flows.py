"""How values move inside one function, as far as the decision to copy it needs to know."""

from itertools import chain

from pointsto_extractor.facts import NOWHERE, VERSION, Routine
from pointsto_solver.c_memory.accesses import STRING
from pointsto_solver.statements import COPY, OFFSET, STORE, Statement, Step

from .reachability import reachable

_Feeds = dict[str, list[Statement]]


def size_of(routine: Routine) -> int:
    return (
        len(routine.constraints.statements)
        - routine.constraints.starts.count(NOWHERE)
        + 2 * len(routine.calls)
    )


def slots_stored(routine: Routine) -> set[str]:
    """The shapes of the pointers that it writes through pointers."""
    found = {
        _slot_at(routine, each.a, "*void") for each in routine.constraints.statements if each.kind == STORE
    }
    return {each for each in found if each.startswith("*")}


def _slot_at(routine: Routine, address: str, unknown: str) -> str:
    made = routine.constraints.temporaries.get(address)
    step = made[0].detail if made else None
    return (step.slot or step.shape) if isinstance(step, Step) else unknown


def feeding(routine: Routine, node: str) -> list[Statement]:
    """The statements that a node's value comes from, back to loads and addresses."""
    made: _Feeds = {}
    for statement in chain(routine.constraints.statements, *routine.constraints.temporaries.values()):
        if statement.kind != STORE:
            made.setdefault(statement.a, []).append(statement)
    sources = {a: [each.b for each in found if each.kind in (COPY, OFFSET)] for a, found in made.items()}
    return [each for name in {node} | reachable(sources, node) for each in made.get(name, ())]


def reads_string(routine: Routine, load: Statement) -> bool:
    step = routine.constraints.temporaries.get(load.b, [load])[0].detail
    return isinstance(step, Step) and STRING in (step.slot, step.shape)


def stored_through_parameters(routine: Routine) -> dict[str, int]:
    """The nodes that are handed back through a pointer to a pointer, with its parameter's position."""
    outs = {
        each.variable: index
        for index, each in enumerate(routine.parameters)
        if each.conversion and each.conversion.shape.startswith("*")
    }
    found = {}
    for each in routine.constraints.statements if outs else ():
        if each.kind == STORE:
            made = routine.constraints.temporaries.get(each.a)
            is_slot = made and isinstance(made[0].detail, Step) and made[0].detail.kind in ("field", "holds")
            pointer = (made[0].b if made and is_slot else each.a).partition(VERSION)[0]
            if pointer in outs:
                found[each.b] = outs[pointer]
    return found


def feeds_of(routine: Routine) -> _Feeds:
    feeds: _Feeds = {}
    for statements in (routine.constraints.statements, *routine.constraints.temporaries.values()):
        for statement in statements:
            if statement.kind in (COPY, OFFSET):
                feeds.setdefault(statement.a, []).append(statement)
    return feeds


def reach(
    start: str, onward: dict[str, list[tuple[str, Statement | None]]]
) -> tuple[set[str], list[Statement]]:
    nodes, waiting, offsets = {start}, [start], []
    while waiting:
        for node, statement in onward.get(waiting.pop(), ()):
            if statement is not None and statement.kind == OFFSET:
                offsets.append(statement)
            if node not in nodes:
                nodes.add(node)
                waiting.append(node)
    return nodes, offsets
