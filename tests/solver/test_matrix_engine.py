"""The Dyck algorithms on their own, and what is special about `matrix` behind the Solver."""

import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest

from pointsto_solver import ADDRESS, COPY, STORE, Solver, Statement, TooLarge, parse_statements
from pointsto_solver.engines import matrix_limit
from pointsto_solver.engines.dyck import Matrix, Work, bell_reach, d1_reach

TWO_ROUNDS = parse_statements(["a = &b", "c = &d", "*a = c", "e = &f", "*b = e"])


def finish(work: Work) -> Matrix:
    try:
        while True:
            next(work)
    except StopIteration as stop:
        return stop.value


def path(labels: str) -> tuple[Matrix, Matrix, Matrix]:
    up, down = (np.diag([label == wanted for label in labels], 1) for wanted in "&*")
    return np.eye(len(labels) + 1, dtype=np.bool_), up, down


@pytest.mark.parametrize("height", [1, 2, 3, 4, 7, 8, 33])
def test_bell_reach_joins_the_equal_heights_of_a_bell(height: int) -> None:
    level, up, down = path("&" * height + "*" * height)
    assert (finish(bell_reach(level, up, down)) == level | np.triu(level[::-1])).all()


def test_bell_reach_doubles_its_height_each_time() -> None:
    products = [sum(1 for _ in bell_reach(*path("&" * height + "*" * height))) for height in (15, 255)]
    assert products[1] <= 2 * products[0]


@pytest.mark.parametrize("seed", range(40))
def test_d1_reach_equals_the_grammar(seed: int) -> None:
    random = np.random.default_rng(seed)
    up, down = random.random((2, 24, 24)) < 0.045
    expected = level = np.eye(24, dtype=np.bool_)
    while ((wider := expected @ expected | up @ expected @ down) != expected).any():
        expected = wider
    assert (finish(d1_reach(level, up, down)) == expected).all()


def test_the_answers_are_the_matrix_engines_own() -> None:
    subject = Solver(TWO_ROUNDS).solve().solve(1, "matrix")
    assert (subject.bound, subject.complete) == (1, False)
    assert subject.points_to("d") == set()
    (location,) = subject.graph.sets.members[subject.set_number("b")]
    assert subject.memory.locations[location].name == "d"
    assert subject.witness("d", "f") == []


def test_witnesses_and_edits_work_after_the_matrix_engine() -> None:
    subject = Solver(TWO_ROUNDS).solve(engine="matrix")
    answers = subject.graph
    assert {step.statement for step in subject.witness("d", "f")} == set(TWO_ROUNDS)
    assert subject.graph is answers
    subject.update(removed=TWO_ROUNDS[:1])
    assert subject.solve(engine="matrix").solution() == {"c": {"d"}, "e": {"f"}}


def test_each_round_is_reported_as_it_ends() -> None:
    subject = Solver(TWO_ROUNDS)
    assert {subject.bound for _ in subject.steps(engine="matrix")} == {-1, 0, 1, 2}


def test_a_large_component_is_refused_at_the_first_step() -> None:
    names = [f"v{index}" for index in range(matrix_limit.MAX_COMPONENT + 1)]
    subject = Solver(Statement(COPY, *pair) for pair in pairwise(names))
    with pytest.raises(TooLarge, match="sparse or the cubic"):
        next(subject.steps(engine="matrix"))
    assert subject.solve().complete


def test_the_limit_is_for_each_component(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(matrix_limit, "MAX_COMPONENT", 2)
    subject = Solver(Statement(ADDRESS, f"p{index}", f"x{index}") for index in range(20))
    assert len(subject.solve(engine="matrix").solution()) == 20


def test_components_that_a_call_joins_are_refused_each_time(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(matrix_limit, "MAX_COMPONENT", 4)
    subject = Solver(parse_statements(["p = &f", "call p [a]", "a = &x", "b = f(0)", "c = b"]))
    for _ in range(2):
        with pytest.raises(TooLarge):
            subject.solve(engine="matrix")
    assert subject.solve().points_to("c") == {"x"}


def test_the_variable_that_joins_stores_stays_hidden() -> None:
    statements = [Statement(ADDRESS, "p", "x"), Statement(STORE, "p", "p"), Statement(STORE, "p", "q")]
    assert Solver(statements).solve(engine="matrix").solution() == {"p": {"x"}, "x": {"x"}}


def test_numpy_is_imported_only_for_the_matrix_engine() -> None:
    code = (
        "import sys, pointsto_solver as p; s = p.Solver([p.Statement(p.ADDRESS, 'a', 'b')])\n"
        "for engine in p.ENGINES: s.solve(engine=engine); print('numpy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == [
        "False",
        "False",
        "True",
    ]
