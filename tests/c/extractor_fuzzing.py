"""Random edits of valid C, for the quick test and for the long fuzzer."""

import random
import re
from pathlib import Path
from unittest.mock import patch

from generator import generate

from fixture import Analysed
from pointsto_extractor.lowering import items
from pointsto_server import analysis

_SAMPLES = sorted(Path(__file__).parent.glob("programs/*.c"))
_TOKEN = re.compile(r'"[^"\n]*"|\w+|->|\S')
_INSERTED = re.findall(
    r"\S+",
    """( ) { } [ ] ; , * & = . -> ? : ... ({ }) [[ ]] ++ - && 0 -1 1.5 99999999999999999999 0x 08 "s" ' "
    '' /* struct union enum typedef int void static extern const sizeof typeof _Generic _Atomic _Alignas asm
    if else for do case default goto return __attribute__ __builtin_va_arg __builtin_offsetof memcpy malloc
    unknown é""",
)
_EDITS = 5


def _mutated(text, rng):
    tokens = list(_TOKEN.finditer(text))
    if not tokens:
        return text
    token, other = rng.choices(tokens, k=2)
    start, end = token.span()
    line_end = (text + "\n").index("\n", end)
    start, end, new = rng.choice(
        [
            (start, end, ""),
            (start, end, other[0]),
            (start, end, rng.choice(_INSERTED)),
            (start, start, rng.choice(_INSERTED) + " "),
            (start, start, text[other.start() : other.start() + rng.randrange(60)]),
            (start, line_end, ""),
            (start, start + rng.randrange(200), ""),
        ]
    )
    return text[:start] + new + text[end:]


def _answers(analysed, text):
    found = analysis.declarations(analysed.view, str(analysed.folder / "main.c"), 0, text.count("\n"))
    return {
        (each.span.line, each.span.column, each.expression): (
            sorted((target.kind, target.name) for target in each.targets + each.misfits),
            each.caveat,
        )
        for each in found
    }


def check_mutations(folder, seed):
    """Edits a program. Nothing may raise, and the answers must be a fresh start's. Counts the texts."""
    rng = random.Random(seed)
    text = rng.choice(_SAMPLES).read_text() if _SAMPLES and seed % 2 else generate(seed).text
    text = re.sub(r"/\*.*?\*/|//.*", "", text)
    # Valid C must not need the safety net.
    with patch.object(items, "MALFORMED_TREE", ()):
        edited = Analysed(folder / "edited", text)
    for _ in range(_EDITS):
        changed = _mutated(text, rng)
        edited.edit(changed)
        found = _answers(edited, changed)
        if rng.random() < 0.5:
            text = changed
    fresh = Analysed(folder / "fresh", changed)
    expected = _answers(fresh, changed)
    differences = [
        (key, found.get(key), expected.get(key))
        for key in found | expected
        if found.get(key) != expected.get(key)
    ]
    assert not differences, differences[0]
    assert edited.problems() == fresh.problems(), set(edited.problems()) ^ set(fresh.problems())
    return _EDITS + 1
