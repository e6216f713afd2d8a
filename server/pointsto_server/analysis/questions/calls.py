"""Who calls whom, directly and through pointers."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache

from pointsto_extractor.facts import CALLBACK, CallSite

from ...linking.joins.rewriting import ALSO
from ..state.program import Program
from .caveats import caveat, escaped, first_of, tainted_node, unread_in
from .ranking import with_one_external
from .texts import Position, Span
from .values.edges import DIRECT, POINTER, Edge
from .values.index import index_of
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
    kind: str  # direct, pointer, callback or thread
    caveat: str = ""  # set if code that was not analysed could add targets

    @property
    def through_pointer(self) -> bool:
        return self.kind != DIRECT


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


def calls_at(view: View, sites: Iterable[tuple[Placed, CallSite]]) -> list[Call]:
    merged: dict[tuple[str, int, str], tuple[Placed, CallSite, list[tuple[Program, int]]]] = {}
    caveats: dict[tuple[str, int, str], str] = {}
    for placed, call in sites:
        key = (placed.routine.path, placed.offset + call.start, call.id.partition(ALSO)[0])
        merged.setdefault(key, (placed, call, []))[2].extend(callees(view, placed, call))
        if not call.callee and not caveats.get(key):
            caveats[key] = caveat(view, tainted_node(view, placed, call.pointer), "add targets")

    @cache  # the calls through one table all have the same, long, list
    def targets(locations: tuple[tuple[Program, int], ...]) -> list[Target]:
        return sorted(with_one_external(view.targets(locations), is_code=True), key=lambda each: each.name)

    return [
        Call(
            function_of(view, placed),
            view.span(placed, call.start, call.end),
            targets(tuple(locations)) or _in_library(call),
            DIRECT if call.callee else POINTER,
            caveats.get(key, ""),
        )
        for key, (placed, call, locations) in sorted(merged.items(), key=lambda each: each[0])
    ]


def _in_library(call: CallSite) -> list[Target]:
    name = call.callee.rpartition(":")[2]
    return [Target(call.callee, name, "function", None, "")] if name else []


def calls_through_pointers(view: View, is_wanted: Callable[[str], bool] = lambda _: True) -> list[Call]:
    """In the files whose paths are wanted."""
    routines = (
        each for each in view.all_routines() if not each.routine.system and is_wanted(each.routine.path)
    )
    return calls_at(
        view, ((placed, call) for placed in routines for call in placed.routine.calls if not call.callee)
    )


def definitions_at(view: View, position: Position) -> list[Placed]:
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
    return next((function_of(view, placed) for placed in definitions_at(view, position)), None)


def definition_of(view: View, made: Target) -> Span | None:
    """The name of the constructor whose family it is in."""
    name = made.family.removesuffix("()")
    for program, _ in made.locations[:1]:
        for module in program.linked.modules.values():
            for routine, offset in module.offsets.items():
                if routine.label == name and routine.is_function:
                    return function_of(view, Placed(program, module, routine, offset)).name_span
    return None


def hierarchy_caveat(view: View, function: Position) -> str:
    """Set if unread code may call the function, or may add to the calls that it makes."""
    placed = [each for each in definitions_at(view, function) if each.program.unread]
    caller = first_of(escaped(each, each.program.instances(each.routine)) for each in placed)
    inside = first_of(map(unread_in, placed)) or first_of(
        tainted_node(view, each, call.pointer)
        for each in placed
        for call in each.routine.calls
        if not call.callee
    )
    effects = [text for text, origin in (("callers", caller), ("callees", inside)) if origin]
    return caveat(view, caller or inside, f"add {' and '.join(effects)}")


def every_call(view: View, is_wanted: Callable[[str], bool] = lambda _: True) -> list[Call]:
    """In the files whose paths are wanted, with those of libraries and those that a library makes."""
    routines = (
        each for each in view.all_routines() if not each.routine.system and is_wanted(each.routine.path)
    )
    return _calls_in(view, list(routines))


def _calls_in(view: View, routines: list[Placed]) -> list[Call]:
    found = calls_at(view, ((placed, call) for placed in routines for call in placed.routine.calls))
    edges = (
        edge
        for placed in routines
        for number in range(len(placed.routine.calls))
        for edge in index_of(view, placed.program).edges.of(placed, number)
    )
    return sorted(found + _callbacks(view, edges), key=lambda each: each.span.start)


def _callbacks(view: View, edges: Iterable[Edge]) -> list[Call]:
    groups: dict[tuple[Span, str], list[Edge]] = {}
    for edge in edges:
        if edge.is_callback:
            groups.setdefault((view.span(edge.caller, edge.call.start, edge.call.end), edge.kind), []).append(
                edge
            )
    found = []
    for (span, kind), group in groups.items():
        locations = (
            (each.caller.program, each.caller.program.solver.memory.location(each.name)) for each in group
        )
        targets = sorted(view.targets(locations), key=lambda each: each.name)
        caller, call = group[0].caller, group[0].call
        unread = first_of(
            tainted_node(view, caller, each.node) for each in call.arguments if each.passes == CALLBACK
        )
        found.append(
            Call(function_of(view, caller), span, targets, kind, caveat(view, unread, "add targets"))
        )
    return found


def calls_from(view: View, function: Position) -> list[Call]:
    """The calls in the function whose definition holds the position."""
    return [
        call
        for call in _calls_in(view, definitions_at(view, function))
        if any(each.span or call.through_pointer for each in call.targets)
    ]


def calls_to(view: View, function: Position) -> list[Call]:
    """The calls that may reach the function whose definition holds the position."""
    edges = [
        edge
        for each in definitions_at(view, function)
        for edge in index_of(view, each.program).edges.into(each)
    ]
    sites = ((each.caller, each.call) for each in edges if not each.is_callback)
    return calls_at(view, sites) + _callbacks(view, edges)
