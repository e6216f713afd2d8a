"""Narrows a solved set on demand, by the calls, constants and order of statements that lead to a question.

The answer lies within the solved set, and has every address that a run can put there, at any budget.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from itertools import chain
from typing import Final, NamedTuple, TypeVar
from weakref import proxy

from pyroaring import BitMap

from ...state.program import Program
from .agenda import Budget
from .contexts import Context, can_be_same, has_receiver, without_mark
from .derivation import Derivation, derive
from .index import Index, build_index
from .walk import Start, Walk

__all__ = [
    "BUDGET",
    "FOR_NAMES",
    "Budget",
    "Context",
    "Narrowed",
    "Narrowing",
    "Start",
    "can_be_same",
    "finish",
    "narrowing",
    "prepare",
]

BUDGET: Final = Budget(10_000, 36_000, 2000)
FOR_NAMES: Final = BUDGET._replace(is_for_names=True)
_MOST_KEPT: Final = 500  # answers
_Result = TypeVar("_Result")


class Narrowed(NamedTuple):
    locations: BitMap
    contexts: dict[int, list[Context]]  # in which each location's object was made. With no entry, in any.
    is_whole: bool  # the budget did not run out
    steps: int = 0


_Question = tuple[tuple[Start, ...], bytes, Budget]


class Narrowing:
    """For one solved program."""

    def __init__(self, index: Index) -> None:
        self.index = index
        self.naming = index.naming
        self._answers: dict[_Question, Narrowed] = {}
        self._unfinished: tuple[_Question, Iterator[Narrowed | None]] | None = None  # the latest

    def of(self, starts: list[Start], solved: BitMap, budget: Budget = BUDGET) -> Narrowed:
        """Those of `solved` that can reach one of the starts."""
        return finish(self.steps(starts, solved, budget))

    def steps(self, starts: list[Start], solved: BitMap, budget: Budget) -> Generator[None, None, Narrowed]:
        """The same, with pauses. If it is dropped, the next call for that question goes on from there."""
        question = tuple(starts), solved.serialize(), budget
        while question not in self._answers:
            if not self._unfinished or self._unfinished[0] != question:
                self._unfinished = question, _refine(self.index, starts, solved, budget)
            if found := next(self._unfinished[1]):
                if len(self._answers) >= _MOST_KEPT:
                    del self._answers[next(iter(self._answers))]
                self._answers[question], self._unfinished = found, None
            else:
                yield
        return self._answers[question]

    def derivation(
        self, starts: list[Start], solved: BitMap, is_sought: Callable[[int, Context], bool]
    ) -> Derivation | None:
        """From the finest walk that gets back to the object."""
        found = None
        for budget in (BUDGET, BUDGET._replace(pointers=0)):
            with closing(Walk(self.index, starts, solved, budget)) as walk:
                deque(walk.run(), maxlen=0)
                found = derive(walk, is_sought) or found
            if found and not found.start:
                break
        return found


def _refine(index: Index, starts: list[Start], solved: BitMap, budget: Budget) -> Iterator[Narrowed | None]:
    """It pauses with None. A first walk takes every pointer as solved, and leaves the second less to do."""

    def settled(found: Narrowed) -> Narrowed:
        is_least = budget.is_for_names and index.naming.is_one_target(found.locations, found.contexts)
        return found._replace(is_whole=True) if is_least else found

    found = settled(Narrowed(solved, {}, False))
    for each in dict.fromkeys((budget._replace(pointers=0), budget)):
        if found.locations and not found.is_whole:
            with closing(Walk(index, starts, found.locations, each)) as walk:
                yield from walk.run()
                found = settled(_common(found, _answer(walk, found.locations)))
    yield found


def _common(first: Narrowed, second: Narrowed) -> Narrowed:
    """Both are true, so an address must be in both."""
    contexts = dict(second.contexts)
    for location in second.locations & BitMap(first.contexts):
        earlier, later = first.contexts[location], second.contexts.get(location, [()])
        known = set(earlier)
        found = (
            [own]
            if own in known
            else [
                own if has_receiver(own) else max(own, each, key=len)
                for each in earlier
                if can_be_same(own, each)
            ]
            for own in later
        )
        contexts[location] = list(dict.fromkeys(chain.from_iterable(found)))
    gone = BitMap(each for each, found in contexts.items() if not found)
    kept = {each: found for each, found in contexts.items() if found}
    return Narrowed(
        second.locations - gone, kept, second.is_whole or not second.locations, first.steps + second.steps
    )


def _answer(walk: Walk, solved: BitMap) -> Narrowed:
    plain, others = walk.addresses.split(walk.root.addresses)
    contexts: dict[int, list[Context]] = {}
    for location, context in walk.addresses.each(others):
        if location in solved and location not in plain:
            contexts.setdefault(location, []).append(without_mark(context))
    return Narrowed((plain & solved) | BitMap(contexts), contexts, walk.agenda.is_whole, walk.graph.steps)


def finish(steps: Generator[None, None, _Result]) -> _Result:
    try:
        while True:
            next(steps)
    except StopIteration as end:
        found: _Result = end.value
        return found


def narrowing(program: Program) -> Narrowing | None:
    """None until its solve is complete, as nothing less bounds a walk."""
    return finish(prepare(program))


def prepare(program: Program) -> Generator[None, None, Narrowing | None]:
    """The same, with pauses."""
    while (
        program.solver.complete
        and program.linked.is_settled
        and program.linked.plan
        and not program.successor
    ):
        known = program.narrowing
        if not isinstance(known, _Begun) or known.graph is not program.solver.graph:
            known = program.narrowing = _Begun(program)
        if known.result:
            return known.result
        if index := next(known.steps):
            known.result = Narrowing(index)
        else:
            yield
    return None


class _Begun:
    def __init__(self, program: Program) -> None:
        self.graph = program.solver.graph
        self.steps = build_index(
            proxy(program)
        )  # the program keeps this, and must be freed once it is replaced
        self.result: Narrowing | None = None
