"""Statement files that a release wrote, with the solutions that it gave."""

import json
from pathlib import Path

import pytest

import pointsto_solver
from pointsto_solver import ENGINES, Solver, format_statements, parse_statements

FILES = sorted((Path(__file__).parent / "released").glob("*.txt"))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_released_file_has_its_released_solution(path, engine):
    solver = Solver(parse_statements(path.read_text().splitlines())).solve(engine=engine)
    expected = json.loads(path.with_suffix(".json").read_text())["points_to"]
    assert {pointer: sorted(targets) for pointer, targets in solver.solution().items()} == expected


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_released_file_is_written_back_unchanged(path):
    lines = path.read_text().splitlines()
    assert list(format_statements(parse_statements(lines))) == lines


def test_the_released_names_are_exported():
    released = "ADDRESS COPY ENGINES LOAD STORE Solver Statement StatementFileError TooLarge"
    for name in [*released.split(), "format_statements", "parse_statements"]:
        assert name in pointsto_solver.__all__
        assert hasattr(pointsto_solver, name)
