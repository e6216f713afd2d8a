"""Files and folders that are changed, created, deleted or renamed update whatever depends on them."""

import shutil

import pytest
from projects import answers, facts, opened, targets, write

from pointsto_server import analysis
from pointsto_server.analysis import View

FILES = {
    "main.c": '#include "choice.h"\nint x, y, z, *get();\nint main() { int *p = get(), *q = CHOICE; }\n',
    "lib/get.c": "extern int x;\nint *get(void) { return &x; }\n",
    "lib/choice.h": "#define CHOICE &y\n",
}


@pytest.fixture
def folder(tmp_path):
    return write(tmp_path.resolve(), FILES)


@pytest.fixture
def after(folder):
    """Tells a workspace that was opened earlier of changed paths, and holds it against a fresh start."""
    workspace = opened(folder)

    def changed(*names):
        for name in names:
            workspace.file_changed(str(folder / name))
        fresh = opened(folder)
        assert facts(workspace.run()) == facts(fresh)
        assert (answers(workspace), workspace.notices) == (answers(fresh), fresh.notices)
        return workspace

    return changed


def test_a_changed_file(folder, after):
    write(folder, {"lib/get.c": FILES["lib/get.c"].replace("x", "z")})
    assert targets(after("lib/get.c"), "p") == {"z"}


def test_a_changed_header(folder, after):
    write(folder, {"lib/choice.h": "#define CHOICE &z\n"})
    assert targets(after("lib/choice.h"), "q") == {"z"}


def test_a_file_that_is_deleted_and_comes_back(folder, after):
    (folder / "lib/get.c").unlink()
    assert "x" not in targets(after("lib/get.c"), "p")
    write(folder, FILES)
    assert targets(after("lib/get.c"), "p") == {"x"}


def test_a_header_that_is_deleted_and_comes_back(folder, after):
    (folder / "lib/choice.h").unlink()
    problems = analysis.problems(View(after("lib/choice.h")))
    assert 'cannot find header "choice.h"' in [each.message for each in problems]
    write(folder, FILES)
    assert targets(after("lib/choice.h"), "q") == {"y"}


def test_a_new_header_that_hides_another(folder, after):
    write(folder, {"choice.h": "#define CHOICE &z\n"})
    assert targets(after("lib/get.c", "choice.h"), "q") == {"z"}


def test_a_renamed_file(folder, after):
    (folder / "lib/get.c").rename(folder / "moved.c")
    assert targets(after("lib/get.c", "moved.c"), "p") == {"x"}


def test_a_renamed_folder(folder, after):
    (folder / "lib").rename(folder / "source")
    assert targets(after("lib", "source"), "p") == {"x"}


def test_a_folder_that_is_swapped_for_another(folder, after):
    shutil.rmtree(folder / "lib")
    write(folder, {name: text.replace("&y", "&z") for name, text in FILES.items()})
    assert targets(after("lib"), "q") == {"z"}


def test_new_flags(folder, after):
    write(folder, {"compile_flags.txt": "-Ilib\n-Dy=z\n"})
    assert targets(after("compile_flags.txt"), "q") == {"z"}


def test_a_database_that_breaks_and_is_mended(folder, after):
    write(folder, {"compile_commands.json": '[{"file": "main.c", '})
    assert "invalid JSON at line 1" in after("compile_commands.json").notices[0]
    write(folder, {"compile_commands.json": '[{"file": "main.c", "command": "cc -Ilib -Dy=z main.c"}]'})
    assert targets(after("compile_commands.json"), "q") == {"z"}


def test_a_changed_response_file(folder, after):
    write(folder, {"compile_commands.json": '[{"file": "main.c", "command": "cc @flags"}]', "flags": "-Ilib"})
    after("compile_commands.json")
    write(folder, {"flags": "-Ilib -Dy=z"})
    assert targets(after("flags"), "q") == {"z"}


def test_closing_an_unsaved_buffer_goes_back_to_the_disk(folder, after):
    workspace = after()
    workspace.set_buffer(str(folder / "lib/choice.h"), "#define CHOICE &z\n")
    assert targets(workspace.run(), "q") == {"z"}
    workspace.set_buffer(str(folder / "lib/choice.h"), None)
    assert targets(after(), "q") == {"y"}
