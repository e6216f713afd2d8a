"""Programs that share a large library."""

import pytest

from fixture import Analysed
from pointsto_server.analysis import Settings, Workspace
from pointsto_server.linking import clusters

LIBRARY_FILES = 24


def project(programs, hook=False):
    files = {
        f"lib{i}.c": f"int *f{i + 1}(int *); int *f{i}(int *p) {{ return f{i + 1}(p); }}"
        for i in range(LIBRARY_FILES)
    }
    files["lib9.c"] = "int *f10(int *), *kept; int *f9(int *p) { kept = p; return f10(kept); }"
    last = "return hook(p);" if hook else "return p;"
    files["last.c"] = f"int *hook(int *); int *f{LIBRARY_FILES}(int *p) {{ {last} }}"
    for i in range(programs):
        own = f"int *hook(int *p) {{ static int own{i}; return &own{i}; }}" if hook else ""
        files[f"test{i}.c"] = f"{own} int *f0(int *); int main(void) {{ int x{i}, */*?{i}*/p = f0(&x{i}); }}"
    return files


@pytest.fixture
def clustered(monkeypatch):
    monkeypatch.setattr(clusters, "_MOST_NAMES_KEPT_APART", 0)


def test_they_stay_apart_and_share_the_linked_library(tmp_path):
    analysed = Analysed(tmp_path, project(12))
    assert analysed.targets("3") == {"x3"}
    programs = analysed.workspace.programs.values()
    library = [
        {id(fragment) for key, fragment in each.linked.fragments.items() if getattr(key, "name", "") == "f9"}
        for each in programs
    ]
    assert len(programs) == 12
    assert len(set().union(*library)) == 1


def test_a_cluster_answers_for_the_library_and_a_member_for_itself(tmp_path, clustered):
    files = {
        name: text.replace("/*?", "/*") if name != "test3.c" else text for name, text in project(12).items()
    }
    files["lib0.c"] = files["lib0.c"].replace("f1(p)", "f1(/*?inner*/p)")
    analysed = Analysed(tmp_path, files)
    assert len(analysed.workspace.programs) == 2
    assert analysed.targets("3") == {"x3"}
    assert analysed.targets("inner") == {f"x{i}" for i in range(12)}


def test_a_member_alone_does_not_bring_in_the_cluster(tmp_path, clustered):
    Analysed(tmp_path, project(12))
    workspace = Workspace(str(tmp_path), Settings(use_cache=False))
    workspace.scope = ()
    workspace.want(member := str(tmp_path.resolve() / "test3.c"))
    assert list(workspace.run().programs) == [member]


@pytest.mark.parametrize("which", [0, 8])
def test_those_that_each_define_what_the_library_calls_stay_apart(tmp_path, which, clustered):
    assert Analysed(tmp_path, project(9, hook=True)).targets(str(which)) == {f"own{which}"}


def with_guest(monkeypatch):
    monkeypatch.setattr(clusters, "_PART_INSIDE_HOST", 0.9)
    files = project(2)
    files["lib0.c"] = files["lib0.c"].replace("f1(p)", "f1(/*?inner*/p)")
    files["test0.c"] = files["test0.c"].replace("int x0,", "int more(void); int x0 = more(),")
    return files | {"more.c": "int more(void) { return 0; }"}


def test_a_huge_program_inside_another_is_solved_with_it(tmp_path, clustered, monkeypatch):
    files = with_guest(monkeypatch)
    files["test1.c"] = files["test1.c"].replace("/*?", "/*")
    analysed = Analysed(tmp_path, files)
    assert list(analysed.workspace.programs) == [str(tmp_path.resolve() / "test0.c")]
    assert analysed.targets("inner") == {"x0", "x1"}
    assert analysed.targets("0") == {"x0"}


def test_such_a_program_answers_for_its_own_file(tmp_path, clustered, monkeypatch):
    analysed = Analysed(tmp_path, with_guest(monkeypatch))
    assert len(analysed.workspace.programs) == 2
    assert analysed.targets("1") == {"x1"}
