"""Lowers the items of unit after unit, and keeps the types, shapes and routines that their headers share."""

from functools import partial

from .c_types import CType
from .facts import Routine
from .header_routines import HeaderRoutines
from .lowering.items import evaluate, lower_item
from .machine import MACHINE, Machine
from .scope import Scope
from .shapes import ShapeTable
from .syntax.items import Index, Item
from .syntax.keywords import is_name


class Lowerer:
    def __init__(self, machine: Machine) -> None:
        MACHINE.set(machine)
        self.machine = machine
        self.shapes = ShapeTable()
        self._start_afresh(Index(), "")

    def _start_afresh(self, index: Index, label: str) -> None:
        self._scope = Scope(index, label, partial(_evaluate, self.shapes))
        self._headers = HeaderRoutines()

    def turn_to(self, index: Index, label: str) -> None:
        """`label` prefixes the unit's private names."""
        MACHINE.set(self.machine)
        if index is self._scope.index:
            return
        if self._scope.is_reusable:
            self._headers.forget(self._scope.turn_to(index, label))
        else:
            self._start_afresh(index, label)

    def lower(self, item: Item, in_focus: bool) -> Routine:
        if not in_focus and (kept := self._headers.find(item, self._scope.unit)):
            return kept
        dependents = self._scope.dependents
        dependents.subject = None if in_focus else item
        with self.shapes.recording() as used:
            routine = lower_item(item, self._scope, self.shapes, in_focus)
        routine.shapes = sorted(used)
        if not in_focus:
            dependents.note_names(filter(is_name, set(item.texts)))
            self._headers.keep(item, routine, self._scope.unit)
        return routine


def _evaluate(shapes: ShapeTable, scope: Scope, tokens: list[str]) -> tuple[CType, int | None]:
    # The scope remembers the result, so its shapes would count only for the first routine that asks.
    with shapes.recording():
        return evaluate(scope, shapes, tokens)
