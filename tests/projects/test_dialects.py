"""The cases in vendors' dialects are read in full, and assembly that is not read is reported."""

from pathlib import Path

import pytest

from fixture import Analysed

CASES = sorted(Path(__file__).parent.glob("builds/vendor-*/main.c"))


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.parent.name)
def test_nothing_is_left_unread(path, tmp_path):
    problems = Analysed(tmp_path, path.read_text(encoding="utf-8")).problems()
    assert [each for each in problems if not each.startswith("cannot find header")] == []


@pytest.mark.parametrize(
    "assembly", ["__asm { mov p, eax }", "__asm mov p, eax\n;", "__asm\nmov _p, a\n__endasm;"]
)
def test_assembly_that_names_a_variable_is_reported(assembly, tmp_path):
    analysed = Analysed(tmp_path, f"int x, *p = &x;\nint main(void) {{\n{assembly}\nreturn */*?*/p; }}")
    assert analysed.problems() == ["not analysed: assembly is not read"]
    assert analysed.targets() == {"x"}
