"""Each file in cases/ gets exactly the findings that its comments mark.

`// expect: CODE` marks a warning, and `// hint: CODE` a hint. Hints on other lines fail too.
"""

import re
from pathlib import Path

import pytest

from pointsto_server import checks

CASES = sorted((Path(__file__).parent / "cases").glob("*.c"))
SEVERITIES = {"expect": checks.WARNING, "hint": checks.HINT}


@pytest.mark.parametrize("case", CASES, ids=lambda path: path.stem)
def test_exactly_the_marked_findings(analyse, case):
    text = case.read_text(encoding="utf-8")
    lines = [line.strip() for line in text.splitlines()]
    marked = {
        (number + 1, SEVERITIES[mark], code, line)
        for number, line in enumerate(lines)
        for mark, code in re.findall(r"// (expect|hint): ([a-z-]+)", line)
    }
    project = analyse(text)
    found = {
        (each.span.line + 1, each.severity, each.code, lines[each.span.line])
        for each in checks.findings(project.view, str(project.folder / "main.c"))
    }
    assert project.problems() == []
    assert (sorted(marked - found), sorted(found - marked)) == ([], [])
