"""The one model that every engine works on: where each step leads from a set, and what passes each test."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache, partial
from itertools import chain
from typing import TYPE_CHECKING

from msgspec.structs import replace
from pyroaring import AbstractBitMap, BitMap

from ..room import has_room_for
from ..statements import DECLARATIONS, OUTSIDE, Statement, Step
from . import hidden, lean, overlays
from .cell_index import CellIndex
from .cells import Cells
from .conversions import STEPPED_BACK
from .layout import EXTERNAL, FUNCTION, POINTER, RECORD, UNION, VARIABLE
from .locations import ITSELF, REUSED, Location
from .memo import memoised
from .rooms import ARRAYS_AND_TEXT, Rooms
from .transitions import IN_PLACE, NOWHERE, UNKNOWN, Transitions, TransitionTable

if TYPE_CHECKING:
    from .bulk import Mover

# The steps that only filter, and the tests that they use.
_TESTS = {
    "fits": "arrives_as",
    "own": "is_own",
    "block": "begins_block",
    "resized": "can_be_resized",
    "sibling": "is_sibling",
    "punnable": "can_be_punned",
}
_FEWEST_FOR_BULK = 120  # locations
_FEWEST_TO_REMEMBER = 500

__all__ = ["Location", "Memory"]


class _Known:
    """What is known of one step or test."""

    __slots__ = ("found", "seen", "table")

    def __init__(self) -> None:
        self.table: TransitionTable = defaultdict(int)
        # Some locations, and the result for them. A test keeps all that it has met. A step keeps the
        # longest set, as the next is often only a little longer.
        self.seen, self.found = BitMap(), BitMap()


class Memory(Cells):
    late_steps: tuple[str, ...] = ("filling",)

    def __init__(self, statements: Iterable[Statement] = (), leanness: int = lean.FULL) -> None:
        """Takes in the declarations among the statements."""
        super().__init__()
        self.leanness = leanness
        self.taken: Callable[[Step], Step | None] = cache(partial(lean.taken, self.moves, leanness))
        self.effort = 0  # roughly in microseconds; an engine resets it, to know when to pause
        self._overlays = memoised(self._find_overlays)
        self._filters: defaultdict[tuple[str, str], _Known] = defaultdict(_Known)
        self._steps: dict[Step, _Known] = {}
        self._kinds_of_step: defaultdict[object, _Known] = defaultdict(_Known)
        self._cell_index = CellIndex()
        self._rooms = Rooms(self.moves)
        self._transitions = Transitions(self.moves, self.copies, self._rooms, self._origins)
        self._mover: Mover | None = None
        for statement in statements:
            if statement.kind in DECLARATIONS:
                self.declare(statement)

    def is_overgrown(self, statements: int, share: float = 1) -> bool:
        """Whether it has used up that share of its budget."""
        return lean.is_overgrown(self.leanness, int(len(self._slotted) / share), statements)

    def moved(self, step: Step, locations: AbstractBitMap) -> BitMap:
        """Applies an offset statement to a set."""
        taken = self.taken(step) if self.leanness else step
        return self._moved(taken, locations) if taken else BitMap()

    def _moved(self, step: Step, locations: AbstractBitMap) -> BitMap:
        kind = step.kind
        if kind == "field":
            return self._stepped(step, self.admitting(step.shape, locations))
        if kind == "cells" and (plain := self.copies.for_known_offsets(step)):
            rest = locations & self._anywhere
            return self._stepped(plain, locations - rest) | self._stepped(step, rest)
        if kind == "when":
            return BitMap((self.named[step.slot],) if locations else ())
        if kind == "filling":
            return self._cell_index.picked(self, step, locations)
        if kind == "kept":  # by storage: not all that external memory holds, but only what stands for that
            return self._filtered("is_own", "", locations) | (
                locations & BitMap(self._at[0, ITSELF].values())
            )
        if kind == "chunks":  # only in statement files
            return BitMap(locations)
        if kind in ("holds", "room", "via", "named") and (cells := self._slotted & locations):
            if kind == "room" and self.moves.records_named(self.layouts.shapes[step.slot].name):
                cells = self._stepped(replace(step, offset=ARRAYS_AND_TEXT), cells)  # a first member's struct
            return cells | self._stepped(step, locations - self._slotted)
        if kind in _TESTS:
            return self._filtered(
                _TESTS[kind], step.shape, locations - self.forced if kind == "punnable" else locations
            )
        if kind == "hidden":
            self.effort += len(locations)
            return BitMap(chain.from_iterable(hidden.beside(self, each, step.slot) for each in locations))
        if kind == "shadow":
            self.effort += len(locations) // 2
            return BitMap(set(chain.from_iterable(map(self._overlays, locations))), optimize=False)
        if kind == "as" and (to := self.layouts.shapes[step.shape].kind) not in (RECORD, UNION, VARIABLE):
            if self._slotted.intersect(locations):
                test = "holds" if to == POINTER else "can_lie_at"
                cells = self._filtered(test, step.shape, self._slotted & locations)
                return cells | self._moved(step, locations - self._slotted)  # `&raw->member` stays that cell
            if step.offset == STEPPED_BACK and to != POINTER:
                data = self._filtered("is_data", "", locations)
                return (data - self._rooms_met) | self._stepped(step, data & self._rooms_met)
            if to == FUNCTION and not step.offset:
                return self._filtered("can_be_code", "", locations)
            if to == POINTER:
                kept = self._filtered("suits_any_pointer", "", locations)
                return kept | self._stepped(step, locations - kept)
        return self._stepped(step, locations)

    def _stepped(self, step: Step, locations: AbstractBitMap) -> BitMap:
        known = self._steps.get(step)
        if known is None:
            known = self._steps[step] = self._kinds_of_step[self._transitions.kind_of(step)]
        if len(locations) < _FEWEST_TO_REMEMBER:
            return self._follow(step, known, locations)
        if known.seen.issubset(locations):
            found = known.found | self._follow(step, known, locations - known.seen)
        else:
            found = self._follow(step, known, locations)
        if len(locations) > len(known.seen):
            known.seen, known.found = BitMap(locations, optimize=False), found.copy()
        return found

    def _follow(self, step: Step, known: _Known, locations: AbstractBitMap) -> BitMap:
        """A step leads to the same places from every cell of some untyped storage."""
        if step.kind == "as":
            locations = self._prefilter.convertible(step, locations)
        transitions, mover = self._transitions, self._mover_for(locations)
        table = self._table(known, is_long=mover is not None)

        def learn(origin: int) -> int:
            self.effort += 5
            return transitions.learn(step, table, origin)

        if mover and isinstance(table, array):
            return mover.moved(self, table, locations, learn)
        origin_of, owner_of, at, found = self.origin_of, self.owner_of, self._at, []
        for number in locations:
            transition = table[origin_of[number]] or learn(origin_of[number])
            if transitions.stays[transition]:
                found.append(self.storage_of[number])
            for place in transitions.places[transition]:
                found.append(
                    at[place].get(owner_of[number]) or self.number(Location(owner_of[number], *place))
                )
        return BitMap(found, optimize=False)

    def _mover_for(self, locations: AbstractBitMap) -> "Mover | None":
        """None if they are better taken one at a time."""
        count = len(locations)
        if count >= _FEWEST_FOR_BULK and not self._mover and has_room_for("numpy"):
            from .bulk import Mover  # small programs are solved sooner than numpy is imported

            self._mover = Mover(self._transitions)
        mover = self._mover if count >= _FEWEST_FOR_BULK else None
        self.effort += 50 + count // 20 if mover else count // 2
        return mover

    def _table(self, known: _Known, is_long: bool) -> TransitionTable:
        """It has room for every origin."""
        table = known.table
        if isinstance(table, array):
            if missing := len(self._origins) - len(table):
                table.frombytes(bytes(missing * table.itemsize))
        elif is_long:
            known.table = array("I", [UNKNOWN]) * len(self._origins)
            for origin, transition in table.items():
                known.table[origin] = transition
        return known.table

    def admitting(self, shape: str, locations: AbstractBitMap) -> BitMap:
        return self._filtered("admits", shape, locations)

    def holdable(self, pointee: str, locations: AbstractBitMap) -> BitMap:
        return self._filtered("holdable", pointee, locations)

    def with_type(self, pointee: str, locations: AbstractBitMap) -> BitMap:
        return self._filtered("has_type", pointee, locations)

    def callees(self, signature: str, locations: AbstractBitMap) -> BitMap:
        return self._filtered("callable", signature, self._filtered("can_be_code", "", locations))

    def callee_name(self, number: int) -> str:
        owner = self.locations[number].object
        return OUTSIDE if self.shape(owner).kind == EXTERNAL else owner

    def with_cells(self, locations: AbstractBitMap) -> BitMap:
        return self._filtered("cells", "", locations)

    def _filtered(self, test: str, argument: str, locations: AbstractBitMap) -> BitMap:
        known = self._filters[test, argument]
        if not locations.issubset(known.seen):
            new = locations - known.seen
            known.seen |= new
            if test == "cells":
                self.effort += 5 * len(new)
                known.found.update([number for number in new if self.cell(number)])
            else:
                known.found |= self._passing(
                    test, argument, known, self._prefilter.candidates(test, argument, new)
                )
        return known.found & locations

    def _passing(self, test: str, argument: str, known: _Known, locations: AbstractBitMap) -> BitMap:
        passes, mover = getattr(self.moves, test), self._mover_for(locations)
        verdicts, group_of = self._table(known, is_long=mover is not None), self.group_of

        def learn(group: int) -> int:
            self.effort += 5
            key, offset, _, _, _, room = self._origins[group]
            is_kept = passes(argument, key, offset) or (
                room and self._is_in_room(test, argument, key, offset, room)
            )
            verdicts[group] = verdict = IN_PLACE if is_kept else NOWHERE
            return verdict

        if mover and isinstance(verdicts, array):
            return mover.passing(self, verdicts, locations, learn)
        found = [
            each for each in locations if (verdicts[group_of[each]] or learn(group_of[each])) == IN_PLACE
        ]
        return BitMap(found, optimize=False)

    def _is_in_room(self, test: str, argument: str, key: str, offset: int, room: str) -> bool:
        """For the tests that ask whether a struct can be there."""
        if room == REUSED:
            return test in ("holdable", "admits", "arrives_as", "has_type")
        if test == "holdable":
            return any(
                self._rooms.takes(each, key, offset, room) for each in self.moves.records_named(argument)
            )
        return test in ("admits", "arrives_as") and self._rooms.takes(argument, key, offset, room)

    def _find_overlays(self, number: int) -> list[int]:
        key, offset = self._origins[self.group_of[number]][:2]
        found = list(map(self.number, overlays.over(self.layouts, self.locations[number], key, offset)))
        return (
            found + self._overlays(self.number(self.locations[number]._replace(slot="")))
            if number in self.forced
            else found
        )
