"""Programs that share a large library."""

import pytest

from fixture import Analysed

LIBRARY_FILES = 24


def project(programs, hook=False):
    files = {
        f"lib{i}.c": f"int *f{i + 1}(int *); int *f{i}(int *p) {{ return f{i + 1}(p); }}"
        for i in range(LIBRARY_FILES)
    }
    last = "return hook(p);" if hook else "return p;"
    files["last.c"] = f"int *hook(int *); int *f{LIBRARY_FILES}(int *p) {{ {last} }}"
    for i in range(programs):
        own = f"int *hook(int *p) {{ static int own{i}; return &own{i}; }}" if hook else ""
        files[f"test{i}.c"] = f"{own} int *f0(int *); int main(void) {{ int x{i}, */*?{i}*/p = f0(&x{i}); }}"
    return files


def test_a_few_stay_apart(tmp_path):
    assert Analysed(tmp_path, project(8)).targets("3") == {"x3"}


def test_many_are_solved_once_and_lose_nothing(tmp_path):
    analysed = Analysed(tmp_path, project(9))
    assert len(analysed.workspace.programs) == 1
    assert all(f"x{i}" in analysed.targets(str(i)) for i in range(9))


@pytest.mark.parametrize("which", [0, 8])
def test_those_that_each_define_what_the_library_calls_stay_apart(tmp_path, which):
    assert Analysed(tmp_path, project(9, hook=True)).targets(str(which)) == {f"own{which}"}
