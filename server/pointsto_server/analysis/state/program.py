"""One linked program and its solver."""

from collections.abc import Callable, Collection, Iterator
from weakref import ref

from msgspec.structs import replace
from pyroaring import BitMap

from pointsto_extractor.facts import Routine
from pointsto_solver import Solver
from pointsto_solver.c_memory import lean
from pointsto_solver.c_memory.memory import Location
from pointsto_solver.statements import UNREACHABLE, Statement, Step

from ...linking.fragments import Description, Fragment
from ...linking.linker import Linked
from ...linking.unread import OVER_BUDGET, Origin
from .identities import Identity, Places
from .relaxation import Relaxation
from .taint import Sources, Taint, find_sources, spread

_MOST_TO_REMOVE_FROM_AT_ONCE = 20_000  # statements
_STATEMENTS_PER_PAUSE = 1000
# To spread taint takes a pass over the graph. An unfinished answer says anyway that more may appear.
_MOST_NODES_TO_TAINT_UNFINISHED = 10_000


class Program:
    def __init__(self, name: str) -> None:
        self.name = name
        self.solver = Solver(leanness=lean.FULL)
        self.linked = Linked()
        self.silent: frozenset[str] = frozenset()  # units for which another program answers
        self.relaxation = Relaxation(self.solver)
        self.saved_taint: Taint | None = None  # set with sets from the cache
        self._outdated: list[Statement] = []  # that the solver still has
        # In place of a restart, `solver` goes on answering, with what was removed, until this has caught up.
        self.successor: Solver | None = None
        self._for_successor: list[Statement] = []  # still to be added, last first
        self._solved: ref[object] | None = None  # the last graph that was complete
        self._objects: dict[str, Description] = {}
        self._instances: dict[Routine, list[str]] = {}
        self._taint: tuple[object, Taint] | None = None
        self._sources: tuple[list[Origin], Sources] | None = None
        self._owes_relaxation = self._has_answered = False
        self.identities: dict[str, Identity] = {}  # of the objects that views have met since the last link
        self._places: Places | None = None
        self.narrowing: object = None  # what questions have worked out from its finished sets
        self.index: tuple[int, object] | None = None  # likewise, with the generation that it is for

    @property
    def has_answered(self) -> bool:
        """Whether round 0 has ever ended. Each edit counts the rounds anew, but keeps the sets."""
        return self._has_answered or self.solver.bound >= 0

    def take_first(self, linked: Linked, checkpoint: Callable[[], None]) -> None:
        """For a program that no reader can see yet, so it needs no lock and can pause."""
        added, linked.added = linked.added, []
        for start in range(0, len(added), _STATEMENTS_PER_PAUSE):
            checkpoint()
            self.solver.update(added[start : start + _STATEMENTS_PER_PAUSE])
        self.take(linked)

    def take(self, linked: Linked, may_keep_solver: bool = False) -> None:
        self._has_answered, self.narrowing, self.index = self.has_answered, None, None
        if self.saved_taint is not None:
            # Even an edit that changes no statement can change what was not analysed.
            self.saved_taint = None
            self.solver.drop_finished()
        # One removal can cost a fresh solve, so while the user types, statements are only added.
        self._outdated += linked.removed
        is_large, graph = len(self.solver.statements) > _MOST_TO_REMOVE_FROM_AT_ONCE, self.solver.graph
        if self.successor:
            self._for_successor[:0] = reversed(linked.added)
        elif (
            may_keep_solver
            and is_large
            and linked.is_settled
            and self._solved == ref(graph)
            and self.solver.would_restart(linked.added, self._outdated)
        ):
            self.successor, self._outdated = Solver(leanness=self.solver.leanness), []
            self._for_successor = [
                each for fragment in linked.fragments.values() for each in fragment.statements
            ][::-1]
        is_put_off = self.successor is not None or (is_large and not linked.is_settled)
        self.solver.update(linked.added, () if is_put_off else self._outdated)
        self._outdated = self._outdated if is_put_off else []
        if not self.solver.complete:
            self.relaxation.note_edit()
        linked.added, linked.removed = [], []
        before, self.linked = self.linked, linked
        self.identities, self._places, self._taint, self._sources = {}, None, None, None
        if linked.plan is before.plan:
            self._learn(
                [new for key, new in linked.fragments.items() if before.fragments.get(key) is not new]
            )
        else:
            self._objects, self._instances = {}, {}
            self._learn(linked.fragments.values())
        if self.successor and self.solver.graph is not graph:
            self.replace_solver()  # it has restarted after all
        elif self._owes_relaxation and self.solver.complete:
            self.relax()

    def successor_steps(self) -> Iterator[None]:
        """They end with the successor in the solver's place. A new link needs new steps."""
        assert self.successor
        yield from self._update_successor(self.successor)
        yield from self.successor.steps()
        self.replace_solver()

    def _update_successor(self, successor: Solver) -> Iterator[None]:
        while batch := self._for_successor[-_STATEMENTS_PER_PAUSE:]:
            del self._for_successor[-_STATEMENTS_PER_PAUSE:]
            successor.update(reversed(batch))
            yield
        successor.update((), self._outdated)
        self._outdated = []

    def replace_solver(self) -> None:
        assert self.successor
        for _ in self._update_successor(self.successor):
            pass
        self.solver, self.relaxation, self.successor = self.successor, Relaxation(self.successor), None
        self.narrowing = self.index = None
        if self.solver.complete:
            self.relax()

    def _learn(self, fragments: Collection[Fragment]) -> None:
        found: dict[Routine, list[str]] = {}
        for fragment in fragments:
            self._objects.update(fragment.objects)
            for routine, name in fragment.instances:
                found.setdefault(routine, []).append(name)
        for routine, new in found.items():
            names = list(dict.fromkeys(self._instances.get(routine, []) + new))
            # What a function holds when unused code calls it counts only if nothing else does.
            self._instances[routine] = [each for each in names if each[0] != UNREACHABLE] or names

    def relax(self) -> None:
        """Call it when the solver has become complete, and solve on if it no longer is."""
        # It looks at the whole program, so it waits for the full link, before which no answer is complete.
        self._owes_relaxation, self.narrowing = not self.linked.is_settled, None
        self._solved = ref(self.solver.graph)
        if self.linked.is_settled and not self.successor:
            self.relaxation.revise(self.routines())

    def routines(self) -> dict[str, Routine]:
        """Under each of the names that they run by."""
        return {
            name: routine
            for fragment in self.linked.fragments.values()
            for routine, name in fragment.instances
        }

    def _found_sources(self) -> tuple[list[Origin], Sources]:
        if self._sources is None:
            self._sources = find_sources(self.linked, self.instances)
        return self._sources

    @property
    def unread(self) -> list[Origin]:
        """The code that was not analysed, by its indexes in `taint()`."""
        found = self._found_sources()[0]
        if not self.solver.memory.leanness:
            return found
        return [*found, Origin(next(iter(self.linked.modules)), None, OVER_BUDGET)]

    @property
    def taint_sources(self) -> Sources:
        return self._found_sources()[1]

    def taint(self) -> Taint:
        taint = self._taint_of_unread_code()
        return replace(taint, rest=len(self.taint_sources.seeds)) if self.solver.memory.leanness else taint

    def _taint_of_unread_code(self) -> Taint:
        """Worked out once for each round."""
        solver = self.solver
        if self.saved_taint is not None and not solver.has_edges:
            return self.saved_taint
        state = ref(solver.graph), solver.bound, solver.complete
        if self._taint is None or self._taint[0] != state:
            is_final = solver.complete and self.linked.is_settled and not self.successor
            is_direct = not is_final and len(solver.graph.names) > _MOST_NODES_TO_TAINT_UNFINISHED
            graph = solver.graph if is_direct or not self.taint_sources.seeds else solver.derivations()
            self._taint = state, spread(graph, self.taint_sources, is_direct)
        return self._taint[1]

    @property
    def places(self) -> Places:
        if self._places is None or self._places.memory() is not self.solver.memory:
            self._places = Places(self.solver.memory)
        return self._places

    def describe(self, name: str) -> Description:
        # Until the whole project is indexed, a name may be used before anything defines it.
        return self._objects.get(name) or Description(name.rpartition(":")[2], "global", None)

    def places_of_records(self, record: str) -> BitMap:
        """Every location where an object has that record, or is used as it."""
        memory = self.solver.memory
        found = BitMap()
        for each in self.solver.statements:
            if isinstance(each.detail, Step) and each.detail.kind == "field" and each.detail.shape == record:
                found |= self.solver.locations(each.b)
        for owner in self._objects:
            body = memory.moves.body(memory.shape(owner).key).key
            for offset in memory.layouts.homes(body).get(record, ()):
                found.add(memory.location(Location(owner, offset).name))
        return found

    def instances(self, routine: Routine) -> list[str]:
        """The names under which the routine runs: its own, or those of its copies."""
        return self._instances.get(routine, [])

    def runs(self, routine: Routine) -> bool:
        return any(each[0] != UNREACHABLE for each in self.instances(routine))
