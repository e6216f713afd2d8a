"""Functions that nothing calls. They have answers of their own, and add nothing to code that runs.

Their statements go into a layer of overlays: each of its variables sees the one that it stands over.
"""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Final

from pointsto_extractor.facts import Routine
from pointsto_solver.statements import (
    ADDRESS,
    CALL,
    COPY,
    DECLARATIONS,
    LOAD,
    OFFSET,
    STORE,
    UNREACHABLE,
    Call,
    Statement,
    Step,
)

from .fragments import Fragment
from .plan import Plan
from .symbols import Module, is_static

TO_OVERLAY: Final = Step("shadow")
_MOST_BORROWED: Final = 2000  # statements
# Hardware and frameworks call these by name, from code that a project often lacks.
_CALLED_BY_NAME: Final = re.compile(
    r"(?i:irq|(?:^|_)isr|isr$|_vect$|interrupt|handler$|callback$|hook$|^(?:w|win|wwin|dll|app_)main$)|^_[a-z]"
)
# `set_error_handler` and `GetHook` only deal in handlers.
_DEALS_IN_THEM: Final = re.compile(
    r"(?:^|_)(?:set|get|new|add|register|remove)(?:_|hook|handler)|(?:Set|Get|New|Add|Register|Remove)[A-Z_]"
)


def unused_functions(plan: Plan, entries: Iterable[Routine]) -> set[Routine]:
    """A function counts as called if running code takes its address, or `dlsym` names it."""
    owners = {routine: module for module in plan.modules for routine in module.offsets}
    mentioned = {name for module in plan.modules for name in module.unit.looked_up}
    starts = [*entries, *(each for each in owners if each.name in mentioned or is_started(each))]
    return owners.keys() - {
        routine for _, routine in _reached(plan, [(owners[each], each) for each in starts])
    }


def borrowed_functions(plan: Plan, unused: list[tuple[Module, Routine]]) -> Iterator[tuple[Module, Routine]]:
    """The functions that unused code calls and that also run, nearest first and within a budget.

    Each runs a second time among the overlays, so that what unused code passes to it can come back.
    """
    left = _MOST_BORROWED
    for module, routine in islice(_reached(plan, unused), len(unused), None):
        left -= (
            len(routine.constraints.statements) + len(routine.constraints.temporaries) + len(routine.calls)
        )
        if left < 0:
            return
        yield module, routine


def _reached(plan: Plan, starts: list[tuple[Module, Routine]]) -> Iterator[tuple[Module, Routine]]:
    seen = {routine for _, routine in starts}
    waiting = deque(starts)
    while waiting:
        yield (user := waiting.popleft())
        module, routine = user
        values = (name for name in routine.linkage.uses if name in module.function_values)
        for name in dict.fromkeys((*(call.callee for call in routine.calls), *values)):
            function = plan.function(module, name)
            if function and function[2] not in seen:
                seen.add(function[2])
                waiting.append(function[1:])


def is_started(routine: Routine) -> bool:
    name = routine.name
    is_named = not is_static(name) and _CALLED_BY_NAME.search(name) and not _DEALS_IN_THEM.search(name)
    return bool(not routine.is_function or routine.linkage.is_hooked or routine.linkage.is_weak or is_named)


def isolate(fragment: Fragment) -> None:
    statements: list[Statement] = []
    starts: list[int] = []
    under: dict[str, None] = {}
    assigned: dict[str, None] = {}

    copies = {
        each.a for each in fragment.statements if isinstance(each.detail, Step) and each.detail.kind == "copy"
    }

    def written(name: str) -> str:
        return name if not name or name.startswith(UNREACHABLE) else UNREACHABLE + name

    def read(name: str) -> str:
        if name and not name.startswith((UNREACHABLE, "#&")):
            under[name] = None
        return written(name)

    def cells(pointer: str) -> str:
        statements.append(Statement(OFFSET, f"{read(pointer)}#overlay", read(pointer), TO_OVERLAY))
        return statements[-1].a

    for each in fragment.statements:
        starts.append(len(statements))
        kind, detail = each.kind, each.detail
        if kind in DECLARATIONS:
            statements.append(each)
            continue
        a = cells(each.a) if kind == STORE else written(each.a)
        b = each.b if kind == ADDRESS else read(each.b)
        if kind == STORE and each.a in copies:  # it also copies what unused code has stored in the source
            statements.append(Statement(STORE, a, cells(each.b)))
        if kind == LOAD:
            statements.append(Statement(LOAD, a, cells(each.b)))
        if kind != STORE and each.a and not each.a.startswith((UNREACHABLE, "#")):
            assigned[each.a] = None
        if kind == CALL and isinstance(detail, Call):
            arguments, extras = (tuple(map(read, each)) for each in (detail.arguments, detail.extras))
            detail = Call(arguments, extras, detail.signature, detail.clones)
        statements.append(Statement(kind, a, b, detail))
    starts.append(len(statements))
    fragment.statements = statements
    if fragment.source_map is not None:
        fragment.source_map = [(starts[start], source) for start, source in fragment.source_map]
    fragment.note_source(None)
    fragment.statements += [Statement(COPY, UNREACHABLE + name, name) for name in under]
    # A variable that is used by name can also be reached through a pointer.
    for name in filter(_is_in_memory, under | assigned):
        fragment.statements.append(Statement(ADDRESS, address := f"{UNREACHABLE}#&{name};", name))
        fragment.statements.append(Statement(OFFSET, cell := f"{address}#overlay", address, TO_OVERLAY))
        fragment.statements.append(Statement(LOAD, UNREACHABLE + name, cell))
        fragment.statements += [Statement(STORE, cell, UNREACHABLE + name)] * (name in assigned)


def _is_in_memory(name: str) -> bool:
    return "#" not in name and not name.endswith(")")
