"""An explanation leads from the object to the pointer, and each step takes up where the last left off."""

import itertools
import os
import re

import pytest
from generator import generate

from fixture import Analysed
from pointsto_server import analysis


def is_connected(program, step, following):
    """What a reader can check: the next line names the holder, or reads the memory that the holder is."""
    holder, text = step.holder, following.text
    if function := re.fullmatch(r"the result of (\w+)", holder):
        return step.function == function[1] and "(" in text
    if parameter := re.fullmatch(r"(\w+) in (\w+)", holder):
        return following.function == parameter[2] and parameter[1] in text
    name = re.split(r"which is (?:in )?|^&", holder)[-1]
    if name.isidentifier() and re.search(rf"\b{name}\b", text):
        return True
    # A variable is memory too if it has parts, or its address is taken.
    is_memory = not name.isidentifier() or re.search(
        rf"&\(?{name}\b|\b{name}\[|(struct|union) \w+ {name}\b", program
    )
    return bool(is_memory and re.search(r"[*.\[(]|->", text))


@pytest.mark.parametrize("seed", range(int(os.environ.get("POINTSTO_EXPLAINED_PROGRAMS", 20))))
def test_every_explanation_is_connected(tmp_path, seed):
    text = generate(seed).text
    analysed, explained = Analysed(tmp_path, text), 0
    view = analysed.view
    for position in analysed.markers.values():
        selection = analysis.select(view, position)
        for target in analysis.answer(view, selection).targets:
            lines = analysis.explain(view, selection, target).lines
            steps = [each for each in lines if each.carries]
            assert target.span is None or lines[0].span == target.span
            assert (lines[-1].span.line, lines[-1].holder) == (position.line, selection.expression)
            for step, following in itertools.pairwise(steps):
                assert is_connected(text, step, following), (step, following)
            explained += 1
    assert explained
