"""A name that several units of a program define. Any of them may be the one, so a use reaches them all."""

from collections import Counter
from collections.abc import Collection

from ..symbols import Module
from .rewriting import Changes


def _duplicates(modules: Collection[Module]) -> dict[str, list[Module]]:
    """Those that another unit uses. A definition in a header counts once."""
    counts = Counter(name for module in modules for name in module.exports - module.weak)
    found = {}
    for name in sorted(name for name, count in counts.items() if count > 1):
        places: dict[tuple[str, int], Module] = {}
        for module in modules:
            if name in module.exports and name not in module.weak:
                routine = module.definitions[name]
                # Each variant of a file has a definition of its own.
                place = module.path if routine.path == module.unit.path else routine.path
                places.setdefault((place, module.offsets[routine]), module)
        if len(places) > 1 and any(name in module.needs for module in modules):
            found[name] = list(places.values())
    return found


def join(changes: Changes) -> None:
    """Variables of one name are one anyway."""
    others = {
        name: [each.private_name(name) for each in rest if each.definitions[name].is_function]
        for name, (_, *rest) in _duplicates(changes.modules).items()
    }
    for module in changes.modules if others else ():
        for routine, name in module.users_of(others.keys() & module.needs):
            changes.by_routine[routine].also_reaches.setdefault(name, []).extend(others[name])
