"""What a function has stored where, so that reading a cell twice gives one value until it changes."""

from bisect import bisect_left
from dataclasses import dataclass

from pointsto_extractor.facts import PRIVATE

from ..addresses.sums import DEEPEST, Kind, Sum, Unknown, Value, shared
from .control_flow import ControlFlow, Moment


@dataclass(slots=True, eq=False)
class Change:
    moment: Moment
    address: Value | None = None  # None for anywhere
    size: int | None = None
    value: Value | None = None
    source: tuple[Value, Moment] | None = None  # where and when the bytes were copied from
    by_call: str = ""  # the id of a call, which may have left them alone


def is_global(root: Unknown) -> bool:
    return root.kind is Kind.OBJECT and not root.name.startswith(PRIVATE)


class Cells:
    def __init__(self, flow: ControlFlow) -> None:
        self.flow = flow
        self.versions: dict[Unknown, Change] = {}  # the last change before each was read, if there was one
        self._changes: dict[Unknown | None, list[Change]] = {}

    def change(self, root: Unknown | None, change: Change) -> None:
        """With no root, any global may change."""
        self._changes.setdefault(root, []).append(change)

    def load(
        self, cell: Value, size: int, moment: Moment, floor: Change | None = None, name: str = ""
    ) -> Value:
        """`floor` is a change that an enclosing loop may have made, and `name` a bit-field's."""
        for _ in range(DEEPEST):
            change = self._last_change(cell, size, moment, floor)
            if not change or not change.address or name:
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

    def changes_before(self, cell: Value, size: int, moment: Moment) -> list[Change]:
        """On any branch, and the latest first."""
        roots = (cell.root, None) if cell.root and is_global(cell.root) else (cell.root,)
        found = [
            change
            for root in roots
            for change in self._changes.get(root, ())
            if change.moment < moment and _may_touch(change, cell, size)
        ]
        return sorted(found, key=lambda each: each.moment, reverse=True)

    def _read(self, kind: Kind, name: str, cell: Value, change: Change | None) -> Unknown:
        found = shared(kind, name, (cell.bare,), change, 1 << change.moment.block if change else 0)
        if change:
            self.versions[found] = change
        return found

    def _last_change(
        self, cell: Value, size: int | None, moment: Moment, floor: Change | None
    ) -> Change | None:
        found, earlier = floor, self.flow.earlier[moment.block]
        for root in (cell.root, None) if cell.root and is_global(cell.root) else (cell.root,):
            changes = self._changes.get(root, [])
            for index in range(bisect_left(changes, moment, key=lambda each: each.moment) - 1, -1, -1):
                change = changes[index]
                if found and change.moment <= found.moment:
                    break
                if earlier >> change.moment.block & 1 and _may_touch(change, cell, size):
                    found = change
                    break
        return found


def _may_touch(change: Change, cell: Value, size: int | None) -> bool:
    if change.address is None:
        return True
    return may_overlap(cell, size, change.address, change.size)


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
