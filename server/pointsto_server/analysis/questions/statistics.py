"""Sizes, times and precision, and what could not be analysed."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from statistics import mean, median

from pointsto_extractor.facts import IN_INTEGER, NO_ADDRESS, Routine
from pointsto_solver.statements import ADDRESS

from ...linking import outside
from ..state.identities import Identity
from ..state.program import Program
from .caveats import any_unread, caveat
from .ranking import SHORT
from .texts import Span
from .view import View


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
    for failed, cause in () if path else view.workspace.failures.items():
        found.add(Problem(Span(failed, 0, 0, 0, 0), cause))
    return sorted(found)


def unknown_functions(view: View) -> list[tuple[str, int]]:
    """Those with no definition and no entry, by how many calls pass or get pointers. The most come first."""
    calls = {
        (call.callee.rpartition(":")[2], placed.routine.path, placed.offset + call.start)
        for placed in view.all_routines()
        if (plan := placed.program.linked.plan)
        for call in placed.routine.calls
        if call.callee and call.callee not in plan.providers and plan.library.model(call.callee) is None
        if call.returns or any(each.passes not in (NO_ADDRESS, IN_INTEGER) for each in call.arguments)
    }
    counts = Counter(name for name, _, _ in calls if name.isidentifier())
    return sorted(counts.items(), key=lambda each: (-each[1], each[0]))


def _accesses(routine: Routine) -> Iterator[tuple[int, str]]:
    return ((each.start, each.address) for each in routine.source.dereferences)


def _pointers_read(routine: Routine) -> Iterator[tuple[int, str]]:
    """What a user hovers: not a null, a literal or an `&object`, whose answers are plain to see."""
    for each in routine.source.pointers:
        made = routine.constraints.temporaries.get(each.node)
        if each.node and not (each.is_null or each.is_declaration or (made and made[0].kind == ADDRESS)):
            yield each.start, each.node


def _target_counts(view: View, nodes: Callable[[Routine], Iterator[tuple[int, str]]]) -> list[int]:
    """How many targets each of those nodes has, over every program that it is part of."""

    @cache
    def targets_of(program: Program, set_number: int) -> frozenset[Identity]:
        members = view.evaluator(program).sets.members[set_number]
        return frozenset(view.identities_in(program, members))

    @cache
    def count(sets: frozenset[frozenset[Identity]]) -> int:
        targets = frozenset[Identity]().union(*sets)
        repeats = sum(each.is_external and outside.is_vague(each.label) for each in targets) - 1
        # As in a hover, a long set lists the outside once.
        return len(targets) - max(repeats, 0) if len(targets) > SHORT else len(targets)

    found: dict[tuple[str, int, int], dict[bool, set[frozenset[Identity]]]] = {}
    for placed in view.all_routines():
        if placed.routine.system:
            continue
        evaluator, runs = view.evaluator(placed.program), placed.program.runs(placed.routine)
        for index, (start, node) in enumerate(nodes(placed.routine)):
            targets = targets_of(placed.program, evaluator.over_instances(placed.routine, node))
            key = (placed.routine.path, placed.offset + start, index)
            found.setdefault(key, {}).setdefault(runs, set()).add(targets)
    return [count(frozenset(sets.get(True) or sets[False])) for sets in found.values()]


def statistics(view: View) -> dict[str, object]:
    workspace = view.workspace
    functions = {
        (placed.routine.path, placed.offset, placed.routine.label): placed.routine
        for placed in view.all_routines()
        if not placed.routine.system
        and (placed.routine.is_function or placed.routine.linkage.looks_like_function)
    }
    counts, hovers = _target_counts(view, _accesses), _target_counts(view, _pointers_read)
    sizes = Counter(min(count, SHORT + 1) for count in counts)
    status, unread = workspace.status(), any_unread(view)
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
        "hovers": len(hovers),
        "hovers_without_target": hovers.count(0),
        "hovers_with_1_to_10_targets": sum(1 <= each <= SHORT for each in hovers),
        "median_hover_targets": median(hovers) if hovers else 0,
        "complete": status.state == "complete",
        "bound": status.bound,
        "seconds": {stage: round(seconds, 2) for stage, seconds in workspace.seconds.items()},
    } | ({"caveat": caveat(view, unread, "add targets")} if unread else {})
