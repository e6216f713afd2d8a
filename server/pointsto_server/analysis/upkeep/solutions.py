"""Keeps each program's solved sets in the cache, under a digest of its linked statements.

Sets from the cache answer queries at once. Witnesses and edits need the edges behind them, so for those
the solver still solves, and nothing that it derives rests on the cache.
"""

from collections.abc import Callable, Iterable
from hashlib import blake2b, sha256
from typing import NamedTuple

import msgspec

from pointsto_extractor.jobs import DONE, Service
from pointsto_solver import Solver
from pointsto_solver.c_memory import lean
from pointsto_solver.engines.graph import Graph
from pointsto_solver.snapshot import Snapshot, restore_graph, take_snapshot
from pointsto_solver.statements import Statement

from ...linking.linker import Linked
from ..state.misfits import Misfits
from ..state.program import Program
from ..state.relaxation import Relaxation
from ..state.taint import Sources, Taint, spread
from .cache import Cache
from .interning import intern_statements
from .workers import WorkerJob

# A smaller program is solved in about the time that it takes to look it up.
FEWEST_STATEMENTS = 2000

_DIGEST_SIZE = sha256().digest_size
_SOLVING = Service(f"{__name__}:solving")


class _Entry(msgspec.Struct, array_like=True):
    snapshot: Snapshot
    taint: Taint
    relaxed: list[tuple[Statement, list[Statement]]]
    misfits: Misfits


class Solution(NamedTuple):
    graph: Graph
    bound: int
    taint: Taint
    relaxed: list[tuple[Statement, list[Statement]]]
    misfits: Misfits

    def install(self, program: Program) -> None:
        program.relaxation.restore(self.relaxed, self.misfits)
        program.saved_taint = self.taint
        program.solver.answer_from_finished(self.graph, self.bound)


def encode_solution(solver: Solver, relaxation: Relaxation, sources: Sources) -> bytes:
    taint = spread(solver.graph, sources)
    return msgspec.msgpack.encode(
        _Entry(take_snapshot(solver), taint, list(relaxation.relaxed.items()), relaxation.misfits)
    )


def decode_solution(program: Program, data: bytes | memoryview) -> Solution:
    entry = msgspec.msgpack.decode(data, type=_Entry)
    graph = restore_graph(program.solver.statements, entry.snapshot)
    return Solution(graph, entry.snapshot.bound, entry.taint, entry.relaxed, entry.misfits)


class _Request(msgspec.Struct):
    statements: list[Statement]
    routines: dict[str, int]
    taint_sources: Sources


def job_to_solve(program: Program) -> WorkerJob:
    """A worker sends back what the cache would keep: sets without edges."""
    routines = {name: id(routine) for name, routine in program.routines().items()}
    return WorkerJob(_SOLVING, _Request(list(program.solver.statements), routines, program.taint_sources))


def solving(_: bytes) -> Callable[[msgspec.Raw], bytes]:
    return _solve


def _solve(encoded: msgspec.Raw) -> bytes:
    request = msgspec.msgpack.decode(encoded, type=_Request)
    intern_statements(request.statements)
    solver = Solver(request.statements, lean.FULL)
    relaxation = Relaxation(solver)
    while not solver.complete:
        solver.solve()
        relaxation.revise(request.routines)
    return DONE + encode_solution(solver, relaxation, request.taint_sources)


class Solutions:
    def __init__(self, root: str) -> None:
        self._root = root
        self._cache = Cache()
        self._looked_up: set[str] = set()
        self._missed: dict[str, tuple[Linked, bytes]] = {}

    def find(self, program: Program) -> Solution | None:
        """Only a program's first solve is looked up: later ones just extend it."""
        if program.name in self._looked_up:
            return None
        self._looked_up.add(program.name)
        if program.solver.bound >= 0 or len(program.solver.statements) < FEWEST_STATEMENTS:
            return None
        digest, data = (
            _digest(program, program.solver.statements),
            self._cache.read((self._root, program.name)),
        )
        if data is None or data[:_DIGEST_SIZE] != digest:
            self._missed[program.name] = program.linked, digest
            return None
        return decode_solution(program, data[_DIGEST_SIZE:])

    def keep_unasked(self, program: Program) -> None:
        """For one that was solved without being looked up, so that its solver also has the relaxations."""
        if program.linked.is_settled and len(program.solver.statements) >= FEWEST_STATEMENTS:
            linked = {each for fragment in program.linked.fragments.values() for each in fragment.statements}
            self._missed[program.name] = program.linked, _digest(program, linked)
            self.keep(program)

    def keep(self, program: Program, encoded: bytes = b"") -> None:
        """For a program that has just been solved to the fixpoint, here or by a worker."""
        linked, digest = self._missed.pop(program.name, (None, b""))
        if linked is program.linked:
            encoded = encoded or encode_solution(program.solver, program.relaxation, program.taint_sources)
            self._cache.write((self._root, program.name), digest + encoded)
            self._cache.trim()


def _digest(program: Program, statements: Iterable[Statement]) -> bytes:
    """Of the statements in any order, and of what the code that was not analysed may touch."""
    encode = msgspec.msgpack.Encoder().encode
    # A sum needs no sort, for which every other thread would wait.
    total = sum(int.from_bytes(blake2b(encode(each), digest_size=16).digest()) for each in statements)
    return sha256(encode((str(total), program.taint_sources))).digest()
