"""However extraction is spread over processes, and whatever happens to them, the facts are the same."""

import json
import sys

import pytest
from projects import FILES, answers, facts, opened, targets, write

from pointsto_extractor import extraction, lowerer
from pointsto_server.analysis import Settings, Workspace
from pointsto_server.analysis.upkeep import indexer, scheduler, workers
from pointsto_server.project import Overrides

USER = """\
#include "types.h"
{declaration}
static int *pick(node *n) {{ int *found{number} = value_of(n); return found{number}; }}
void use{number}(void) {{ pick(push(0, &x)); }}
"""


@pytest.fixture
def folder(tmp_path):
    users = {f"user{n}.c": USER.format(number=n, declaration="static int x;" * (n % 2)) for n in range(6)}
    return write(tmp_path.resolve(), FILES | users)


@pytest.fixture
def with_workers(folder, monkeypatch):
    """The facts that one process finds. From then on, there are two workers."""
    alone = opened(folder)
    monkeypatch.setattr(indexer, "_LEAST_FOR_WORKERS", 0)
    monkeypatch.setattr(scheduler, "worker_count", lambda: 2)
    return alone


@pytest.fixture
def processes(monkeypatch):
    """Those that workers have started."""
    started, start = [], workers.start
    monkeypatch.setattr(workers, "start", lambda command: started.append(start(command)) or started[-1])
    return started


def start(folder):
    workspace = Workspace(str(folder), Settings(use_cache=False))
    while not any(each.process for each in workspace.scheduler.workers):
        assert workspace.work()
    return workspace


def test_a_killed_worker_is_replaced(folder, with_workers, processes):
    workspace = start(folder)
    processes[0].kill()
    assert facts(workspace.run()) == facts(with_workers)
    assert answers(workspace) == answers(with_workers)
    assert len(processes) == 3
    assert all(process.poll() is not None for process in processes)


def test_a_file_whose_worker_keeps_dying_is_reported(folder, with_workers, monkeypatch):
    monkeypatch.setattr(workers, "_COMMAND", [sys.executable, "-S", "-c", ""])
    assert f"{folder / 'main.c'}: the process that extracts it keeps stopping" in opened(folder).notices


def test_a_header_that_changes_while_workers_run_is_not_missed(folder, with_workers):
    workspace = start(folder)
    changed = FILES["types.h"].replace("SLOTS 2", "SLOTS 1")
    workspace.set_buffer(str(folder / "types.h"), changed)
    assert targets(workspace.run(), "chosen") == {"x"}


def test_an_opened_file_overtakes_the_queue(folder, with_workers, monkeypatch):
    monkeypatch.setattr(
        workers, "_COMMAND", [sys.executable, "-S", "-c", "import sys; sys.stdin.buffer.read()"]
    )
    workspace = start(folder)
    try:
        workspace.set_buffer(str(folder / "main.c"), FILES["main.c"])
        answered = []
        workspace.scheduler.once(scheduler.Priority.QUERY, lambda: answered.append(workspace.is_current))
        while not answered:
            workspace.work()
        assert targets(workspace, "chosen") == {"x", "y"}
        assert answered == [False]
    finally:
        workspace.close()


@pytest.mark.parametrize("worker_dies", [False, True])
def test_a_huge_file_is_shared_out(tmp_path, monkeypatch, worker_dies):
    folder = write(tmp_path.resolve(), {name: FILES[name] for name in ("main.c", "types.h")})
    alone, lowered, lower = opened(folder), [], lowerer.lower_item
    monkeypatch.setattr(lowerer, "lower_item", lambda item, *rest: lowered.append(item) or lower(item, *rest))
    monkeypatch.setattr(indexer, "_LEAST_TO_SHARE_OUT", 0)
    monkeypatch.setattr(scheduler, "worker_count", lambda: 3)
    if worker_dies:
        monkeypatch.setattr(workers, "_COMMAND", [sys.executable, "-S", "-c", ""])
    assert facts(opened(folder)) == facts(alone)
    assert (len(lowered) == len(alone.indexer.modules[str(folder / "main.c")].offsets)) == worker_dies


def read_apart(folder, monkeypatch):
    """With nothing kept from one unit to the next."""
    with monkeypatch.context() as patch:
        patch.setattr(extraction, "MAX_TYPES_KEPT", -1)
        return opened(folder)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("typedef int *cell;", "typedef struct { int *a, *b; } cell;"),
        (
            "typedef struct box cell; struct box { int *a; };",
            "typedef struct box cell; struct box { int n, *a; };",
        ),
        (
            "struct box { int *a; }; typedef struct box cell;",
            "union box { int *a; }; typedef union box cell;",
        ),
        ("enum { SIZE = 1 }; typedef int *cell[SIZE];", "enum { SIZE = 3 }; typedef int *cell[SIZE];"),
        ("int *model; typedef __typeof__(model) cell;", "long model; typedef __typeof__(model) cell;"),
    ],
)
def test_a_header_means_what_each_unit_declares_before_it(tmp_path, monkeypatch, one, other):
    header = "struct holder { cell held; void *last; };\n"
    header += "static inline void copy(struct holder *to, struct holder *from) { *to = *from; }\n"
    unit = '{}\n#include "holder.h"\nstatic struct holder a, b;\nvoid use{}(void) {{ copy(&a, &b); }}\n'
    files = {f"{n}.c": unit.format(each, n) for n, each in enumerate([one, other, one])}
    folder = write(tmp_path.resolve(), files | {"holder.h": header})
    together = opened(folder)
    assert facts(together) == facts(read_apart(folder, monkeypatch))
    first, second, third = (together.indexer.modules[str(folder / name)].unit.shapes for name in files)
    assert first == third != second


def test_inline_functions_are_lowered_again_only_where_they_mean_something_else(folder, monkeypatch):
    write(folder, {"user3.c": "static int *volatile last_seen;\n" + (folder / "user3.c").read_text()})
    apart, lowered, lower = read_apart(folder, monkeypatch), [], lowerer.lower_item

    def lowering(item, scope, *rest):
        routine = lower(item, scope, *rest)
        lowered.append((routine.label, scope.unit))
        return routine

    monkeypatch.setattr(lowerer, "lower_item", lowering)
    assert facts(opened(folder)) == facts(apart)
    assert [unit for label, unit in lowered if label == "value_of"] == ["list.c"]
    assert [unit for label, unit in lowered if label == "remember"] == ["list.c", "user3.c", "user4.c"]


def test_text_that_cannot_be_encoded_still_reaches_the_workers(folder, with_workers):
    workspace = Workspace(str(folder), Settings(Overrides(defines=("UNUSED=\udce9",))))
    workspace.set_buffer(str(folder / "main.c"), FILES["main.c"] + 'char *half = "\ud83d";')
    assert targets(workspace.run(), "chosen") == {"x", "y"}
    assert workspace.notices == []


def test_the_same_workers_read_a_file_that_turns_out_to_be_needed(
    folder, with_workers, processes, monkeypatch
):
    listed = [each.name for each in folder.glob("*.c") if each.name != "list.c"]
    commands = [{"directory": str(folder), "file": name, "command": f"cc -c {name}"} for name in listed]
    (folder / "compile_commands.json").write_text(json.dumps(commands))
    monkeypatch.setattr(extraction.Extractor, "open", None)
    workspace = start(folder)
    assert answers(workspace.run()) == answers(with_workers)
    assert len(processes) == 2
    assert all(process.poll() is not None for process in processes)
