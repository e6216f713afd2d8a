"""The call hierarchy. An item is a function, or a pointer or table that holds functions."""

from lsprotocol import types

from pointsto_server import analysis
from pointsto_server.analysis import Call, Function, NoPointer, Position, Span, Target
from pointsto_server.lsp.conversion import Converter

_HOW = {"pointer": "through a pointer", "callback": "as a callback", "thread": "as a thread"}
_VARIABLE = types.SymbolKind.Variable


def roots(convert: Converter, position: Position) -> list[types.CallHierarchyItem] | None:
    if holder := _holder_at(convert, position):
        return [convert.function(holder, kind=_VARIABLE)]
    function = analysis.function_at(convert.view, position)
    return [convert.function(function)] if function else None


def _holder_at(convert: Converter, position: Position) -> Function | None:
    if pointer := analysis.function_pointer_at(convert.view, position):
        return Function(pointer.expression, pointer.span, pointer.anchor)
    try:
        table = analysis.lvalue_at(convert.view, position, anchored=True)
    except NoPointer:
        return None
    is_table = all(mention.object and mention.record for _, mention in table.occurrences)
    is_whole = table.expression.isidentifier() and is_table and analysis.functions_in(convert.view, position)
    return Function(table.expression, table.span, table.span) if is_whole else None


def incoming(
    convert: Converter, position: Position, is_holder: bool
) -> list[types.CallHierarchyIncomingCall]:
    view, callers = convert.view, dict[Function, list[Call]]()
    calls = (analysis.calls_through if is_holder else analysis.calls_to)(view, position)
    for call in calls:
        callers.setdefault(call.caller, []).append(call)
    found = [types.CallHierarchyIncomingCall(*_edge(convert, *caller)) for caller in callers.items()]
    listed: dict[tuple[Function, bool], list[Span]] = {}
    for each in () if is_holder else analysis.registrations(view, position):
        # One that hands it straight to a listed caller is found one level up.
        is_listed = any(_holds(call.span, each.span) for call in calls if call.kind in ("callback", "thread"))
        if not is_listed and all(each.given_to != caller.name for caller in callers):
            listed.setdefault((each.holder, each.is_variable), []).append(each.span)
    for (holder, is_variable), spans in listed.items():
        kind, how = (_VARIABLE, "holds it") if is_variable else (types.SymbolKind.Function, "registers it")
        item = convert.function(holder, how, kind)
        found.append(types.CallHierarchyIncomingCall(item, [convert.range(each) for each in spans]))
    return found


def _holds(outer: Span, inner: Span) -> bool:
    return outer.start <= inner.start <= Position(outer.path, outer.end_line, outer.end_column)


def outgoing(
    convert: Converter, position: Position, is_holder: bool
) -> list[types.CallHierarchyOutgoingCall]:
    if is_holder:
        holder, targets = _holder_at(convert, position), analysis.functions_in(convert.view, position)
        functions = filter(None, (_definition(convert, each) for each in targets))
        here = [convert.range(holder.name_span)] if holder else []
        return [types.CallHierarchyOutgoingCall(convert.function(each), here) for each in functions]
    callees: dict[Function, list[Call]] = {}
    for call in analysis.calls_from(convert.view, position):
        for callee in filter(None, (_definition(convert, each) for each in call.targets)):
            callees.setdefault(callee, []).append(call)
    return [types.CallHierarchyOutgoingCall(*_edge(convert, *callee)) for callee in callees.items()]


def _definition(convert: Converter, target: Target) -> Function | None:
    """A function that is only declared is shown at its declaration."""
    if target.kind != "function" or not target.span:
        return None
    found = analysis.function_at(convert.view, target.span.start)
    return found if found and found.name == target.name else Function(target.name, target.span, target.span)


def _edge(
    convert: Converter, other: Function, calls: list[Call]
) -> tuple[types.CallHierarchyItem, list[types.Range]]:
    kinds = dict.fromkeys(call.kind for call in calls)
    how = "" if "direct" in kinds else ", ".join(_HOW[each] for each in kinds)
    return convert.function(other, how), [convert.range(call.span) for call in calls]
