from itertools import islice, pairwise
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_programs import shaped_program
from statement_fuzzing import damaged_file, is_accepted

from pointsto_solver import Solver, Statement, StatementFileError, format_statements, parse_statements
from pointsto_solver.consistency import MAX_SHAPE_DEPTH
from pointsto_solver.statements import (
    ADDRESS,
    CALL,
    COPY,
    LOAD,
    OBJECT,
    OFFSET,
    PUN,
    SHAPE,
    STORE,
    Call,
    Shape,
    Step,
)

AWKWARD = ["src/a b.c:main:p", "f(0)", "obj+8", "*f:p@3", "struct node#1a2b", "*void", "a\nb", '"', "-8"]
KEYWORDS = ["call", "step", "shape", "object", "pun", "offset", "size", "members"]
names = st.sampled_from(AWKWARD) | st.sampled_from(KEYWORDS) | st.text(min_size=1)


def test_the_plain_forms() -> None:
    lines = ["\ufeff# comment", "a = &b", "", "a=b  # why\r\n", "\ta = * b", "*a=b\n"]
    statements = [Statement(kind, "a", "b") for kind in (ADDRESS, COPY, LOAD, STORE)]
    assert parse_statements(lines) == statements
    assert list(format_statements(statements)) == ["a = &b", "a = b", "a = *b", "*a = b"]


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(names, names, names)
def test_any_name_survives_in_any_place(a: str, b: str, key: str) -> None:
    statements = [
        *(Statement(kind, a, b) for kind in (ADDRESS, COPY, LOAD, STORE)),
        Statement(OFFSET, a, b, Step("bytes", key, -8, key)),
        Statement(CALL, a, b, Call((a, "", b), (b,), key, ((a, b), (b, a)))),
        Statement(CALL, "", b, Call()),
        Statement(OBJECT, a, key),
        Statement(PUN, key, key),
        Statement(SHAPE, key, "", Shape(key, "record", 16, a, ((0, b, ""), (8, "", "")))),
    ]
    assert parse_statements("\n".join(format_statements(statements)).splitlines()) == statements


def test_random_programs_round_trip() -> None:
    for seed in range(30):
        statements = shaped_program(Random(seed))
        assert parse_statements(format_statements(statements)) == statements


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("a", "expected '=', found the end of the line"),
        ("a = ", "expected a name"),
        ("a = b c", "expected the end of the line, found 'c'"),
        ("*a = *b", "expected a name, found '*'"),
        ('a = "b', "JSON string"),
        (r'a = "\q"', "JSON string"),
        ('"" = b', "name is empty"),
        ("a = &b+" + "9" * 5000, "too large"),
        ("call f [a b]", "expected ',' or ']'"),
        ("call f [" + "[" * 5000, "expected a name"),
        ("call f [] signature=none", "'none' is not declared"),
        ("a = step b jump", "unknown step kind"),
        ("a = step b bytes offset=x", "whole number"),
        ("a = step b field offset=-8", "negative"),
        ("a = step b fits shape=none", "not declared"),
        ("object a none", "not declared"),
        ("pun int none", "not declared"),
        ("shape int word size=8", "another layout"),
        ("shape k blob", "unknown shape kind"),
        ("shape k word size=-1", "negative"),
        ("shape k array", "exactly one member"),
        ("shape k word members=[[0, m, int]]", "no members"),
        ("shape k record members=[[-4, m, int]]", "negative"),
        ("shape k record members=[[0, m, none]]", "not declared"),
        ("shape k record members=[[0, m, int], [4, n, k]]", "contains itself"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_line_is_named_with_its_cause(line: str, cause: str) -> None:
    with pytest.raises(StatementFileError) as caught:
        parse_statements(["# first", "shape int number size=4", line, "x = y"])
    assert caught.value.line == 3
    assert str(caught.value).startswith("line 3: ")
    assert cause in caught.value.cause


def nested(depth: int, copies: int = 1) -> list[str]:
    keys = [f"k{level}" for level in range(depth)]
    records = [
        f"shape {outer} record size=8 members=[{', '.join([f'[0, m, {inner}]'] * copies)}]"
        for outer, inner in pairwise(keys)
    ]
    return [*records, f"shape {keys[-1]} pointer size=8 name=void"]


def test_the_deepest_shape_allowed_solves() -> None:
    uses = ["object o k0", "a = &o", "b = step a field shape=k0", "*b = a"]
    assert Solver(parse_statements([*nested(MAX_SHAPE_DEPTH), *uses])).may_point_to("o", "o")


@pytest.mark.parametrize(("depth", "copies", "cause"), [(5000, 1, "deep"), (60, 2, "parts")])
def test_shapes_too_large_to_lay_out_are_refused(depth: int, copies: int, cause: str) -> None:
    with pytest.raises(StatementFileError, match=cause):
        parse_statements(nested(depth, copies))


@pytest.mark.parametrize(
    "lines",
    [
        "shape none record; object o pair; a = step a field shape=none offset=8",
        "shape u union members=[[0, m, pairs]]; object o u; a = step a bytes shape=char offset=8",
    ],
    ids=["empty record", "endless array in a union"],
)
def test_a_step_in_a_loop_reaches_few_locations(lines: str) -> None:
    shapes = [
        "shape char byte size=1",
        "shape p pointer size=8 name=void",
        "shape pair record size=16 members=[[0, x, p], [8, y, p]]",
        'shape pairs array members=[[0, "", pair]]',
    ]
    solver = Solver(parse_statements([*shapes, "a = &o", *lines.split(";")]))
    list(islice(solver.steps(), 8))
    assert solver.complete


def test_damaged_files_are_refused_or_solved() -> None:
    accepted = sum(is_accepted(damaged_file(seed)) for seed in range(600))
    assert 60 < accepted < 540
