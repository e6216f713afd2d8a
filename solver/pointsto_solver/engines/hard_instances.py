"""The paper's three reductions, as generators of programs that are hard for any solver.

They follow its figures where its text differs. In the triangle's item 4, j < i. The circuit's `*` chains
start at x_j and x_k, and an AND gate also has z_k = x_j. The orthogonal vectors are as printed, and only a
workload: they also answer yes for X = {11}, Y = {01}.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from ..statements import ADDRESS, COPY, LOAD, STORE, Statement


class Instance(NamedTuple):
    """A program, and the question whether `pointer` may point to `target`."""

    statements: list[Statement]
    pointer: str
    target: str = "s"


class Gate(NamedTuple):
    """Combines two different earlier entries of a circuit, given by index."""

    operator: Literal["and", "or"]
    left: int
    right: int


def triangle(nodes: int, edges: Iterable[tuple[int, int]]) -> Instance:
    """The answer is yes exactly if the undirected graph on 0 .. nodes-1 has a triangle."""
    statements = []
    for j, i in sorted({(min(edge), max(edge)) for edge in edges if edge[0] != edge[1]}):
        # The paper prints j > i for the store. Its figure and its proof have j < i.
        statements += [
            Statement(COPY, f"a{i}", f"b{j}"),
            Statement(ADDRESS, f"b{i}", f"c{j}"),
            Statement(STORE, f"a{i}", f"d{j}"),
        ]
    statements += _references(["s", *(f"d{i}" for i in range(nodes))])
    statements += _loads([f"c{i}" for i in reversed(range(nodes))])
    return Instance(statements, "c0")


def circuit(entries: Sequence[bool | Gate]) -> Instance:
    """The answer is yes exactly if the last entry of the monotone circuit is true.

    Entry i is true when z_i flows to x_i. The paper's text starts the `*` chains at y_j and y_k, and
    leaves out `z_k = x_j` for an AND gate. This follows its figure.
    """
    statements = []
    for i, entry in enumerate(entries, 1):
        if isinstance(entry, Gate):
            j, k = sorted((entry.left + 1, entry.right + 1))
            if not 0 < j < k < i:
                raise ValueError(f"the gate at index {i - 1} must combine two different earlier entries")
            if entry.operator == "and":
                statements += [*_probe(i, j, k), Statement(COPY, f"z{k}", f"x{j}")]
            else:
                statements += [*_probe(i, j, j), *_probe(i, k, k)]
            statements.append(Statement(STORE, f"y{i}", f"z{i}"))
        elif entry:
            statements.append(Statement(COPY, f"x{i}", f"z{i}"))
    statements.append(Statement(ADDRESS, f"z{len(entries)}", "s"))
    return Instance(statements, f"x{len(entries)}")


def _probe(gate: int, first: int, last: int) -> list[Statement]:
    """Makes y_gate point to x_gate if z_first flows to x_last. Each gate's chains have their own length."""
    rising = [f"x{gate}", *(f"x{gate}.{first}.{at}" for at in range(1, gate)), f"z{first}"]
    falling = [f"x{last}", *(f"y{gate}.{last}.{at}" for at in range(1, gate - 1)), f"y{gate}"]
    return [*_references(rising), *_loads(falling)]


def orthogonal_vectors(xs: Sequence[Sequence[int]], ys: Sequence[Sequence[int]]) -> Instance:
    """The answer is yes if some x and y are orthogonal, but can also be yes if none are.

    That is how the reduction behaves as printed, so it serves only as a workload.
    """
    dimensions = {len(vector) for vector in (*xs, *ys)}
    if len(dimensions) > 1 or any(size == 0 or size % 2 for size in dimensions):
        raise ValueError("the vectors must all have the same length, which must be even and positive")
    statements: list[Statement] = []
    for i, x in enumerate(xs):
        statements += _vector(x, f"a{i}.", f"b{i}.", stores_at=0)
        statements.append(Statement(ADDRESS, f"b{i}.{len(x)}", "s"))
    for i, y in enumerate(ys):
        statements += _vector(y, f"u{i}.", f"v{i}.", stores_at=1)
        statements.append(Statement(COPY, "t", f"u{i}.{len(y)}"))
    return Instance(statements, "t")


def _vector(bits: Sequence[int], pointer: str, value: str, stores_at: int) -> Iterator[Statement]:
    """The two sides mirror each other: one loads and stores at even coordinates, the other at odd."""
    for j, bit in enumerate(bits, 1):
        here = f"{pointer}{j}"
        if j % 2 == stores_at:
            before = f"{pointer}{j - 1}" if j > 1 else "z"
            yield Statement(STORE, here, f"{value}{j}")
            yield Statement(LOAD, here, before)
            if not bit:
                yield Statement(COPY, here, before)
        else:
            holder = f"{value}{j - 1}" if j > 1 else "z"
            yield Statement(ADDRESS, holder, here)
            if not bit:
                yield from _references([here, f"{here}.hat", holder])


def _references(names: list[str]) -> list[Statement]:
    return [Statement(ADDRESS, after, before) for before, after in pairwise(names)]


def _loads(names: list[str]) -> list[Statement]:
    return [Statement(LOAD, after, before) for before, after in pairwise(names)]
