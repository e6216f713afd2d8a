"""Every line that really changed some bytes is listed as a write of them.

For a long run: POINTSTO_WRITING_PROGRAMS=1000 pytest tests/c/test_writes_against_running.py
"""

import os
import shutil
import subprocess

import pytest
from writing_programs import generate

from fixture import Analysed
from pointsto_server import analysis

pytestmark = pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")


@pytest.mark.parametrize("seed", range(int(os.environ.get("POINTSTO_WRITING_PROGRAMS", 15))))
def test_no_observed_write_is_missed(tmp_path, seed):
    text = generate(seed)
    analysed, lines = Analysed(tmp_path, text), text.split("\n")
    flags = ["-w", "-DTRACE", "-fno-strict-aliasing", "-fno-builtin"]
    subprocess.run(["gcc", *flags, tmp_path / "main.c", "-o", tmp_path / "traced"], check=True)
    changes = {}
    for row in subprocess.check_output([tmp_path / "traced"], text=True).splitlines():
        marker, line = row.split()
        changes.setdefault(marker, set()).add(int(line) - 1)
    assert changes and analysed.problems() == []
    view, missed = analysed.view, []
    for marker, changed in changes.items():
        found = analysis.writes(view, analysis.lvalue_at(view, analysed.markers[marker]))
        listed = {each.span.line for each in found.writes}
        missed += [f"{found.expression}: {line + 1}: {lines[line]}" for line in changed - listed]
    assert missed == []
