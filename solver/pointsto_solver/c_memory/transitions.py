"""Where a step leads from an origin. All the locations of one origin go alike, each in its object."""

from array import array
from collections import defaultdict
from collections.abc import Callable
from typing import Final, NamedTuple, TypeAlias

from ..statements import Shape, Step
from . import copies
from .copies import Copies
from .layout import BYTE
from .locations import REUSED, Forced
from .memo import memoised
from .moves import ANYWHERE, TAIL, Moves, Place
from .rooms import Rooms

# The first numbers of transitions. A test's verdict is one of the last two.
UNKNOWN: Final = 0
NOWHERE: Final = 1
IN_PLACE: Final = 2

# One step's transitions, or one test's verdicts, by origin. It becomes an array when it meets a long set.
TransitionTable: TypeAlias = "defaultdict[int, int] | array[int]"


class Origin(NamedTuple):
    key: str  # of an object's shape
    offset: int
    view: Forced | None = None
    group: int = -1  # for a view: the origin that it is seen as
    under: int = -1  # and the one that it lies on
    room: str = ""


class Transitions:
    def __init__(self, moves: Moves, copies: Copies, rooms: Rooms, origins: list[Origin]) -> None:
        # By a transition's number: whether it can stay put, where else it leads, and in which shape.
        self.stays = bytearray((False, False, True))
        self.places: list[tuple[Place, ...]] = [(), (), ()]
        self.keys = ["", "", ""]
        self._moves, self._copies, self._rooms, self._origins = moves, copies, rooms, origins
        self._numbers: dict[tuple[str, bool, tuple[Place, ...]], int] = {}
        self._misses: tuple[dict[int, int], dict[int, int]] = ({}, {})  # by code and origin
        self._view_at: Callable[[str, str, int, int], Place] = memoised(self._find_view_at)
        self._within_view: Callable[[int, int], int] = memoised(self._find_within_view)
        self._out_of_view: Callable[[int, int], int] = memoised(self._find_out_of_view)

    def kind_of(self, step: Step) -> object:
        """Equal for steps with the same transitions. Arithmetic cares little for the type of a scalar."""
        if step.kind in copies.STEPS:
            return self._copies.kind_of(step)
        element = self._moves.layouts.shapes[step.shape]
        if step.kind not in ("bytes", "stride", "whole") or element.kind != BYTE:
            return step
        return step.kind, step.offset, element.kind, element.size

    def learn(self, step: Step, table: TransitionTable, origin: int) -> int:
        key, offset, view, group, under, room = self._origins[origin]
        if room == REUSED:
            transition = NOWHERE if step.kind in ("copy", *copies.STEPS) else IN_PLACE
        elif step.kind == "reused":
            is_allowed = self._moves.can_be_forced(step.shape, self._moves.body(key))
            transition = self._transition(origin, ((offset, REUSED),) * is_allowed)
        elif step.kind == "force":
            is_allowed = self._moves.can_be_forced(step.shape, self._moves.body(key))
            transition = self._transition(origin, (self._view_at(key, step.shape, offset, 0),) * is_allowed)
        elif step.kind == "copy":
            transition = self._transition(origin, self._copies.into(step, key, offset, bool(room)))
        elif step.kind in copies.STEPS and not (view and step.kind != "contents"):
            transition = self._transition(origin, self._copies.places(step, key, offset, bool(room)))
        elif step.kind == "variant":
            slot = self._moves.variant_at(step, key, offset)
            transition = self._transition(origin, ((offset, slot),)) if slot and not view else IN_PLACE
        elif step.kind == "via":
            transition = (
                IN_PLACE
                if view
                else self._transition(origin, self._rooms.reached_via(step, key, offset, room))
            )
        elif step.kind == "room":
            transition = (
                IN_PLACE if view else self._transition(origin, self._rooms.opened(step, key, offset, room))
            )
        elif room:
            transition = self._transition(origin, self._rooms.places(step, key, offset, room))
        elif view is None:
            is_by_bytes = step.kind == "bytes" and self._moves.layouts.shapes[step.shape].kind == BYTE
            code = self._moves.byte_step_like(step.offset, key, offset) if is_by_bytes else None
            if code is None:
                transition = self._transition(origin, self._moves.places(step, key, offset))
            elif not (transition := self._misses[code].get(origin, UNKNOWN)):
                transition = self._misses[code][origin] = self._transition(
                    origin, self._moves.places(step, key, offset)
                )
        elif (transition := table[group] or self.learn(step, table, group)) > IN_PLACE:
            transition = self._within_view(origin, transition)
        elif transition == NOWHERE and step.kind == "as":
            transition = self._out_of_view(origin, table[under] or self.learn(step, table, under))
        table[origin] = transition
        return transition

    def _find_within_view(self, origin: int, transition: int) -> int:
        """A view's transition, given that of the shape which it is seen as."""
        key, _, view = self._origins[origin][:3]
        assert view
        inner = [at for at, _ in self.places[transition]] + [view.offset] * self.stays[transition]
        return self._transition(
            origin, tuple([self._view_at(key, view.shape, view.start, at) for at in inner])
        )

    def _find_out_of_view(self, origin: int, transition: int) -> int:
        """The transition of a view that is converted back, given that of the place under it."""
        return self._transition(
            origin, self.places[transition] + ((self._origins[origin].offset, ""),) * self.stays[transition]
        )

    def _transition(self, origin: int, places: tuple[Place, ...]) -> int:
        if not places:
            return NOWHERE
        key, offset, view, _, _, room = self._origins[origin]
        own = self._view_at(key, *view) if view else (offset, room)
        if own not in places:
            return self._numbers.get((key, False, places)) or self._number(key, False, places)
        if places.count(own) == len(places):
            return IN_PLACE
        return self._number(key, True, tuple([each for each in places if each != own]))

    def _number(self, key: str, stays: bool, places: tuple[Place, ...]) -> int:
        number = self._numbers.setdefault((key, stays, places), len(self.keys))
        if number == len(self.keys):
            self.keys.append(key)
            self.stays.append(stays)
            self.places.append(places)
        return number

    def _find_view_at(self, key: str, shape: str, start: int, offset: int) -> Place:
        view = Forced(shape, start, offset)
        return self._offset_under(view, self._moves.body(key)), view.slot

    def _offset_under(self, view: Forced, body: Shape) -> int:
        if view.start < 0 or view.offset < 0:
            return TAIL if view.start == TAIL else ANYWHERE
        if view.shape == body.key and view.start + view.offset >= body.size:
            return TAIL  # past the end: an address, with nothing there
        layouts = self._moves.layouts
        offset = layouts.fold(body.key, view.start + view.offset)
        return offset if offset in layouts.starts(body.key) else ANYWHERE
