"""Thread-specific values: a key that is a variable of its own gives back only what was stored under it.

Any other key, such as a parameter or a member, may be any of them. The library's models cover those.
"""

from collections.abc import Iterator
from typing import Final

from pointsto_extractor.facts import Access, CallSite, Routine
from pointsto_solver.statements import CALL, COPY, Call, Statement

from .rewriting import Changes

_CREATE: Final = frozenset({"pthread_key_create", "tss_create"})
_SET: Final = frozenset({"pthread_setspecific", "tss_set"})
_GET: Final = frozenset({"pthread_getspecific", "tss_get"})


def join(changes: Changes) -> None:
    keys = {
        call.arguments[0].base[1:]
        for routine, call in changes.calls_of(_CREATE)
        if call.arguments and _is_whole_variable(routine, call.arguments[0].base)
    }
    if keys:
        keys.difference_update(_changed_otherwise(changes, keys))
    for routine, call in changes.calls_of(_CREATE) if keys else ():
        if len(call.arguments) > 1 and call.arguments[1].node and (key := call.arguments[0].base[1:]) in keys:
            destroyed = Statement(CALL, "", call.arguments[1].node, Call((f"$thread_values.{key}",)))
            changes.by_routine[routine].callees[call.id] = "__create_own_key"
            changes.by_routine[routine].added[destroyed] = call.start
    for routine, call in changes.calls_of(_SET | _GET) if keys else ():
        key = _variable_read(routine, call)
        if key in keys:
            change, values = changes.by_routine[routine], f"$thread_values.{key}"
            if call.callee in _GET and call.result:
                change.callees[call.id] = "__get_under_own_key"
                change.added[Statement(COPY, call.result, values)] = call.start
            elif call.callee in _SET and len(call.arguments) > 1 and call.arguments[1].node:
                change.callees[call.id] = "__set_under_own_key"
                change.added[Statement(COPY, values, call.arguments[1].node)] = call.start


def _is_whole_variable(routine: Routine, base: str) -> bool:
    return base.startswith("&") and routine.linkage.uses.get(base[1:], "") in ("int4", "word")


def _changed_otherwise(changes: Changes, keys: set[str]) -> Iterator[str]:
    """Those that are assigned to, or whose address goes anywhere else."""
    for module in changes.modules:
        for routine in module.offsets if not keys.isdisjoint(module.uses) else ():
            addresses = {f"&{key}" for key in keys.intersection(routine.linkage.uses)}
            for event in routine.flow.events if addresses else ():
                if isinstance(event, Access) and event.writes and event.base in addresses:
                    yield event.base[1:]
            for call in routine.calls if addresses else ():
                if call.callee not in _CREATE:
                    yield from (
                        each.base[1:] for each in call.arguments if each.node and each.base in addresses
                    )
            yield from (each.b for each in routine.constraints.statements if f"&{each.b}" in addresses)


def _variable_read(routine: Routine, call: CallSite) -> str:
    term = call.arguments[0].term if call.arguments else None
    event = routine.flow.events[int(term[1:])] if isinstance(term, str) and term.startswith("#") else None
    return event.base[1:] if isinstance(event, Access) and not event.address else ""
