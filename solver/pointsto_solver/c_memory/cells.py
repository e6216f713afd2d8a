"""The variables behind locations.

A location that stands for several cells is read and written through a pair of extra variables. The
statements that tie those to the cells are put in `implied`, which an engine adds to its own.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import Final

from pyroaring import AbstractBitMap, BitMap

from ..statements import ADDRESS, COPY, HANDED_OUT, LOAD, OFFSET, UNREACHABLE, Statement, Step
from .accesses import STRING, UNTYPED, USERS
from .cell_index import filling, filling_outside, filling_storage
from .copies import copy_into
from .layout import EXTERNAL, FUNCTION, OPEN, VARIABLE, WORD
from .locations import (
    ANYWHERE,
    CONTENTS,
    COPY_INTO,
    ITSELF,
    LONE,
    MEMBERS,
    REUSED,
    TAIL,
    VARIANT,
    WRITTEN,
    Forced,
    Location,
    cell_parts,
    is_room,
    kin_of,
    may_be_same,
)
from .numbering import Numbering
from .overlays import OVER_OUTSIDE

# Ends the names of the variables that are no location's content. Which of them exist depends on the engine.
READ: Final = "<read>"
_SOURCES: Final = f"<sources>{READ}"

Cell = tuple[str, str]  # the variables that a load reads and a store writes


def is_copied_from(variable: str) -> bool:
    """Whether it holds addresses that bytes are copied from."""
    return _SOURCES in variable or f"<{COPY_INTO}" in variable


def _after(variable: str, step: Step) -> str:
    return f"{variable}{step.kind} {step.shape} {step.offset} {step.slot}{READ}"


class Cells(Numbering):
    def __init__(self) -> None:
        super().__init__()
        self.leanness = 0  # see `lean.py`
        self.implied: list[Statement] = []
        self.ties: list[Statement] = []  # all that have ever been in `implied`
        self._cells: dict[int, Cell | None] = {}
        # For each piece of storage: the slots of its cells so far, and the variables for its copies.
        self._slots: defaultdict[Location, list[str]] = defaultdict(list)
        self._kin: defaultdict[tuple[Location, str], list[str]] = defaultdict(list)
        self._copied: dict[Location, str] = {}
        self.unreturned: list[Cell] = []  # those that do not give back what is stored in them
        self._listed: dict[Location, str] = {}

    def moved(self, step: Step, locations: AbstractBitMap) -> BitMap:
        raise NotImplementedError

    def cell(self, number: int) -> Cell | None:
        """None if no address can be kept there."""
        if number not in self._cells:
            self._cells[number] = self._new_cell(self.locations[number], self._key(number))
        return self._cells[number]

    def _tie(self, *statements: Statement) -> None:
        self.implied += statements
        self.ties += statements

    def _cell_at(self, location: Location) -> Cell | None:
        return self.cell(self.number(location))

    @property
    def dereferenced(self) -> list[int]:
        """The locations that have been given a cell."""
        return [number for number, cell in list(self._cells.items()) if cell]

    def contents_of(self, number: int) -> list[str]:
        """The variables for what has been stored in the storage there, or copied into it."""
        storage = self.locations[number]._replace(slot="")
        stored = (storage._replace(slot=each).name for each in ("", *self._slots.get(storage, ())))
        return [*stored, storage.name + _SOURCES]

    def readable(self, number: int, targets: Callable[[str], BitMap] = lambda _: BitMap()) -> list[str]:
        """The variables that a load would gather, found without adding any statement."""
        found, waiting, seen = list[str](), [number], {number}
        while waiting:
            if cell := self._cells.get(number := waiting.pop()):
                found.append(cell[0])
                continue
            location = self.locations[number]
            found += self._unread(location, self._key(number))
            storage, slot = location._replace(slot=""), "" if is_room(location.slot) else location.slot
            if storage in self._copied and not (location.forced or slot.startswith(WRITTEN)):
                sources = self.moved(self._filling(storage, slot), targets(self._copied[storage]))
                waiting += set(sources) - seen
                seen.update(sources)
        return found

    def _unread(self, location: Location, key: str) -> list[str]:
        if location.slot == REUSED:
            return []
        if location.offset == ANYWHERE:
            return self.variables_of(location.object)
        if location.slot in (LONE, ITSELF):
            return self._unread(location._replace(slot=""), key) if location.slot == LONE else []
        if location.slot.startswith(WRITTEN):
            return [location._replace(slot=location.slot.removeprefix(WRITTEN)).name]
        if location.slot:
            slot = location.slot if location.forced else cell_parts(location.slot)[0]
            return [location._replace(slot=each).name for each in {location.slot, slot, ""}]
        return [] if self.moves.body(key).kind == FUNCTION else [location.name]

    def variables_of(self, owner: str) -> list[str]:
        """Every variable that holds some of the object's content."""
        slots = self.layouts.slots(self.moves.body(self.shape(owner).key).key)
        known = [self.locations[number] for number in self._by_object.get(owner, ())]
        known = [each for each in known if not each.slot.startswith(COPY_INTO)]
        return list({each.name for each in (*known, *(Location(owner, offset) for offset, _ in slots))})

    def _new_cell(self, location: Location, key: str) -> Cell | None:
        name, body = location.name, self.moves.body(key)
        if view := location.forced:
            return self._forced_cell(location, view)
        if location.slot == REUSED:
            return None
        if location.slot.endswith(MEMBERS):
            self._tie_members(location._replace(slot=location.slot.removesuffix(MEMBERS)), key)
            return None
        if location.slot.startswith(COPY_INTO):
            return self._copy_cell(location, key)
        if location.slot == ITSELF:
            self._tie(Statement(ADDRESS, name + READ, location.object))
            return name + READ, name
        if location.slot == CONTENTS:
            return self._contents_cell(location._replace(slot=""))
        if location.slot.startswith(WRITTEN):
            return (location._replace(slot=location.slot.removeprefix(WRITTEN)).name,) * 2
        if is_room(location.slot) or location.slot == LONE:
            return self._cell_at(location._replace(slot=""))
        if body.kind == VARIABLE:
            return name, name
        if self.leanness and self._is_integer(location, body.key):
            return None
        if (
            location.slot
            and self.leanness
            and body.kind != EXTERNAL
            and self.moves.is_untyped(key, location.offset)
        ):
            return name, name
        if location.slot:
            return self._typed_cell(location, body.kind == EXTERNAL)
        slots, tail = (
            self.layouts.declared(body.key),
            {TAIL: ""} if self.layouts.shapes[key].kind == OPEN else {},
        )
        if location.offset == ANYWHERE:
            return self._whole_cell(location, slots | tail) if slots or tail else None
        if location.offset not in slots and location.offset not in tail:
            return None
        return self._storage_cell(location) if self.moves.is_shared(key, location.offset) else (name, name)

    def _is_integer(self, location: Location, body: str) -> bool:
        shape = cell_parts(location.slot)[0] or self.copies.declared_at(body, location.offset)[0]
        return shape == WORD

    def _whole_cell(self, location: Location, slots: dict[int, str]) -> Cell:
        read, write = location.name + READ, location.name
        self._tie(Statement(COPY, read, write))
        for offset, slot in slots.items():
            if part := self._cell_at(Location(location.object, offset)):
                self._tie(Statement(COPY, read, part[0]))
                self._pour(part[1], write, slot)
        return read, write

    def _storage_cell(self, location: Location) -> Cell:
        read, write = location.name + READ, location.name
        if location.slot and self._is_users(location):
            self.unreturned.append((read, write))
        else:
            self._tie(Statement(COPY, read, write))
        storage = location._replace(slot="")
        self._slots[storage].append(location.slot)
        if storage in self._copied:
            self._fill_in_storage(storage, location.slot)
        if storage in self._listed and location.slot and not self._is_users(storage):
            self._list(storage, location.slot)
        return read, write

    def _typed_cell(self, location: Location, is_external: bool) -> Cell:
        """It sees what is stored in the wider cells around it, and they see what is stored in it."""
        read, write = self._storage_cell(location)
        pointer, member = cell_parts(location.slot)
        whole = location._replace(slot="")
        if member and not is_external and (around := self._cell_at(location._replace(slot=pointer))):
            self._tie(Statement(COPY, around[0], write), Statement(COPY, read, around[1]))
        is_untyped = not is_external and self.moves.is_untyped(
            self.shape(location.object).key, location.offset
        )
        kin = self._kin[whole, kin_of(location.slot)] if is_untyped else []
        kin.append(location.slot)
        for other in kin[:-1]:
            if may_be_same(location.slot, other):
                theirs = whole._replace(slot=other).name
                self._pour(read, theirs, pointer)
                self._pour(theirs + READ, write, cell_parts(other)[0])
        if is_external:
            # The object stands for all that the outside holds, so its cells need not feed one another.
            layer = UNREACHABLE if location.object.startswith(UNREACHABLE) else ""
            self._tie(Statement(ADDRESS, read, location.object), Statement(COPY, layer + HANDED_OUT, write))
            if self.layouts.shapes[pointer].name != FUNCTION and not self._is_users(location):
                self._pour(read, location.object, pointer)
        elif not (member and pointer == WORD) and (around := self._cell_at(whole)):
            # A declared member holds only what fits it, whatever it is written as.
            body = self.moves.body(self.shape(location.object).key).key
            self._pour(around[0], write, self.layouts.declared(body).get(location.offset, ""))
            self._pour(read, around[1], pointer)
        return read, write

    def _copy_cell(self, location: Location, key: str) -> Cell:
        """What is stored in it are the addresses that are copied from. A load finds nothing there."""
        owner, start, size = location.object, location.offset, int(location.slot.removeprefix(COPY_INTO))
        sources, runs = location.name, self.copies.runs(key, start, size)
        cells = self._stepped_to(sources, copy_into("cells", key, start, size))
        self._tie(Statement(LOAD, cells, self._stepped_to(sources, copy_into("contents", "", 0, size))))
        for run in runs:
            if run.is_storage:
                self._tie(
                    Statement(OFFSET, self._copied_into(Location(owner, run.offset)), cells, Step("kept"))
                )
        if not all(each.is_storage for each in runs):
            # Most places that a `void *` can lead to get nothing, so their members wait until one does.
            members = location._replace(slot=location.slot + MEMBERS)
            self.number(members)
            needed, step = members.name + READ, Step("when", slot=members.name)
            for each in (cells, self._stepped_to(sources, copy_into("alike", key, start, size))):
                self._tie(Statement(OFFSET, needed, each, step))
            self._tie(Statement(LOAD, f"*{needed}", needed))
        return location.name + READ, sources

    def _tie_members(self, location: Location, key: str) -> None:
        owner, start, size = location.object, location.offset, int(location.slot.removeprefix(COPY_INTO))
        body, runs = self.moves.body(key).key, self.copies.runs(key, start, size)
        cells, alike = (
            _after(location.name, copy_into(kind, key, start, size)) for kind in ("cells", "alike")
        )
        is_whole = start == ANYWHERE or self.copies.starts_record(key, start)
        for index, run in enumerate(runs):
            place = Location(owner, run.offset)
            if run.is_storage:
                continue
            declared, member = self.copies.declared_at(body, run.offset)
            for variant in self.copies.variants(key, run.offset) or [""]:
                if cell := self._cell_at(place._replace(slot=variant)):
                    pointer = variant or declared
                    found = self._stepped_to(alike, copy_into("source", key, start, size, index, variant))
                    whole = filling(
                        pointer,
                        VARIANT if variant else member * is_whole,
                        0 < size <= self.layouts.address_size,
                    )
                    self._tie(Statement(OFFSET, found, cells, whole))
                    self._fill(cell[1], found, pointer)

    def _copied_into(self, storage: Location) -> str:
        """The variable for the cells that are copied into it. They fill its own, present or to come."""
        if storage not in self._copied:
            self._copied[storage] = storage.name + _SOURCES
            for slot in self._slots[storage]:
                self._fill_in_storage(storage, slot)
        return self._copied[storage]

    def _is_users(self, location: Location) -> bool:
        """That memory stands for so many objects that a cell gives back only what is stored in it by name."""
        return self.shape(location.object).key == USERS

    def _fill_in_storage(self, storage: Location, slot: str) -> None:
        if slot == UNTYPED or (slot and self._is_users(storage)):
            return
        cells = self._stepped_to(self._copied[storage], self._filling(storage, slot))
        self._fill(storage._replace(slot=slot).name + READ, cells, cell_parts(slot)[0])

    def _filling(self, storage: Location, slot: str) -> Step:
        is_outside = self.shape(storage.object).kind == EXTERNAL or storage.object == OVER_OUTSIDE
        return (filling_outside if is_outside else filling_storage)(*cell_parts(slot))

    def _contents_cell(self, storage: Location) -> Cell:
        """Holds the addresses of the storage's own cells, present or to come, and of those copied into it."""
        self._listed[storage] = name = f"{storage.name}<{CONTENTS}>{_SOURCES}"
        if not self._is_users(storage):
            self._tie(Statement(COPY, name, storage.name + _SOURCES))
        for slot in dict.fromkeys(["", *self._slots[storage]]) if not self._is_users(storage) else ():
            self._list(storage, slot)
        return name, name

    def _list(self, storage: Location, slot: str) -> None:
        own = storage._replace(slot=WRITTEN + slot)
        self.number(own)
        self._tie(Statement(ADDRESS, self._listed[storage], own.name))

    def _stepped_to(self, variable: str, step: Step) -> str:
        name = _after(variable, step)
        self._tie(Statement(OFFSET, name, variable, step))
        return name

    def _fill(self, variable: str, cells: str, pointer: str) -> None:
        self._tie(Statement(LOAD, f"*{cells}", cells))
        self._pour(variable, f"*{cells}", pointer)

    def _forced_cell(self, location: Location, view: Forced) -> Cell | None:
        slot = self.layouts.declared(view.shape).get(view.offset)
        if slot is None and view.offset >= 0:
            return None
        is_untyped = self.moves.is_untyped(self.shape(location.object).key, location.offset)
        real = self._cell_at(location._replace(slot=(slot or "") if is_untyped else ""))
        read, write = location.name + READ, location.name
        self._tie(Statement(COPY, read, write))
        if real:
            self._tie(Statement(COPY, real[1], write))
            self._pour(read, real[0], STRING if slot == STRING else "")  # as no read of a string is filtered
        return read, write

    def _pour(self, cell: str, untyped: str, pointer: str) -> None:
        """What has lost its type arrives only where that type fits."""
        shape = self.layouts.shapes[pointer]
        if shape.name == "data" and shape.members and self.moves.is_strict:
            self._tie(Statement(OFFSET, cell, untyped, Step("as", self.layouts.element(shape).key)))
        elif shape.name not in ("void", ""):
            self._tie(Statement(OFFSET, cell, untyped, Step("fits", pointer)))
        else:
            self._tie(Statement(COPY, cell, untyped))
