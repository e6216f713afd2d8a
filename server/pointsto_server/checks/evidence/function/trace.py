"""What is known of a function from its own text: its reads, writes and calls, with symbolic addresses."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

from pointsto_extractor.facts import CallSite, Routine

from ....analysis.questions.summaries.paths import ANY, Path
from ..addresses.conditions import Condition
from ..addresses.substitution import Substitution
from ..addresses.sums import Extent, Kind, Sum, Unknown, Value, shared
from .control_flow import ControlFlow, Loop, Moment
from .library_effects import Models
from .stored_values import Cells, MayWrite, as_seen_by, holders, is_global, offset_of

Conditions = tuple[Condition, ...]


@dataclass(slots=True, eq=False)
class Touch:
    """A read or a write, by the function itself or by a library."""

    root: Unknown
    extent: Extent
    writes: bool
    pointer: str  # the variable, temporary or `&object` that the source goes through
    start: int
    end: int
    moment: Moment
    conditions: Conditions
    copies: Value | None = None  # the address whose present content a write stores
    call: CallSite | None = None
    argument: int = 0  # of that call
    frees: bool = False
    bit_field: str = ""
    stored: Value | None = None  # by an assignment
    scalar: str = ""  # its type, unless that may alias any other
    member: str = ""
    event: int = -1  # for the function's own accesses
    outcome: Conditions = ()  # what the call's result is, if it has made this write


@dataclass(slots=True, eq=False)
class TracedCall:
    site: CallSite
    arguments: list[Value]
    moment: Moment
    conditions: Conditions
    touches: list[Touch] = field(default_factory=list)  # if it is a library function

    def touch(self, index: int, size: Sum, bounds: Conditions = ()) -> Touch | None:
        """A read through an argument, if that is a pointer."""
        given, address = self.site.arguments[index], self.arguments[index]
        if address.root is None or not given.node:
            return None
        extent, known = Extent(address, size), self.conditions + bounds
        found = Touch(address.root, extent, False, given.base, given.start, given.end, self.moment, known)
        found.call, found.argument = self.site, index
        return found


class Choice(NamedTuple):
    """One way into a join."""

    block: int
    value: Value | None
    conditions: Conditions


class Join(NamedTuple):
    place: int  # equal for the values that join together
    choices: list[Choice]


class Load(NamedTuple):
    """A pointer is read from memory."""

    cell: Value
    moment: Moment
    member: str


class Trace:
    def __init__(self, routine: Routine, models: Models, may_write: MayWrite, pointer_size: int) -> None:
        self.pointer_size = pointer_size
        self.routine = routine
        self.models = models
        self.flow = ControlFlow(routine.flow.successors)
        self.cells = Cells(self.flow, may_write)
        self.objects: dict[str, Unknown] = {}  # whose addresses it uses
        self.parameters = {Unknown(Kind.PARAMETER): index for index in range(len(routine.parameters))}
        self.touches: list[Touch] = []
        self.calls: dict[str, TracedCall] = {}
        self.returned: list[Choice] = []
        self.exits: list[Choice] = []  # the blocks that return
        self.returns: list[Touch] = []  # pointers that are returned, and not looked through
        self.returned_structs: list[Touch] = []
        self.differences: list[Touch] = []  # pointers that are subtracted
        self.comparisons: list[Touch] = []  # variables that are compared with another pointer
        self.loads: dict[Unknown, list[Load]] = {}  # by the root that they yield
        self.left_by: dict[Unknown, tuple[Unknown, Moment]] = {}  # what a call left in a variable
        self.nodes: dict[Unknown, str] = {}  # for the solver
        self.joins: dict[Unknown, Join] = {}
        self.wide_joins: dict[Unknown, Join] = {}  # with too many values to search behind
        self.carried: dict[Unknown, list[Choice]] = {}  # what a loop brings back to a join at its head
        self.joined_at: dict[int, list[Unknown]] = {}  # by the place of their joins
        self.results: dict[Unknown, TracedCall] = {}
        self.result_of: dict[str, Unknown] = {}  # by the id of a call
        self.known_in: dict[int, Conditions] = {}  # at the end of each block
        self.following: dict[Hashable, set[int]] = {}  # blocks, as far as they have been asked for
        self.subtracted: set[tuple[Unknown, Unknown]] = set()  # pointers, both ways round
        self.heads: dict[int, Moment] = {}  # of loops
        self.counters: dict[int, dict[Unknown, int]] = {}  # by a loop's head, with the blocks of their ways
        self.compared: dict[tuple[Unknown, Unknown], bool] = {}  # pointers, and whether for their order
        self._earlier_iterations: dict[int, Substitution] = {}

    def earlier_iteration(self, loop: Loop) -> Substitution:
        if loop.head not in self._earlier_iterations:
            self._earlier_iterations[loop.head] = Substitution.at_another_time(loop.mask)
        return self._earlier_iterations[loop.head]

    def result_after(self, moment: Moment) -> int | None:
        """The number that the function returns once it has got there, if that is always the same."""
        later = (value for block, value, _ in self.returned if self.flow.earlier[block] >> moment.block & 1)
        results = {value and value.constant for value in later}
        is_repeated = moment.block in self.flow.loops_around
        return results.pop() if len(results) == 1 and not is_repeated else None

    def call_at(self, moment: Moment) -> TracedCall:
        return next(each for each in self.calls.values() if each.moment == moment)

    def path_of(self, value: Value) -> Path | None:
        """If it leads from a parameter or a global."""
        *_, (start, offsets) = holders(value)
        if start.root and is_global(start.root):
            return f"&{start.root.name}", offset_of(start), *offsets
        return (
            (self.parameters[start.root], offset_of(start), *offsets)
            if start.root in self.parameters
            else None
        )

    def paths_at(self, call: TracedCall, cell: Value) -> list[Path]:
        """An address, in the terms of a function that this one calls."""
        found = []
        for place, offsets in holders(cell):
            given = [(at, each) for at, each in enumerate(call.arguments) if each.root is place.root]
            found += [as_seen_by(*each, place, offsets) for each in given if place.root]
            if place.root and is_global(place.root):
                found.append(as_seen_by(None, None, place, offsets))
        return found

    def value_at(self, path: Path, arguments: list[Value], moment: Moment) -> Value | None:
        """What a path stands for, given the values of its roots."""
        root, *offsets, last = path
        if isinstance(root, str):
            found = Value(shared(Kind.OBJECT, root[1:]))
        elif root < len(arguments):
            found = arguments[root]
        else:
            return None
        for offset in offsets:
            if offset >= ANY or not found.root:
                return None
            found = self.cells.load(found.plus(Sum(offset)), self.pointer_size, moment)
        return (found.plus(Sum(last)) if 0 != last < ANY else found) if found.root else None

    def origin(self, root: Unknown) -> Unknown | None:
        """`s`, for `s->next->name`, unless the function has stored something on the way."""
        while root.kind is Kind.LOADED and (owner := root.parts[0].root):
            if (change := self.cells.versions.get(root)) and not change.by_call:
                return None
            root = owner
        return root

    def is_given(self, root: Unknown) -> bool:
        """Whether a call's arguments decide its value."""
        return self.origin(root) in self.parameters

    def is_known_to_callers(self, root: Unknown) -> bool:
        origin = self.origin(root)
        return origin is not None and (origin in self.parameters or is_global(origin))

    def is_up_to_callers(self, one: Unknown, other: Unknown) -> bool:
        """Whether it depends on the call if two different roots meet."""
        first, second = self.origin(one), self.origin(other)
        if first is None or second is None or one is other:
            return False
        if first is second and (self._may_have_moved(one) or self._may_have_moved(other)):
            return False
        given = [each in self.parameters for each in (first, second)]
        return all(given) or (given[0] and is_global(second)) or (given[1] and is_global(first))

    def on_entry(self, root: Unknown) -> bool:
        """Whether callers know it, and nothing on the way to it can have changed since the call."""
        return self.is_known_to_callers(root) and not self._may_have_moved(root)

    def _may_have_moved(self, root: Unknown | None) -> bool:
        """A call may have stored another pointer on the way, as in `old = s->data; grow(s); s->data`."""
        while root and root.kind is Kind.LOADED:
            if root in self.cells.versions:
                return True
            root = root.parts[0].root
        return False

    def as_called(self, caller: "Trace", call: TracedCall) -> Substitution:
        """Restates this function's values in the terms of one that calls it."""

        def rule(restated: Substitution, unknown: Unknown) -> Value | None:
            if self.parameters.get(unknown, len(call.arguments)) < len(call.arguments):
                return call.arguments[self.parameters[unknown]]
            if unknown.kind in (Kind.PRODUCT, Kind.COMPUTED) or is_global(unknown):
                return None
            change = self.cells.versions.get(unknown)
            if unknown.kind in (Kind.LOADED, Kind.LENGTH) and (cell := restated.value(unknown.parts[0])).root:
                if unknown.kind is Kind.LENGTH and not change:
                    return Value.of(caller.cells.length(cell, call.moment))
                # A call is more likely to have changed a number than a pointer.
                if unknown.kind is Kind.LOADED and (not change or (change.by_call and unknown in self.nodes)):
                    return caller.cells.load_like(unknown, cell, call.moment)
            return Value(unknown.another())

        return Substitution(rule)
