"""`dlsym` and its like, with a literal name: the result may be the project's own symbol of that name."""

from pointsto_extractor.library import looked_up_name
from pointsto_solver.statements import COPY, Statement

from .rewriting import Changes


def join(changes: Changes) -> None:
    for module in changes.modules:
        for routine in module.offsets if module.unit.looked_up else ():
            for call in routine.calls:
                name = looked_up_name(call)
                if name and call.result and name in changes.exports:
                    found = Statement(COPY, call.result, changes.address_of(name))
                    changes.by_routine[routine].added[found] = call.start
                    changes.called_inside.add(name)
