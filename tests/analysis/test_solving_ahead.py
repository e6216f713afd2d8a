"""A command may solve before the whole folder is read. Right or wrong, that guess changes no answer."""

import json

import pytest
from projects import write

from pointsto_server.analysis import Settings, Workspace
from pointsto_server.analysis.upkeep import forecast, grouping, indexer, memory, scheduler, solutions, workers
from pointsto_server.cli.main import run

FILES = {
    "app/main.c": "int *pick(void), *chosen;\nint main(void) { chosen = pick(); }\n",
    "lib/pick.c": "static int x;\nint *pick(void) { return &x; }\n",
    "vendor/tool.c": "int main(void) { return 0; }\n",
}
# It joins the program, and only a macro says so.
PLUG_IN = """\
#define NAME(a, b) a##b
extern int *NAME(cho, sen);
static int y;
void load(void) { NAME(cho, sen) = &y; }
int *NAME(pi, ck)(void);
int *again(void) { return NAME(pi, ck)(); }
"""


@pytest.fixture
def solved_early(monkeypatch):
    """The programs that were complete before any reply about `vendor` was taken in."""
    early, held = [], []
    monkeypatch.setattr(indexer, "_LEAST_FOR_WORKERS", 0)
    monkeypatch.setattr(indexer, "_MOST_TO_KEEP_UNPACKED", 0)
    monkeypatch.setattr(forecast, "_FEWEST_PUT_OFF", 1)
    monkeypatch.setattr(scheduler, "worker_count", lambda: 2)
    collect, work = indexer.Indexer._collect, Workspace.work

    def collect_in_order(self, name):
        if "vendor" in name and not early and self._scheduler.has_room_for_workers:
            held.append(name)
        else:
            collect(self, name)

    def work_and_watch(self, *arguments):
        if self.indexer.is_busy and not early:
            early.extend(each for each in self.programs.values() if each.solver.complete)
        while held and (early or not self.scheduler.has_room_for_workers):
            collect(self.indexer, held.pop())
        return work(self, *arguments)

    monkeypatch.setattr(indexer.Indexer, "_collect", collect_in_order)
    monkeypatch.setattr(Workspace, "work", work_and_watch)
    return early


def as_a_command(folder, use_cache=False):
    workspace = Workspace(str(folder), Settings(use_cache=use_cache))
    workspace.scope, workspace.indexer.solves_ahead = (), True
    workspace.want(str(folder / "app/main.c"))
    return workspace.run()


def test_a_right_guess_keeps_its_solve(tmp_path, solved_early):
    workspace = as_a_command(write(tmp_path.resolve(), FILES))
    assert list(workspace.programs.values()) == solved_early
    assert workspace.status().state == "complete"
    assert workers.worker_ids() == []


@pytest.mark.parametrize("more", [{}, {"vendor/plug_in.c": PLUG_IN}])
def test_the_answer_is_that_of_a_run_with_no_guess(tmp_path, solved_early, monkeypatch, capsys, more):
    folder = write(tmp_path.resolve(), FILES | more)
    command = ["query", "--root", str(folder), f"{folder}/app/main.c:1:19", "--json", "--no-cache"]
    assert run(command) == 0
    guessed = json.loads(capsys.readouterr().out)
    assert solved_early and len(guessed[0]["targets"]) == 1 + len(more)
    monkeypatch.undo()
    assert run(command) == 0
    assert json.loads(capsys.readouterr().out) == guessed


@pytest.mark.parametrize("more", [{}, {"vendor/plug_in.c": PLUG_IN}])
def test_the_final_sets_are_cached(tmp_path, solved_early, monkeypatch, more):
    monkeypatch.setattr(solutions, "FEWEST_STATEMENTS", 0)
    folder = write(tmp_path.resolve(), FILES | more)
    as_a_command(folder, use_cache=True)
    (program,) = as_a_command(folder, use_cache=True).programs.values()
    assert solved_early and not program.solver.has_edges


def test_no_guess_is_made_when_memory_is_scarce(tmp_path, monkeypatch):
    monkeypatch.setattr(indexer, "_LEAST_FOR_WORKERS", 0)
    monkeypatch.setattr(indexer, "Forecast", None)
    monkeypatch.setattr(memory.MemoryLimit, "is_past", lambda self, share: share <= memory.FOR_WORKING_AHEAD)
    assert as_a_command(write(tmp_path.resolve(), FILES)).status().state == "complete"


def test_the_workers_make_room_for_the_early_link(tmp_path, solved_early, monkeypatch):
    is_linking, groups = [], grouping.Grouping.groups
    monkeypatch.setattr(grouping.Grouping, "groups", lambda *each: is_linking.append(1) or groups(*each))
    monkeypatch.setattr(memory.MemoryLimit, "is_past", lambda *_: bool(is_linking and workers.worker_ids()))
    workspace = as_a_command(write(tmp_path.resolve(), FILES))
    assert (workspace.status().state, workspace.unit_count) == ("complete", len(FILES))
