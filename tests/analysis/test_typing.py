"""While the user types, costly work waits for a pause, and answers say that they are not final."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from projects import FILES, answers, opened, targets, write

from pointsto_server.analysis import Settings, Workspace
from pointsto_server.analysis.state import program as program_module
from pointsto_server.analysis.upkeep import workspace as workspace_module
from pointsto_server.analysis.upkeep.mailbox import is_mid_statement
from pointsto_server.analysis.upkeep.scheduler import Priority


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("p = &", True),
        ("if (p)", True),
        ("p = &x // ;", True),
        ("p = &x;", False),
        ("p = &x; /* why */", False),
        ("if (p) {", False),
        ("// a note", False),
        ("", False),
    ],
)
def test_which_lines_are_half_typed(line, expected):
    assert is_mid_statement("f() {\n  \n}", f"f() {{\n  {line}\n}}") == expected


@pytest.fixture
def typed(tmp_path, monkeypatch):
    """Types a line into a program that counts as large, by a user who never pauses."""
    monkeypatch.setattr(workspace_module, "_FEWEST_ROUTINES_TO_WAIT", 0)
    for pause in ("_PAUSE_BEFORE_HALF_STATEMENT", "_PAUSE_BEFORE_FULL_LINK"):
        monkeypatch.setattr(workspace_module, pause, 1e9)
    folder = write(tmp_path.resolve(), FILES)
    workspace = Workspace(str(folder), Settings(use_cache=False))
    workspace.set_buffer(str(folder / "main.c"), FILES["main.c"])
    workspace.run()

    def type_(line):
        text = FILES["main.c"].replace("    return chosen;", f"    {line}\n    return chosen;")
        workspace.set_buffer(str(folder / "main.c"), text)
        write(folder, {"main.c": text})
        for _ in range(10):
            assert workspace.work(patient=True)
        return workspace

    return type_


def test_half_a_statement_leaves_the_program_alone(typed, tmp_path):
    workspace = typed("chosen = &")
    assert targets(workspace, "chosen") == {"x", "y"}
    assert not workspace.is_current
    assert answers(workspace.run()) == answers(opened(tmp_path))


def test_a_query_does_not_wait_for_the_rest_of_a_statement(typed):
    workspace, seen = typed("chosen = &z; chosen = &"), []
    workspace.scheduler.once(Priority.QUERY, lambda: seen.append(targets(workspace, "chosen")))
    while not seen:
        workspace.work(patient=True)
    assert seen == [{"x", "y", "z"}]


def test_a_whole_statement_shows_at_once_and_is_complete_after_the_full_link(typed, tmp_path):
    workspace = typed("chosen = &z;")
    assert targets(workspace, "chosen") == {"x", "y", "z"}
    assert not any(complete for _, complete, _, _ in answers(workspace).values())
    assert answers(workspace.run()) == answers(opened(tmp_path))


@pytest.mark.parametrize("body", ["return p;", "return malloc(1);"])
def test_an_edit_to_a_copied_function_shows_before_the_full_link(analyse, monkeypatch, body):
    monkeypatch.setattr(program_module, "_MOST_TO_REMOVE_FROM_AT_ONCE", 0)
    monkeypatch.setattr(workspace_module, "_FEWEST_ROUTINES_TO_WAIT", 0)
    monkeypatch.setattr(workspace_module, "_PAUSE_BEFORE_FULL_LINK", 1e9)
    source = (
        "void *malloc(unsigned long);\nint x, y;\nstatic int *pass(int *p) { %s }\n"
        "int main(void) {\n  int */*?*/q = pass(&x);\n  pass(0);\n}\n"
    )
    analysed = analyse(source % body)
    analysed.edit(source % body)
    analysed.workspace.set_buffer(str(analysed.folder / "main.c"), source % "p = &y; return p;")
    for _ in range(10):
        analysed.workspace.work(patient=True)
    assert "y" in analysed.targets() and not analysed.answer().complete
    analysed.workspace.run()
    assert analysed.targets() == {"y"} and analysed.answer().complete


def test_a_long_query_lets_others_in_and_ends_at_the_next_edit(tmp_path):
    workspace = opened(write(tmp_path, FILES))

    def hover():
        with workspace.reading():
            return targets(workspace, "chosen")

    with ThreadPoolExecutor() as threads, workspace.reading():
        other = threads.submit(hover)
        while not other.done():
            workspace.give_way()
        assert other.result() == {"x", "y"}
        workspace.set_buffer(str(tmp_path / "main.c"), "")
        with pytest.raises(workspace_module.Superseded):
            workspace.give_way()
