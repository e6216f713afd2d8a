"""What the user is looking at gets partial answers before the rest is read."""

import pytest
from projects import answers, opened, targets, write

from pointsto_server import analysis
from pointsto_server.analysis import Position, Settings, View, Workspace
from pointsto_server.analysis.upkeep import indexer, preview, scheduler, solutions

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


@pytest.mark.parametrize("least_for_skeleton", [0, len(HUGE) + 1])
def test_a_function_of_a_huge_file_is_read_ahead(tmp_path, monkeypatch, least_for_skeleton):
    monkeypatch.setattr(preview, "_LEAST_CHARACTERS", 0)
    monkeypatch.setattr(preview, "_LEAST_FOR_SKELETON", least_for_skeleton)
    path = str(write(tmp_path.resolve(), {"main.c": HUGE}) / "main.c")
    workspace, early = Workspace(str(tmp_path), Settings(use_cache=False)), []
    workspace.set_buffer(path, HUGE)
    workspace.hurry_to(
        path, 9, 7, lambda: early.extend(answer_at(workspace, path, each) for each in ("own", "late"))
    )
    workspace.run()
    assert early == [({"x", "y"}, False), (set(), False)]
    assert answer_at(workspace, path, "late") == ({"x", "y"}, True)


def test_the_open_program_is_solved_before_the_rest_is_read(tmp_path, monkeypatch):
    files = {
        f"other{n}.c": f"int *pick(int *); int main(void) {{ int own{n}; pick(&own{n}); }}" for n in range(50)
    }
    files["app/main.c"] = """#define PICK choose
        struct tree { struct tree *left; long key; };
        struct shelf { int *owner; char *label; };
        void *malloc(unsigned long);
        int x, *PICK(int *);
        int main(void) {
            int *got = PICK(&x);
            struct tree *tree = malloc(sizeof(struct shelf));
            void *raw = tree;
            struct shelf *relaxed = raw;
            relaxed->owner = &x;
        }"""
    files["lib/choose.c"] = "int *pick(int *);\nint *choose(int *p) { return pick(p); }"
    files["lib/pick.c"] = "int *pick(int *p) { return p; }\n#ifdef SELF_TEST\nint main(void) {}\n#endif"
    folder = write(tmp_path.resolve(), files)
    monkeypatch.setattr(indexer, "_LEAST_FOR_WORKERS", 0)
    monkeypatch.setattr(scheduler, "worker_count", lambda: 2)
    # The workers get nothing but the forecast units until the early answer has been seen.
    send, held = scheduler.Scheduler.send, []

    def hold_back(self, priority, jobs):
        held.extend(jobs)

    monkeypatch.setattr(scheduler.Scheduler, "send", hold_back)
    monkeypatch.setattr(scheduler.Scheduler, "promote", send)
    monkeypatch.setattr(solutions, "FEWEST_STATEMENTS", 0)
    workspace, path = Workspace(str(folder)), str(folder / "app/main.c")
    workspace.indexer.is_background, workspace.scope = True, ()
    workspace.set_buffer(path, files["app/main.c"])
    try:
        while not (workspace.programs and all(each.solver.complete for each in workspace.programs.values())):
            assert workspace.work()
        assert targets(workspace, "got") == {"x"}
        assert (workspace.unit_count, workspace.status().state) == (3, "indexing")
    finally:
        monkeypatch.setattr(scheduler.Scheduler, "send", send)
        workspace.scheduler.send(scheduler.Priority.UNIT, [each for each in held if each.reply is None])
    own = [
        {key: found for key, found in answers(each).items() if key[1] == "got"}
        for each in (workspace.run(), opened(folder))
    ]
    assert own[0] == own[1]
    restarted = Workspace(str(folder)).run().programs[path]
    assert restarted.relaxation.relaxed and not restarted.solver.has_edges
