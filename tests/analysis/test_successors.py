"""An edit that would restart the solve leaves the old sets to answer until the new ones are there."""

import gc
import random
import weakref

import pytest
from projects import FILES, answers, mutated, opened, targets, write

from pointsto_server.analysis import Settings, View, Workspace
from pointsto_server.analysis.questions.values.index import index_of
from pointsto_server.analysis.state import program as program_module
from pointsto_server.analysis.upkeep import deepening, memory
from pointsto_solver import solver

WITHOUT_Y = FILES["main.c"].replace("chosen = both.other;", "")


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    monkeypatch.setattr(program_module, "_MOST_TO_REMOVE_FROM_AT_ONCE", 0)
    monkeypatch.setattr(program_module, "_STATEMENTS_PER_PAUSE", 20)
    monkeypatch.setattr(deepening, "_SECONDS_PER_SLICE", 0)
    monkeypatch.setattr(solver, "_ALWAYS_RETRACT_UP_TO", 0)
    monkeypatch.setattr(solver, "_LARGEST_SHARE_TO_RETRACT", 0)
    made = Workspace(str(write(tmp_path.resolve(), FILES)), Settings(use_cache=False))
    made.set_buffer(str(tmp_path.resolve() / "main.c"), FILES["main.c"])
    return made.run()


def edit(workspace, folder, text):
    """Works until a successor has begun, if one does."""
    workspace.set_buffer(str(folder.resolve() / "main.c"), text)
    write(folder, {"main.c": text})
    while workspace.work():
        programs = workspace.programs.values()
        if all(each.solver.complete and each.successor for each in programs) and workspace._is_linked:
            return True
    return False


def test_no_question_keeps_a_replaced_solver_alive(workspace, tmp_path):
    (program,) = workspace.programs.values()
    index_of(View(workspace), program)
    replaced = weakref.ref(program.solver)
    assert edit(workspace, tmp_path, WITHOUT_Y)
    workspace.run()
    gc.collect()
    assert replaced() is None


def test_a_caveat_that_waited_for_the_full_link_is_there_in_the_end(workspace, tmp_path, monkeypatch):
    monkeypatch.setattr(program_module, "_MOST_NODES_TO_TAINT_UNFINISHED", 0)
    damaged = WITHOUT_Y.replace("return chosen;", "both @ 1; chosen = both.other; return chosen;")
    workspace.set_buffer(str(tmp_path.resolve() / "main.c"), damaged)
    write(tmp_path, {"main.c": damaged})
    while workspace.work():
        answers(workspace)
    assert answers(workspace) == answers(opened(tmp_path))
    assert any("could not be analysed" in str(each) for each in answers(workspace).values())


def test_edits_show_meanwhile_and_no_answer_is_complete(workspace, tmp_path):
    assert edit(workspace, tmp_path, WITHOUT_Y)
    assert edit(workspace, tmp_path, WITHOUT_Y.replace("return chosen;", "chosen = &z; return chosen;"))
    assert targets(workspace, "chosen") == {"x", "y", "z"}
    assert workspace.status().state == "deepening"
    assert not any(complete for _, complete, *_ in answers(workspace).values())
    assert targets(workspace.run(), "chosen") == {"x", "z"}
    assert answers(workspace) == answers(opened(tmp_path))


def test_there_is_no_second_solver_without_room_for_it(workspace, tmp_path, monkeypatch):
    monkeypatch.setattr(memory.MemoryLimit, "is_past", lambda self, share: share <= memory.FOR_SECOND_SOLVER)
    assert not edit(workspace, tmp_path, WITHOUT_Y)
    assert targets(workspace, "chosen") == {"x"}


def test_a_solve_that_pauses_keeps_no_removed_target(workspace, tmp_path):
    assert edit(workspace, tmp_path, WITHOUT_Y)
    workspace.configure(Settings(use_cache=False, max_bound=0))
    assert targets(workspace.run(), "chosen") == {"x"}


@pytest.mark.parametrize("seed", range(4))
def test_edits_at_any_moment_end_as_a_fresh_start(workspace, tmp_path, seed):
    rng, begun = random.Random(seed), 0
    for _ in range(5):
        for _ in range(3):
            begun += edit(workspace, tmp_path, mutated(rng.choice([WITHOUT_Y, FILES["main.c"]]), rng))
            for _ in range(rng.randrange(30)):
                workspace.work()
        assert answers(workspace.run()) == answers(opened(tmp_path))
    assert begun
