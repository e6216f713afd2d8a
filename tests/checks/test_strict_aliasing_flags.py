"""`strict-aliasing` is quiet where the build turns the rule off."""

import json

import pytest

from pointsto_server import checks

PUN = "unsigned bits(float real) { return *(unsigned *)&real; }\n"


def database(folder, flags):
    return json.dumps([{"directory": str(folder), "file": "src/a.c", "command": f"cc {flags} -c src/a.c"}])


@pytest.mark.parametrize(
    ("flags", "makefile", "pragma", "is_warned"),
    [
        (None, "", "", True),
        ("-O2", "", "", True),
        ("-fno-strict-aliasing", "", "", False),
        ("-fno-strict-aliasing -fstrict-aliasing", "CFLAGS = -fno-strict-aliasing", "", True),
        (None, "CFLAGS = -fno-strict-aliasing", "", False),
        (None, "# CFLAGS = -fno-strict-aliasing", "", True),
        (None, "", '#pragma GCC optimize ("no-strict-aliasing")\n', False),
    ],
)
def test_where_the_flag_is_found(analyse, tmp_path, flags, makefile, pragma, is_warned):
    files = {"src/a.c": pragma + PUN, "Makefile": makefile}
    if flags:
        files["compile_commands.json"] = database(tmp_path / "project0", flags)
    project = analyse(files)
    found = checks.findings(project.view, str(project.folder / "src/a.c"))
    assert [each.code for each in found] == ["strict-aliasing"] * is_warned
