"""The safety net under the rules for types.

Once a program is solved, a step or call that has targets and admits none of them is starved: the code is
either never reached, or puns types in a way that nothing showed. It is given the targets for which that
pun could work. The others are why it is never reached, as with the wrong case of a tagged family.
"""

from collections.abc import Iterable, Iterator
from itertools import islice, pairwise
from typing import Final

from msgspec.structs import replace
from pyroaring import BitMap

from pointsto_extractor.facts import Routine
from pointsto_extractor.lowering.leniency import NARROWED
from pointsto_extractor.shapes import HANDLE
from pointsto_solver import Solver
from pointsto_solver.c_memory.memory import Memory
from pointsto_solver.statements import CALL, OFFSET, Call, Statement, Step

# With more, it is a container of many things, and the type that is asked for is simply not among them.
MOST_FORCED: Final = 10
_MOST_TO_START_AFRESH: Final = 20_000  # statements
_FILTERS: Final = ("as", "field", "holds")
_TEMPORARY: Final = "#"
_MOST_FOLLOWED: Final = 200  # variables, in search of a pointer's accesses


def wider_ways(memory: Memory, step: Step, targets: BitMap, accesses: Iterable[Step]) -> list[list[Step]]:
    """Runs of steps to put beside a starved one. `accesses` are those that its result goes on to."""
    if step.kind not in _FILTERS or not is_few(memory, targets):
        return []
    opaque = () if step.shape else memory.moves.records.get(memory.layouts.shapes[step.slot].name, ())
    shape = step.shape or min(opaque, default=HANDLE.key)
    punnable, sibling = Step("punnable", shape), Step("sibling", shape)
    ways = []
    if memory.moved(punnable, targets):
        ways.append([punnable, Step("force", shape), step])
        ways += [[punnable]] * (step.kind == "as")  # the pointer still leads to the object as what it is
    if step.kind == "as" and (siblings := memory.moved(sibling, targets)):
        members = [each for each in accesses if each.kind == "field" and each.shape == shape]
        ways += [[sibling]] * bool(members and all(memory.moved(each, siblings) for each in members))
    return ways


def is_few(memory: Memory, locations: Iterable[int], most: int = MOST_FORCED) -> bool:
    owners = set()
    for number in locations:
        owners.add(memory.locations[number].object)
        if len(owners) > most:
            return False
    return True


class Widening:
    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self.widened: dict[Statement, list[Statement]] = {}
        self._starved: set[Statement] = set()  # when the program was last complete
        self._is_edited = False

    def note_edit(self) -> None:
        """In a large program, to take every widening back would cost a fresh solve at each keystroke."""
        statements = self._solver.statements
        is_small = len(statements) <= _MOST_TO_START_AFRESH
        self._change({}, [each for each in self.widened if is_small or each not in statements])
        self._is_edited = True

    def revise(self, routines: dict[str, Routine]) -> None:
        """For a solver that is complete. If this changes anything, it no longer is."""
        starved = set(self._find_starved(routines))
        fed = (self._starved - starved) & self.widened.keys() if self._is_edited else set()
        self._starved, self._is_edited = starved, False
        wider = {each: self._wider(each) for each in sorted(starved - self.widened.keys(), key=repr)}
        self._change({each: added for each, added in wider.items() if added}, fed)

    def restore(self, widened: Iterable[tuple[Statement, list[Statement]]]) -> None:
        self._change(dict(widened), [])
        self._starved = set(self.widened)

    def _change(self, added: dict[Statement, list[Statement]], gone: Iterable[Statement]) -> None:
        removed = [each for statement in gone for each in self.widened.pop(statement)]
        self.widened |= added
        self._solver.update([each for wider in added.values() for each in wider], removed)

    def _wider(self, statement: Statement) -> list[Statement]:
        solver, detail = self._solver, statement.detail
        if isinstance(detail, Call):
            return [replace(statement, detail=replace(detail, signature=""))]
        assert isinstance(detail, Step)
        found = []
        for way in wider_ways(
            solver.memory, detail, solver.locations(statement.b), self._accesses(statement.a)
        ):
            names = [statement.b, *(f"{statement.a}#{each.kind}" for each in way[:-1]), statement.a]
            found += [
                Statement(OFFSET, a, b, step) for (b, a), step in zip(pairwise(names), way, strict=True)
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

    def _find_starved(self, routines: dict[str, Routine]) -> Iterator[Statement]:
        """A function that is copied for each call counts as one: its copies take different branches."""
        solver, memory = self._solver, self._solver.memory
        starved: dict[object, list[Statement]] = {}
        fed = set[object]()
        for each in solver.statements:
            if each.kind not in (OFFSET, CALL) or not solver.set_number(each.b):
                continue
            detail = each.detail
            instance, _, name = (each.a if each.kind == OFFSET else each.b).rpartition(_TEMPORARY)
            if isinstance(detail, Call):
                targets = memory.callees("", solver.locations(each.b))
                is_fed = bool(not targets or memory.callees(detail.signature, targets))
                key: object = routines.get(instance, instance), name, detail.signature
            elif (
                isinstance(detail, Step)
                and detail.kind in _FILTERS
                and instance in routines
                and not name.startswith(NARROWED)
            ):
                targets, key = solver.locations(each.b), (routines[instance], name)
                is_fed = bool(
                    memory.moved(detail, targets) if each in self.widened else solver.set_number(each.a)
                )
            else:
                continue
            if is_fed:
                fed.add(key)
            elif is_few(memory, targets):
                starved.setdefault(key, []).append(each)
        return (each for key, group in starved.items() if key not in fed for each in group)
