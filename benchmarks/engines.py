"""Times the three engines, to the fixpoint, on dense instances and on the statement files given.

Prints a Markdown table. Each time is from one run, and each ratio is to `sparse` in the same row.
"""

import argparse
import gc
import time
from collections.abc import Iterator
from importlib import import_module
from itertools import combinations
from pathlib import Path
from random import Random

from pointsto_solver import (
    ADDRESS,
    COPY,
    ENGINES,
    LOAD,
    STORE,
    Solver,
    Statement,
    TooLarge,
    parse_statements,
)
from pointsto_solver.engines.hard_instances import Gate, circuit, orthogonal_vectors, triangle

Workload = tuple[str, list[Statement]]


def dense_instances(size: int) -> Iterator[Workload]:
    """Programs of about `size` variables each."""
    random = Random(0)

    nodes = size // 4
    edges = [pair for pair in combinations(range(nodes), 2) if random.random() < 0.5]
    yield f"triangle, {nodes} nodes", triangle(nodes, edges).statements

    count = size // 30
    xs, ys = ([[random.randrange(2) for _ in range(8)] for _ in range(count)] for _ in range(2))
    yield f"orthogonal vectors, {count} + {count}", orthogonal_vectors(xs, ys).statements

    entries: list[bool | Gate] = [True, True, False]
    while 3 * len(entries) ** 2 < 2 * size:
        entries.append(Gate(random.choice(("and", "or")), *random.sample(range(len(entries)), 2)))
    yield f"circuit, {len(entries)} entries", circuit(entries).statements

    kinds = random.choices((ADDRESS, COPY, LOAD, STORE), k=20 * size)
    yield (
        f"random, {size} variables",
        [Statement(kind, f"v{random.randrange(size)}", f"v{random.randrange(size)}") for kind in kinds],
    )


def measure(statements: list[Statement], engine: str, limit: float) -> tuple[float, Solver] | str:
    """The seconds taken and the result, or why there is none."""
    gc.collect()
    start = time.perf_counter()
    solver = Solver(statements)
    try:
        for _ in solver.steps(engine=engine):
            if time.perf_counter() - start > limit:
                return f"over {limit:g} s"
    except TooLarge:
        return "too large"
    return time.perf_counter() - start, solver


def row(name: str, statements: list[Statement], limit: float) -> list[str]:
    cells, fixpoint = [], ""
    seconds: dict[str, float] = {}
    fact_counts = set()
    for engine in ENGINES:
        outcome = measure(statements, engine, limit)
        if isinstance(outcome, str):
            cells.append(outcome)
            continue
        seconds[engine], solver = outcome
        ratio = f" ({seconds[engine] / seconds['sparse']:.2f}x)" if "sparse" in seconds else ""
        cells.append(f"{seconds[engine]:.3f} s{ratio}")
        pointers = {statement.a for statement in statements if statement.kind in (COPY, LOAD)}
        fact_counts.add(sum(len(solver.locations(pointer)) for pointer in pointers))
        if engine != "cubic":
            fixpoint = str(solver.bound)
        del outcome, solver  # or the next engine would share memory and collections with this result
    if len(fact_counts) > 1:
        raise SystemExit(f"the engines disagree on {name}")
    return [name, f"{len(statements):,}", fixpoint, *cells, min(seconds, key=seconds.__getitem__, default="")]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="as written by `pointsto extract`")
    parser.add_argument("--size", type=int, default=1000, help="variables per dense instance; 0 for none")
    parser.add_argument("--limit", type=float, default=300, help="seconds after which an engine is stopped")
    arguments = parser.parse_args()

    workloads = list(dense_instances(arguments.size)) if arguments.size > 0 else []
    for path in arguments.files:
        try:
            with path.open(encoding="utf-8") as lines:
                workloads.append((path.stem, parse_statements(lines)))
        except (OSError, ValueError) as error:
            parser.error(f"{path}: {error}")
    # The engines import these on first use, which would count against whichever ran first.
    for module in ("scipy.sparse.csgraph", "pointsto_solver.engines.matrix"):
        import_module(module)

    header = ["Program", "Statements", "Fixpoint at j", *(f"`{engine}`" for engine in ENGINES), "Fastest"]
    print_row(header)
    print_row(["---"] * len(header))
    for name, statements in workloads:
        print_row(row(name, statements, arguments.limit))


def print_row(cells: list[str]) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
