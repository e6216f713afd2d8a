"""`extract` and `solve`."""

import io
from pathlib import Path

import pytest
from command_line import write

from pointsto_server.analysis import Workspace
from pointsto_solver import ENGINES

EXAMPLE = str(Path(__file__).parents[2] / "examples" / "scheduler")
STATEMENTS = "# a comment\na = &b\nc = &d\n*a = c\ne = *a\n"


@pytest.mark.parametrize("engine", ENGINES)
def test_solving_the_extracted_statements_gives_the_programs_own_sets(cli, engine):
    extracted = cli("extract", EXAMPLE)
    assert (extracted.status, extracted.err) == (0, "")
    write({"statements.txt": extracted.out})
    solved = cli("solve", "--json", "--engine", engine, "statements.txt").json
    (program,) = Workspace(EXAMPLE).run().programs.values()
    assert solved["complete"]
    assert solved["points_to"] == {name: sorted(each) for name, each in program.solver.solution().items()}
    assert solved["points_to"]["main.c:drive:robot"] == ["main.c:rover"]


def test_extract_takes_one_program_of_several(cli):
    write({"tool.c": "int marked, *p = &marked;\nint main(void) {}\n"})
    largest, named = cli("extract"), cli("extract", "tool.c")
    assert "of 2 programs this is that of main.c" in largest.err
    assert ("&marked" in largest.out, "&marked" in named.out, named.err) == (False, True, "")


def test_solve_as_text(cli):
    write({"s.txt": STATEMENTS})
    assert cli("solve", "s.txt").lines == ["a -> b", "b -> d", "c -> d", "e -> d", "Complete (j = 1)"]
    assert cli("solve", "s.txt", "--engine", "cubic").lines[-1] == "Complete"


@pytest.mark.parametrize("engine", ["sparse", "matrix"])
def test_solve_to_a_bound(cli, engine):
    write({"s.txt": STATEMENTS})
    assert cli("solve", "s.txt", "--json", "--bound", "0", "--engine", engine).json == {
        "complete": False,
        "bound": 0,
        "points_to": {"a": ["b"], "c": ["d"]},
    }


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")])
def test_solve_reads_standard_input_however_it_was_saved(cli, monkeypatch, encoding, newline):
    data = STATEMENTS.replace("\n", newline).encode(encoding)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert cli("solve", "-", "--json").json["points_to"]["e"] == ["d"]


@pytest.mark.parametrize("line", ["a =", "a b", "*a = &b", "= b", "a = b c", 'a = "b'])
def test_a_malformed_line_is_reported_by_number(cli, line):
    write({"s.txt": f"a = &b\r\n\r\n# a form\ffeed\r\n{line}\r\n"})
    assert cli("solve", "s.txt").refusal.startswith("s.txt: line 4: ")


def test_the_matrix_engine_refuses_a_large_file_and_names_the_others(cli):
    write({"s.txt": "v0 = &x\n" + "".join(f"v{i + 1} = *v{i}\n" for i in range(20_000))})
    refusal = cli("solve", "s.txt", "--engine", "matrix").refusal
    assert "sparse" in refusal and "cubic" in refusal
