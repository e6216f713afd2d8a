"""The variables behind locations.

A location that stands for several cells is read and written through a pair of extra variables. The
copies that tie those to the cells are put in `implied`, which an engine adds to its statements.
"""

from ..statements import (
    ADDRESS,
    COPY,
    HANDED_OUT,
    OFFSET,
    SHADOW,
    Statement,
    Step,
)
from .layout import EXTERNAL, FUNCTION, OPEN, VARIABLE
from .locations import Forced, Location
from .moves import ANYWHERE, LOOSE, TAIL
from .numbering import Numbering


class Cells(Numbering):
    def __init__(self) -> None:
        super().__init__()
        self.implied: list[Statement] = []
        self._cells: dict[int, tuple[str, str] | None] = {}

    def cell(self, number: int) -> tuple[str, str] | None:
        """The variables that a load reads and a store writes; None if no address can be kept there."""
        if number not in self._cells:
            self._cells[number] = self._new_cell(self.locations[number], self._key(number))
        return self._cells[number]

    @property
    def dereferenced(self) -> list[int]:
        """The locations that have been given a cell."""
        return [number for number, cell in list(self._cells.items()) if cell]

    def readable(self, number: int) -> list[str]:
        """The variables that a load would gather, found without adding any statement."""
        if cell := self._cells.get(number):
            return [cell[0]]
        location, key = self.locations[number], self._key(number)
        return self._readable(location, key)

    def _readable(self, location: Location, key: str) -> list[str]:
        if location.offset == ANYWHERE:
            return self.variables_of(location.object)
        if location.offset == LOOSE:
            return []
        if location.slot:
            return [location.name, location._replace(slot="").name]
        return [] if self.moves.body(key).kind == FUNCTION else [location.name]

    def variables_of(self, owner: str) -> list[str]:
        """Every variable that holds some of the object's content."""
        slots = self.layouts.slots(self.moves.body(self.shape(owner).key).key)
        known = [self.locations[number] for number in self._by_object.get(owner, ())]
        return list({each.name for each in (*known, *(Location(owner, offset) for offset, _ in slots))})

    def _new_cell(self, location: Location, key: str) -> tuple[str, str] | None:
        name, body = location.name, self.moves.body(key)
        if view := location.forced:
            return self._forced_cell(location, view)
        if body.kind == VARIABLE:
            return name, name
        if body.kind == FUNCTION:
            return None
        slots = dict(self.layouts.slots(body.key))
        if self.layouts.shapes[key].kind == OPEN:
            slots[TAIL] = ""
        if location.slot and body.kind == EXTERNAL:
            # The object stands for all that the outside holds, so its typed cells need not feed one another.
            read = f"{name}<read>"
            self.implied.append(Statement(COPY, read, name))
            if self.layouts.shapes[location.slot].name != FUNCTION:
                self._pour(read, location.object, location.slot)
            layer = SHADOW * location.object.startswith(SHADOW)
            self.implied.append(Statement(ADDRESS, read, location.object))
            self.implied.append(Statement(COPY, layer + HANDED_OUT, name))
            return read, name
        if location.slot:
            self._tie(location._replace(slot=""), name, name, location.slot)
            return name, name
        if location.offset == LOOSE:
            slots = {at: slot for at, slot in slots.items() if self.moves.is_untyped(key, at)}
        is_wide = location.offset in (ANYWHERE, LOOSE)
        if not is_wide and location.offset not in slots:
            return None
        if not is_wide and not self.moves.is_untyped(key, location.offset):
            return name, name
        if not slots:
            return None
        self._cells[self.number(location)] = (f"{name}<read>", name)
        self.implied.append(Statement(COPY, f"{name}<read>", name))
        if is_wide:
            for offset, slot in slots.items():
                if cell := self.cell(self.number(Location(location.object, offset))):
                    self._tie(location, *cell, slot)
        return f"{name}<read>", name

    def _forced_cell(self, location: Location, view: Forced) -> tuple[str, str] | None:
        slot = dict(self.layouts.slots(view.shape)).get(view.offset)
        if slot is None and view.offset >= 0:
            return None
        is_untyped = self.moves.is_untyped(self.shape(location.object).key, location.offset)
        real = self.cell(
            self.number(location._replace(slot=(slot or "") * (is_untyped and slot != "*function")))
        )
        self.implied += [Statement(COPY, real[1], location.name)] if real else []
        return self._seeing(location.name, location.name, real)

    def _seeing(self, name: str, own: str, other: tuple[str, str] | None) -> tuple[str, str]:
        """A cell whose readers also get the content of another."""
        read = f"{name}<read>"
        self.implied += [Statement(COPY, read, each) for each in (own, *(other or ())[:1]) if each != read]
        return read, name

    def _tie(self, whole: Location, read: str, write: str, slot: str) -> None:
        """Makes one cell a part of a wider location. Bytes copied in arrive only if their type fits."""
        wide = self.cell(self.number(whole))
        if wide is None:
            return
        self.implied.append(Statement(COPY, wide[0], read))
        self._pour(write, wide[1], slot)

    def _pour(self, cell: str, untyped: str, slot: str) -> None:
        if slot and self.layouts.shapes[slot].name not in ("void", ""):
            self.implied.append(Statement(OFFSET, cell, untyped, Step("fits", slot)))
        else:
            self.implied.append(Statement(COPY, cell, untyped))
