"""`alias` and `weakref`: a second name for a function or variable. A weak one yields to a definition."""

from ..reachability import reachable
from .rewriting import Changes


def join(changes: Changes) -> None:
    targets = {
        name: [target]
        for module in changes.modules
        for name, target in module.aliases.items()
        if name not in module.weak or all(name in each.weak for each, _ in changes.definitions(name))
    }
    ends = {name: end for name in targets for end in reachable(targets, name) - targets.keys()}
    for module in changes.modules if ends else ():
        # Another program's function of the same name may have joined this one, and keeps its callers.
        own = module.definitions.keys() - module.aliases.keys() - module.weak
        names = (ends.keys() & (module.uses.keys() | module.calls.keys() | module.aliases.keys())) - own
        for routine in module.offsets if names else ():
            linkage = routine.linkage
            for name in names & {*linkage.uses, *linkage.defines, *(call.callee for call in routine.calls)}:
                changes.by_routine[routine].renamed[name] = ends[name]
