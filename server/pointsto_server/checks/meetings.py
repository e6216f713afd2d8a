"""Whether two roots can lie in one object, and how good the evidence is."""

from collections.abc import Iterator
from typing import Final, NamedTuple

from pyroaring import BitMap

from pointsto_extractor.facts import PRIVATE, CallSite, Routine
from pointsto_solver.layout import ARRAY
from pointsto_solver.memory import Location

from ..analysis.view import Placed
from .addresses import OBJECT, PARAMETER, Address, Root
from .context import Context

# Why two pointers are thought to meet, weakest first.
SHARED_SITE: Final = 1  # their sets share something that stands for many objects, or they may take turns
SHARED_VARIABLE: Final = 2  # their short sets share a variable
SAME_VALUE: Final = 3  # one is computed from the other, or both from a third

_SHORT_SET: Final = 3
_LONG_SET: Final = 8
_MOST_CALLS: Final = 4  # between the function and the call that makes its parameters meet
_MOST_JOINS: Final = 3
_MOST_MEETINGS: Final = 8


class Meeting(NamedTuple):
    evidence: int
    one: Address  # the two roots, as addresses in the object where they meet
    other: Address
    placed: Placed  # the function that `one` and `other` belong to
    calls: tuple[tuple[Placed, CallSite], ...] = ()  # that bring them from there, innermost first
    is_conditional: bool = False  # only on some of the ways to here
    owner: str = ""  # the solver's name for the object, if it was found in the sets


class Meetings:
    def __init__(self, context: Context) -> None:
        self.context = context
        self._memory = context.evaluator.memory
        self._places: dict[tuple[Routine, Root], dict[str, list[int]]] = {}
        self._found: dict[tuple[Routine, Root, Root, int], list[Meeting]] = {}

    def anywhere(self, placed: Placed, one: Root, other: Root, calls: int = _MOST_CALLS) -> list[Meeting]:
        """In the function itself, or through the arguments of a call to it. The best come first."""
        key = placed.routine, one, other, calls
        if key not in self._found:
            best: dict[tuple[object, ...], Meeting] = {}
            for each in self._search(placed, Address(one), Address(other), calls, _MOST_JOINS):
                best.setdefault((each.evidence, each.is_conditional, each.one[1:], each.other[1:]), each)
            ranked = sorted(best.values(), key=lambda each: (-each.evidence, each.is_conditional))
            self._found[key] = ranked[:_MOST_MEETINGS]
        return self._found[key]

    def here(self, placed: Placed, one: Root, other: Root) -> list[Meeting]:
        """Whatever the function's callers pass."""
        return self.anywhere(placed, one, other, 0)

    def _search(
        self, placed: Placed, one: Address, other: Address, calls: int, joins: int
    ) -> Iterator[Meeting]:
        if one.root == other.root:
            yield Meeting(SAME_VALUE, one, other, placed)
            return
        trace = self.context.trace(placed)
        if (one.root, other.root) in trace.compared:
            return
        if one.root in trace.choices or other.root in trace.choices:
            for first, second in _ways(trace.choices, one, other) if joins else ():
                for each in self._search(placed, first, second, calls, joins - 1):
                    yield each._replace(is_conditional=True)
            return
        first_origin, second_origin = one.root.origin, other.root.origin
        found: list[Meeting] = []
        if calls and _is_up_to_callers(one.root, other.root):
            found += self._at_callers(placed, one.root, other.root, calls)
        # A parameter's set mixes all calls, so it says nothing about what one call passes with it.
        if first_origin == second_origin or not first_origin.kind == second_origin.kind == PARAMETER:
            found += self._in_sets(placed, one.root, other.root)
        for each in found:
            yield each._replace(one=one.moved_to(each.one), other=other.moved_to(each.other))

    def _at_callers(self, placed: Placed, one: Root, other: Root, calls: int) -> Iterator[Meeting]:
        for caller, call in self.context.callers(placed):
            trace = self.context.trace(caller)
            if (first := trace.passed(one, call)) and (second := trace.passed(other, call)):
                for each in self.anywhere(caller, first.root, second.root, calls - 1):
                    yield each._replace(
                        one=first.moved_to(each.one),
                        other=second.moved_to(each.other),
                        calls=((caller, call.site), *each.calls),
                    )

    def _in_sets(self, placed: Placed, one: Root, other: Root) -> Iterator[Meeting]:
        if one.kind == other.kind == OBJECT or _is_newer(one, other) or _is_newer(other, one):
            return
        mine = self.places(placed, one)
        theirs = self.places(placed, other) if mine else {}
        for owner in sorted(mine.keys() & theirs.keys()):
            kind = self.context.program.describe(owner).kind
            if kind not in ("global", "local", "heap"):
                continue
            is_short = max(len(mine), len(theirs)) <= _SHORT_SET
            take_turns = len(mine) > 1 and mine.keys() == theirs.keys()
            is_exact = len(mine[owner]) == len(theirs[owner]) == 1
            is_strong = kind != "heap" and is_short and is_exact and not take_turns
            shared = Root(OBJECT, owner)
            for first in mine[owner]:
                for second in theirs[owner]:
                    yield Meeting(
                        SHARED_VARIABLE if is_strong and min(first, second) >= 0 else SHARED_SITE,
                        self._address(shared, first, one),
                        self._address(shared, second, other),
                        placed,
                        owner=owner,
                    )

    def _address(self, shared: Root, offset: int, root: Root) -> Address:
        is_known = root.kind == OBJECT or (offset >= 0 and not self._is_in_array(shared.name, offset))
        return Address(shared, offset if is_known else None, max(offset, 0))

    def _is_in_array(self, owner: str, offset: int) -> bool:
        memory = self._memory
        body = memory.moves.body(memory.shape(owner).key)
        parts = [body, *(part for part, _ in memory.layouts.parts_at(body.key, offset))]
        return any(part.kind == ARRAY for part in parts)

    def places(self, placed: Placed, root: Root) -> dict[str, list[int]]:
        """The offsets that a root may have, by object. Nothing, if they are too many to be evidence."""
        key = placed.routine, root
        if key not in self._places:
            found: dict[str, list[int]] = {}
            if len(numbers := self.locations(placed, root)) <= _LONG_SET:
                for owner, offset in sorted({self._memory.locations[each][:2] for each in numbers}):
                    found.setdefault(owner, []).append(offset)
            self._places[key] = found
        return self._places[key]

    def locations(self, placed: Placed, root: Root) -> BitMap:
        evaluator = self.context.evaluator
        if root.kind == OBJECT:
            return BitMap(map(self._memory.location, self._linked_names(placed, root.name)))
        if node := self.context.trace(placed).nodes.get(root):
            return evaluator.locations(placed.routine, node)
        if root.cell and root.cell.root.kind == OBJECT:
            cells = self._linked_names(placed, Location(root.cell.root.name, root.cell.member).name)
            return BitMap.union(BitMap(), *map(evaluator.solver.locations, cells))
        return BitMap()

    def _linked_names(self, placed: Placed, name: str) -> set[str]:
        return {name.replace(PRIVATE, each) for each in self.context.program.instances(placed.routine)}


def _is_up_to_callers(one: Root, other: Root) -> bool:
    def is_global(root: Root) -> bool:
        return root.origin.kind == OBJECT and not root.origin.name.startswith(PRIVATE)

    return (one.is_from_caller and (other.is_from_caller or is_global(other))) or (
        other.is_from_caller and is_global(one)
    )


def _is_newer(local: Root, given: Root) -> bool:
    """A caller cannot hand over the address of a local that this call has yet to make."""
    return local.kind == OBJECT and local.name.startswith(PRIVATE) and given.is_from_caller


def _ways(
    choices: dict[Root, tuple[int, list[Address | None]]], one: Address, other: Address
) -> list[tuple[Address, Address]]:
    """Undoes the later join. Values that joined in one block arrive together, and are not mixed."""
    mine, theirs = choices.get(one.root), choices.get(other.root)
    pairs: list[tuple[Address | None, Address | None]]
    if mine and theirs and mine[0] == theirs[0]:
        pairs = list(zip(mine[1], theirs[1], strict=True))
    elif mine and (not theirs or one.root.number > other.root.number):
        pairs = [(each, Address(other.root)) for each in mine[1]]
    else:
        pairs = [(Address(one.root), each) for each in choices[other.root][1]]
    return [
        (one.moved_to(first), other.moved_to(second))
        for first, second in dict.fromkeys(pairs)
        if first and second
    ]
