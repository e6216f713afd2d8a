"""Why a set is empty."""

from collections.abc import Iterator
from typing import Final

from pointsto_extractor.facts import PRIVATE, Pointer, Routine
from pointsto_solver.statements import ADDRESS, CALL, LOAD, OFFSET, parameter, result

from .evaluator import Evaluator
from .view import Placed, View

ONLY_NULL: Final = "only ever null"
NEVER_ASSIGNED: Final = "never assigned"
NEVER_CALLED: Final = "never assigned: nothing calls the function that it comes from"
NOT_ANALYSED: Final = "not analysed"
WRONG_TYPE: Final = f"{NOT_ANALYSED}: it is read from memory that has another type"
FROM_NUMBER: Final = f"{NOT_ANALYSED}: it is made from a number"
NOT_TRACED: Final = "the reason is still being worked out"
_MOST_NODES: Final = 20_000


def _leaves(evaluator: Evaluator, routine: Routine, instance: str, node: str) -> Iterator[str]:
    """The solver's variables that a node's set is computed from. "" is a step that lost every target."""
    definitions = evaluator.definitions(routine, instance, node)
    if not definitions:
        yield node.replace(PRIVATE, instance)
    for statement in definitions:
        if statement.kind == ADDRESS:
            continue
        yield from _leaves(evaluator, routine, instance, statement.b)
        operand = evaluator.set_of(routine, instance, statement.b)
        if statement.kind == LOAD:
            yield from (name for _, name in evaluator.cells(evaluator.sets.members[operand]))
        elif statement.kind == OFFSET and operand and not evaluator.set_of(routine, instance, node):
            yield ""


def why_empty(view: View, occurrences: list[tuple[Placed, Pointer]]) -> str:
    if not all(placed.program.solver.has_edges for placed, _ in occurrences):
        return NOT_TRACED
    reasons = {ONLY_NULL for _, pointer in occurrences if pointer.is_null}
    for placed, pointer in occurrences:
        reasons |= _reasons(view.evaluator(placed.program), placed.routine, pointer.node)
    return next(
        (each for each in (WRONG_TYPE, FROM_NUMBER, ONLY_NULL, NEVER_CALLED) if each in reasons),
        NEVER_ASSIGNED,
    )


def _reasons(evaluator: Evaluator, routine: Routine, node: str) -> set[str]:
    """Walks back over everything that feeds the empty node, and sees where it comes from."""
    program, graph = evaluator.program, evaluator.solver.graph
    waiting = [
        name
        for instance in program.instances(routine)
        for name in _leaves(evaluator, routine, instance, node)
    ]
    names, reasons = set(waiting), set[str]()
    readers: dict[int, list[int]] = {}
    for rule in graph.rules.values():
        if rule.statement.kind in (LOAD, CALL) and not rule.seen:
            readers.setdefault(rule.other, []).append(rule.pointer)
    nodes = [graph.numbers[name] for name in waiting if name in graph.numbers]
    seen = set(nodes)
    while nodes and len(seen) < _MOST_NODES:
        at = nodes.pop()
        names.add(graph.names[at])
        steps = graph.reverse.offsets_into(at)
        if any(rule.seen for rule in steps):
            reasons.add(WRONG_TYPE)
        for source in (
            *graph.sources(at),
            *readers.get(at, ()),
            *(rule.pointer for rule in steps if not rule.seen),
        ):
            if source not in seen:
                seen.add(source)
                nodes.append(source)
    if "" in waiting:
        reasons.add(WRONG_TYPE)
    return reasons | _origins(evaluator, names - {""})


def _origins(evaluator: Evaluator, names: set[str]) -> set[str]:
    program, graph, found = evaluator.program, evaluator.solver.graph, set()
    plan = program.linked.plan
    assert plan
    for module in program.linked.modules.values():
        for routine in module.offsets:
            for instance in program.instances(routine):
                for reason, variables in (
                    (ONLY_NULL, routine.constraints.nulls),
                    (FROM_NUMBER, routine.constraints.from_integers),
                ):
                    if any(each.replace(PRIVATE, instance) in names for each in variables):
                        found.add(reason)
                if not routine.is_function and not names.isdisjoint(routine.linkage.defines):
                    found.add(NEVER_ASSIGNED)
                is_called = plan.call_counts[routine.name] or (
                    result(instance) in graph.numbers and graph.outgoing[graph.numbers[result(instance)]]
                )
                if not is_called and any(
                    parameter(instance, i) in names for i in range(len(routine.parameters))
                ):
                    found.add(NEVER_CALLED)
            for call in routine.calls:
                for index, argument in enumerate(call.arguments):
                    if argument.constant == 0 and parameter(call.callee, index) in names:
                        found.add(ONLY_NULL)
    return found
