"""Scores the programs in cases/, whose assertions also hold when they are compiled and run."""

import re
from pathlib import Path

import pytest

CASES = Path(__file__).parent / "cases"
ASSERTION = re.compile(r"\b(MAY|NO)ALIAS\((.*)\);")


def operands(text):
    depth = 0
    for at, character in enumerate(text):
        depth += (character in "([{") - (character in ")]}")
        if character == "," and not depth:
            return text[:at], text[at + 1 :]
    raise ValueError(text)


@pytest.mark.parametrize("name", ["aggregates.c", "calls.c", "parsing.c"])
def test_every_verdict_is_right(analyse, name):
    expected = {}

    def with_markers(match):
        n, (left, right) = len(expected), operands(match[2])
        expected[n, match[0]] = match[1].lower()
        return f"{{ void */*?a{n}*/a_ = (void *)({left}), */*?b{n}*/b_ = (void *)({right}); }}"

    text = ASSERTION.sub(with_markers, (CASES / name).read_text())
    analysed = analyse({"main.c": text, "alias_check.h": (CASES / "alias_check.h").read_text()})
    assert expected
    assert {(n, line): analysed.alias(f"a{n}", f"b{n}") for n, line in expected} == expected
