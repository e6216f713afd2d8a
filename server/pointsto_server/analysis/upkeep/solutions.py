"""Keeps each program's solved sets in the cache, under a digest of its linked statements.

Sets from the cache answer queries at once. Witnesses and edits need the edges behind them, so for those
the solver still solves, and nothing that it derives rests on the cache.
"""

from hashlib import sha256
from typing import NamedTuple

import msgspec

from pointsto_solver.engines.graph import Graph
from pointsto_solver.snapshot import Snapshot, restore_graph, take_snapshot
from pointsto_solver.statements import Statement

from ...linking.linker import Linked
from ..state.doubts import Doubts, SavedDoubts
from ..state.program import Program
from .cache import Cache

# A smaller program is solved in about the time that it takes to look it up.
FEWEST_STATEMENTS = 2000

_DIGEST_SIZE = sha256().digest_size


class _Entry(msgspec.Struct, array_like=True):
    snapshot: Snapshot
    doubts: SavedDoubts
    widened: list[tuple[Statement, list[Statement]]]


class Solution(NamedTuple):
    graph: Graph
    bound: int
    doubts: SavedDoubts
    widened: list[tuple[Statement, list[Statement]]]

    def install(self, program: Program) -> None:
        program.widening.restore(self.widened)
        program.saved_doubts = self.doubts
        program.solver.answer_from_finished(self.graph, self.bound)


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
        digest, data = _digest(program), self._cache.read((self._root, program.name))
        if data is None or data[:_DIGEST_SIZE] != digest:
            self._missed[program.name] = program.linked, digest
            return None
        entry = msgspec.msgpack.decode(data[_DIGEST_SIZE:], type=_Entry)
        return Solution(
            restore_graph(program.solver.statements, entry.snapshot),
            entry.snapshot.bound,
            entry.doubts,
            entry.widened,
        )

    def keep_unasked(self, program: Program) -> None:
        """For one that was solved without being looked up."""
        if len(program.solver.statements) >= FEWEST_STATEMENTS:
            self._missed[program.name] = program.linked, _digest(program)
            self.keep(program)

    def keep(self, program: Program) -> None:
        """For a program that has just been solved to the fixpoint."""
        linked, digest = self._missed.pop(program.name, (None, b""))
        if linked is program.linked:
            doubts = Doubts(linked, program.solver, program.instances)
            entry = _Entry(
                take_snapshot(program.solver), doubts.saved(), list(program.widening.widened.items())
            )
            self._cache.write((self._root, program.name), digest + msgspec.msgpack.encode(entry))
            self._cache.trim()


def _digest(program: Program) -> bytes:
    """Of the statements in any order, and of what the code that was not analysed may touch."""
    encode = msgspec.msgpack.Encoder().encode
    digest = sha256(b"".join(sorted(map(encode, program.solver.statements))))
    for module in program.linked.modules.values():
        for routine in module.offsets:
            if routine.gaps:
                digest.update(encode((program.instances(routine), [gap.variables for gap in routine.gaps])))
    return digest.digest()
