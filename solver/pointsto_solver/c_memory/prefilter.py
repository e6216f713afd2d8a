"""A short cut past the rules for types, which never changes an answer.

Nearly every place fails nearly every test for a struct. So each place has labels: the keys and names of the
parts that start there. A test names the labels without which it must fail, and only sees places with one.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import Final

from pyroaring import AbstractBitMap, BitMap

from ..statements import Step
from .conversions import Conversions
from .layout import BYTE, EVERYTHING, EXTERNAL, LITERAL, RAW, RECORD, TEXT, UNION, VARIABLE
from .locations import TAIL
from .memo import memoised

_ALWAYS: Final = ""
_ROOM: Final = "?"  # plain storage, which a struct can be put into
_IN_TEXT: Final = "?text"
_FEWEST_TO_SIFT: Final = 8

Labels = frozenset[str]


class Prefilter:
    def __init__(self, rules: Conversions) -> None:
        self._rules = rules
        self._labelled: defaultdict[str, BitMap] = defaultdict(BitMap)
        self._holders: Callable[[str, int], list[BitMap]] = memoised(self._find_holders)
        self._needed: Callable[[str, str], Labels | None] = memoised(self._find_needed)

    def add(self, number: int, key: str, offset: int, is_room: bool = False) -> None:
        for holder in [self._labelled[_ALWAYS]] if is_room else self._holders(key, offset):
            holder.add(number)

    def convertible(self, step: Step, locations: AbstractBitMap) -> AbstractBitMap:
        """The candidates for an `as` step."""
        if not step.shape:
            return self.candidates("arrives_as", step.slot, locations)
        if step.offset < 0:
            return locations
        return self.candidates("glanced" if step.offset else "as", step.shape, locations)

    def candidates(self, test: str, argument: str, locations: AbstractBitMap) -> AbstractBitMap:
        needed = self._needed(test, argument) if len(locations) >= _FEWEST_TO_SIFT else None
        if needed is None:
            return locations
        return BitMap.union(self._labelled[_ALWAYS], *map(self._labelled.__getitem__, needed)) & locations

    def _find_holders(self, key: str, offset: int) -> list[BitMap]:
        return [self._labelled[label] for label in self._labels_at(key, offset)]

    def _labels_at(self, key: str, offset: int) -> set[str]:
        layouts, body = self._rules.layouts, self._rules.body(key)
        if body.kind in (RAW, EXTERNAL, VARIABLE) or offset >= (body.size or EVERYTHING):
            return {_ALWAYS}
        starts = [max(offset, 0)] if offset >= 0 or offset == TAIL else layouts.starts(body.key)
        labels = {key, body.key, *(layouts.homes(body.key) if offset < 0 else ())}
        for start in starts:
            for part, name in layouts.parts_at(body.key, start):
                labels |= {_ALWAYS if part.kind == VARIABLE else part.key, f".{name}"}
                if part.kind == RECORD:
                    labels.add(part.name if self._first_leaf(part.key) else _ALWAYS)
        if any(self._rules.room_at(key, start) for start in (*starts, min(offset, 0) and TAIL)):
            labels.add(_ROOM)
        if body.kind in (TEXT, LITERAL):
            labels.add(_IN_TEXT)
        return labels

    def _first_leaf(self, record: str) -> tuple[str, str] | None:
        leaves = self._rules.layouts.leaves(record)
        return (f".{leaves[0][1]}", leaves[0][2].key) if leaves and not leaves[0][0] else None

    def _find_needed(self, test: str, key: str) -> Labels | None:
        """None if any place may pass."""
        rules, shape = self._rules, self._rules.layouts.shapes.get(key)
        if shape is None:
            return None
        if test == "as":
            return self._needed_to_lie(key)
        if test == "glanced":
            needed, leaf = self._needed_to_lie(key), self._first_leaf(key)
            return needed.union(leaf) if needed and leaf and shape.kind == RECORD else None
        if test == "arrives_as" and rules.is_strict and shape.name not in ("function", "data"):
            return _joined([self._needed_to_lie(each) for each in rules.records_named(shape.name)])
        return None

    def _needed_to_lie(self, key: str) -> Labels | None:
        rules, shape = self._rules, self._rules.layouts.shapes[key]
        if shape.kind not in (RECORD, UNION) or not self._first_leaf(key) or rules.layouts.is_all_bytes(key):
            return None
        names = (f".{name}" for _, name in rules.layouts.parts_at(key, 0) if name)
        if rules.layouts.is_all_bytes(key):
            return None
        room = [_ROOM] if BYTE in rules.puns.of(key) or not rules.layouts.has_pointers(key) else []
        room += [_IN_TEXT] if TEXT in rules.puns.of(key) else []
        own = frozenset((shape.name, *names, *rules.disguises(key), *room))
        if shape.kind == RECORD:
            return own
        members = (rules.layouts.shapes[member] for _, _, member in shape.members)
        inner = _joined([self._needed_to_lie(each.key) for each in members if each.kind in (RECORD, UNION)])
        return inner and own | inner


def _joined(parts: list[Labels | None]) -> Labels | None:
    return frozenset().union(*filter(None, parts)) if parts and None not in parts else None
