"""Lowers the items of unit after unit, and keeps the types, shapes and routines that their headers share."""

from operator import attrgetter
from typing import Final

from .facts import Routine
from .header_routines import HeaderRoutines
from .lowering.items import evaluate, lower_item
from .machine import MACHINE, Machine
from .scope import Scope
from .shapes import ShapeTable
from .syntax.items import Index, Item
from .syntax.keywords import is_name

_MOST_FAMILIES: Final = 4


class _Family:
    """What has been worked out for units that include much the same headers."""

    def __init__(self, scope: Scope, files: set[str]) -> None:
        self.scope = scope
        self.headers = HeaderRoutines()
        self.files = files  # of its latest unit

    def turn_to(self, index: Index, label: str, files: set[str]) -> bool:
        """Refuses a unit that would cost it most of its routines, as the one after may need them again."""
        outdated = self.scope.dependents.outdated(self.scope.index, index)
        if self.headers.are_mostly(outdated):
            return False
        self.scope.turn_to(index, label, outdated)
        self.headers.forget(outdated)
        self.files = files
        return True


class Lowerer:
    def __init__(self, machine: Machine) -> None:
        MACHINE.set(machine)
        self.machine = machine
        self.shapes = ShapeTable()
        self._families: list[_Family] = []  # the one in use comes last

    def turn_to(self, index: Index, label: str) -> None:
        """`label` prefixes the unit's private names."""
        MACHINE.set(self.machine)
        if self._families and index is self._families[-1].scope.index:
            return
        files = set(map(attrgetter("path"), index.items))
        families = [each for each in self._families if each.scope.is_reusable]
        family = min(reversed(families), key=lambda each: len(each.files ^ files), default=None)
        if family and family.turn_to(index, label, files):
            families.remove(family)
        else:
            family = _Family(Scope(index, label, evaluate), files)
        self._families = [*families, family][-_MOST_FAMILIES:]

    def lower(self, item: Item, in_focus: bool) -> Routine:
        scope, headers = self._families[-1].scope, self._families[-1].headers
        if not in_focus and (kept := headers.find(item, scope.unit)):
            return kept
        scope.dependents.subject = None if in_focus else item
        with self.shapes.recording() as used:
            routine = lower_item(item, scope, self.shapes, in_focus)
        routine.shapes = sorted(used)
        if not in_focus:
            scope.dependents.note_names(filter(is_name, set(item.texts)))
            headers.keep(item, routine, scope.unit)
        return routine
