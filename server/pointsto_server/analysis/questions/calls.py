"""Who calls whom, directly and through pointers."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache

from pointsto_extractor.facts import CallSite

from ...linking.joins.rewriting import ALSO
from ..state.program import Program
from .caveats import caveat, escaped, first_of, tainted_node, unread_in
from .ranking import with_one_external
from .texts import Position, Span
from .view import Placed, Target, View


@dataclass(frozen=True, slots=True)
class Function:
    name: str
    span: Span  # the whole definition
    name_span: Span


@dataclass(slots=True)
class Call:
    caller: Function
    span: Span
    targets: list[Target]  # functions, and external targets for code outside the program
    through_pointer: bool
    caveat: str = ""  # set if code that was not analysed could add targets


def function_of(view: View, placed: Placed) -> Function:
    routine = placed.routine
    start = routine.linkage.objects[0].start if routine.linkage.defines else 0
    name_span = view.span(placed, start, min(start + len(routine.label), routine.length))
    return Function(routine.label, view.span(placed, 0, routine.length), name_span)


def callees(view: View, placed: Placed, call: CallSite) -> list[tuple[Program, int]]:
    program, evaluator = placed.program, view.evaluator(placed.program)
    if call.callee:
        plan = program.linked.plan
        function = plan and plan.function(placed.module, call.callee)
        return [(program, evaluator.memory.location(function[0]))] if function else []
    found = evaluator.memory.callees(call.signature, evaluator.locations(placed.routine, call.pointer))
    return [(program, number) for number in found]


def _calls(view: View, sites: Iterable[tuple[Placed, CallSite]]) -> list[Call]:
    merged: dict[tuple[str, int, str], tuple[Placed, CallSite, list[tuple[Program, int]]]] = {}
    caveats: dict[tuple[str, int, str], str] = {}
    for placed, call in sites:
        key = (placed.routine.path, placed.offset + call.start, call.id.partition(ALSO)[0])
        merged.setdefault(key, (placed, call, []))[2].extend(callees(view, placed, call))
        if not call.callee and not caveats.get(key):
            caveats[key] = caveat(view, tainted_node(view, placed, call.pointer), "add targets")

    @cache  # the calls through one table all have the same, long, list
    def targets(locations: tuple[tuple[Program, int], ...]) -> list[Target]:
        return sorted(with_one_external(view.targets(locations)), key=lambda each: each.name)

    return [
        Call(
            function_of(view, placed),
            view.span(placed, call.start, call.end),
            targets(tuple(locations)),
            not call.callee,
            caveats.get(key, ""),
        )
        for key, (placed, call, locations) in sorted(merged.items(), key=lambda each: each[0])
    ]


def calls_through_pointers(view: View, is_wanted: Callable[[str], bool] = lambda _: True) -> list[Call]:
    """In the files whose paths are wanted."""
    routines = (
        each for each in view.all_routines() if not each.routine.system and is_wanted(each.routine.path)
    )
    return _calls(
        view, ((placed, call) for placed in routines for call in placed.routine.calls if not call.callee)
    )


def _definitions_at(view: View, position: Position) -> list[Placed]:
    offset = view.file(position.path).offset(position)
    return (
        []
        if offset is None
        else [each for each in view.routines_at(position.path, offset) if each.routine.is_function]
    )


def function_at(view: View, position: Position) -> Function | None:
    """The function that is named there, or else the one whose definition holds the position."""
    file = view.file(position.path)
    line = file.lines.line_text(position.line) if position.line < len(file.lines) else ""
    start = end = position.column
    while start and line[start - 1 : start].replace("_", "a").isalnum():
        start -= 1
    while line[end : end + 1].replace("_", "a").isalnum():
        end += 1
    for program, module in view.modules_with(position.path):
        plan = program.linked.plan
        static = next((name for name in module.definitions if name.endswith(f":{line[start:end]}")), None)
        if plan and (function := plan.function(module, static or line[start:end])):
            return function_of(
                view, Placed(program, function[1], function[2], function[1].offsets[function[2]])
            )
    return next((function_of(view, placed) for placed in _definitions_at(view, position)), None)


def hierarchy_caveat(view: View, function: Position) -> str:
    """Set if unread code may call the function, or may add to the calls that it makes."""
    placed = [each for each in _definitions_at(view, function) if each.program.unread]
    caller = first_of(escaped(each, each.program.instances(each.routine)) for each in placed)
    inside = first_of(map(unread_in, placed)) or first_of(
        tainted_node(view, each, call.pointer)
        for each in placed
        for call in each.routine.calls
        if not call.callee
    )
    effects = [text for text, origin in (("callers", caller), ("callees", inside)) if origin]
    return caveat(view, caller or inside, f"add {' and '.join(effects)}")


def calls_from(view: View, function: Position) -> list[Call]:
    """The calls in the function whose definition holds the position."""
    found = _calls(
        view, ((placed, call) for placed in _definitions_at(view, function) for call in placed.routine.calls)
    )
    return [call for call in found if call.targets]


def calls_to(view: View, function: Position) -> list[Call]:
    """The calls that may reach the function whose definition holds the position."""
    sites = []
    for program, module, routine, _ in _definitions_at(view, function):
        plan = program.linked.plan
        assert plan
        linked = plan.linked_name(module, routine.name)
        wanted = (program, program.solver.memory.location(linked))
        for user in program.linked.modules.values():
            for caller, offset in user.offsets.items():
                placed = Placed(program, user, caller, offset)
                sites += [
                    (placed, call)
                    for call in caller.calls
                    if call.callee in ("", routine.name, linked) and wanted in callees(view, placed, call)
                ]
    return _calls(view, sites)
