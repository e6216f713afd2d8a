"""Collects one routine's facts.

A temporary is named after what it computes, not after where it stands. So equal expressions can
 share one, and an edit leaves the names in the rest of the function alone.
"""

from collections import Counter
from zlib import crc32

from pointsto_solver.statements import ADDRESS, COPY, LOAD, OFFSET, STORE, Statement, Step

from ..c_types import CType
from ..facts import NOWHERE, TEMPORARY, Gap, Object, Routine
from ..scope import Scope
from ..shapes import BYTE, ShapeTable
from ..syntax.declarations import Declaration, Tokens
from ..syntax.keywords import words
from .allocation import Evidence
from .flow import Flow
from .leniency import Leniency
from .repeats import Repeats
from .values import Span
from .versions import Versions

ANY_BYTE = Step("whole", BYTE.key)
BYTE_RUN = Step(
    "stride", BYTE.key
)  # as ANY_BYTE, but reaches pointers only in types that are handled as bytes
ASSEMBLY = "inline assembly"
# These return a second time, after any later part of the function has run.
_UNSEEN_JUMPS = words(
    """setjmp _setjmp sigsetjmp __sigsetjmp __builtin_setjmp _setjmp3 _setjmpex getcontext swapcontext vfork
    savectx"""
)


class Emitter:
    # Without slots, Python stores this many attributes in a dictionary, and all of lowering is slower.
    __slots__ = words(
        """routine scope basic shapes texts starts ends origin notes folded flow versions versioned leniency
        repeats assignments is_evaluated returned evidence token variables gaps _loads _moves _merges
        _address_nodes _addresses _prefix _descriptions _objects _name_counts"""
    )

    def __init__(
        self,
        routine: Routine,
        scope: Scope,
        shapes: ShapeTable,
        texts: Tokens,
        starts: list[int],
        ends: list[int],
    ) -> None:
        self.routine = routine
        self.scope = scope
        self.basic = scope.basic
        self.shapes = shapes
        self.texts = texts
        self.starts = starts
        self.ends = ends
        self.origin = starts[0]
        self.notes: dict[int, Declaration] = {}
        self.folded: dict[int, int] = {}
        self.flow = Flow(routine)
        self.versions = Versions(self.flow)
        self.versioned = self.versions.variables
        self.leniency = Leniency()
        self.repeats = Repeats(texts, starts)
        self.assignments = Counter[str]()
        self.is_evaluated = True
        self.returned = scope.basic.void
        self.evidence = Evidence(shapes)
        self.token = 0  # the one that new statements are attributed to
        self.variables: dict[str, Object] = {}
        self.gaps: list[tuple[int, int, str]] = []
        self._loads: dict[str, str] = {}
        self._moves: dict[tuple[str, Step], str] = {}
        self._merges: dict[tuple[str, str], str] = {}
        self._address_nodes: dict[str, str] = {}
        self._addresses: dict[str, str] = {}  # the reverse
        self._prefix = f"{scope.unit}:"
        self._descriptions: dict[CType, tuple[str, str]] = {}
        self._objects: set[str] = set()
        self._name_counts: dict[str, int] = {}

    def span(self, first: int, last: int) -> Span:
        starts, ends = self.starts, self.ends
        try:
            start, end = starts[last], ends[last]
        except IndexError:  # a brace that was never closed
            start, end = starts[-1], ends[-1]
        # With no `min` or `max`, as this is the hottest code in extraction.
        return (
            (starts[first] if starts[first] < start else start) - self.origin,
            (ends[first] if ends[first] > end else end) - self.origin,
        )

    def token_span(self, token: int) -> Span:
        return self.starts[token] - self.origin, self.ends[token] - self.origin

    def unique(self, name: str) -> str:
        count = self._name_counts[name] = self._name_counts.get(name, 0) + 1
        return name if count == 1 else f"{name}'{count}"

    def _temporary(self, kind: int, operand: str, detail: str = "None", step: Step | None = None) -> str:
        # Without the unit's name, so that a header's functions read the same in every unit.
        meaning = f"{kind}{operand} {detail}".replace(self._prefix, ":")
        name = f"{TEMPORARY}{crc32(meaning.encode('utf-8', 'replace')):x}"
        temporaries = self.routine.temporaries
        while name in temporaries:
            name += "'"
        temporaries[name] = [Statement(kind, name, operand, step)]
        return name

    def address(self, location: str) -> str:
        name = self._address_nodes.get(location)
        if name is None:
            name = self._address_nodes[location] = self._temporary(ADDRESS, location)
            self._addresses[name] = location
        return name

    def load(self, pointer: str) -> str:
        name = pointer and self._loads.get(pointer)
        if name is None:
            name = self._loads[pointer] = self._temporary(LOAD, pointer)
        return name

    def move(self, pointer: str, step: Step) -> str:
        name = pointer and self._moves.get((pointer, step))
        if name is None:
            detail = f"{step.kind}{step.shape}{step.offset}{step.slot}"
            name = self._moves[pointer, step] = self._temporary(OFFSET, pointer, detail, step)
        return name

    def merge(self, one: str, other: str) -> str:
        if not one or not other or one == other:
            return one or other
        name = self._merges.get((one, other))
        if name is None:
            name = self._merges[one, other] = self._temporary(COPY, one, other)
            self.routine.temporaries[name].append(Statement(COPY, name, other))
        return name

    def copy(self, variable: str, node: str) -> None:
        if node in self._addresses:
            self.emit(Statement(ADDRESS, variable, self._addresses[node]))
        elif node and node != variable:
            self.emit(Statement(COPY, variable, node))

    def store(self, pointer: str, node: str) -> None:
        if pointer and node:
            self.emit(Statement(STORE, pointer, node))

    def emit(self, statement: Statement) -> None:
        self.routine.statements.append(statement)
        self.routine.statement_starts.append(self.starts[self.token] - self.origin)

    def add_object(self, found: Object) -> None:
        if found.name not in self._objects:
            self._objects.add(found.name)
            self.routine.objects.append(found)

    def join_versions(self) -> None:
        """Jumps that the blocks do not show leave every version with all of its variable's values."""
        if not self.versioned:
            return
        is_ordered = not self.gaps and _UNSEEN_JUMPS.isdisjoint(self.texts)
        if is_ordered and any(call.callee == ASSEMBLY for call in self.routine.calls):
            is_ordered = "goto" not in self.texts
        for to, source in list(self.versions.copies(is_ordered, self._objects)):
            self.routine.statements.append(Statement(COPY, to, source))
            self.routine.statement_starts.append(NOWHERE)

    def report_gaps(self) -> None:
        """Lists the code that was left out, with every variable that it could have changed."""
        for first, last, cause in self.gaps:
            first = min(first, len(self.texts) - 1)
            used = set(self.texts[first : last + 1])
            names = [name for name, variable in self.variables.items() if variable.label in used]
            names += [self.scope.linker_name(word) for word in sorted(used) if word in self.scope.index.names]
            if "return" in used:
                names.append("%()")
            self.routine.gaps.append(Gap(*self.span(first, last), cause, names))
