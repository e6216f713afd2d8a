"""Past the memory limit there is a partial answer and a message, at whichever stage it is reached."""

import json
import subprocess
import sys

import pytest
from projects import FILES, answers, opened, targets, write

from pointsto_server.analysis import Settings, View, Workspace
from pointsto_server.analysis.upkeep import deepening, indexer, memory, relinking, scheduler, workers
from pointsto_server.checks import Checker
from pointsto_server.cli.main import run

LIMIT = 1 << 20  # MiB, which only a pretended reading reaches


@pytest.fixture
def pretend(monkeypatch):
    """Takes a function that gives the share of the limit in use."""

    def install(share):
        def read(self):
            self._resident = int(share() * (LIMIT << 20))

        monkeypatch.setattr(memory.MemoryLimit, "_read", read)
        monkeypatch.setattr(memory, "_SECONDS_BETWEEN_READINGS", -1)

    return install


def asked(folder, name):
    workspace = Workspace(str(folder), Settings(use_cache=False, memory_limit_mib=LIMIT))
    workspace.want(str(folder / name))
    return workspace


def test_the_solver_pauses_and_goes_on_when_the_limit_is_raised(tmp_path, pretend):
    folder = write(tmp_path.resolve(), FILES)
    expected = answers(opened(folder))
    workspace = asked(folder, "main.c")
    pretend(lambda: 0.9 * any(each.solver.bound >= 0 for each in workspace.programs.values()))
    workspace.settings = Settings(use_cache=False, memory_limit_mib=LIMIT, max_bound=0)
    workspace.run().configure(Settings(use_cache=False, memory_limit_mib=LIMIT))
    workspace.run()
    assert workspace.status().state == "paused"
    assert workspace.status().reason == "the solver reached the memory limit of 1,048,576 MiB"
    workspace.configure(Settings(use_cache=False, memory_limit_mib=2 * LIMIT))
    assert answers(workspace.run()) == expected


@pytest.mark.parametrize("name", ["main.c", "types.h"])
@pytest.mark.parametrize("stage", [(relinking, "link"), (deepening.Deepener, "_run_slice")])
def test_a_project_that_does_not_fit_still_answers_from_the_wanted_file(tmp_path, monkeypatch, stage, name):
    folder = write(tmp_path.resolve(), FILES)
    workspace, original = asked(folder, name), getattr(*stage)

    def exhausting(*arguments):
        if workspace.unit_count > 1 and workspace.settings.memory_limit_mib == LIMIT:
            raise MemoryError
        return original(*arguments)

    monkeypatch.setattr(*stage, exhausting)
    status = workspace.run().status()
    assert status.state == "paused" and "does not fit in the memory limit" in status.reason
    assert list(workspace.indexer.modules) == [str(folder / name)]
    assert {complete for _, complete, *_ in answers(workspace).values()} == {False}
    if name == "main.c":
        assert targets(workspace, "chosen") == {"x", "y"}
    workspace.configure(Settings(use_cache=False, memory_limit_mib=2 * LIMIT))
    assert workspace.run().status().state == "complete"
    assert targets(workspace, "got") == targets(opened(folder), "got")


def test_the_wanted_file_is_solved_alone_if_round_0_does_not_fit(tmp_path, pretend):
    workspace = asked(write(tmp_path.resolve(), FILES), "main.c")
    pretend(lambda: 0.45 * workspace.unit_count)
    assert targets(workspace.run(), "chosen") == {"x", "y"}
    assert "does not fit" in workspace.status().reason


def test_workers_count_and_are_the_first_to_go(tmp_path, monkeypatch, pretend):
    folder = write(tmp_path.resolve(), FILES)
    expected = answers(opened(folder))
    monkeypatch.setattr(indexer, "_LEAST_FOR_WORKERS", 0)
    monkeypatch.setattr(scheduler, "worker_count", lambda: 2)
    workspace = asked(folder, "main.c")
    while not workers.worker_ids():
        workspace.work()
    limit = memory.MemoryLimit(LIMIT)
    limit._read()
    assert limit._resident > limit._process.memory_info().rss
    pretend(lambda: len(workers.worker_ids()))
    assert answers(workspace.run()) == expected


@pytest.mark.skipif(sys.platform != "linux", reason="needs ulimit -v")
def test_a_large_table_under_ulimit(tmp_path):
    names = [f"f{n}" for n in range(3000)]
    text = "".join(f"static int *{name}(int *p) {{ return p; }}\n" for name in names)
    text += f"int *(*table[])(int *) = {{{', '.join(names)}}};\n"
    write(tmp_path, {"a.c": f"int x, *got;\n{text}int main(int n) {{ got = table[n](&x); }}\n"})
    command = [sys.executable, "-c", "from pointsto_server.cli.main import main; main()", "query", "--json"]
    shell = ["sh", "-c", 'ulimit -v 250000; exec "$@"', "sh"]
    done = subprocess.run([*shell, *command, "a.c:1:9"], cwd=tmp_path, capture_output=True, check=True)
    assert [each["name"] for each in json.loads(done.stdout)[0]["targets"]] == ["x"]


@pytest.mark.parametrize("room", [0, 2])
def test_a_folder_that_does_not_fit_is_answered_from_the_files_that_do(tmp_path, monkeypatch, capsys, room):
    text = "static void f(void) {}\nvoid g%d(void) { void (*p)(void) = f; p(); }\n"
    write(tmp_path, {f"{n}.c": text % n for n in range(9)})
    is_due = relinking.Relinker.is_due

    def exhausting(self, indexer):
        if len(indexer.modules) > room:
            raise MemoryError
        return is_due(self, indexer)

    monkeypatch.setattr(relinking.Relinker, "is_due", exhausting)
    status, (out, err) = run(["calls", "--root", str(tmp_path), "--json", "--no-cache"]), capsys.readouterr()
    if room:
        assert [(each["targets"], each["complete"]) for each in json.loads(out)] == [(["f"], False)] * 2
        assert status == 0 and "so only 2 of its files can be analysed" in err
    else:
        assert status == 2 and "does not fit" in err and "analysed" not in err


def test_the_checks_stop_at_the_limit_and_keep_what_they_found(tmp_path, pretend):
    text = "int *one(void) { int a; return &a; }\nint *two(void) { int b; return &b; }\n"
    workspace = asked(write(tmp_path.resolve(), {"a.c": text}), "a.c").run()
    checker, checked = Checker(View(workspace)), []
    check = checker._check
    checker._check = lambda placed: checked.append(check(placed)) or checked[-1]
    pretend(lambda: len(checked))
    first, second = checker.findings(str(tmp_path.resolve() / "a.c"))
    assert (first.severity, first.span.line, second.is_notice) == ("warning", 0, True)
    assert "memory limit" in second.message and "`two`" in second.message
