"""Every read, free, NULL and flow that happens when a generated program runs is listed.

For a long run: POINTSTO_VALUE_PROGRAMS=500 pytest tests/c/test_questions_against_running.py
"""

import os
import shutil
import subprocess
from functools import cache

import pytest
import value_programs

from fixture import Analysed
from pointsto_server import analysis

pytestmark = pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
seeds = pytest.mark.parametrize("seed", range(int(os.environ.get("POINTSTO_VALUE_PROGRAMS", 10))))


def run(folder, text):
    analysed = Analysed(folder, text)
    assert analysed.problems() == []
    flags = ["-w", "-DTRACE", "-fno-strict-aliasing", "-fno-builtin"]
    subprocess.run(["gcc", *flags, folder / "main.c", "-o", folder / "traced"], check=True)
    rows = {
        tuple(row.split()) for row in subprocess.check_output([folder / "traced"], text=True).splitlines()
    }
    return analysed, sorted(rows)


def lines_of(entries):
    return {each.span.line + 1 for each in entries}


@seeds
def test_no_read_is_missed(tmp_path, seed, record_property):
    analysed, rows = run(tmp_path, value_programs.reading(seed))
    view = analysed.view

    @cache
    def listed(marker):
        return lines_of(analysis.reads(view, analysis.lvalue_at(view, analysed.markers[marker])).writes)

    record_property("read", len(rows))
    assert rows and [(marker, line) for marker, line in rows if int(line) not in listed(marker)] == []


@seeds
def test_no_null_free_or_flow_is_missed(tmp_path, seed, record_property):
    analysed, rows = run(tmp_path, value_programs.moving(seed))
    view, at = analysed.view, {position.line + 1: position for position in analysed.markers.values()}
    events = [(kind, int(line), int(origin)) for kind, line, origin in rows]

    @cache
    def flows(line, backward):
        return lines_of(analysis.flows(view, analysis.subject_at(view, at[line]), backward).flows)

    missed = []
    for kind, line, origin in events:
        if kind == "null":  # from line 0 if no statement spells it out
            listed = lines_of(analysis.nulls(view, analysis.select(view, at[line])))
            missed += [] if origin in listed or (listed and not origin) else [(kind, line, origin)]
        elif kind == "value":
            missed += [] if line in flows(origin, False) else [("forward", line, origin)]
            missed += [] if origin in flows(line, True) else [("backward", line, origin)]
        elif "&o" not in view.file(at[origin].path).lines.line_text(origin - 1):
            holders = [origin, *(each[1] for each in events if each[::2] == ("value", origin))]
            found = (analysis.frees(view, analysis.select(view, at[each])).frees for each in holders)
            missed += [] if all(line in lines_of(each) for each in found) else [(kind, line, origin)]
    for kind in ("null", "value", "free"):
        record_property(kind, sum(each[0] == kind for each in events))
    assert missed == []
