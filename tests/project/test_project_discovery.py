import json
import os

import pytest

from pointsto_extractor.preprocessor import Options, Preprocessor, Toolchain
from pointsto_extractor.sources import Sources
from pointsto_server.project import Overrides, discover, discovery, find_root, walk
from pointsto_server.project.flags import split_command
from systems import posix_only


def write(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text, encoding="utf-8")


def project_of(root, files, **overrides):
    write(root, files)
    return discover(str(root), Overrides(**overrides), Sources())


def unit_names(project):
    return [os.path.relpath(path, project.root).replace(os.sep, "/") for path in project.units]


def database(*entries):
    return json.dumps([{"directory": ".", **entry} for entry in entries])


def test_a_build_folder_marks_a_root_only_for_what_it_builds(tmp_path):
    database = '[{"directory": ".", "file": "../ours/a.c", "command": "cc"}]'
    write(tmp_path, {"ours-build/compile_commands.json": database, "ours/a.c": "", "other/b.c": ""})
    assert find_root(str(tmp_path / "ours/a.c")) == str(tmp_path)
    assert find_root(str(tmp_path / "other/b.c")) == str(tmp_path / "other")


def test_find_root(tmp_path):
    write(tmp_path, {"p/.git": "", "p/a/b/x.c": "", "p/q/compile_flags.txt": "", "p/q/s/y.c": "", "z.c": ""})
    for path, root in [("p/a/b/x.c", "p"), ("p/q/s/y.c", "p/q"), ("p/a", "p/a"), ("z.c", "")]:
        assert find_root(str(tmp_path / path)) == str(tmp_path / root)


def test_a_database_in_build_marks_a_root(tmp_path):
    write(tmp_path, {"p/build/compile_commands.json": "[]", "p/src/a.c": ""})
    assert find_root(str(tmp_path / "p/src/a.c")) == str(tmp_path / "p")


@posix_only
def test_each_regular_file_counts_once(tmp_path):
    root = tmp_path / "root"
    write(tmp_path, {"outside.c": "", "shared/s.c": ""})
    write(
        root, dict.fromkeys(["src/a.c", "src/a.h", "b.cpp", ".git/c.c", "node_modules/d.c", "dir.c/e.c"], "")
    )
    links = {
        "src/loop": "..",
        "up": "..",
        "alias.c": "src/a.c",
        "self.c": "self.c",
        "gone.c": "x",
        "lib": "../shared",
    }
    for name, target in links.items():
        (root / name).symlink_to(target)
    os.mkfifo(root / "pipe.c")
    project = project_of(root, {})
    assert unit_names(project) == ["dir.c/e.c", "src/a.c", "../shared/s.c"]
    assert project.headers == [str(root / "src/a.h")]
    assert project.excludes(str(root / "node_modules/new.c"))


def test_a_huge_folder_is_cut_short(tmp_path, monkeypatch):
    monkeypatch.setattr(walk, "MAX_ENTRIES", 1)
    project = project_of(tmp_path, {"a.c": "", "deep/b.c": ""})
    assert unit_names(project) == ["a.c"]
    assert "limit" in project.notices[0]


@pytest.mark.parametrize(
    ("pattern", "left"),
    [
        ("tests", "a.c src/b_test.c"),
        ("./tests/", "a.c src/b_test.c src/tests/c.c"),
        ("*_test.c", "a.c src/tests/c.c tests/d.c"),
        ("src/*.c", "a.c src/tests/c.c tests/d.c"),
        ("**/tests/**", "a.c src/b_test.c"),
        ("[a-c].?", "src/b_test.c tests/d.c"),
        ("[z-a](", "a.c src/b_test.c src/tests/c.c tests/d.c"),
    ],
)
def test_exclusions(tmp_path, pattern, left):
    names = ["a.c", "src/b_test.c", "src/tests/c.c", "tests/d.c"]
    project = project_of(tmp_path, dict.fromkeys(names, ""), exclude=(pattern,))
    assert unit_names(project) == left.split()
    assert [name for name in names if not project.excludes(str(tmp_path / name))] == left.split()


@posix_only
def test_compile_commands(tmp_path):
    command = (
        "ccache gcc -g -I../inc -I '../my inc' -iquote. -idirafter /after -isystem /sys -o -Dno "
        '-UX -DS=\\"s\\" "-DT=a b" -Wp,-DW -include ../pre.h -Xclang -include-pch -Xclang x.pch '
        "-std=c99 @more.rsp"
    )
    commands = database(
        {"file": "../a.c", "command": command},
        {"file": "../a.c", "command": "cc -DSECOND"},
        {"file": str(tmp_path / "lib/b.c"), "arguments": ["cl.exe", "/DB", "/I", "x"]},
        {"file": "../c.cpp", "command": "cc"},
        {"file": "../d.c", "command": "clang -x c++"},
        {"file": "../d.c", "command": "g++"},
    )
    files = dict.fromkeys(["a.c", "lib/b.c", "c.cpp", "d.c", "unlisted.c", "pre.h"], "")
    files |= {"build/compile_commands.json": "\ufeff" + commands, "build/more.rsp": "-DR\n-D Q=1"}
    project = project_of(tmp_path, files)
    assert (unit_names(project), project.notices) == (["a.c", "lib/b.c"], [])
    assert project.units[str(tmp_path / "a.c")] == Options(
        quote_paths=(str(tmp_path / "build"),),
        include_paths=(str(tmp_path / "inc"), str(tmp_path / "my inc")),
        system_paths=("/sys",),
        after_paths=("/after",),
        defines=("-X", 'S="s"', "T=a b", "R", "Q=1", "W"),
        forced_includes=(str(tmp_path / "pre.h"),),
        standard="c99",
        target=("compiler:gcc",),
        variants=(Options(defines=("SECOND",)),),
    )
    assert project.options_for(str(tmp_path / "lib/sub/new.h")).defines == ("B",)
    assert project.options_for(str(tmp_path.parent / "elsewhere.c")).standard == "c99"


def test_windows_commands_keep_their_backslashes():
    command = r'cl /IC:\a "/IC:\b c" -DS=\"s\"'
    assert split_command(command, windows=True) == ["cl", r"/IC:\a", r"/IC:\b c", '-DS="s"']


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "it is empty"),
        ('[\n{"file": }]', "line 2, column 10"),
        ("{}", "list of commands"),
        ("[]", "no C file"),
        ("[" * 100_000, "nested too deeply"),
        ('[{"command": "cc"}]', "entry 1: Object missing required field `file`"),
        ('[{"file": "a.c"}]', "neither `arguments` nor `command`"),
        ('[{"file": "moved.c", "command": "cc"}]', "cannot find"),
    ],
    ids=lambda text: text[:20],
)
def test_a_broken_database_is_explained_and_left_aside(tmp_path, text, cause):
    project = project_of(tmp_path, {"compile_commands.json": text, "a.c": ""})
    (notice,) = project.notices
    assert "compile_commands.json is ignored" in notice
    assert cause in notice
    assert unit_names(project) == ["a.c"]


def test_bad_entries_and_response_files_cost_only_themselves(tmp_path):
    commands = database({"file": 1}, {"file": "a.c", "command": "cc @none @loop -DA"})
    project = project_of(tmp_path, {"compile_commands.json": commands, "a.c": "", "loop": "@loop"})
    assert project.units == {str(tmp_path / "a.c"): Options(defines=("A",))}
    for notice, cause in zip(project.notices, ["none", "loop", "entry 1"], strict=True):
        assert cause in notice


def test_compile_flags_and_overrides(tmp_path):
    files = {"compile_flags.txt": "-Imy inc\r\n-I\nb\n\n-I c\n-DA -DB=2\n", "a.c": ""}
    project = project_of(tmp_path, files, include_paths=("mine",), defines=("-A",))
    folders = tuple(str(tmp_path / name) for name in ("mine", "my inc", "b", "c"))
    assert project.units == {
        str(tmp_path / "a.c"): Options(include_paths=folders, defines=("A", "B=2", "-A"))
    }


def test_a_chosen_database(tmp_path):
    files = {"out/compile_commands.json": database({"file": "../a.c", "command": "cc"}), "a.c": "", "b.c": ""}
    assert unit_names(project_of(tmp_path, files, compile_commands="out")) == ["a.c"]
    assert "none.json is ignored" in project_of(tmp_path, {}, compile_commands="none.json").notices[0]


def test_inferred_folders_find_own_headers_and_hide_no_system_one(tmp_path, monkeypatch):
    write(tmp_path / "system", {name + ".h": "system_" + name for name in ("time", "util", "zip", "script")})
    toolchain = Toolchain((str(tmp_path / "system"),))
    monkeypatch.setattr(discovery, "detect_toolchain", lambda workspace: toolchain)
    includes = ['"time.h"', "<util.h>", '"zip.h"', "<script.h>", "<dep/api.h>"]
    files = {
        "app/main.c": "".join(f"#include {name}\n" for name in includes),
        "compat/time.h": "own_time",
        "misc/util.h": "own_util",
        "zip/zip.h": "own_zip",
        "script/script.h": "own_script",
        "script/a.c": '#include "script.h"',
        "script/b.c": '#include "script.h"',
        "deps/dep/include/dep/api.h": "own_api",
    }
    project = project_of(tmp_path / "root", files)
    (options,) = set(project.units.values())
    result = Preprocessor(Sources(), toolchain).run(str(tmp_path / "root/app/main.c"), options)
    found = [chunk.texts[0] for chunk in result.chunks]
    assert found == ["system_time", "system_util", "own_zip", "own_script", "own_api"]


ALL = '/* all */\n#define ONE\n#include "a.c"\n#include "b.c"\n'
LIBRARY = '#include "lib.h"\nstatic int n = 0;\nstatic void g(void) {}\nint f(void) { return n; }\n'
USER = '#include "a.c"\nint main(void) {}'


@pytest.mark.parametrize(
    ("files", "units"),
    [
        ({"all.c": ALL, "a.c": LIBRARY, "b.c": "#include <stdio.h>\nint b;"}, "a.c b.c"),
        ({"all.c": ALL, "a.c": "int a;", "b.c": "int b;"}, "all.c"),
        ({"main.c": USER, "a.c": "#include <poll.h>\nint f(void) {}"}, "main.c"),
        ({"main.c": USER, "a.c": LIBRARY.replace("int f", "static int f")}, "main.c"),
        ({"main.c": USER, "a.c": LIBRARY}, "a.c main.c"),
        ({"main.c": USER, "parts/a.c": "int a;"}, "main.c"),
        ({"main.c": "// " + USER, "a.c": "int a;"}, "a.c main.c"),
        ({"a.c": USER}, "a.c"),
        ({"a.c": '#include "b.c"\nint a;', "b.c": '#include "a.c"\nint b;'}, "a.c"),
    ],
)
def test_files_that_include_other_c_files(tmp_path, files, units):
    assert unit_names(project_of(tmp_path, files)) == units.split()


@pytest.mark.parametrize("folder", ["cmake-build-debug", "builddir", "out/build/x64", "build/release"])
def test_a_database_is_found_in_the_usual_folders(tmp_path, folder):
    commands = json.dumps([{"directory": str(tmp_path), "file": "a.c", "command": "cc -DFOUND"}])
    project = project_of(tmp_path, {"a.c": "", f"{folder}/compile_commands.json": commands})
    assert project.units[str(tmp_path / "a.c")].defines == ("FOUND",)


@pytest.mark.parametrize("old", ["/ci/job", "C:\\job"])
def test_a_database_from_another_root_is_followed(tmp_path, old):
    commands = json.dumps([{"directory": old, "file": "src/a.c", "command": f"cc -I{old}/inc"}])
    project = project_of(tmp_path, {"src/a.c": "", "inc/a.h": "", "compile_commands.json": commands})
    assert project.units[str(tmp_path / "src/a.c")].include_paths == (str(tmp_path / "inc"),)


def test_files_for_other_systems_are_left_out(tmp_path):
    names = ["unix/core.c", "unix/linux.c", "unix/aix.c", "unix/bsd-net.c", "win/core.c", "ui/window.c"]
    flags = {"compile_flags.txt": "--target=x86_64-linux-gnu"}
    kept = unit_names(project_of(tmp_path, dict.fromkeys(names, "") | flags))
    assert {"unix/aix.c", "win/core.c"}.isdisjoint(kept)
    assert {"unix/core.c", "ui/window.c"} <= set(kept)


def test_an_included_file_keeps_its_own_main(tmp_path):
    tool = '#include "a.h"\n#ifdef FUZZ\nstatic int run(void)\n#else\nint main(void)\n#endif\n{ return 0; }'
    files = {"a.h": "", "tool.c": tool, "fuzz.c": '#define FUZZ\n#include "tool.c"\nint x;'}
    assert unit_names(project_of(tmp_path, files)) == ["fuzz.c", "tool.c"]
