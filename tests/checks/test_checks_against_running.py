"""The reasoning about indexes, against simply running the loop or trying every number."""

import random
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pointsto_server import checks
from pointsto_server.checks.evidence.addresses.conditions import Condition, can_hold
from pointsto_server.checks.evidence.addresses.sums import Kind, Sum, Unknown

SMALL = st.integers(-4, 4)
HOLDS = {">=": lambda n: n >= 0, "==": lambda n: n == 0, "!=": lambda n: n != 0}


@given(st.lists(st.tuples(SMALL, st.tuples(SMALL, SMALL, SMALL), st.sampled_from(list(HOLDS))), max_size=6))
def test_conditions_that_some_numbers_meet_are_never_ruled_out(rows):
    unknowns = [Unknown(Kind.OPAQUE) for _ in range(3)]
    conditions = [
        Condition(Sum.collect(constant, dict(zip(unknowns, factors, strict=True))), relation)
        for constant, factors, relation in rows
    ]
    is_met = any(
        all(HOLDS[relation](c + f[0] * x + f[1] * y + f[2] * z) for c, f, relation in rows)
        for x, y, z in product(range(-4, 5), repeat=3)
    )
    assert can_hold(conditions) or not is_met


def random_loop(rng):
    """A function's body, its arguments, and whether a read sees a write when it runs."""
    count, shift = rng.randint(1, 6), rng.randint(-6, 6)
    (out_step, out_start), (in_step, in_start) = (
        (rng.choice((-1, 0, 1, 1)), rng.randint(0, 4)) for _ in "ab"
    )
    writes_first = rng.random() < 0.5
    loop, indexes = rng.choice(
        [
            ("for (int i = 0; i < n; i++) BODY", range(count)),
            ("for (int i = n - 1; i >= 0; i--) BODY", range(count)[::-1]),
            ("for (int i = 1; i != n + 1; i += 1) BODY", range(1, count + 1)),
            ("int i = n; while (i--) BODY", range(count)[::-1]),
            ("int i = 0; do { BODY i++; } while (--n);", range(count)),
            ("int i = 0; do BODY while (++i < n);", range(count)),
        ]
    )
    write, read = f"out[{out_step} * i + {out_start}] = i;", f"sum += in[{in_step} * i + {in_start}];"
    written, is_seen = set(), False
    for i in indexes:
        cell, wanted = shift + out_step * i + out_start, in_step * i + in_start
        is_seen |= wanted in written or (writes_first and wanted == cell)
        written.add(cell)
    body = loop.replace("BODY", f"{{ {write + read if writes_first else read + write} }}")
    return body, f"middle + {shift}, middle, {count}", is_seen


@pytest.mark.parametrize("seed", range(3))
def test_a_loop_is_warned_about_exactly_if_a_read_sees_a_write(analyse, seed):
    rng = random.Random(seed)
    loops = [random_loop(rng) for _ in range(100)]
    lines = [
        f"static int f{n}(int *out, int *in, int n) {{ int sum = 0; {body} return sum; }}"
        f" int g{n}(int *middle) {{ return f{n}({arguments}); }}"
        for n, (body, arguments, _) in enumerate(loops)
    ]
    project = analyse("\n".join(lines))
    found = checks.findings(project.view, str(project.folder / "main.c"))
    warned = {lines[each.span.line] for each in found if each.severity == checks.WARNING}
    expected = {line for line, (_, _, is_seen) in zip(lines, loops, strict=True) if is_seen}
    assert expected and warned == expected
