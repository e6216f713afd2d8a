"""Half-typed code is checked too, and its findings lie in the file."""

import random
import re
from pathlib import Path

import pytest

from pointsto_server import checks

CASES = sorted((Path(__file__).parent / "cases").glob("*.c"))
STRAYS = (
    "goto again;",
    "again:",
    "break;",
    "continue;",
    "case 1:",
    "while (1)",
    "*",
    "&",
    "0",
    "(",
    "}",
    ",",
)


def damaged(text, rng):
    words = re.findall(r"\w+|\s+|.", re.sub(r"#include.*|//.*", "", text))
    for _ in range(12):
        words[rng.randrange(len(words))] = rng.choice(["", rng.choice(words), f" {rng.choice(STRAYS)} "])
    return "".join(words)


@pytest.mark.parametrize("case", CASES, ids=lambda path: path.stem)
def test_damaged_cases(analyse, case):
    rng, project = random.Random(case.stem), analyse("")
    for _ in range(3):
        project.edit(text := damaged(case.read_text(encoding="utf-8"), rng))
        for finding in checks.findings(project.view, str(project.folder / "main.c"), "all"):
            for span in (finding.span, *(each.span for each in finding.related)):
                assert span.end_column <= len(text.split("\n")[span.end_line])
