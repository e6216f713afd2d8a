"""A narrowed set lies within the solved one, and has every address that a run puts there, at any budget.

For a long run: POINTSTO_NARROWING_PROGRAMS=2000 pytest tests/c/test_narrowing_against_running.py
"""

import os
import shutil
import subprocess
from collections import defaultdict

import pytest
from calling_programs import generate

from fixture import Analysed
from pointsto_server import analysis
from pointsto_server.analysis.questions.narrowing import BUDGET, FOR_NAMES, Budget
from pointsto_server.linking import wrappers

pytestmark = pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
PROGRAMS = int(os.environ.get("POINTSTO_NARROWING_PROGRAMS", 8))
BUDGETS = [BUDGET, Budget(0, 0, 0), Budget(15, 0, 0), Budget(100, 100, 30), Budget(2000, 500, 100)]
BUDGETS += [FOR_NAMES, Budget(100, 100, 30, is_for_names=True)]


def observe(folder):
    """For each probe the addresses that it held, and for each address the lines that can name it."""
    subprocess.run(["gcc", "-w", "-DTRACE", folder / "main.c", "-o", folder / "traced"], check=True)
    held, lines = defaultdict(set), {}
    printed = subprocess.run([folder / "traced"], check=True, capture_output=True, text=True).stdout
    for kind, first, *rest in map(str.split, printed.splitlines()):
        if kind == "object":
            lines[first] = set(map(int, rest))
        else:
            held[first].add(rest[0])
    return held, lines


def faults_in(analysed, budget, held, lines):
    view, faults, holders = analysed.view, [], defaultdict(list)
    for probe, addresses in held.items():
        position = analysed.markers[probe]
        selection, solved = (analysis.select(view, position, budget=each) for each in (budget, None))
        where = f"line {position.line + 1}, {budget}"
        if not all(each <= solved.locations[program] for program, each in selection.locations.items()):
            faults.append(f"wider: {where}")
        listed = {each.span.line + 1 for each in analysis.answer(view, selection).targets if each.span}
        for address in sorted(addresses):
            if listed.isdisjoint(lines[address]):
                faults.append(f"lost {sorted(lines[address])}: {where}")
            for other in holders[address][-2:]:
                if analysis.alias(view, selection, other).verdict != "may":
                    faults.append(f"no alias with line {other.span.line + 1}: {where}")
            holders[address].append(selection)
    return faults


@pytest.mark.parametrize("seed", range(PROGRAMS))
def test_no_address_is_lost(tmp_path, monkeypatch, seed):
    if seed % 2:  # the linker copies nothing that it need not
        monkeypatch.setattr(wrappers, "_LARGE_PROGRAM", 1)
        monkeypatch.setattr(wrappers, "_LARGEST_HELPER_IF_LARGE", 0)
    analysed = Analysed(tmp_path, generate(seed))
    held, lines = observe(tmp_path)
    assert not analysed.problems()
    faults = [each for budget in BUDGETS for each in faults_in(analysed, budget, held, lines)]
    assert not faults, "\n".join(faults[:5])
    assert held


@pytest.mark.parametrize("seed", range(PROGRAMS))
def test_a_walk_for_names_lists_what_a_whole_walk_does(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(wrappers, "_LARGE_PROGRAM", 1)
    analysed = Analysed(tmp_path, generate(seed))
    view = analysed.view
    for position in analysed.markers.values():
        short, whole = (analysis.select(view, position, budget=each) for each in (FOR_NAMES, BUDGET))
        # A walk that leaves nothing gives the solved set, and then has no contexts.
        if short.narrowed and whole.narrowed and all(whole.contexts.values()):
            listed = [{one.id for one in analysis.answer(view, each).targets} for each in (short, whole)]
            assert listed[0] == listed[1], f"line {position.line + 1}"
