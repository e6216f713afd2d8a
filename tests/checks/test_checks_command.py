"""`pointsto check`: its three formats and its exit status."""

import json
import os
from pathlib import Path

import jsonschema
import pytest

from pointsto_server.cli.main import run

WARNED = """\
#include <string.h>
int main(void) {
\tchar line[8] = "é", *tail = line;
\t/* é */ strcpy(line, tail + 1);
}
"""
HINTED = "#include <string.h>\nvoid f(long *a, int i, int j) { memcpy(&a[i], &a[j], sizeof *a); }\n"
MESSAGE = "`strcpy` writes to `line`, which must not overlap `tail + 1`: both can refer to `line`"
# The schema belongs to OASIS and is not ours to ship. docs/warnings.md says where it is.
SCHEMA = os.environ.get("SARIF_SCHEMA")


@pytest.fixture
def check(tmp_path, monkeypatch, capsys):
    def check(*arguments):
        return run(["check", *arguments]), *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    Path("my src").mkdir()
    Path("my src/warned.c").write_text(WARNED, encoding="utf-8")
    Path("hinted.c").write_text(HINTED, encoding="utf-8")
    return check


def test_text_shows_the_line_with_a_caret(check):
    status, out, err = check("--root", ".", "my src")
    assert (status, err) == (1, "1 warning, 0 hints\n")
    assert out.splitlines() == [
        f"my src/warned.c:4:10: warning: {MESSAGE} [restrict-overlap]",
        "    4 | \t/* é */ strcpy(line, tail + 1);",
        "      | \t        ^~~~~~~~~~~~~~~~~~~~~~",
        "my src/warned.c:3:7: note: `line` is declared here",
        '    3 | \tchar line[8] = "é", *tail = line;',
        "      | \t     ^~~~",
    ]


def test_a_code_can_be_disabled(check):
    assert check("--disable", "may-alias")[0] == 1
    assert check("--disable", "may-alias", "--disable", "restrict-overlap") == (
        0,
        "",
        "0 warnings, 0 hints\n",
    )


def test_an_unknown_code_is_bad_usage(check):
    status, _, err = check("--disable", "may-alias,mayalias")
    assert status == 2 and "no warning `mayalias`" in err and "stale-pointer" in err


def test_json(check):
    status, out, _ = check("--format", "json")
    hint, warning = json.loads(out)
    assert (status, hint["file"], hint["severity"]) == (1, "hinted.c", "hint")
    assert warning == {
        "file": "my src/warned.c",
        "line": 4,
        "column": 10,
        "code": "restrict-overlap",
        "severity": "warning",
        "message": MESSAGE,
        "related": [
            {"file": "my src/warned.c", "line": 3, "column": 7, "message": "`line` is declared here"}
        ],
    }


def test_sarif(check):
    status, out, _ = check("--format", "sarif")
    log = json.loads(out)
    (only,) = log["runs"]
    hint, warning = only["results"]
    assert (status, log["version"], hint["level"], warning["level"]) == (1, "2.1.0", "note", "warning")
    assert only["tool"]["driver"]["rules"][warning["ruleIndex"]]["id"] == warning["ruleId"]
    assert only["originalUriBaseIds"]["SRCROOT"]["uri"] == Path.cwd().as_uri() + "/"
    assert warning["locations"][0]["physicalLocation"] == {
        "artifactLocation": {"uri": "my%20src/warned.c", "uriBaseId": "SRCROOT"},
        "region": {"startLine": 4, "startColumn": 10, "endLine": 4, "endColumn": 32},
    }


@pytest.mark.skipif(not SCHEMA, reason="SARIF_SCHEMA does not name a copy of sarif-schema-2.1.0.json")
def test_sarif_is_valid_against_its_schema(check):
    schema = json.loads(Path(SCHEMA).read_text(encoding="utf-8"))
    Path("clean.c").write_text("int x;\n")
    for path in (".", "clean.c", str(Path(__file__).parent / "cases" / "wrappers.c")):
        jsonschema.validate(json.loads(check("--format", "sarif", path)[1]), schema)


def test_only_warnings_fail_the_check(check):
    status, _, err = check("hinted.c")
    assert (status, err) == (0, "0 warnings, 1 hint\n")
    Path("my src/warned.c").write_text(WARNED.replace("1);", "1); // pointsto: ignore"), encoding="utf-8")
    assert check("--format", "json", "my src")[:2] == (0, "[]\n")


@pytest.mark.parametrize("arguments", [["nowhere.c"], ["--format", "xml"]])
def test_bad_usage(check, arguments):
    status, out, err = check(*arguments)
    assert (status, out) == (2, "") and arguments[-1] in err
