"""The safety net under the rules for types.

Once a program is solved, a step or call that has targets and admits none of them is starved: the code is
either never reached, or puns types in a way that nothing showed. It is given the targets for which that
pun could work. The others are why it is never reached, as with the wrong case of a tagged family.
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from itertools import chain, islice, pairwise
from typing import Final

from msgspec.structs import replace
from pyroaring import BitMap

from pointsto_extractor.passes.leniency import NARROWED
from pointsto_extractor.shapes import HANDLE
from pointsto_solver import Solver
from pointsto_solver.c_memory.memory import Memory
from pointsto_solver.statements import OFFSET, Call, Statement, Step

from .exemptions import exemptions
from .misfits import Misfits, MisfitSearch

# With more, it is a container of many things, and the type that is asked for is simply not among them.
MOST_FORCED: Final = 10
_MOST_TO_START_AFRESH: Final = 20_000  # statements
_FILTERS: Final = ("as", "field", "holds")
_TEMPORARY: Final = "#"
_MOST_FOLLOWED: Final = 200  # variables, in search of a pointer's accesses


def relaxed_steps(memory: Memory, step: Step, targets: BitMap, accesses: Iterable[Step]) -> list[list[Step]]:
    """Runs of steps to put beside a starved one. `accesses` are those that its result goes on to."""
    if step.kind not in _FILTERS or not is_few(memory, targets):
        return []
    opaque = () if step.shape else memory.moves.records.get(memory.layouts.shapes[step.slot].name, ())
    shape = step.shape or min(opaque, default=HANDLE.key)
    punnable, sibling = Step("punnable", shape), Step("sibling", shape)
    runs = []
    if memory.moved(punnable, targets):
        runs.append([punnable, Step("force", shape), step])
        if step.kind == "as":
            runs.append([punnable])  # the pointer still leads to the object as what it is
    if step.kind == "as" and (siblings := memory.moved(sibling, targets)):
        members = [each for each in accesses if each.kind == "field" and each.shape == shape]
        if members and all(memory.moved(each, siblings) for each in members):
            runs.append([sibling])
    return runs


def is_few(memory: Memory, locations: Iterable[int], most: int = MOST_FORCED) -> bool:
    owners = set()
    for number in locations:
        owners.add(memory.locations[number].object)
        if len(owners) > most:
            return False
    return True


class Relaxation:
    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self.relaxed: dict[Statement, list[Statement]] = {}
        self.misfits: Misfits = {}  # when the program was last complete
        self._starved: set[Statement] = set()  # when the program was last complete
        self._is_edited = False

    def note_edit(self) -> None:
        """In a large program, to take every relaxation back would cost a fresh solve at each keystroke."""
        statements = self._solver.statements
        is_small = len(statements) <= _MOST_TO_START_AFRESH
        self._change({}, [each for each in self.relaxed if is_small or each not in statements])
        self._is_edited = True

    def revise(self, routines: Mapping[str, object]) -> None:
        """For a solver that is complete. If this changes anything, it no longer is."""
        if self._solver.memory.leanness:
            return  # it would open the routes that were given up
        starved = set(self._find_starved(routines))
        fed = (self._starved - starved) & self.relaxed.keys() if self._is_edited else set()
        self._starved, self._is_edited = starved, False
        wider = {each: self._wider(each) for each in sorted(starved - self.relaxed.keys(), key=repr)}
        if self._solver.has_edges:
            wider |= {each: added for each, added in exemptions(self._solver) if each not in self.relaxed}
        self._change({each: added for each, added in wider.items() if added}, fed)
        if self._solver.complete and self._solver.has_edges:
            search = MisfitSearch(self._solver)
            self.misfits = search.misfits()
            self._change(
                {each: added for each, added in search.converted_back() if each not in self.relaxed}, []
            )

    def restore(self, relaxed: Iterable[tuple[Statement, list[Statement]]], misfits: Misfits) -> None:
        self.misfits = misfits
        self._change(dict(relaxed), [])
        self._starved = set(self.relaxed)

    def _change(self, added: dict[Statement, list[Statement]], gone: Iterable[Statement]) -> None:
        removed = [each for statement in gone for each in self.relaxed.pop(statement)]
        self.relaxed |= added
        self._solver.update([each for wider in added.values() for each in wider], removed)

    def _wider(self, statement: Statement) -> list[Statement]:
        solver, detail = self._solver, statement.detail
        if isinstance(detail, Call):
            return [replace(statement, detail=replace(detail, signature=""))]
        assert isinstance(detail, Step)
        found = []
        for run in relaxed_steps(
            solver.memory, detail, solver.locations(statement.b), self._accesses(statement.a)
        ):
            names = [statement.b, *(f"{statement.a}#{each.kind}" for each in run[:-1]), statement.a]
            found += [
                Statement(OFFSET, a, b, step) for (b, a), step in zip(pairwise(names), run, strict=True)
            ]
        return found

    def _accesses(self, pointer: str) -> Iterator[Step]:
        graph = self._solver.graph
        nodes = [graph.numbers[pointer]] if self._solver.has_edges else []
        for node in islice(nodes, _MOST_FOLLOWED):
            nodes += [each for each in graph.outgoing[node][:_MOST_FOLLOWED] if each not in nodes]
            for rule in graph.rules_on.get(node, ()):
                if isinstance(rule.statement.detail, Step):
                    yield rule.statement.detail

    def _find_starved(self, routines: Mapping[str, object]) -> Iterator[Statement]:
        """A function that is copied for each call counts as one: its copies take different branches."""
        solver = self._solver
        feeds = cache(self._feeds)
        fed: list[Statement] = []
        starved: dict[object, list[Statement]] = {}
        names = set[str]()
        for each in solver.statements:
            detail = each.detail
            if detail is None or not (
                isinstance(detail, Call) or (isinstance(detail, Step) and detail.kind in _FILTERS)
            ):
                continue
            if each.kind == OFFSET and solver.set_number(each.a) and each not in self.relaxed:
                fed.append(each)
            elif targets := solver.set_number(each.b):
                is_fed = feeds(detail.signature if isinstance(detail, Call) else detail, targets)
                if is_fed:
                    fed.append(each)
                elif is_fed is not None and (key := _place_in_code(each, routines)):
                    starved.setdefault(key, []).append(each)
                    names.add(key[1])
        for each in fed if starved else ():
            if _temporary(each)[2] in names and solver.set_number(each.b):
                starved.pop(_place_in_code(each, routines), None)
        return chain.from_iterable(starved.values())

    def _feeds(self, use: Step | str, number: int) -> bool | None:
        """Whether that set has a target for a step or a signature. None if it is too long to force."""
        memory, targets = self._solver.memory, self._solver.graph.sets.members[number]
        if isinstance(use, Step):
            is_fed = bool(memory.moved(use, targets))
        else:
            targets = memory.callees("", targets)
            is_fed = bool(not targets or memory.callees(use, targets))
        return is_fed or (False if is_few(memory, targets) else None)


def _temporary(statement: Statement) -> tuple[str, str, str]:
    return (statement.a if statement.kind == OFFSET else statement.b).rpartition(_TEMPORARY)


def _place_in_code(statement: Statement, routines: Mapping[str, object]) -> tuple[object, str, str] | None:
    """Equal for its copies. None for a step that is never relaxed."""
    instance, _, name = _temporary(statement)
    if isinstance(statement.detail, Call):
        return routines.get(instance, instance), name, statement.detail.signature
    return (
        (routines[instance], name, _TEMPORARY)
        if instance in routines and not name.startswith(NARROWED)
        else None
    )
