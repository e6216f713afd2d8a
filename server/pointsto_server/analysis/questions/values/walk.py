"""What a walk does in either direction: it goes nearest first, and matches calls with returns."""

from collections import deque
from collections.abc import Callable, Hashable, Iterator
from functools import partial
from typing import Final

from pyroaring import BitMap

from pointsto_extractor.facts import PRIVATE
from pointsto_solver.c_memory.memory import Location

from ....linking.unread import Origin
from ..caveats import escaped, unread_in
from ..extents import Extent
from ..view import Placed
from .blocks import Made
from .budget import Budget, OutOfSteps
from .contexts import Frame, Stack
from .edges import Edge
from .index import Bytes, Index, Meeting, variable_bytes
from .operands import Operand
from .tree import Tree

Parent = int | None  # an entry of the tree

# Past this many stacks for one step, it is taken once more for all callers together.
_MOST_STACKS: Final = 40
_LOCATIONS_PER_STEP: Final = 50  # to compare that many costs about as much as a step


class Walk:
    def __init__(self, index: Index, tree: Tree, budget: Budget) -> None:
        self.index, self.tree, self.budget = index, tree, budget
        self.unread: Origin | None = None  # that may add to what it finds
        self.unfinished: list[Parent] = []
        self._waiting: deque[tuple[Callable[..., None], tuple[object, ...], Parent]] = deque()
        self._stacks: dict[Hashable, set[Stack]] = {}
        self._followed: dict[Hashable, tuple[BitMap, set[tuple[Placed, str, int]]]] = {}
        self._entered: set[Placed] = set()

    def run(self) -> None:
        try:
            while self._waiting:
                step, arguments, parent = self._waiting[0]
                self.budget.spend()
                step(*arguments, parent)
                self._waiting.popleft()
        except OutOfSteps:
            self.unfinished = list(dict.fromkeys(parent for _, _, parent in self._waiting))
        finally:
            self._waiting.clear()  # its steps refer to the walk, and the collector seldom runs

    def later(self, step: Callable[..., None], frame: Frame, parent: Parent, *arguments: Hashable) -> None:
        """Calls `step(frame, *arguments, parent)` in its turn, unless that has been done."""
        stacks = self._stacks.setdefault((step.__name__, frame.placed.routine, *arguments), set())
        if len(stacks) >= _MOST_STACKS and frame.stack not in stacks:
            frame = Frame(frame.placed)
        if frame.stack not in stacks and () not in stacks:
            stacks.add(frame.stack)
            self._waiting.append((step, (frame, *arguments), parent))
            if self.index.program.unread and frame.placed not in self._entered:
                self._entered.add(frame.placed)
                self.unread = self.unread or unread_in(frame.placed)

    def is_done(self, step: Callable[..., None], operand: Operand) -> bool:
        """For all callers together."""
        return () in self._stacks.get((step.__name__, operand.placed.routine, operand), ())

    def soon(self, step: Callable[..., None], parent: Parent, *arguments: object) -> None:
        self._waiting.append((step, arguments, parent))

    def add_call(self, edge: Edge, note: str, parent: Parent) -> Parent:
        return self.tree.add(edge.caller, edge.call.start, edge.call.end, note, parent)

    def callers(self, frame: Frame) -> list[tuple[Frame, Edge]]:
        if frame.stack:
            return [(frame.caller, frame.stack[-1])]
        if self.index.program.unread:
            self.unread = self.unread or escaped(
                frame.placed, self.index.program.instances(frame.placed.routine)
            )
        return [(Frame(edge.caller), edge) for edge in self.index.contexts.callers(frame.placed)]

    def text(self, operand: Operand) -> str:
        spelled = self.tree.view.excerpt(operand.placed, operand.start, operand.end)
        return spelled or operand.object.rpartition(":")[2] or "memory"

    def variable_bytes(self, placed: Placed, variable: str) -> Bytes:
        owners = (variable.replace(PRIVATE, each) for each in self.index.program.instances(placed.routine))
        return variable_bytes(placed, variable, Extent(self.index.memory.shape(next(owners, "")).size))

    def unfollowed(
        self, frame: Frame, bytes_: Bytes, key: Hashable = None
    ) -> tuple[Meeting, Frame | None] | None:
        """The bytes that are new to the walk, and the frame in the stack whose locals they are, if any."""
        home = self._home(frame, bytes_)
        for made in dict.fromkeys((Made(), bytes_.made)):  # what was followed in every block needs no more
            locations, variables = self._followed.setdefault(
                (bytes_.extent, home, key, made), (BitMap(), set())
            )
            bytes_ = bytes_._replace(
                locations=bytes_.locations - locations, variables=bytes_.variables - variables
            )
        if not (bytes_.locations or bytes_.variables):
            return None
        self.budget.spend(len(bytes_.locations) // _LOCATIONS_PER_STEP)
        locations |= bytes_.locations
        variables |= bytes_.variables
        meeting = Meeting(self.index, bytes_)
        if self.index.program.unread:
            self.unread = self.unread or escaped(frame.placed, meeting.offsets)
        return meeting, home

    def _home(self, frame: Frame, bytes_: Bytes) -> Frame | None:
        owners = {placed.routine if name[0] == PRIVATE else None for placed, name, _ in bytes_.variables}
        for at in bytes_.locations:
            found = self.index.program.describe(self.index.memory.locations[at].object)
            owners.add(found.source.routine if found.kind == "local" and found.source else None)
            if len(owners) > 1 or None in owners:
                return None
        while frame.stack and {frame.placed.routine} != owners:
            frame = frame.caller
        # In a recursive function, they may be those of another of its runs.
        is_own = frame.stack and not self.index.edges.is_recursive(frame.placed, self.budget)
        return frame if is_own else None

    def frames_meeting(
        self, meeting: Meeting, operand: Operand, home: Frame | None
    ) -> Iterator[tuple[Frame, Stack]]:
        """Each way in which an access meets the bytes, with the calls that choose them."""
        placed, contexts = operand.placed, self.index.contexts
        is_met = partial(meeting.is_still_met, operand, budget=self.budget)
        stacks: list[Stack] = [()] if is_met(Frame(placed)) else []
        if stacks and operand.node and contexts.nodes(placed.routine).given(operand.node)[0]:
            every = self.index.locations(operand, Frame(placed))
            if (
                home
                or meeting.tells_blocks_apart
                or len(meeting.touching.among(every, operand.extent)) < len(every)
            ):
                stacks = contexts.lifted(placed, operand.node, is_met, self.budget, bool(home))
        for stack in stacks:
            is_home = home is not None and Frame(placed, stack).outermost == home.placed
            yield Frame(placed, home.stack + stack if home and is_home else stack), stack

    def add_calls(self, stack: Stack, verb: str, parent: Parent) -> Parent:
        for edge in stack:
            parent = self.add_call(edge, f"{verb} in {edge.label}()", parent)
        return parent

    def across_copy(self, meeting: Meeting, near: Operand, far: Operand, frame: Frame) -> Bytes:
        """The bytes on the other side of a copy. They keep their distance from its start, if it is known."""
        index, own = self.index, meeting.bytes.extent
        whole, memory = index.bytes_of(far, frame, self.budget), index.memory
        table = memory.locations
        starts = {table[at][:2] for at in meeting.touching.among(index.locations(near, frame), near.extent)}
        if near.object:
            starts = {(owner, near.extent.offset) for owner in index.names(near) if owner in meeting.offsets}
        offsets = [(at, start) for owner, start in starts for at in meeting.offsets.get(owner, (-1,))]
        distances = {at - start if start >= 0 else -1 for at, start in offsets}
        is_laid_out = all(index.is_laid_out(*each) for each in starts)
        if not own.size or not distances or min(distances) < 0 or not is_laid_out:
            return whole
        ends = [table[at] for at in whole.locations]
        if not all(index.is_laid_out(each.object, each.offset) for each in ends):
            return whole
        moved = (Location(each.object, each.offset + by).name for each in ends for by in distances)
        variables = (
            (placed, name, index.folded(placed, name, at + by))
            for placed, name, at in whole.variables
            for by in distances
        )
        return Bytes(own, BitMap(map(memory.location, moved)), frozenset(variables), whole.made)
