"""What a CI job relies on: the exit status, and paths that lead somewhere."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from command_line import at, write

WARNED = "#include <string.h>\nvoid f(char *s) {\n    strcpy(s, s + 1);\n    strcpy(s, s + 1);\n}\n"
COMMAND = [sys.executable, "-c", "from pointsto_server.cli.main import main; main()"]


@pytest.mark.parametrize("closed", [["stdout"], ["stdout", "stderr"]])
def test_a_closed_pipe_does_not_hide_warnings(cli, closed):
    write({"src/w.c": '#include "absent.h"\n' + WARNED})
    reader, writer = os.pipe()
    os.close(reader)
    assert subprocess.run([*COMMAND, "check", "src"], **dict.fromkeys(closed, writer)).returncode == 1
    os.close(writer)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_is_an_error_of_one_line(cli):
    with open("/dev/full", "w") as full:
        done = subprocess.run([*COMMAND, "check", "--json"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (
        2,
        "pointsto: cannot write the output: No space left on device\n",
    )


def sarif_run(cli, *arguments):
    return json.loads(cli("check", "--format", "sarif", *arguments).out)["runs"][0]


def test_sarif_paths_start_at_the_repository(cli, monkeypatch):
    def uri(*arguments):
        location = sarif_run(cli, *arguments)["results"][0]["locations"][0]
        return location["physicalLocation"]["artifactLocation"]["uri"]

    write({"src/w.c": WARNED})
    assert uri("src") == "src/w.c"
    Path(".git").mkdir()
    monkeypatch.chdir("src")
    assert uri() == "src/w.c"


def test_sarif_has_help_and_fingerprints_that_survive_edits(cli):
    def fingerprints():
        return [each["partialFingerprints"]["pointstoLine/v1"] for each in sarif_run(cli, "src")["results"]]

    write({"src/w.c": WARNED})
    rules = sarif_run(cli, "src")["tool"]["driver"]["rules"]
    assert all(rule["fullDescription"]["text"] and rule["help"]["text"] for rule in rules)
    before = fingerprints()
    write({"src/w.c": "\n\n" + WARNED.replace("    ", "\t")})
    assert fingerprints() == before and len(set(before)) == 2


def test_text_paths_open_from_the_current_folder_and_json_keeps_the_root(cli, monkeypatch):
    write({"src/w.c": WARNED})
    assert cli("check", "src").out.startswith(f"{Path('src/w.c')}:3:5: warning")
    assert json.loads(cli("check", "src", "--json").out)[0]["file"] == "w.c"
    monkeypatch.chdir("src")
    position = at("../main.c", "*^other")
    assert f"y global {Path('../main.c')}:2" in cli("query", position).lines
    assert cli("why", position, "../main.c:2").status == 0
