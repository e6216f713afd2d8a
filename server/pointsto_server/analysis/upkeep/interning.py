"""Makes equal parts of decoded facts one object, as they were when they were extracted.

The decoder makes a new string for each mention of a name, and each unit lists much the same headers and
shapes. Those copies would be a third to a half of what a unit takes.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from itertools import chain, repeat
from operator import attrgetter
from sys import intern
from typing import Any, Final, TypeVar

from msgspec import Struct
from msgspec.structs import force_setattr

from pointsto_extractor.facts import Unit

_Value = TypeVar("_Value")
_MOST_KEPT: Final = 200_000

_shared: dict[Any, Any] = {}  # between units


def _interned(values: Iterable[_Value], table: dict[Any, Any]) -> list[_Value]:
    values = list(values)
    return list(map(table.setdefault, values, values))


def _intern_fields(structs: Sequence[Struct], table: dict[Any, Any], *names: str) -> None:
    for name in names:  # with no loop over the structs in Python
        values = _interned(map(attrgetter(name), structs), table)
        deque(map(force_setattr, structs, repeat(name), values), maxlen=0)


def intern_files(unit: Unit) -> None:
    unit.absent = list(map(intern, unit.absent))
    unit.files = dict(zip(map(intern, unit.files), map(intern, unit.files.values()), strict=True))


def intern_statements(statements: Sequence[Struct]) -> None:
    _intern_fields(statements, {}, "a", "b", "detail")


def intern_facts(unit: Unit) -> None:
    if len(_shared) > _MOST_KEPT:
        _shared.clear()
    intern_files(unit)
    unit.shapes = _interned(unit.shapes, _shared)
    names: dict[str, str] = {each.key: each.key for each in unit.shapes}
    statements: list[Struct] = []
    for routine in unit.routines:
        constraints, routine.shapes = routine.constraints, _interned(routine.shapes, names)
        _interned(constraints.temporaries, names)
        statements += chain(constraints.statements, *constraints.temporaries.values())
    calls = [call for routine in unit.routines for call in routine.calls]
    _intern_fields(unit.routines, names, "path")
    _intern_fields(statements, names, "a", "b")
    _intern_fields(statements, _shared, "detail")
    _intern_fields(calls, names, "id", "callee", "result", "returns")
    _intern_fields(
        [each for call in calls for each in call.arguments], names, "node", "base", "term", "pointee"
    )
