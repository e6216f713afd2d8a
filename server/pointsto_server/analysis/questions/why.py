"""Why a pointer may point to a target: the user's own lines, from the object to that pointer."""

from dataclasses import dataclass

from pointsto_extractor.facts import TEMPORARY
from pointsto_solver.engines.witness import Move
from pointsto_solver.statements import CALL, LOAD, STORE, Statement

from ...linking.fragments import Source
from ..state.program import Program
from .holders import Holders, is_parameter
from .matched_routes import matched_route
from .registrations import with_own_callbacks
from .routes import route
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
    for program in dict.fromkeys(program for program, _ in target.locations):
        locations = [location for each, location in target.locations if each is program]
        is_small = len(program.solver.graph.names) <= _MOST_NODES_TO_SET_UP
        depth = None if whole or is_small else 0
        found = route(view.evaluator(program), selection, locations, depth)
        if found is None:
            continue
        found, call = matched_route(view, program, selection, target, found, depth)
        lines = _joined(view, selection, target, _lines(view, program, found, locations[0], call))
        if whole or (is_small and len(lines) <= _MOST_LINES):
            return Explanation(lines, True)
        is_direct = not any(move.statement.kind in (LOAD, STORE, CALL) for move in found)
        return Explanation([each for each in lines if each.carries], is_direct and not _is_loaded(selection))
    return Explanation(_joined(view, selection, target, []), True)


def _is_loaded(selection: Selection) -> bool:
    """Whether the expression may itself go through a pointer."""
    return not selection.expression.isidentifier() or any(
        pointer.node in placed.routine.constraints.temporaries for placed, pointer in selection.occurrences
    )


def _line(view: View, span: Span, function: str, holder: str = "", merge: str = "") -> Line:
    span = view.original(span)
    text = view.file(span.path).lines.line_text(span.line).strip()
    return Line(span, text, function, bool(holder), holder, merge)


def _lines(view: View, program: Program, moves: list[Move], location: int, call: Source | None) -> list[Line]:
    sources = with_own_callbacks(view, program, program.linked.trace(move.statement for move in moves))
    chain = [move for move in moves if not move.depth]
    made = program.describe(program.solver.memory.locations[location].object)
    if made.kind == "heap":
        chain = chain[_way_out(chain, sources, call or made.source) :]
    hops = dict(Holders(view, view.evaluator(program), sources).hops(chain))
    lines = []
    for move in moves:
        statement, depth, hop, source = (
            move.statement,
            move.depth,
            hops.get(move),
            sources.get(move.statement),
        )
        if source and (hop or (depth and _is_visible(statement))):
            placed = view.place(program, source)
            function = placed.routine.label if placed.routine.is_function else ""
            lines.append(_line(view, view.span(placed, source.start, source.end), function, *(hop or ())))
    return lines


def _way_out(chain: list[Move], sources: dict[Statement, Source], call: Source | None) -> int:
    """An object is named after the call of its allocator, so the way through that is left out.

    If the allocator stores the address, and does not return it, the function that stores it stays.
    """
    places = [sources.get(each.statement) for each in chain]
    for index, (move, place) in enumerate(zip(chain, places, strict=True)):
        if place == call and move.to.endswith("="):
            return index
    stores = (place for move, place in zip(chain, places, strict=True) if move.statement.kind == STORE)
    store = next(stores, None)
    first = next(
        (at for at, each in enumerate(places) if store and each and each.routine is store.routine), 0
    )
    return first - bool(first and is_parameter(chain[first].origin))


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
