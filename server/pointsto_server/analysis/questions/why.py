"""Why a pointer may point to a target: a witness, as the user's own lines."""

from dataclasses import dataclass

from pyroaring import BitMap

from pointsto_extractor.facts import PRIVATE, TEMPORARY, Routine
from pointsto_solver.engines.witness import WitnessEntry
from pointsto_solver.statements import ADDRESS, CALL, LOAD, OFFSET, STORE, Statement, Step

from ..state.program import Program
from .evaluator import Evaluator
from .targets import Selection
from .texts import Span
from .view import Target, View

# A longer witness keeps only the lines that carry the target itself, unless all are asked for.
_MOST_LINES = 16
# So does any in a larger program, where to find how each pointer was set up is a search of its own.
_MOST_NODES_TO_SET_UP = 3000


@dataclass(slots=True)
class Line:
    span: Span
    text: str
    function: str
    carries: bool  # it moves the target itself; the others set up pointers that it is moved through


@dataclass(slots=True)
class Explanation:
    lines: list[Line]
    is_whole: bool  # false if the lines that only set up other pointers were left out


def find_target(targets: list[Target], wanted: str) -> list[Target]:
    """By id, by name with or without a member, by a heap object's function, or by `FILE:LINE`."""

    def spellings(target: Target) -> list[str]:
        span = target.span
        return [
            target.id,
            target.name,
            target.name.partition("(")[0],
            *(f"{target.name}.{member}" for member in target.members),
            *([f"{span.path}:{span.line + 1}"] if span else []),
        ]

    exact = [each for each in targets if wanted in spellings(each)[:2]]
    return exact or [
        each
        for each in targets
        if any(text == wanted or text.endswith(f"/{wanted}") for text in spellings(each))
    ]


def explain(view: View, selection: Selection, target: Target, whole: bool = False) -> Explanation:
    for program, location in target.locations:
        evaluator = view.evaluator(program)
        is_small = len(program.solver.graph.names) <= _MOST_NODES_TO_SET_UP
        entries = _witness(evaluator, selection, location, None if whole or is_small else 0)
        if entries is None:
            continue
        lines = _lines(view, program, entries)
        if whole or (is_small and len(lines) <= _MOST_LINES):
            return Explanation(lines, True)
        if is_small:
            lines = _lines(view, program, [entry for entry in entries if not entry.depth])
        is_direct = not any(statement.kind in (LOAD, STORE, CALL) for statement, _ in entries)
        return Explanation(lines, is_direct and not _is_loaded(selection))
    return Explanation([], True)


def _is_loaded(selection: Selection) -> bool:
    """Whether the expression may itself go through a pointer."""
    return not selection.expression.isidentifier() or any(
        pointer.node in placed.routine.temporaries for placed, pointer in selection.occurrences
    )


def _lines(view: View, program: Program, entries: list[WitnessEntry]) -> list[Line]:
    entries = [entry for entry in entries if _is_visible(entry.statement)]
    sources = program.linked.trace(entry.statement for entry in entries)
    lines: dict[tuple[str, int], Line] = {}
    for statement, depth in entries:
        if source := sources.get(statement):
            placed = view.place(program, source)
            span = view.span(placed, source.start, source.end)
            text = view.file(span.path).lines.line_text(span.line).strip()
            line = Line(span, text, placed.routine.label, not depth)
            # A line that carries the target stands where it does that.
            earlier = lines.get((span.path, span.line))
            if earlier is None or (line.carries and not earlier.carries):
                lines.pop((span.path, span.line), None)
                lines[span.path, span.line] = line
    return list(lines.values())


def _is_visible(statement: Statement) -> bool:
    """Temporaries are folded into the lines that use them, and a parameter into the call."""
    if statement.kind in (STORE, CALL):
        return True
    if TEMPORARY[1:] in statement.a:
        return False
    return not (
        statement.b.endswith(")")
        and statement.b[-2].isdigit()
        and statement.a.startswith(statement.b.rpartition("(")[0])
    )


def _witness(
    evaluator: Evaluator, selection: Selection, location: int, max_depth: int | None
) -> list[WitnessEntry] | None:
    program = evaluator.program
    for placed, pointer in selection.occurrences:
        for instance in program.instances(placed.routine) if placed.program is program else ():
            if location in evaluator.sets.members[evaluator.set_of(placed.routine, instance, pointer.node)]:
                return _of_node(evaluator, placed.routine, instance, pointer.node, location, max_depth)
    for _, cell in evaluator.cells(selection.cells.get(program, BitMap())):
        if location in evaluator.solver.locations(cell):
            return evaluator.solver.witness(cell, evaluator.memory.locations[location].name, max_depth)
    return None


def _of_node(
    evaluator: Evaluator, routine: Routine, instance: str, node: str, location: int, max_depth: int | None
) -> list[WitnessEntry]:
    """Extends the solver's witnesses to the temporaries that it does not hold."""
    solver, memory = evaluator.solver, evaluator.memory
    name = memory.locations[location].name
    for statement in evaluator.definitions(routine, instance, node):
        if statement.kind == ADDRESS:
            return []
        operand = evaluator.sets.members[evaluator.set_of(routine, instance, statement.b)]
        if statement.kind == LOAD:
            for through, cell in evaluator.cells(operand):
                if location in solver.locations(cell):
                    deeper = None if max_depth is None else max_depth - 1
                    setup = (
                        []
                        if max_depth == 0
                        else _of_node(evaluator, routine, instance, statement.b, through, deeper)
                    )
                    return [WitnessEntry(each, depth + 1) for each, depth in setup] + solver.witness(
                        cell, name, max_depth
                    )
        elif statement.kind == OFFSET and isinstance(statement.detail, Step):
            for start in memory.origins(statement.detail, location, operand):
                return _of_node(evaluator, routine, instance, statement.b, start, max_depth)
        elif location in operand:
            return _of_node(evaluator, routine, instance, statement.b, location, max_depth)
    return solver.witness(node.replace(PRIVATE, instance), name, max_depth)
