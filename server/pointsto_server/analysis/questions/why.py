"""Why a pointer may point to a target: the user's own lines, from the object to that pointer."""

from dataclasses import dataclass
from typing import NamedTuple

from pyroaring import BitMap

from pointsto_extractor.facts import PRIVATE, TEMPORARY, Routine
from pointsto_solver.engines.witness import WitnessEntry
from pointsto_solver.statements import ADDRESS, CALL, LOAD, OFFSET, STORE, Statement, Step

from ..state.program import Program
from .evaluator import Evaluator
from .holders import Holders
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
    holder: str = ""  # what holds the address afterwards
    merge: str = ""  # set where a false target can get in


@dataclass(slots=True)
class Explanation:
    lines: list[Line]
    is_whole: bool  # false if the lines that only set up other pointers were left out


class _Witness(NamedTuple):
    entries: list[WitnessEntry]
    end: str  # the solver's variable that they bring the address to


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
        is_small = len(program.solver.graph.names) <= _MOST_NODES_TO_SET_UP
        found = _witness(view.evaluator(program), selection, location, None if whole or is_small else 0)
        if found is None:
            continue
        lines = _joined(view, selection, target, _lines(view, program, found, location))
        if whole or (is_small and len(lines) <= _MOST_LINES):
            return Explanation(lines, True)
        is_direct = not any(statement.kind in (LOAD, STORE, CALL) for statement, _ in found.entries)
        return Explanation([each for each in lines if each.carries], is_direct and not _is_loaded(selection))
    return Explanation(_joined(view, selection, target, []), True)


def _is_loaded(selection: Selection) -> bool:
    """Whether the expression may itself go through a pointer."""
    return not selection.expression.isidentifier() or any(
        pointer.node in placed.routine.temporaries for placed, pointer in selection.occurrences
    )


def _line(view: View, span: Span, function: str, holder: str = "", merge: str = "") -> Line:
    span = view.original(span)
    text = view.file(span.path).lines.line_text(span.line).strip()
    return Line(span, text, function, bool(holder), holder, merge)


def _lines(view: View, program: Program, found: _Witness, location: int) -> list[Line]:
    sources = program.linked.trace(entry.statement for entry in found.entries)
    chain = [entry.statement for entry in found.entries if not entry.depth]
    # An object is named after the call of its allocator, so the way through that is left out.
    made = program.describe(program.solver.memory.locations[location].object)
    returns = (
        index for index, each in enumerate(chain) if sources.get(each) == made.source and each.a.endswith("=")
    )
    chain = chain[next(returns, 0) if made.kind == "heap" else 0 :]
    hops = dict(Holders(view, view.evaluator(program), sources).hops(chain, found.end))
    lines = []
    for statement, depth in found.entries:
        hop, source = None if depth else hops.get(statement), sources.get(statement)
        if source and (hop or (depth and _is_visible(statement))):
            placed = view.place(program, source)
            function = placed.routine.label if placed.routine.is_function else ""
            lines.append(_line(view, view.span(placed, source.start, source.end), function, *(hop or ())))
    return lines


def _joined(view: View, selection: Selection, target: Target, lines: list[Line]) -> list[Line]:
    """Adds both ends, and makes one step of each run of them on a line."""
    routine = selection.occurrences[-1][0].routine if selection.occurrences else None
    function = routine.label if routine and routine.is_function else ""
    lines = [*lines, _line(view, selection.span, function, selection.expression)]
    if target.span:
        name = target.name.replace("`", "")
        address = f"&{name}" if target.kind in ("global", "local") else name
        lines.insert(0, _line(view, target.span, target.function, address))
    shown = {(each.span.path, each.span.line) for each in lines if each.carries}
    found: list[Line] = []
    last = None
    for line in lines:
        place = line.span.path, line.span.line
        if not line.carries:
            found += [line] * (place not in shown)
            shown.add(place)
        elif last and place == (last.span.path, last.span.line):
            last.holder, last.merge = line.holder, last.merge or line.merge
            last.function = line.function
            if line is lines[-1] and last is not found[0]:
                found.remove(last)
                found.append(last)
        else:
            found.append(last := line)
    return found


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
) -> _Witness | None:
    program = evaluator.program
    for placed, pointer in selection.occurrences:
        for instance in program.instances(placed.routine) if placed.program is program else ():
            if location in evaluator.sets.members[evaluator.set_of(placed.routine, instance, pointer.node)]:
                return _of_node(evaluator, placed.routine, instance, pointer.node, location, max_depth)
    for _, cell in evaluator.cells(selection.cells.get(program, BitMap())):
        if location in evaluator.solver.locations(cell):
            name = evaluator.memory.locations[location].name
            return _Witness(evaluator.solver.witness(cell, name, max_depth), cell)
    return None


def _of_node(
    evaluator: Evaluator, routine: Routine, instance: str, node: str, location: int, max_depth: int | None
) -> _Witness:
    """Extends the solver's witnesses to the temporaries that it does not hold."""
    solver, memory = evaluator.solver, evaluator.memory
    name = memory.locations[location].name
    for statement in evaluator.definitions(routine, instance, node):
        if statement.kind == ADDRESS:
            return _Witness([], "")
        operand = evaluator.sets.members[evaluator.set_of(routine, instance, statement.b)]
        if statement.kind == LOAD:
            for through, cell in evaluator.cells(operand):
                if location in solver.locations(cell):
                    deeper = None if max_depth is None else max_depth - 1
                    setup = (
                        []
                        if max_depth == 0
                        else _of_node(evaluator, routine, instance, statement.b, through, deeper).entries
                    )
                    setup = [WitnessEntry(each, depth + 1) for each, depth in setup]
                    return _Witness(setup + solver.witness(cell, name, max_depth), cell)
        elif statement.kind == OFFSET and isinstance(statement.detail, Step):
            for start in memory.origins(statement.detail, location, operand):
                return _of_node(evaluator, routine, instance, statement.b, start, max_depth)
        elif location in operand:
            return _of_node(evaluator, routine, instance, statement.b, location, max_depth)
    end = node.replace(PRIVATE, instance)
    return _Witness(solver.witness(end, name, max_depth), end)
