"""Hands the routines of headers, such as inline functions, from one unit to the next that includes them.

Their facts differ between units only in the prefix of static names, so they are kept as JSON, where
that can be replaced as text.
"""

import msgspec

from pointsto_solver.statements import Shape

from .facts import Routine
from .machine import Machine
from .shapes import ShapeTable
from .syntax.differences import changed_names
from .syntax.items import Index, Item

# Below this many tokens, to lower them again is quicker than to compare the units.
_FEWEST_TOKENS = 3000
_PLACEHOLDER = b"\0"  # JSON has none of its own

_decoder = msgspec.json.Decoder(Routine)


class HeaderRoutines:
    def __init__(self) -> None:
        self._index = Index()  # in which all that is kept holds
        self._machine = Machine()
        self._kept: dict[Item, bytes] = {}
        self._shapes: dict[str, Shape] = {}

    def turn_to(self, index: Index, shapes: ShapeTable, machine: Machine) -> None:
        """Keeps what also holds in another unit, and gives that unit's table the shapes."""
        shared = [item for item in index.items if item in self._kept]
        if sum(len(item.texts) for item in shared) < _FEWEST_TOKENS or machine != self._machine:
            self._kept = {}
        elif index is not self._index:
            changed = changed_names(self._index, index)
            self._kept = {item: self._kept[item] for item in shared if changed.isdisjoint(item.texts)}
        if self._kept:
            shapes.layouts.shapes.update(self._shapes)
        self._index, self._shapes, self._machine = index, shapes.layouts.shapes, machine

    def find(self, item: Item, label: str) -> Routine | None:
        data = self._kept.get(item)
        return _decoder.decode(data.replace(_PLACEHOLDER, _prefix(label))) if data else None

    def keep(self, item: Item, routine: Routine, label: str) -> None:
        if f"{label}:" in item.path + "".join(item.texts) or not label.endswith(".c"):
            return  # the prefix could not be told from other text
        self._kept[item] = msgspec.json.encode(routine).replace(_prefix(label), _PLACEHOLDER)


def _prefix(label: str) -> bytes:
    return msgspec.json.encode(f"{label}:")[1:-1]
