"""Whichever process solves a program, and whatever happens to that process, the answers are the same."""

import json
import sys

import pytest
from projects import FILES, answers, opened, targets, write

from pointsto_server.analysis import Settings, Workspace
from pointsto_server.analysis.upkeep import deepening, memory, scheduler, solutions, workers
from pointsto_server.cli.main import run

TOOL = """\
#include "types.h"
struct mine { int *held; };
struct theirs { char *kept; };
static int own{0}, *doubted{0};
void broken{0}(void) { doubted{0} = = &own{0}; }
int main(void) {
    struct mine box = {&own{0}};
    void *opaque = &box;
    struct theirs *other = opaque;
    char *punned{0} = other->kept;
    int *got{0} = value_of(push(0, &own{0})), *unsure{0} = doubted{0}, *never{0} = 0;
}
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(deepening, "_FEWEST_STATEMENTS_FOR_WORKER", 0)
    monkeypatch.setattr(scheduler, "worker_count", lambda: 3)
    return write(tmp_path.resolve(), FILES | {f"tool{n}.c": TOOL.replace("{0}", str(n)) for n in range(2)})


def in_workers(folder, **settings):
    workspace = Workspace(str(folder), Settings(**{"use_cache": False, **settings}))
    with workspace.solving_in_workers():
        return workspace.run()


def without_edges(workspace):
    return sum(not each.solver.has_edges for each in workspace.programs.values())


def sets(workspace):
    return {key: found[:3] for key, found in answers(workspace).items()}


def test_workers_give_the_same_targets_and_caveats(folder):
    workspace = in_workers(folder)
    assert without_edges(workspace) == 2
    assert sets(workspace) == sets(opened(folder))
    assert targets(workspace, "punned1") == {"own1"}
    assert any(caveat for _, _, caveat in sets(workspace).values())
    assert workers.worker_ids() == []


def test_the_program_of_a_worker_that_dies_is_solved_here(folder, monkeypatch):
    monkeypatch.setattr(workers, "_COMMAND", [sys.executable, "-S", "-c", ""])
    assert answers(in_workers(folder)) == answers(opened(folder))


def test_workers_are_the_first_to_go_when_memory_is_short(folder, monkeypatch):
    expected = answers(opened(folder))
    monkeypatch.setattr(memory.MemoryLimit, "is_past", lambda self, share: bool(workers.worker_ids()))
    assert answers(in_workers(folder)) == expected


def test_what_workers_solve_is_cached(folder, monkeypatch):
    monkeypatch.setattr(solutions, "FEWEST_STATEMENTS", 0)
    expected = sets(in_workers(folder, use_cache=True))
    monkeypatch.setattr(workers, "start", None)
    again = in_workers(folder, use_cache=True)
    assert (without_edges(again), sets(again)) == (3, expected)


def test_a_bound_is_honoured(folder):
    assert answers(in_workers(folder, max_bound=0)) == answers(opened(folder, max_bound=0))


def test_commands_still_give_reasons(folder, capsys):
    place = f"{folder}/list.c:5:29"
    assert run(["why", "--root", str(folder), place, "own1", "--json", "--no-cache"]) == 0
    assert json.loads(capsys.readouterr().out)["steps"]


def test_a_worker_starts_while_other_programs_are_linked(folder):
    workspace = Workspace(str(folder), Settings(use_cache=False))
    with workspace.solving_in_workers():
        workspace.run(solving=False)
        assert workspace.scheduler.workers
        assert sets(workspace.run()) == sets(opened(folder))
