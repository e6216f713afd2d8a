import gc
import queue
import sys
import threading
import weakref

from pointsto_server.analysis import Background, Settings, Workspace
from pointsto_server.analysis.upkeep import background, garbage

SOURCE = "struct s { int *a; MEMBER } v; int x;\nint main(void) { struct s *p = &v; p->a = &x; }\n"


def test_a_collection_is_due_only_after_growth(monkeypatch):
    monkeypatch.setattr(garbage, "_FEWEST_BLOCKS", 1000)
    collector = garbage.Collector()
    assert not collector.is_due(1.1)
    with garbage.collections_paused():  # or what earlier tests dropped is freed as the heap grows
        grown = [[] for _ in range(sys.getallocatedblocks() // 2)]
    assert collector.is_due(1.1) and not collector.is_due(2)
    collector.collect()
    assert grown and not collector.is_due(1.1)


def test_a_replaced_solve_is_freed_without_a_collection(tmp_path, monkeypatch):
    path = tmp_path / "a.c"
    path.write_text(SOURCE.replace("MEMBER", ""))
    monkeypatch.setattr(background.COLLECTOR, "is_due", lambda growth: False)
    workspace, is_freed = Workspace(str(tmp_path), Settings(use_cache=False)), threading.Event()
    worker = Background(workspace, lambda status: None)
    gc.disable()
    try:
        worker.when_idle(lambda: None).result()
        weakref.finalize(next(iter(workspace.programs.values())).solver.memory, is_freed.set)
        # A struct that changes makes the solver start afresh.
        worker.set_buffer(str(path), SOURCE.replace("MEMBER", "int *b;"))
        assert is_freed.wait(120)
    finally:
        gc.enable()
        worker.close()


def test_a_program_that_comes_back_does_not_excuse_garbage(tmp_path, monkeypatch):
    path, text = tmp_path / "a.c", SOURCE.replace("MEMBER", "")
    path.write_text(text)
    (tmp_path / "b.c").write_text("void g(void);\nint main(void) { g(); }\n")
    workspace, rests, excused = Workspace(str(tmp_path), Settings(use_cache=False)), queue.Queue(), []
    monkeypatch.setattr(background.COLLECTOR, "take_as_live", lambda: excused.append(len(workspace.programs)))
    monkeypatch.setattr(background.COLLECTOR, "is_due", lambda growth: rests.put(len(workspace.programs)))
    worker = Background(workspace, lambda status: None)
    try:
        for source, programs in [(text, 2), ("void g(void) {}\n", 1), (text, 2)]:
            worker.set_buffer(str(path), source)
            while rests.get(timeout=20) != programs:
                pass
        assert excused == [2]
    finally:
        worker.close()


def test_a_pause_in_collections_ends_and_keeps_no_garbage():
    class Cycle:
        pass

    with garbage.collections_paused():
        assert not gc.isenabled()
        cycle = Cycle()
        cycle.own, dropped = cycle, weakref.ref(cycle)
    del cycle
    gc.collect()
    assert gc.isenabled() and dropped() is None
