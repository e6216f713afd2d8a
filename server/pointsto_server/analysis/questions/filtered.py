"""The objects that a type has filtered out of an expression's short set."""

from pointsto_extractor.facts import Routine
from pointsto_solver.statements import ADDRESS, COPY, LOAD

from ..state.misfits import carries_misfits, few_objects
from .evaluator import Evaluator


def filtered_out(evaluator: Evaluator, routine: Routine, node: str) -> set[str]:
    """It may include objects that the expression also has."""
    instances = evaluator.program.instances(routine)
    return {each for instance in instances for each in _of(evaluator, routine, instance, node)}


def _of(evaluator: Evaluator, routine: Routine, instance: str, node: str) -> set[str]:
    """Looks through the temporaries that the solver does not hold."""
    known, solver = evaluator.program.relaxation.misfits, evaluator.solver
    found = set(known.get(evaluator.variable(instance, node), ()))
    for statement in evaluator.definitions(routine, instance, node):
        if statement.kind == ADDRESS:
            continue
        operand = evaluator.set_of(routine, instance, statement.b)
        if statement.kind == COPY or carries_misfits(statement):
            found |= _of(evaluator, routine, instance, statement.b)
            found |= few_objects(solver, operand) or set()
        elif statement.kind == LOAD and known:
            for _, cell in evaluator.cells(evaluator.sets.members[operand]):
                found.update(known.get(cell, ()))
    return found
