"""A file that is compiled in several ways: its variants follow edits, and equal ones count once."""

import json

import pytest
from projects import answers, facts, opened, targets, write

from pointsto_server import analysis
from pointsto_server.analysis import View
from pointsto_server.analysis.upkeep import indexer, scheduler

PICK = """\
#include "pick.h"
static int x, y, z;
EXPORT int *pick(void) {
    static struct { int *last; } seen;
    int *own = &CHOICE;
    return seen.last = own;
}
"""
HEADER = """\
#ifdef SHARED
#define EXPORT __attribute__((visibility("default")))
#else
#define EXPORT
#endif
#define CHOICE x
"""


@pytest.fixture
def folder(tmp_path):
    commands = [("main.c", "cc"), ("pick.c", "cc"), ("pick.c", "cc -fPIC -DSHARED")]
    files = {
        "compile_commands.json": json.dumps([{"file": name, "command": each} for name, each in commands]),
        "main.c": "int *pick(void);\nint main(void) { int *got = pick(); }\n",
    }
    return write(tmp_path.resolve(), files | {"pick.c": PICK, "pick.h": HEADER})


def linked_units(workspace):
    return len({name for each in workspace.programs.values() for name in each.linked.modules})


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("pick.c", "    return", "#ifdef SHARED\n    own = &y;\n#endif\n    return"),
        ("pick.c", "&CHOICE", "OTHER"),
        ("pick.h", "#define CHOICE x", "#ifdef SHARED\n#define CHOICE y\n#else\n#define CHOICE x\n#endif"),
    ],
)
def test_an_edit_parts_equal_variants_and_joins_them_again(folder, name, old, new):
    write(folder, {"pick.h": HEADER + "#ifdef SHARED\n#define OTHER &y\n#else\n#define OTHER &x\n#endif\n"})
    opened(folder, use_cache=True)
    workspace, text = opened(folder, use_cache=True), (folder / name).read_text()
    assert (targets(workspace, "got"), linked_units(workspace), workspace.unit_count) == ({"x"}, 2, 2)
    workspace.set_buffer(str(folder / name), text.replace(old, new))
    assert (targets(workspace.run(), "got"), linked_units(workspace)) == ({"x", "y"}, 3)
    write(folder, {name: text.replace(old, new)})
    assert answers(workspace) == answers(opened(folder))
    workspace.set_buffer(str(folder / name), text)
    assert (targets(workspace.run(), "got"), linked_units(workspace)) == ({"x"}, 2)


def test_workers_read_variants_alike(folder, monkeypatch):
    alone = opened(folder)
    monkeypatch.setattr(indexer, "_LEAST_FOR_WORKERS", 0)
    monkeypatch.setattr(scheduler, "worker_count", lambda: 2)
    assert facts(opened(folder)) == facts(alone)


def test_a_file_that_cannot_be_read_is_reported_once_and_comes_back(folder):
    (folder / "pick.c").write_bytes(bytes(range(256)))
    workspace = opened(folder)
    assert (list(workspace.failures), len(workspace.notices)) == ([str(folder / "pick.c")], 1)
    write(folder, {"pick.c": PICK})
    workspace.file_changed(str(folder / "pick.c"))
    assert (targets(workspace.run(), "got"), workspace.failures) == ({"x"}, {})


def test_a_problem_of_a_later_variant_is_reported(folder):
    write(folder, {"pick.h": HEADER + '#ifdef SHARED\n#include "exports.h"\n#endif\n'})
    messages = [each.message for each in analysis.problems(View(opened(folder)))]
    assert messages == ['cannot find header "exports.h"']


def test_variants_past_the_limit_get_a_notice(folder):
    entries = [{"file": "pick.c", "command": f"cc -DWAY={n}"} for n in range(17)]
    (notice,) = opened(write(folder, {"compile_commands.json": json.dumps(entries)})).notices
    assert "only the first 16 ways of compiling" in notice
