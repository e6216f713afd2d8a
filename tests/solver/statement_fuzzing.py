"""Damages statement files. The reader must refuse the result, or give statements that solve."""

import re
from itertools import islice
from random import Random

from random_programs import shaped_program

from pointsto_solver import Solver, StatementFileError, format_statements, parse_statements
from pointsto_solver.consistency import SHAPE_KINDS, STEP_KINDS

_NUMBERS = ["0", "1", "3", "8", "16", "24", "-1", "-8", "4096", "9" * 18, "9" * 5000]
_NOISE = [*'=&*[],#"\\ \t\0\ufeff\ud800é', '""', '"\\u12"', "call", "step", "shape", "o+" + "9" * 5000]
_WORD = re.compile(r"\w+")
# These programs are so small that a solve which needs this many pauses will not end.
_MOST_PAUSES = 300


def _damage(random: Random, line: str, keys: list[str]) -> str:
    words = list(_WORD.finditer(line))
    if not words or random.random() < 0.1:
        at = random.randint(0, len(line))
        return line[:at] + random.choice(_NOISE) + line[at + random.randint(0, 3) :]
    # A word of the same class mostly leaves the line readable, so that the damage gets to the solver.
    classes = [
        (word, group) for word in words for group in (keys, SHAPE_KINDS, STEP_KINDS) if word[0] in group
    ]
    numbers = [(word, _NUMBERS) for word in words if word[0].isdigit()]
    word, group = random.choice(classes + numbers or [(words[0], _NOISE)])
    return line[: word.start()] + random.choice(group) + line[word.end() :]


def damaged_file(seed: int) -> list[str]:
    random = Random(seed)
    lines = list(format_statements(shaped_program(random)))
    keys = [line.split()[1] for line in lines if line.startswith("shape ")]
    for _ in range(random.randint(1, 5)):
        at = random.randrange(len(lines))
        lines[at] = _damage(random, lines[at], keys)
    return lines


def is_accepted(lines: list[str]) -> bool:
    """Raises if the reader or the solver misbehaves on the file."""
    try:
        statements = parse_statements(lines)
    except StatementFileError as error:
        assert 1 <= error.line <= len(lines)
        return False
    assert parse_statements(format_statements(statements)) == statements
    solver = Solver(statements)
    for _ in islice(solver.steps(), _MOST_PAUSES):
        pass
    assert solver.complete, "the solve does not end"
    return True
