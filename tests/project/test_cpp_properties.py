"""Include folders from the settings, and flags from .vscode/c_cpp_properties.json."""

import json
import os

import pytest
from test_project_discovery import database, project_of

from fixture import Analysed
from pointsto_server.project import Overrides

PROPERTIES = ".vscode/c_cpp_properties.json"
FILES = {
    "src/main.c": '#include "pick.h"\nint one, two, */*?*/p = &PICK;\nint main(void) {}',
    "one/pick.h": "#define PICK one\n",
    "two/deep/pick.h": "#define PICK two\n",
}


def properties(*configurations, **more):
    return {PROPERTIES: json.dumps({"configurations": configurations, "version": 4, **more})}


@pytest.mark.parametrize("folder", ["${workspaceFolder}/two/deep", "${workspaceRoot}/two/${env:WHICH}"])
def test_variables_in_the_setting(tmp_path, folder, monkeypatch):
    monkeypatch.setenv("WHICH", "deep")
    analysed = Analysed(tmp_path, FILES, overrides=Overrides(include_paths=(folder,)))
    assert (analysed.targets(), analysed.workspace.notices) == ({"two"}, [])


def test_a_folder_that_is_not_there_gets_a_notice(tmp_path):
    (notice,) = project_of(tmp_path, FILES, include_paths=("${workspaceFolder}/three", "one")).notices
    assert notice == f"the setting includePaths names {tmp_path / 'three'}, which is not a folder"


def test_the_subfolders_of_a_folder_elsewhere(tmp_path):
    project_of(tmp_path, {"sdk/a/b/pick.h": "#define PICK two\n"})
    files, overrides = {"src/main.c": FILES["src/main.c"]}, Overrides(include_paths=("../sdk/**",))
    assert Analysed(tmp_path / "root", files, overrides=overrides).targets() == {"two"}


def test_the_flags_of_a_configuration(tmp_path):
    chosen = {
        "name": "board",
        "includePath": ["${default}", "${mine}", "${workspaceFolder}\\one", "${workspaceFolder}/**"],
        "defines": ["A=1"],
        "forcedInclude": ["${workspaceFolder}/one/pick.h"],
        "cStandard": "c99",
        "compilerPath": "/opt/arm-none-eabi-gcc",
        "compilerArgs": ["-DB -UC"],
    }
    foreign = {"name": "Mac" if os.name == "nt" else "Win32", "defines": ["W"]}
    files = properties(foreign, chosen, env={"mine": ["${workspaceFolder}/two"]})
    files[PROPERTIES] = "// ours\n" + files[PROPERTIES].replace('"A=1"', '"A=1", /* or\n "A=2" */ // yes\n')
    project = project_of(tmp_path, FILES | files)
    (options,) = project.units.values()
    assert options.include_paths == (str(tmp_path / "two"), str(tmp_path / "one"))
    assert (options.defines, options.standard, project.notices) == (("B", "-C", "A=1"), "gnu99", [])
    assert options.forced_includes == (str(tmp_path / "one/pick.h"),)
    assert options.target == ("compiler:arm-none-eabi-gcc",)
    assert str(tmp_path / "two/deep") in options.fallback_paths


def test_a_database_comes_first_and_may_be_named_there(tmp_path):
    named = {"compileCommands": "${workspaceFolder}/x/db.json", "includePath": ["absent"], "defines": ["P"]}
    files = {"x/db.json": database({"file": "../src/main.c", "command": "cc -DD"})}
    project = project_of(tmp_path, FILES | properties(named) | files)
    assert ([each.defines for each in project.units.values()], project.notices) == ([("D",)], [])


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({PROPERTIES: "{"}, "is ignored: invalid JSON at line 1"),
        (properties(), "is ignored: it has no configuration"),
        (
            properties({"defines": "A"}),
            "is ignored: Expected `array`, got `str` - at `$.configurations[0].defines`",
        ),
        (properties({"includePath": ["one", "gone", "lost/**"]}), "gone (and 1 more)"),
        (properties({"name": "Debug"}, {"name": "Release"}), 'the first is used: "Debug"'),
    ],
)
def test_what_is_wrong_or_chosen_gets_a_notice(tmp_path, files, cause):
    project = project_of(tmp_path, FILES | files)
    (notice,) = project.notices
    assert "c_cpp_properties.json" in notice and cause in notice
    assert len(project.units) == 1
