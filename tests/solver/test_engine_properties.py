"""Every engine against brute force, on random programs, edits and interruptions."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from itertools import islice
from random import Random

import pytest
from brute_force import Machine, fixpoint, includes, rounds
from hypothesis import given, settings
from hypothesis import strategies as st
from random_programs import SHAPES, plain_program, plain_statement, shaped_program, shaped_statement

from pointsto_solver import ENGINES, Solver, Statement, solver
from pointsto_solver.c_memory import memory, prefilter
from pointsto_solver.engines import graph, hub_index, hubs, sparse
from pointsto_solver.statements import DECLARATIONS

EXAMPLES = 200
Generate = Callable[[Random], list[Statement]]


@contextmanager
def low_thresholds(random: Random) -> Iterator[None]:
    """Makes tiny programs take the paths that are meant for large ones."""
    collapse_after = random.choice([0, 0, 10, 20_000])
    close, sweep = graph.Graph.close, graph.Graph._sweep
    sweeping = set()

    def noted_sweep(self: graph.Graph) -> Iterator[None]:
        sweeping.add(self)
        try:
            yield from sweep(self)
        finally:
            sweeping.discard(self)

    def restless_close(self: graph.Graph, on_store: Callable[[graph.Rule], None]) -> Iterator[None]:
        # Collapses and sweeps also wait for work in proportion to the graph, which no threshold lowers.
        for _ in close(self, on_store):
            # A collapse makes new sets, which the engine never does while a sweep is paused.
            if collapse_after == 0 and random.random() < 0.03 and self not in sweeping:
                self.collapse_cycles()
            if random.random() < 0.1:
                yield from sweep(self)
            yield

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(graph.Graph, "close", restless_close)
        patch.setattr(graph.Graph, "_sweep", noted_sweep)
        patch.setattr(graph, "_WORK_PER_PAUSE", random.choice([0, 0, 10]))
        patch.setattr(hubs, "_SMALLEST_HUB", random.choice([2, 3]))
        patch.setattr(graph, "_IMPLIED_PER_PAUSE", random.choice([1, 1000]))
        patch.setattr(graph, "_MANY_EDGES", random.choice([1, 6]))
        patch.setattr(hub_index, "_SMALLEST", random.choice([2, 24]))
        patch.setattr(memory, "_FEWEST_FOR_BULK", random.choice([2, 3, 120]))
        patch.setattr(memory, "_FEWEST_TO_REMEMBER", random.choice([1, 500]))
        patch.setattr(prefilter, "_FEWEST_TO_SIFT", random.choice([1, 8]))
        patch.setattr(graph, "_MIN_WORK_BEFORE_COLLAPSE", collapse_after)
        patch.setattr(graph, "_MOST_TO_BE_SMALL", random.choice([0, 150_000]))
        patch.setattr(graph, "_MIN_BYTES_BEFORE_SWEEP", 0)
        patch.setattr(graph, "_EFFORT_PER_PAUSE", random.choice([0, 5000]))
        patch.setattr(sparse, "_STORES_PER_PAUSE", 1)
        patch.setattr(solver, "_STATEMENTS_PER_PAUSE", random.choice([2, 1000]))
        patch.setattr(solver, "_ALWAYS_RETRACT_UP_TO", random.choice([3, 2000, 2000]))
        yield


def on_random_programs(check: Callable[[Random, Generate], None]) -> Callable[..., None]:
    @pytest.mark.parametrize("generate", [plain_program, shaped_program])
    @settings(max_examples=EXAMPLES, derandomize=True, deadline=None, database=None)
    @given(seed=st.integers(0, 1 << 32))
    def test(generate: Generate, seed: int) -> None:
        random = Random(seed)
        with low_thresholds(random):
            check(random, generate)

    return test


def interrupt(random: Random, subject: Solver, engine: str) -> None:
    for _ in islice(subject.steps(engine=engine), random.choice([1, 3, 10, 30, 100]) + random.randrange(5)):
        pass


def assert_truthful(subject: Solver, expected: list[dict[str, set[str]]]) -> None:
    found = subject.solution()
    assert includes(expected[-1], found)
    if subject.bound >= 0:
        assert includes(found, expected[min(subject.bound, len(expected) - 1)])
    if subject.complete:
        assert found == expected[-1]


def assert_witnesses_replay(random: Random, subject: Solver) -> None:
    names = [name for name in subject.graph.numbers if "<" not in name]
    facts = sorted((pointer, target) for pointer in names for target in subject.points_to(pointer))
    reference = Machine(subject.statements)
    for statement in subject.statements:
        if statement.kind not in DECLARATIONS:
            reference.execute(statement)
    for pointer, target in random.sample(facts, min(len(facts), 12)):
        reference.held.clear()
        for statement, _ in subject.witness(pointer, target):
            # The memory model's own statements always involve one of its own variables.
            assert statement in subject.statements or _marks(statement)
            reference.execute(statement)
        assert target in reference.points_to(pointer), subject.witness(pointer, target)


def _marks(statement: Statement) -> set[str]:
    return {mark for mark in ("<", "+any", "+loose", "~") if mark in statement.a + statement.b}


def check_every_bound(random: Random, generate: Generate, engine: str) -> None:
    program = generate(random)
    expected = rounds(program)
    subject = Solver(program)
    for bound, solution in enumerate(expected):
        for _ in islice(subject.steps(bound, engine), random.randrange(10)):
            pass
        subject.solve(bound, engine)
        assert subject.solution() == solution
        assert subject.bound == bound
        if bound < len(expected) - 1:
            assert not subject.complete
    # A store may still have to fill one of the memory model's own cells, which no solution shows.
    assert subject.complete or generate is shaped_program
    assert subject.solve(engine=engine).complete
    assert subject.solution() == expected[-1]


@on_random_programs
def test_sparse_equals_brute_force_at_every_bound(random: Random, generate: Generate) -> None:
    check_every_bound(random, generate, "sparse")


@on_random_programs
def test_matrix_equals_brute_force_at_every_bound(random: Random, generate: Generate) -> None:
    check_every_bound(random, generate, "matrix")


@on_random_programs
def test_cubic_equals_brute_force_at_the_fixpoint(random: Random, generate: Generate) -> None:
    program = generate(random)
    subject = Solver(program).solve(engine="cubic")
    assert subject.complete
    assert subject.solution() == fixpoint(program)


@on_random_programs
def test_engines_take_over_from_each_other(random: Random, generate: Generate) -> None:
    program = generate(random)
    expected = rounds(program)
    subject = Solver(program)
    for _ in range(4):
        interrupt(random, subject, random.choices(ENGINES, [3, 3, 1])[0])
        assert_truthful(subject, expected)
    assert subject.solve(engine=random.choice(["sparse", "cubic"])).complete
    assert subject.solution() == expected[-1]


@on_random_programs
def test_a_paused_run_survives_other_runs_and_edits(random: Random, generate: Generate) -> None:
    *program, last = generate(random)
    expected = rounds(program)
    subject = Solver(program)
    steps = subject.steps(engine=random.choices(ENGINES, [5, 2, 1])[0])
    for _ in range(6):
        for _ in islice(steps, random.randrange(1, 12)):
            assert_truthful(subject, expected)
        for _ in islice(subject.steps(), random.randrange(12)):
            assert_truthful(subject, expected)
    still_running = next(steps, True) is None
    subject.update([last])
    list(steps if still_running else subject.steps())
    assert subject.complete
    assert subject.solution() == fixpoint(subject.statements)


@on_random_programs
def test_replaying_a_witness_produces_its_fact(random: Random, generate: Generate) -> None:
    subject = Solver(generate(random))
    engine = random.choice(ENGINES)
    interrupt(random, subject, engine)
    assert_witnesses_replay(random, subject)
    assert_witnesses_replay(random, subject.solve(engine=engine))


def check_edits(random: Random, generate: Generate) -> None:
    program = generate(random)
    fixed = len(SHAPES) if generate is shaped_program else 0
    subject = Solver(program)
    if random.random() < 0.7:
        subject.solve()
    for _ in range(5):
        removed = random.sample(program[fixed:], min(len(program) - fixed, random.randint(0, 3)))
        added = [
            shaped_statement(random) if fixed else plain_statement(random, 8)
            for _ in range(random.randint(0, 3))
        ]
        program += added
        for statement in removed:
            program.remove(statement)
        subject.update(added, removed)
        assert set(subject.statements) == set(program)
        # Their order decides between two declarations of one object.
        expected = rounds(subject.statements)
        assert_truthful(subject, expected)
        if random.random() < 0.5:
            interrupt(random, subject, random.choices(ENGINES, [5, 3, 1])[0])
        else:
            subject.solve(random.choice([0, 1, None]))
        assert_truthful(subject, expected)
    assert subject.solve().complete
    assert subject.solution() == fixpoint(subject.statements) == Solver(subject.statements).solve().solution()
    assert_witnesses_replay(random, subject)


@on_random_programs
def test_edits_end_as_a_fresh_solve_would(random: Random, generate: Generate) -> None:
    check_edits(random, generate)


def test_the_random_edits_reach_the_paths_meant_for_large_programs(monkeypatch: pytest.MonkeyPatch) -> None:
    reached: Counter[str] = Counter()
    retract = solver.retract

    @wraps(retract)
    def watched(subject: graph.Graph, statements: list[Statement], most_nodes: int) -> bool:
        cycles = len(subject.cycles)
        done = retract(subject, statements, most_nodes)
        reached["fresh solve"] += not done
        reached["split cycle"] += len(subject.cycles) < cycles
        reached["load hub"] += bool(subject.gathered)
        reached["store hub"] += bool(subject.scattered)
        reached["freed sets"] += len(subject.sets.members) <= max(subject.sets.members)
        reached["edit in mid-round"] += not subject.is_closed
        return done

    monkeypatch.setattr(solver, "retract", watched)
    for seed in range(40):
        random = Random(seed)
        with low_thresholds(random):
            check_edits(random, plain_program)
    assert min(reached.values()) >= 5, reached
