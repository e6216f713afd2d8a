"""Jobs run by priority, on the analysis thread and on workers."""

import sys
import threading
from itertools import count

import pytest
from projects import FILES, targets, write

from pointsto_extractor.jobs import EXHAUSTED, Service
from pointsto_server.analysis import Background, Settings, Workspace
from pointsto_server.analysis.state.results import Superseded
from pointsto_server.analysis.upkeep import scheduler, workers
from pointsto_server.analysis.upkeep.memory import MemoryLimit
from pointsto_server.analysis.upkeep.scheduler import Priority, Scheduler
from pointsto_server.analysis.upkeep.workers import WorkerJob

PATIENCE = 120
# It answers with its id and the number of its answers so far.
COUNTING = """
import itertools, os
from pointsto_extractor.jobs import listen
messages, answer = listen()
for number in itertools.count():
    messages.get()
    answer(b"%d %d" % (os.getpid(), number))
"""


@pytest.fixture
def pool(monkeypatch):
    monkeypatch.setattr(scheduler, "worker_count", lambda: 2)
    monkeypatch.setattr(workers, "_COMMAND", [sys.executable, "-c", COUNTING])
    made = Scheduler(MemoryLimit(1 << 20))
    yield made
    made.close()
    assert workers.worker_ids() == []


def jobs(number):
    return [WorkerJob(Service(""), None) for _ in range(number)]


def replies(pool, sent):
    while pool.run_next() or any(each.reply is None for each in sent):
        assert pool.wait(PATIENCE)
    return [tuple(map(int, each.reply.split())) for each in sent]


def test_one_worker_takes_jobs_by_priority_while_the_thread_keeps_a_core(pool):
    pool.keep_core(True)
    first, cancelled, last, promoted = sent = jobs(4)
    with pool._changed:
        pool.send(Priority.UNIT, sent)
        pool.promote(Priority.FORECAST_UNIT, [promoted])
        pool.cancel(cancelled)
    found = replies(pool, [promoted, first, last])
    assert (found, cancelled.reply) == ([(found[0][0], number) for number in range(3)], None)
    pool.send(Priority.PROGRAM, later := jobs(1))
    assert replies(pool, later) == [(found[0][0], 3)]


def test_jobs_come_back_when_there_is_no_room_for_workers(pool):
    with pool._changed:
        pool.send(Priority.UNIT, sent := jobs(3))
        pool.do_without_workers()
    assert ([each.reply for each in sent], pool.cores) == ([EXHAUSTED] * 3, 1)


@pytest.fixture
def background(tmp_path):
    made = Background(Workspace(str(write(tmp_path, FILES)), Settings(use_cache=False)), lambda status: None)
    yield made
    made.close()


def endless(has_begun):
    for _ in count():
        yield has_begun.set()


def test_refining_waits_for_the_solve(background):
    def steps():
        yield
        return background.workspace.status().state, targets(background.workspace, "chosen")

    assert background.refine(steps()).result(PATIENCE) == ("complete", {"x", "y"})


def test_refining_gives_way_to_queries_and_ends_at_an_edit(background, tmp_path):
    future = background.refine(endless(has_begun := threading.Event()))
    assert has_begun.wait(PATIENCE)
    assert background.when_linked(lambda: 1).result(PATIENCE) == 1
    with background.workspace.reading():
        assert not future.done()
    background.set_buffer(str(tmp_path / "main.c"), "")
    with pytest.raises(Superseded):
        future.result(PATIENCE)


def test_refining_that_is_cancelled_makes_way_for_the_next(background):
    first = background.refine(endless(has_begun := threading.Event()))
    second = background.refine(each for each in ())
    assert has_begun.wait(PATIENCE) and first.cancel()
    assert second.result(PATIENCE) is None
