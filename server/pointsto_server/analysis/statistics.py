"""Sizes, times and precision, and what could not be analysed."""

from collections import Counter
from dataclasses import dataclass
from statistics import mean, median

from ..linking.outside import MEMORY
from .pointers import SHORT
from .texts import Span
from .view import Placed, View


@dataclass(frozen=True, slots=True, order=True)
class Problem:
    span: Span
    message: str


def problems(view: View, path: str | None = None) -> list[Problem]:
    """Code that was not analysed, missing headers and limits: in one file, or in the whole project."""
    found = set()
    programs = view.workspace.programs.values()
    modules = (
        {module for _, module in view.modules_with(path)}
        if path
        else {m for p in programs for m in p.linked.modules.values()}
    )
    for module in modules:
        for each in module.unit.problems:
            if path in (None, each.path):
                found.add(Problem(view.file(each.path).span(each.offset, each.offset), each.message))
        for routine, offset in module.offsets.items():
            for gap in routine.gaps if path in (None, routine.path) else ():
                span = view.file(routine.path).span(offset + gap.start, offset + gap.end)
                found.add(Problem(span, f"not analysed: {gap.cause}"))
    return sorted(found)


def dereference_counts(view: View) -> dict[tuple[str, int, int], tuple[Placed, int]]:
    """How many targets each dereference can touch, over every program that it is part of."""
    identities: dict[tuple[str, int], frozenset[object]] = {}
    found: dict[tuple[str, int, int], tuple[Placed, frozenset[object]]] = {}
    for placed in view.all_routines():
        if placed.routine.system:
            continue
        program, evaluator = placed.program, view.evaluator(placed.program)
        for index, dereference in enumerate(placed.routine.dereferences):
            number = evaluator.over_instances(placed.routine, dereference.address)
            targets = identities.get((program.name, number))
            if targets is None:
                owners = {evaluator.memory.locations[each].object for each in evaluator.sets.members[number]}
                if len(owners) > SHORT:
                    owners = {
                        MEMORY if program.describe(each).kind == "external" else each for each in owners
                    }
                targets = identities[program.name, number] = frozenset(
                    view.identity(program, each) for each in owners
                )
            key = (placed.routine.path, placed.offset + dereference.start, index)
            earlier = found.get(key)
            found[key] = (
                placed,
                targets if earlier is None or targets >= earlier[1] else targets | earlier[1],
            )
    return {key: (placed, len(targets)) for key, (placed, targets) in found.items()}


def statistics(view: View) -> dict[str, object]:
    workspace = view.workspace
    functions = {
        (placed.routine.path, placed.offset, placed.routine.label): placed.routine
        for placed in view.all_routines()
        if not placed.routine.system and (placed.routine.is_function or placed.routine.looks_like_function)
    }
    counts = [count for _, count in dereference_counts(view).values()]
    sizes = Counter(min(count, SHORT + 1) for count in counts)
    status = workspace.status()
    return {
        "files": len(workspace.indexer.modules),
        "files_not_analysed": len(workspace.indexer.failures),
        "programs": len(workspace.programs),
        "functions": len(functions),
        "functions_not_analysed": sum(bool(each.gaps) for each in functions.values()),
        "statements": sum(len(program.solver.statements) for program in workspace.programs.values()),
        "dereferences": len(counts),
        "dereferences_without_target": sizes[0],
        "dereferences_with_1_to_10_targets": len(counts) - sizes[0] - sizes[SHORT + 1],
        "median_targets": median(counts) if counts else 0,
        "mean_targets": round(mean(counts), 1) if counts else 0,
        "complete": status.state == "complete",
        "bound": status.bound,
        "seconds": {stage: round(seconds, 2) for stage, seconds in workspace.seconds.items()},
    }
