"""What a function has stored where, so that reading a cell twice gives one value until it changes."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, Final

from pointsto_extractor.facts import PRIVATE

from ....analysis.questions.summaries.paths import ANY, Path
from ..addresses.sums import DEEPEST, ZERO, Kind, Sum, Unknown, Value, shared
from .control_flow import ControlFlow, Moment

_MOMENT: Final = attrgetter("moment")


@dataclass(slots=True, eq=False)
class Change:
    moment: Moment
    address: Value | None = None  # None for anywhere
    size: int | None = None
    value: Value | None = None
    source: tuple[Value, Moment] | None = None  # where and when the bytes were copied from
    by_call: str = ""  # the id of a call, whose summary says what it changes
    argument: int | None = None  # of that call, with the value `address`. With None, it changes globals.


MayWrite = Callable[[str, Path, int], bool]  # a call's id, a path in its callee's terms, and a size


def is_global(root: Unknown) -> bool:
    return root.kind is Kind.OBJECT and not root.name.startswith(PRIVATE)


class Cells:
    def __init__(self, flow: ControlFlow, may_write: MayWrite) -> None:
        self.flow = flow
        self.may_write = may_write
        self.answers: dict[tuple[str, Path, int], bool] = {}  # all that it has taken from other functions
        self.versions: dict[Unknown, Change] = {}  # the last change before each was read, if there was one
        self._changes: dict[Unknown | None, list[Change]] = {}
        self._calls: dict[Unknown | None, list[Change]] = {}

    def change(self, root: Unknown | None, change: Change) -> None:
        """With no root, any global may change."""
        (self._calls if change.by_call else self._changes).setdefault(root, []).append(change)

    def load(
        self, cell: Value, size: int, moment: Moment, floor: Change | None = None, name: str = ""
    ) -> Value:
        """`floor` is a change that an enclosing loop may have made, and `name` a bit-field's."""
        for _ in range(DEEPEST):
            change = self._last_change(cell, size, moment, floor)
            if not change or not change.address or change.by_call or name:
                break
            within = cell.offset.minus(change.address.offset)
            if within.terms or not self.flow.dominates(change.moment.block, moment.block):
                break
            if change.value and not within.constant and change.size == size:
                return change.value
            if not change.source or not 0 <= within.constant <= (change.size or 0) - size:
                break
            cell, moment, floor = change.source[0].plus(within), change.source[1], None
        return Value(self._read(Kind.LOADED, f"{size} {name}", cell, change))

    def load_like(self, loaded: Unknown, cell: Value, moment: Moment) -> Value:
        """Repeats another function's read."""
        size, _, name = loaded.name.partition(" ")
        return self.load(cell, int(size), moment, name=name)

    def length(self, string: Value, moment: Moment, floor: Change | None = None) -> Sum:
        return Sum.of(self._read(Kind.LENGTH, "", string, self._last_change(string, None, moment, floor)))

    def changes_after(self, cell: Value, size: int, moment: Moment) -> list[Moment]:
        """On any branch."""
        return [
            change.moment
            for changes, place, offsets in self._lists(cell)
            for change in changes
            if change.moment > moment and self.touches(change, place, offsets, size)
        ]

    def _read(self, kind: Kind, name: str, cell: Value, change: Change | None) -> Unknown:
        found = shared(kind, name, (cell.bare,), change, 1 << change.moment.block if change else 0)
        if change:
            self.versions[found] = change
        return found

    def _last_change(
        self, cell: Value, size: int | None, moment: Moment, floor: Change | None
    ) -> Change | None:
        found, earlier = floor, self.flow.earlier[moment.block]
        for changes, place, offsets in self._lists(cell):
            for index in range(bisect_left(changes, moment, key=_MOMENT) - 1, -1, -1):
                change = changes[index]
                if found and change.moment <= found.moment:
                    break
                if earlier >> change.moment.block & 1 and self.touches(change, place, offsets, size):
                    found = change
                    break
        return found

    def _lists(self, cell: Value) -> Iterator[tuple[list[Change], Value, Path]]:
        """A call can change a cell if it is given anything that leads there."""
        if changes := self._changes.get(cell.root):
            yield changes, cell, ()
        for place, offsets in holders(cell):
            if place.root and (changes := self._calls.get(place.root)):
                yield changes, place, offsets
            if place.root and is_global(place.root) and (changes := self._calls.get(None)):
                yield changes, place, offsets

    def touches(self, change: Change, place: Value, offsets: Path, size: int | None) -> bool:
        """For the cell that is reached from `place` by a load before each offset."""
        given = change.address
        if not change.by_call:
            return given is None or may_overlap(place, size, given, change.size)
        if given and given.part and not may_overlap(place, 1 if offsets else size, given, None):
            return False
        key = change.by_call, as_seen_by(change.argument, given, place, offsets), size or 0
        if key not in self.answers:
            self.answers[key] = self.may_write(*key)
        return self.answers[key]


def holders(cell: Value) -> Iterator[tuple[Value, Path]]:
    """The cell, and each that a pointer on the way to it is read from, with the offsets from there on."""
    offsets: Path = ()
    while True:
        yield cell, offsets
        if not cell.root or cell.root.kind is not Kind.LOADED:
            return
        cell, offsets = cell.root.parts[0], (offset_of(cell), *offsets)


def offset_of(address: Value, start: Sum = ZERO) -> int:
    """In a path, an array member is one place."""
    offset, part = address.offset.minus(start) if start != ZERO else address.offset, address.part
    constant, terms = offset.minus(part.position) if part and part.position.terms else offset
    return ANY if terms else constant


def as_seen_by(argument: int | None, given: Value | None, place: Value, offsets: Path) -> Path:
    """A callee's path to a cell: from an argument with the value `given`, or else from a global."""
    assert place.root
    root: Any = f"&{place.root.name}" if argument is None else argument
    return root, offset_of(place, given.offset if given else ZERO), *offsets


def may_overlap(cell: Value, size: int | None, other: Value, other_size: int | None) -> bool:
    """For two addresses with one root. A size of None is any."""
    mine, theirs = _reach(cell, size), _reach(other, other_size)
    if mine[0].terms != theirs[0].terms:
        return True
    distance = mine[0].constant - theirs[0].constant
    return (mine[1] is None or -distance < mine[1]) and (theirs[1] is None or distance < theirs[1])


def _reach(address: Value, size: int | None) -> tuple[Sum, int | None]:
    """The start and size of the bytes that it can cover."""
    part = address.part
    if part and (size is None or part.position.terms):
        return address.offset.minus(part.position), part.size
    return address.offset, size
