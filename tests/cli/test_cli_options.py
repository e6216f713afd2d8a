"""Options that choose the project and how far it is solved, and what mistakes get."""

import os
from pathlib import Path

import pytest
from command_line import at, names, write

from systems import posix_only

CONFIGURED = """\
#include <settings.h>
int x, y;
int main(void) { int *p = &CHOICE; }
"""


def test_bound(cli):
    position = at("main.c", "^loaded =")
    (before,) = cli("query", "--json", "--bound", "0", position).json
    (after,) = cli("query", "--json", "--bound", "1", position).json
    assert (before["complete"], before["bound"], names(before)) == (False, 0, [])
    assert (after["bound"], names(after)) == (1, ["local", "x"])
    outcome = cli("query", "--bound", "0", position)
    assert (outcome.lines[-1], outcome.err) == ("Partial (j = 0): more targets may appear", "")


@pytest.mark.parametrize("engine", ["sparse", "cubic", "matrix"])
def test_every_engine_answers_and_explains(cli, engine):
    position = at("main.c", "^loaded =")
    (answer,) = cli("query", "--json", "--engine", engine, position).json
    assert (answer["complete"], names(answer)) == (True, ["local", "x"])
    assert "node->value = value;" in cli("why", "--engine", engine, position, "x").out


def test_include_folders(cli):
    write({"app/a.c": CONFIGURED, "one/settings.h": "#define CHOICE x", "two/settings.h": "#define CHOICE y"})
    position = at("app/a.c", "^p =")
    assert names(cli("query", "--json", "-I", "one", position).json[0]) == ["x"]
    assert names(cli("query", "--json", "-Itwo", "-Ione", position).json[0]) == ["y"]
    assert cli("query", "-I", "one", "-I", "three", position).err == "pointsto: -I three: no such folder\n"


def test_macros(cli):
    write({"app/a.c": CONFIGURED, "app/settings.h": "#ifdef SECOND\n#define CHOICE y\n#endif\n"})
    position = at("app/a.c", "^p =")
    assert names(cli("query", "--json", "-D", "CHOICE=x", position).json[0]) == ["x"]
    assert names(cli("query", "--json", "-DSECOND", position).json[0]) == ["y"]


@pytest.mark.parametrize("marker", [".git/HEAD", "compile_flags.txt", None])
def test_the_root_is_the_nearest_marked_folder_or_the_files_own(cli, marker):
    write({"top/src/a.c": "int x, *p = &x;\n"} | ({f"top/{marker}": ""} if marker else {}))
    (answer,) = cli("query", "--json", at("top/src/a.c", "^p =")).json
    assert answer["targets"][0]["file"] == ("src/a.c" if marker else "a.c")


def test_root_sets_what_is_analysed_and_what_paths_are_relative_to(cli):
    write({"top/src/a.c": "int *get(void);\nint main(void) { int *p = get(); }\n"})
    write({"top/lib/b.c": "int x;\nint *get(void) { return &x; }\n"})
    position = at("top/src/a.c", "^p =")
    assert cli("query", "--json", position).json[0]["targets"][0]["kind"] == "external"
    for spelling in (position, position.removeprefix("top/"), os.path.abspath(position)):
        (target,) = cli("query", "--json", "--root", "top", spelling).json[0]["targets"]
        assert (target["name"], target["file"]) == ("x", "lib/b.c")


def test_exclude(cli):
    assert cli("stats", "--json", "--exclude", "list.*").json["files"] == 1


def test_allocator(cli):
    write({"pool.c": "char pool[64];\nvoid *take(int n) { return pool + n; }\nint main(void) { take(4); }"})
    position = at("pool.c", "^take(4)")
    assert names(cli("query", "--json", position).json[0]) == ["pool"]
    assert "take(4)" in names(cli("query", "--json", "--allocator", "take", position).json[0])


def test_no_cache_leaves_the_cache_empty(cli):
    cache = Path(os.environ["POINTSTO_CACHE_DIR"])
    cli("calls", "--no-cache")
    assert not any(cache.iterdir())
    cli("calls")
    assert any(cache.iterdir())


def test_a_broken_database_is_named_and_left_aside(cli):
    write({"compile_commands.json": "[{]"})
    outcome = cli("query", "--json", at("main.c", "^other ="))
    assert names(outcome.json[0]) == ["y"]
    assert "compile_commands.json is ignored: invalid JSON at line 1, column 3" in outcome.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("query nowhere.c:1:1", "nowhere.c: no such file or folder"),
        ("query main.c", "main.c: a position is FILE:LINE:COLUMN, counted from 1"),
        ("query main.c:7", "a position is FILE:LINE:COLUMN"),
        ("query main.c:0:1", "counted from 1"),
        ("query main.c:7:x", "counted from 1"),
        ("query main.c:²:1", "counted from 1"),
        pytest.param(f"query main.c:{'9' * 5000}:1", "counted from 1", id="a huge number"),
        ("query :1:1", "counted from 1"),
        ("query main.c:15:1", "main.c:15:1: the file ends at line 14"),
        ("query main.c:2:10", "main.c:2:10: the line ends at column 9"),
        ("query main.c:2:5", "main.c:2:5: there is no pointer here"),
        ("query .:1:1", "not a regular file"),
        ("query main.c:7:10 --root nowhere", "nowhere: no such folder"),
        ("query main.c:7:10 --bound -1", "not a whole number from 0 up"),
        ("query main.c:7:10 --bound 1 --engine cubic", "the cubic engine has no rounds"),
        ("query main.c:7:10 --engine quick", "invalid choice"),
        ("query", "required: POS"),
        ("alias main.c:7:10", "alias takes positions in pairs"),
        ("why main.c:7:10 y", "`either` has no target `y`; its targets are: local, x"),
        ("why main.c:10:10 x --bound 0", "`loaded` has no target `x` at j = 0"),
        ("calls nowhere", "nowhere: no such file or folder"),
        ("check nowhere", "nowhere: no such file or folder"),
        ("stats empty", "no C files found"),
        ("extract empty", "no C files found"),
        ("solve nowhere.txt", "nowhere.txt: No such file or directory"),
        ("frobnicate", "invalid choice"),
    ],
)
def test_a_mistake_gets_one_line(cli, arguments, message):
    write({"empty/README": "", "list.c": '#include "nowhere.h"\n' + Path("list.c").read_text()})
    assert message in cli(*arguments.split()).refusal


def test_a_position_in_an_inactive_branch_says_so(cli):
    write({"off.c": "#if 0\nint *p;\n#endif\n"})
    assert "inactive, as `#if 0` is false" in cli("query", "off.c:2:6").refusal


@pytest.mark.parametrize("arguments", ["query pipe.c:1:1", "calls pipe.c"])
@posix_only
def test_a_pipe_is_refused_without_being_opened(cli, arguments):
    os.mkfifo("pipe.c")
    assert "not a regular file" in cli(*arguments.split()).refusal


def test_no_command_prints_the_help(cli):
    outcome = cli()
    assert (outcome.status, outcome.err.split()[:2]) == (2, ["usage:", "pointsto"])
