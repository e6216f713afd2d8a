"""`pointsto check`: its three formats and its exit status."""

import json
import re
from pathlib import Path

import pytest
from sarif_pydantic import Sarif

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


def unknown_properties(model):
    if isinstance(model, list):
        return [name for each in model for name in unknown_properties(each)]
    if not hasattr(model, "model_extra"):
        return []
    return [*model.model_extra, *unknown_properties(list(vars(model).values()))]


def test_sarif_fits_a_published_model_of_the_format(check):
    Path("clean.c").write_text("int x;\n")
    for path in (".", "clean.c", str(Path(__file__).parent / "cases" / "wrappers.c")):
        log = Sarif.model_validate_json(check("--format", "sarif", path)[1], strict=True)
        assert unknown_properties(log) == ["columnKind"]  # SARIF has it in 3.14.27, and the model lacks it


def test_a_sarif_message_links_each_related_location(check):
    Path("linked.c").write_text(
        "static int f(int *a, int *b) { a[0] = 1; return *b; }\nint main(void) { int x; return f(&x, &x); }\n"
    )
    (result,) = json.loads(check("--format", "sarif", "linked.c")[1])["runs"][0]["results"]
    links = re.findall(r"\[((?:\\.|[^][\\])*)\]\((\d+)\)", result["message"]["text"])
    assert links[0] == (r"changed here by `a\[0\]`", "1")
    assert [int(number) for _, number in links] == [each["id"] for each in result["relatedLocations"]]
    assert "primaryLocationLineHash" not in result["partialFingerprints"]  # GitHub computes that one


def test_only_warnings_fail_the_check(check):
    status, _, err = check("hinted.c")
    assert (status, err) == (0, "0 warnings, 1 hint\n")
    Path("my src/warned.c").write_text(WARNED.replace("1);", "1); // pointsto: ignore"), encoding="utf-8")
    assert check("--format", "json", "my src")[:2] == (0, "[]\n")


@pytest.mark.parametrize("arguments", [["nowhere.c"], ["--format", "xml"]])
def test_bad_usage(check, arguments):
    status, out, err = check(*arguments)
    assert (status, out) == (2, "") and arguments[-1] in err
