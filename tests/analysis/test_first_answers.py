"""What the user is looking at gets partial answers before the rest is read."""

from projects import write

from pointsto_server import analysis
from pointsto_server.analysis import Position, Settings, View, Workspace
from pointsto_server.analysis.upkeep import glimpses

HUGE = """\
#define ADDRESS(of) (&(of))
static int x, y, *shared;
static void other(int *in) {
#define SECOND y
  shared = in; /* if (in) {
  */
}
int main(int count, char **words)
{
  int *own = count ? ADDRESS(x) : ADDRESS(SECOND), *late = shared;
  other(own);
}
"""


def answer_at(workspace, path, name):
    view, line = View(workspace), HUGE.splitlines()[9]
    found = analysis.answer(view, analysis.select(view, Position(path, 9, line.index(name))))
    return {each.name for each in found.targets}, found.complete


def test_a_function_of_a_huge_file_is_read_ahead(tmp_path, monkeypatch):
    monkeypatch.setattr(glimpses, "_LEAST_CHARACTERS", 0)
    path = str(write(tmp_path.resolve(), {"main.c": HUGE}) / "main.c")
    workspace, early = Workspace(str(tmp_path), Settings(use_cache=False)), []
    workspace.set_buffer(path, HUGE)
    workspace.hurry_to(
        path, 9, 7, lambda: early.extend(answer_at(workspace, path, each) for each in ("own", "late"))
    )
    workspace.run()
    assert early == [({"x", "y"}, False), (set(), False)]
    assert answer_at(workspace, path, "late") == ({"x", "y"}, True)
