"""Sizes, times and precision, and what could not be analysed."""

from collections import Counter
from dataclasses import dataclass
from statistics import mean, median

from pyroaring import BitMap

from .pointers import SHORT
from .program import Program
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


class _Counter:
    """Numbers the targets as the user sees them, so that sets from different programs can be joined."""

    def __init__(self, view: View) -> None:
        self._view = view
        self._numbers: dict[tuple[str, int, str], int] = {}
        self._of_location: dict[Program, list[int]] = {}
        self._of_set: dict[tuple[Program, int], BitMap] = {}
        self._externals = BitMap()

    def targets(self, program: Program, set_number: int) -> BitMap:
        if (program, set_number) not in self._of_set:
            evaluator = self._view.evaluator(program)
            known = self._of_location.setdefault(program, [])
            known += (self._number(program, each.object) for each in evaluator.memory.locations[len(known) :])
            members = evaluator.sets.members[set_number]
            self._of_set[program, set_number] = BitMap(set(map(known.__getitem__, members)))
        return self._of_set[program, set_number]

    def _number(self, program: Program, owner: str) -> int:
        number = self._numbers.setdefault(self._view.identity(program, owner), len(self._numbers))
        if program.describe(owner).kind == "external":
            self._externals.add(number)
        return number

    def count(self, targets: BitMap) -> int:
        """As in a hover, a long set lists the outside once."""
        repeats = targets.intersection_cardinality(self._externals) - 1
        return len(targets) - max(repeats, 0) if len(targets) > SHORT else len(targets)


def dereference_counts(view: View) -> dict[tuple[str, int, int], tuple[Placed, int]]:
    """How many targets each dereference can touch, over every program that it is part of."""
    counter = _Counter(view)
    found: dict[tuple[str, int, int], tuple[Placed, BitMap]] = {}
    for placed in view.all_routines():
        if placed.routine.system:
            continue
        evaluator = view.evaluator(placed.program)
        for index, dereference in enumerate(placed.routine.dereferences):
            number = evaluator.over_instances(placed.routine, dereference.address)
            targets = counter.targets(placed.program, number)
            key = (placed.routine.path, placed.offset + dereference.start, index)
            found[key] = placed, (targets | found[key][1] if key in found else targets)
    return {key: (placed, counter.count(targets)) for key, (placed, targets) in found.items()}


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
