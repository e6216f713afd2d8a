"""The paper's own example, the public API's edges, and edits that need special care."""

import re
from pathlib import Path

import pytest
from brute_force import Machine
from random_programs import SHAPES

import pointsto_solver
from pointsto_solver import ENGINES, STORE, Solver, Statement, parse_statements, solver
from pointsto_solver.statements import SHAPE, Shape

DOC = (Path(__file__).parents[2] / "docs" / "solver.md").read_text(encoding="utf-8")


def program(text: str) -> list[Statement]:
    return parse_statements(text.split(";"))


def shaped(text: str) -> list[Statement]:
    """Statements that may use the keys in `SHAPES`."""
    return parse_statements([*pointsto_solver.format_statements(SHAPES), *text.split(";")])[len(SHAPES) :]


# The paper prints `d = &a`, but its witness uses `d = a`.
FIRST_EXAMPLE = "b = &a; d = a; c = &b; d = &c; *d = c; d = *e; e = *d; e = &f"


@pytest.mark.parametrize("engine", ["sparse", "matrix"])
def test_the_papers_example_needs_two_stores(engine: str) -> None:
    subject = Solver(program(FIRST_EXAMPLE))
    assert "b" not in subject.solve(1, engine).points_to("b")
    assert not subject.complete
    assert subject.solve(2, engine).points_to("b") == {"a", "b"}


def test_the_papers_example_as_printed_lacks_its_fact() -> None:
    assert not Solver(program(FIRST_EXAMPLE.replace("d = a", "d = &a"))).may_point_to("b", "b")


def test_the_papers_witness_gives_the_sets_in_its_figure() -> None:
    machine = Machine([])
    for statement in program("b = &a; c = &b; d = &c; e = *d; d = *e; *d = c; d = a; *d = c"):
        machine.execute(statement)
    assert machine.solution() == {"a": {"b"}, "b": {"a", "b"}, "c": {"b"}, "d": {"a", "b", "c"}, "e": {"b"}}


@pytest.mark.parametrize("engine", ENGINES)
def test_our_witness_for_the_papers_example_uses_the_same_statements(engine: str) -> None:
    steps = Solver(program(FIRST_EXAMPLE)).solve(engine=engine).witness("b", "b")
    assert {step.statement for step in steps} == set(program(FIRST_EXAMPLE)) - set(program("e = &f"))
    assert sum(step.statement.kind == STORE for step in steps) == 2


def test_a_witness_can_leave_out_how_its_pointers_were_set_up() -> None:
    subject = Solver(program("p = &x; v = &y; *p = v")).solve()
    assert [step.statement for step in subject.witness("x", "y", max_depth=0)] == program("v = &y; *p = v")
    assert subject.witness("x", "x") == []


def test_may_point_to_stops_at_the_first_round_that_answers_yes() -> None:
    subject = Solver(program(FIRST_EXAMPLE))
    assert subject.may_point_to("d", "a")
    assert subject.bound < 1
    assert not subject.may_point_to("d", "nothing")
    assert subject.complete


def test_a_query_may_come_while_a_solve_is_paused(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(solver, "_STATEMENTS_PER_PAUSE", 1)
    subject = Solver(program(FIRST_EXAMPLE))
    steps = subject.steps()
    next(steps)
    assert subject.may_point_to("b", "b")
    list(steps)
    subject.update(removed=program("d = a"))
    assert not subject.may_point_to("b", "b")


def test_a_statement_added_twice_holds_until_removed_twice() -> None:
    subject = Solver(program("a = &b; a = &b")).solve()
    subject.update(removed=program("a = &b"))
    assert subject.complete
    assert subject.points_to("a") == {"b"}
    subject.update(removed=program("a = &b"))
    assert subject.solve().solution() == {}


def test_a_refused_update_changes_nothing() -> None:
    subject = Solver(program("a = &b")).solve()
    with pytest.raises(ValueError, match="never added"):
        subject.update(program("c = a"), program("a = &b; x = y"))
    assert list(subject.statements) == program("a = &b")
    subject.update(program("c = a"))
    assert subject.solve().solution() == {"a": {"b"}, "c": {"b"}}


@pytest.mark.parametrize(
    ("bound", "engine", "message"), [(None, "fast", "unknown"), (1, "cubic", "no rounds")]
)
def test_bad_choices_are_refused(bound: int | None, engine: str, message: str) -> None:
    with pytest.raises(ValueError, match=message):
        Solver().solve(bound, engine)


FIELD_OF_O = "a = &o; b = step a field shape=node offset=8"


def test_an_object_whose_declaration_goes_is_a_plain_variable_again() -> None:
    subject = Solver([*SHAPES, *shaped(f"object o node; {FIELD_OF_O}")]).solve()
    assert subject.points_to("b") == {"o+8"}
    subject.update(removed=shaped("object o node"))
    assert subject.solve().points_to("b") == {"o"}


def test_an_earlier_declaration_holds_again_when_the_later_one_goes() -> None:
    subject = Solver([*SHAPES, *shaped(f"object o node; object o int; {FIELD_OF_O}")])
    subject.update(removed=shaped("object o int"))
    assert subject.solve().points_to("b") == {"o+8"}


def test_removing_an_object_with_its_uses_keeps_the_rest_solved() -> None:
    local = shaped(f"object o node; {FIELD_OF_O}")
    subject = Solver([*SHAPES, *local, *program("x = &y")]).solve()
    subject.update(removed=local)
    assert subject.solution() == {"x": {"y"}}


def test_a_key_may_be_given_another_shape() -> None:
    word, number = (Statement(SHAPE, "k", "", Shape("k", kind, 8)) for kind in ("word", "number"))
    subject = Solver(program("shape k word size=8; object o k; a = &o; *a = a")).solve()
    assert subject.points_to("o") == {"o"}
    subject.update([number], [word])
    assert subject.solve().points_to("o") == set()


def test_the_documented_example_runs(capsys: pytest.CaptureFixture[str]) -> None:
    (code,) = re.findall(r"```python\n(.*?)```", DOC, re.DOTALL)
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", code)


def test_the_documented_statement_file_solves() -> None:
    (text,) = re.findall(r"```text\n(.*?)```", DOC, re.DOTALL)
    assert Solver(parse_statements(text.splitlines())).solve().points_to("got") == {"x"}


def test_every_public_name_is_documented() -> None:
    assert [name for name in pointsto_solver.__all__ if f"`{name}" not in DOC] == []


@pytest.mark.parametrize("engine", ENGINES)
def test_each_object_has_its_own_hidden_slots(engine: str) -> None:
    statements = program(
        "a = &left; b = &right; s = step a hidden slot=items; t = step b hidden slot=items;"
        "u = step a hidden slot=keys; p = &x; q = &y; *s = p; *t = q; *u = q;"
        "again = step a hidden slot=items; got = *again"
    )
    solved = Solver(statements).solve(engine=engine)
    assert solved.points_to("got") == {"x"}
    assert Statement(STORE, "s", "p") in [each.statement for each in solved.witness("got", "x")]
    solved.update(removed=[Statement(STORE, "s", "p")])
    assert solved.solve(engine=engine).points_to("got") == set()
