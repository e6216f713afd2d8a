"""Whichever process solves a program, and whatever happens to that process, the answers are the same."""

import json
import sys

import pytest
from projects import FILES, answers, opened, targets, write

from pointsto_server.analysis import Settings, Workspace
from pointsto_server.analysis.upkeep import helpers, memory, processes, solutions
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
    monkeypatch.setattr(helpers, "_FEWEST_STATEMENTS", 0)
    monkeypatch.setattr(helpers, "worker_count", lambda: 3)
    return write(tmp_path.resolve(), FILES | {f"tool{n}.c": TOOL.replace("{0}", str(n)) for n in range(2)})


def helped(folder, **settings):
    workspace = Workspace(str(folder), Settings(**{"use_cache": False, **settings}))
    with workspace.helped():
        return workspace.run()


def without_edges(workspace):
    return sum(not each.solver.has_edges for each in workspace.programs.values())


def sets(workspace):
    return {key: found[:3] for key, found in answers(workspace).items()}


def test_helpers_give_the_same_targets_and_caveats(folder):
    workspace = helped(folder)
    assert without_edges(workspace) == 2
    assert sets(workspace) == sets(opened(folder))
    assert targets(workspace, "punned1") == {"own1"}
    assert any(caveat for _, _, caveat in sets(workspace).values())
    assert processes.worker_ids() == []


def test_a_helper_goes_on_to_the_next_program(folder, monkeypatch):
    workspace, started = Workspace(str(folder), Settings(use_cache=False)).run(solving=False), []
    monkeypatch.setattr(helpers, "start", lambda command: started.append(command) or processes.start(command))
    team = helpers.Helpers()
    for program in workspace.programs.values():
        team.take(program)
        solved, reply = team.next_solved(120)
        solutions.decode_solution(solved, reply).install(program)
    team.dismiss_idle()
    assert (len(started), processes.worker_ids()) == (1, [])
    assert sets(workspace.run()) == sets(opened(folder))


def test_the_program_of_a_helper_that_dies_is_solved_here(folder, monkeypatch):
    monkeypatch.setattr(helpers, "_COMMAND", [sys.executable, "-S", "-c", ""])
    assert answers(helped(folder)) == answers(opened(folder))


def test_helpers_are_the_first_to_go_when_memory_is_short(folder, monkeypatch):
    expected = answers(opened(folder))
    monkeypatch.setattr(memory.MemoryLimit, "is_past", lambda self, share: bool(processes.worker_ids()))
    assert answers(helped(folder)) == expected


def test_what_helpers_solve_is_cached(folder, monkeypatch):
    monkeypatch.setattr(solutions, "FEWEST_STATEMENTS", 0)
    expected = sets(helped(folder, use_cache=True))
    monkeypatch.setattr(helpers, "start", None)
    again = helped(folder, use_cache=True)
    assert (without_edges(again), sets(again)) == (3, expected)


def test_a_bound_is_honoured(folder):
    assert answers(helped(folder, max_bound=0)) == answers(opened(folder, max_bound=0))


def test_commands_still_give_reasons(folder, capsys):
    place = f"{folder}/list.c:5:29"
    assert run(["why", "--root", str(folder), place, "own1", "--json", "--no-cache"]) == 0
    assert json.loads(capsys.readouterr().out)["steps"]


def test_a_helper_starts_while_other_programs_are_linked(folder):
    workspace = Workspace(str(folder), Settings(use_cache=False))
    with workspace.helped():
        workspace.run(solving=False)
        assert processes.worker_ids()
        assert sets(workspace.run()) == sets(opened(folder))
