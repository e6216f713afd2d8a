"""Sizes, times and precision, and what could not be analysed."""

from collections import Counter
from dataclasses import dataclass
from functools import cache
from statistics import mean, median

from ..state.program import Identity, Program
from .ranking import SHORT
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

    @cache
    def targets_of(program: Program, set_number: int) -> frozenset[Identity]:
        members = view.evaluator(program).sets.members[set_number]
        return frozenset(view.identities_in(program, members))

    @cache
    def count(sets: frozenset[frozenset[Identity]]) -> int:
        targets = frozenset[Identity]().union(*sets)
        repeats = sum(each.is_external for each in targets) - 1
        # As in a hover, a long set lists the outside once.
        return len(targets) - max(repeats, 0) if len(targets) > SHORT else len(targets)

    found: dict[tuple[str, int, int], tuple[Placed, set[frozenset[Identity]]]] = {}
    for placed in view.all_routines():
        if placed.routine.system:
            continue
        evaluator = view.evaluator(placed.program)
        for index, dereference in enumerate(placed.routine.dereferences):
            number = evaluator.over_instances(placed.routine, dereference.address)
            key = (placed.routine.path, placed.offset + dereference.start, index)
            found.setdefault(key, (placed, set()))[1].add(targets_of(placed.program, number))
    return {key: (placed, count(frozenset(sets))) for key, (placed, sets) in found.items()}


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
        "files": workspace.unit_count,
        "files_not_analysed": len(workspace.failures),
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
