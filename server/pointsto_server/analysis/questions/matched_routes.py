"""For a narrowed target, a route that leaves each function by the call that it came in by."""

from pyroaring import BitMap

from pointsto_solver.engines.witness import Move
from pointsto_solver.statements import CALL, LOAD, STORE

from ...linking.fragments import BoundCall, Source
from ..state.program import Program
from .listing import id_of, source_of
from .narrowing import Context, Narrowing, narrowing
from .routes import copies_behind, route_to
from .targets import Selection, selection_of, starts_in
from .view import Target, View


def matched_route(
    view: View,
    program: Program,
    selection: Selection,
    target: Target,
    likeliest: list[Move],
    depth: int | None,
) -> tuple[list[Move], Source | None]:
    """The solver's own, if that is one. With the call that names the target, unless the linker named it."""
    narrower = narrowing(program) if selection.contexts is not None and selection.occurrences else None
    if narrower is None:
        return likeliest, None
    locations = BitMap(at for each, at in target.locations if each is program)
    named: list[BoundCall] = []

    def is_sought(location: int, context: Context) -> bool:
        if location not in locations:
            return False
        names = narrower.naming.of(program.solver.memory.owner_of[location], context)
        calls = [each for each in names.calls if each is not names.own and id_of(program, each) == target.id]
        named.extend(calls)
        is_own = target.id in program.solver.memory.objects_in(locations)
        return bool(calls) or (is_own and (not names.calls or names.own in names.calls))

    solved = selection_of(view, selection.occurrences).locations[program]
    found = narrower.derivation(starts_in(program, selection), solved, is_sought)
    if found is None or (not found.moves and not named):
        return likeliest, None
    statements = program.solver.statements
    carried = [each for each in likeliest if not each.depth and each.statement in statements]
    is_within = bool(found.start) or all(each.statement in found.statements for each in carried)
    if is_within and not named and not _changes_calls(narrower, carried):
        return likeliest, None
    evaluator = view.evaluator(program)
    moves = route_to(evaluator, found.start, program.solver.memory.in_same_objects(locations), depth)
    for move in found.moves:
        statement, shown = move.statement, {each.statement for each in moves}
        if depth != 0 and move.through is not None and statement.kind in (LOAD, STORE, CALL):
            pointer = statement.a if statement.kind == STORE else statement.b
            setting_up = route_to(evaluator, pointer, BitMap((move.through,)), None)
            moves += [
                each._replace(depth=each.depth + 1) for each in setting_up if each.statement not in shown
            ]
        moves += [*copies_behind(evaluator, move), move]
    return moves, source_of(program, named[0]) if named else None


def _changes_calls(narrower: Narrowing, chain: list[Move]) -> bool:
    calls, entered = narrower.index.calls, dict[str, Move]()
    for move in chain:
        if move.to.endswith(")") and not move.to.endswith("()"):
            entered[move.to.rpartition("(")[0]] = move
        elif move.origin.endswith("()") and (entry := entered.get(move.origin[:-2])):
            sites = calls.by_result.get(move.to, [])
            passed = (
                node
                for site in sites
                if site.call
                for port in range(-1, site.call.named)
                for node in calls.arguments(site, port)
            )
            if sites and entry.origin not in passed:
                return True
    return False
