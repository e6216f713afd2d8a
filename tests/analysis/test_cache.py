"""The cache saves work, and whatever state it is in, never changes an answer."""

import os
import subprocess
import sys

import pytest
from projects import FILES, answers, opened, targets, write

from pointsto_extractor import extraction
from pointsto_server import analysis
from pointsto_server.analysis import View
from pointsto_server.analysis.upkeep import cache, solutions
from pointsto_server.analysis.upkeep.cache import Cache
from pointsto_server.project import Overrides
from pointsto_solver.engines.graph import Graph

UNITS = ["list.c", "main.c"]


class Work:
    """What has been extracted and solved since the last `reopen`."""

    def __init__(self, folder, monkeypatch):
        self.folder = folder
        self.extracted, self.statements_solved = [], 0
        open_, add = extraction.Extractor.open, Graph.add

        def opening(extractor, path, label, *rest):
            self.extracted.append(label)
            return open_(extractor, path, label, *rest)

        def adding(graph, statement):
            self.statements_solved += 1
            add(graph, statement)

        monkeypatch.setattr(extraction.Extractor, "open", opening)
        monkeypatch.setattr(Graph, "add", adding)

    def reopen(self, **settings):
        self.extracted, self.statements_solved = [], 0
        return opened(self.folder, use_cache=True, **settings)


@pytest.fixture
def work(tmp_path, monkeypatch):
    monkeypatch.setattr(solutions, "FEWEST_STATEMENTS", 0)
    found = Work(write(tmp_path.resolve(), FILES), monkeypatch)
    found.reopen()
    return found


def entries():
    return sorted(Cache().folder.iterdir())


def derived(workspace):
    while workspace.derive_edges(workspace.programs.values()):
        pass
    return workspace


def sets(workspace):
    """Without the reasons for empty sets, which wait for the edges."""
    return {key: value[:3] for key, value in answers(workspace).items()}


def test_an_unchanged_project_is_neither_extracted_nor_solved_again(work):
    workspace = work.reopen()
    assert (work.extracted, work.statements_solved) == ([], 0)
    fresh = opened(work.folder)
    assert workspace.status() == fresh.status()
    assert sets(workspace) == sets(fresh)
    figures = [analysis.statistics(View(each)) | {"seconds": 0} for each in (workspace, fresh)]
    assert figures[0] == figures[1]
    assert answers(derived(workspace)) == answers(fresh)


def test_caveats_come_back_with_the_sets(work):
    write(work.folder, {"main.c": FILES["main.c"].replace("= both.other;", "= both.other +;")})
    expected = sets(work.reopen())
    assert len({caveat for _, _, caveat in expected.values()}) == 2
    assert sets(work.reopen()) == expected
    assert work.statements_solved == 0


@pytest.mark.parametrize("turns", [0, 1, 1000])
@pytest.mark.parametrize(("new", "expected"), [("= &z", {"y", "z"}), ("= 0", {"y"})])
def test_edits_after_a_reopen_add_and_remove_targets(work, turns, new, expected):
    workspace = work.reopen()
    for _ in range(turns):
        workspace.derive_edges(workspace.programs.values())
    text = FILES["main.c"].replace("= both.first", new)
    workspace.set_buffer(str(work.folder / "main.c"), text)
    assert targets(workspace.run(), "chosen") == expected
    assert answers(workspace) == answers(opened(write(work.folder, {"main.c": text})))


def test_an_edit_that_only_breaks_code_adds_caveats_to_cached_sets(work):
    workspace = work.reopen()
    text = FILES["main.c"].replace("    return chosen;", "    chosen = +;\n    return chosen;")
    workspace.set_buffer(str(work.folder / "main.c"), text)
    assert sets(workspace.run()) == sets(opened(write(work.folder, {"main.c": text})))


def test_a_bound_is_honoured_although_the_fixpoint_is_cached(work):
    assert answers(work.reopen(max_bound=0)) == answers(opened(work.folder, max_bound=0))


def test_it_is_keyed_on_content_not_on_time_or_size(work):
    path = work.folder / "main.c"
    before = path.stat()
    path.write_text(FILES["main.c"].replace("{&x, &y}", "{&z, &y}"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    os.utime(work.folder / "list.c", (0, 0))
    assert targets(work.reopen(), "chosen") == {"y", "z"}
    assert work.extracted == ["main.c"]


def test_it_is_keyed_on_headers(work):
    write(work.folder, {"types.h": FILES["types.h"].replace("SLOTS 2", "SLOTS 1")})
    assert targets(work.reopen(), "chosen") == {"x"}
    assert work.extracted == UNITS


def test_it_is_keyed_on_flags(work):
    assert targets(work.reopen(overrides=Overrides(defines=("y=z",))), "chosen") == {"x", "z"}
    assert targets(work.reopen(), "chosen") == {"x", "y"}
    assert work.extracted == []


def test_a_header_that_appears_earlier_on_the_search_path_is_noticed(work):
    write(work.folder, {"compile_flags.txt": "-Iinclude", "include/types.h": FILES["types.h"]})
    (work.folder / "types.h").unlink()
    work.reopen()
    write(work.folder, {"types.h": FILES["types.h"].replace("SLOTS 2", "SLOTS 1")})
    assert targets(work.reopen(), "chosen") == {"x"}


def test_a_link_that_leads_elsewhere_is_noticed(work):
    write(work.folder, {"one.h": FILES["types.h"].replace("SLOTS 2", "SLOTS 1"), "two.h": FILES["types.h"]})
    for name, expected in (("two.h", {"x", "y"}), ("one.h", {"x"})):
        (work.folder / "types.h").unlink()
        (work.folder / "types.h").symlink_to(name)
        assert targets(work.reopen(), "chosen") == expected


def test_another_version_of_the_code_starts_afresh(work, monkeypatch):
    monkeypatch.setattr(cache, "_code_version", lambda: b"next")
    work.reopen()
    assert work.extracted == UNITS
    assert work.statements_solved


@pytest.mark.parametrize(
    "damage",
    [
        lambda data, other: b"",
        lambda data, other: data[: len(data) // 2],
        lambda data, other: data[:-20] + bytes([data[-20] ^ 1]) + data[-19:],
        lambda data, other: other,
    ],
    ids=["empty", "cut short", "one bit", "another's"],
)
def test_damaged_entries_are_rebuilt(work, damage):
    contents = [path.read_bytes() for path in entries()]
    for index, path in enumerate(entries()):
        path.write_bytes(damage(contents[index], contents[index - 1]))
    workspace = work.reopen()
    assert work.extracted == UNITS
    assert answers(workspace) == answers(opened(work.folder))
    work.reopen()
    assert (work.extracted, work.statements_solved) == ([], 0)


def test_a_cache_that_cannot_be_made_is_skipped(work, monkeypatch):
    monkeypatch.setenv("POINTSTO_CACHE_DIR", str(work.folder / "main.c" / "cache"))
    assert answers(work.reopen()) == answers(opened(work.folder))


@pytest.mark.parametrize("refused", ["replace", "utime"])
def test_a_read_only_cache_is_read_and_left_as_it_is(work, monkeypatch, refused):
    def refuse(*_, **__):  # permissions would not stop a test that runs as root
        raise PermissionError

    before = entries()
    monkeypatch.setattr(os, refused, refuse)
    write(work.folder, {"main.c": FILES["main.c"].replace("{&x, &y}", "{&z, &y}")})
    assert targets(work.reopen(), "chosen") == {"y", "z"}
    assert (work.extracted, entries()) == (["main.c"], before)


def test_writers_at_the_same_time_leave_one_whole_value():
    script = """
import sys
from pointsto_server.analysis.upkeep.cache import Cache
for _ in range(100):
    Cache().write("key", sys.argv[1].encode() * 100_000)
    assert bytes(Cache().read("key")) in (b"a" * 100_000, b"b" * 100_000)
"""
    writers = [subprocess.Popen([sys.executable, "-c", script, each]) for each in "ab"]
    assert [each.wait() for each in writers] == [0, 0]
    assert len(entries()) == 1


def test_past_its_size_the_entries_used_longest_ago_go(monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 2500)
    store = Cache()
    for age, key in enumerate("abc"):
        known = set(entries())
        store.write(key, b"x" * 1000)
        os.utime(*set(entries()) - known, (age, age))
    store.read("a")
    store.trim()
    assert [store.read(key) is not None for key in "abc"] == [True, False, True]


def test_a_run_keeps_the_cache_within_its_size(work, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", max(path.stat().st_size for path in entries()))
    work.reopen(overrides=Overrides(defines=("OTHER",)))
    assert 0 < sum(path.stat().st_size for path in entries()) <= cache.MOST_BYTES
