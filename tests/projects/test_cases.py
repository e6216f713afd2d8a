"""One test for each folder KIND/CASE/ here: a small project whose sources hold expectations as comments.

    // targets p: a b     `p`, where it first occurs on the line, lists exactly these targets
    // includes p: a b    it lists at least these
    // excludes p: a b    it lists none of these
    // admits p: a b      it lists them, as targets or as misfits
    // expect: CODE       `pointsto check` gives this warning on the line

A heap target is written heap@LINE. Several comments may share a line. A case with any `expect:` must have no
warning on other lines, and `// expect: nothing` asks only for that. The command sees a copy with these
comments blanked, and with @ROOT@ in compile_commands.json replaced by the copy's path.
"""

import json
import os
import re
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest

from pointsto_server.cli.main import run
from pointsto_server.linking import wrappers
from pointsto_solver import Solver, parse_statements

CASES = sorted(path for path in Path(__file__).parent.glob("[!_.]*/[!_.]*") if path.is_dir())
_COMMENT = re.compile(rb"// (targets|includes|excludes|admits|expect)(?: ([^:\r\n]+))?:([^/\r\n]*)")
_SOURCE_SUFFIXES = {".c", ".h", ".inc", ".def"}


class Expectation(NamedTuple):
    kind: str
    place: str
    code: str
    pointer: str
    names: set[str]


def _name(case):
    return f"{case.parent.name}/{case.name}"


def _prepare(case, root):
    shutil.copytree(case, root)
    for path in sorted(path for path in root.rglob("*") if path.is_file()):
        if path.name == "compile_commands.json":
            path.write_bytes(path.read_bytes().replace(b"@ROOT@", os.fsencode(root.as_posix())))
        elif path.suffix.lower() in _SOURCE_SUFFIXES:
            lines = path.read_bytes().splitlines(keepends=True)
            blanked = [_COMMENT.sub(lambda match: b" " * len(match[0]), line) for line in lines]
            path.write_bytes(b"".join(blanked))
            for number, (line, code) in enumerate(zip(lines, blanked, strict=True), 1):
                place = f"{path.relative_to(root).as_posix()}:{number}"
                for kind, pointer, names in (map(bytes.decode, each) for each in _COMMENT.findall(line)):
                    yield Expectation(kind, place, code.decode(errors="replace"), pointer, set(names.split()))


def _target_faults(ask, wanted):
    for want in wanted:
        # The expression's last name, so that `a->next` selects the member and not `a`.
        column = re.search(rf"(?<!\w){re.escape(want.pointer)}(?!\w)", want.code).end()
        (answer,) = ask("query", f"{want.place}:{column}")
        listed = answer["targets"] + (answer.get("misfits", []) if want.kind == "admits" else [])
        got = {f"heap@{each['line']}" if each["kind"] == "heap" else each["name"] for each in listed}
        holds = {
            "targets": got == want.names,
            "includes": got >= want.names,
            "admits": got >= want.names,
            "excludes": not got & want.names,
        }
        if not holds[want.kind]:
            yield f"{want.place}: `{want.pointer}` {want.kind} {sorted(want.names)}, but got {sorted(got)}"


def _warning_faults(ask, wanted):
    got = {}
    for each in ask("check", "."):
        if each["severity"] == "warning":
            got.setdefault(f"{each['file']}:{each['line']}", set()).add(each["code"])
    for want in wanted:
        codes, expected = got.pop(want.place, set()), want.names - {"nothing"}
        if not (codes >= expected if expected else not codes):
            yield f"{want.place}: expected {sorted(want.names)}, but got {sorted(codes)}"
    for place, codes in got.items():
        yield f"{place}: expected nothing, but got {sorted(codes)}"


@pytest.mark.parametrize("case", CASES, ids=_name)
def test_expectations_hold(case, tmp_path, monkeypatch, capsys):
    _check(case, tmp_path, monkeypatch, capsys)


@pytest.mark.parametrize(
    "case", [each for each in CASES if each.parent.name in ("context", "memory")], ids=_name
)
def test_they_hold_in_a_large_program(case, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(wrappers, "_LARGE_PROGRAM", 1)
    _check(case, tmp_path, monkeypatch, capsys)


def _check(case, tmp_path, monkeypatch, capsys):
    def ask(*arguments):
        run([*arguments, "--root", ".", "--json"])
        out, err = capsys.readouterr()
        assert out, err
        return json.loads(out)

    root = tmp_path.resolve() / "case"
    expectations = list(_prepare(case, root))
    assert expectations
    monkeypatch.chdir(root)
    faults = list(_target_faults(ask, [each for each in expectations if each.kind != "expect"]))
    if warnings := [each for each in expectations if each.kind == "expect"]:
        faults += _warning_faults(ask, warnings)
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize("case", [each for each in CASES if each.parent.name == "memory"], ids=_name)
def test_what_extract_writes_can_be_read_again(case, capsys):
    run(["extract", str(case), "--no-cache"])
    lines = capsys.readouterr().out.splitlines()
    assert Solver(parse_statements(lines)).solve().solution()
