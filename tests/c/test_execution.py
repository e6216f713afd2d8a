"""Every address that a pointer really held is in its set.

For a long run: POINTSTO_EXECUTION_SECONDS=600 pytest -s tests/c/test_execution.py -k at_length
"""

import itertools
import os
import random
import shutil
import subprocess
import time
from collections import Counter

import pytest
from container_idioms import CONTAINERS
from generator import SEEDS_TO_COVER, generate
from language_idioms import LANGUAGE
from memory_idioms import MEMORY

from fixture import Analysed

pytestmark = pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
SECONDS = float(os.environ.get("POINTSTO_EXECUTION_SECONDS", 0))
ONCE_LOST = [1075, 1375, 2068, 2092, 3819, 20493, 20519, 31538]
ONCE_LOST_IN_TWO_FAMILIES = [
    5002,
    5009,
    5032,
    5061,
    5062,
    5066,
    5078,
    5087,
    5094,
    5118,
    5196,
    5203,
    6172,
    6425,
]
FIRST_SEED = int(os.environ.get("POINTSTO_EXECUTION_SEED", 1000))
FAMILIES = [LANGUAGE, MEMORY, CONTAINERS]
each_family = pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.name)


def observe(folder):
    """Runs the program. Returns, for each probe, the object that it pointed into and where."""
    binary = folder / "traced"
    flags = ["-w", "-DTRACE", "-fno-strict-aliasing", "-fno-builtin"]
    subprocess.run(["gcc", *flags, folder / "main.c", "-o", binary], check=True)
    objects, seen = [], {}
    for line in subprocess.run([binary], check=True, capture_output=True, text=True).stdout.splitlines():
        kind, *numbers = line.split()
        number, address, *size = map(int, numbers)
        if kind == "object":
            objects.append((number, address, *size))
        else:
            # The newest wins, as the stack is used again.
            seen[number] = next(
                (made, address - start) for made, start, size in objects[::-1] if 0 <= address - start < size
            )
    return seen


def faults_in(folder, seed, counts, families=()):
    program = generate(seed, families)
    title = " + ".join([f"seed {seed}", *(family.name for family in families)])
    analysed = Analysed(folder, program.text)
    faults = [f"{each}: {title}, with {', '.join(sorted(program.idioms))}" for each in analysed.problems()]
    equal = {}
    for probe, (made, offset) in observe(folder).items():
        answer = analysed.answer(str(probe))
        lines = program.names[made]
        counts["probes"] += 1
        counts["targets"] += len(answer.targets)
        where = f"{title}, line {answer.span.line + 1}, after {program.history[probe]}"
        is_listed = any(each.span and each.span.line in lines for each in answer.targets)
        is_excused = probe in program.excused
        if any(each.span and each.span.line in lines for each in answer.misfits):
            counts["misfits"] += 1
            if families and not is_listed and not is_excused:
                faults.append(f"only a misfit: {where}")
        elif not is_listed and is_excused and answer.caveat:
            counts["caveats"] += 1
        elif not is_listed:
            counts["lost"] += 1
            faults.append(f"lost target: {where}")
        others = equal.setdefault((made, offset), [])
        for other in {*others[:1], *others[-1:]}:
            counts["equal pairs"] += 1
            if analysed.alias(str(probe), str(other)) == "no":
                counts["wrong verdicts"] += 1
                faults.append(f"wrong `no`: {where}")
        others.append(probe)
    counts["programs"] += 1
    return faults


@pytest.mark.parametrize("seed", [*range(40), *ONCE_LOST])
def test_no_observed_target_is_lost(tmp_path, seed):
    counts = Counter()
    assert faults_in(tmp_path, seed, counts) == []
    assert counts["probes"]


@pytest.mark.parametrize("seed", range(SEEDS_TO_COVER))
@each_family
def test_no_observed_target_is_lost_in_a_family(tmp_path, family, seed):
    counts = Counter()
    faults = faults_in(tmp_path, seed, counts, [family])
    assert not faults, "\n".join(faults)
    assert counts["probes"]


@pytest.mark.parametrize("seed", ONCE_LOST_IN_TWO_FAMILIES)
def test_no_observed_target_is_lost_where_families_meet(tmp_path, seed):
    counts = Counter()
    assert faults_in(tmp_path, seed, counts, [LANGUAGE, MEMORY]) == []
    assert counts["probes"]


@pytest.mark.parametrize("seed", [20005, 20127, 20222, 21116])
def test_no_observed_target_is_lost_where_three_families_meet(tmp_path, seed):
    counts = Counter()
    assert faults_in(tmp_path, seed, counts, [LANGUAGE, MEMORY, CONTAINERS]) == []
    assert counts["probes"]


@each_family
def test_the_seeds_cover_every_idiom(family):
    written = set().union(*(generate(seed, [family]).idioms for seed in range(SEEDS_TO_COVER)))
    assert {f"{kind} {name}" for kind, name in family.idioms} <= written


@pytest.mark.skipif(not SECONDS, reason="set POINTSTO_EXECUTION_SECONDS")
def test_no_observed_target_is_lost_at_length(tmp_path):
    counts, failed = Counter(), []
    deadline = time.monotonic() + SECONDS
    for seed in itertools.takewhile(lambda _: time.monotonic() < deadline, itertools.count(FIRST_SEED)):
        rng = random.Random(f"families {seed}")
        families = [family for family in FAMILIES if rng.random() < 0.5]
        if faults := faults_in(tmp_path, seed, counts, families):
            failed.append(seed)
            print(faults[0], flush=True)
    print(dict(counts))
    assert failed == []
