"""In a large program a witness keeps to the lines that carry the target, and says so."""

import pytest

from pointsto_server import analysis
from pointsto_server.analysis.questions import why

PROGRAM = """\
int x, *held;
int main(void) {
    int **slot = &held;
    int *direct = &x;
    *slot = direct;
    int *copied = held;
    /*?direct*/direct; /*?copied*/copied;
}
"""


@pytest.mark.parametrize(
    ("marker", "whole", "lines", "is_whole"),
    [("direct", False, [4], True), ("copied", False, [4, 5, 6], False), ("copied", True, [4, 3, 5, 6], True)],
)
def test_set_up_lines_come_only_on_request(analyse, monkeypatch, marker, whole, lines, is_whole):
    monkeypatch.setattr(why, "_MOST_NODES_TO_SET_UP", 0)
    analysed = analyse(PROGRAM)
    view = analysed.view
    selection = analysis.select(view, analysed.markers[marker])
    found = analysis.explain(view, selection, *analysis.answer(view, selection).targets, whole)
    assert ([line.span.line + 1 for line in found.lines], found.is_whole) == (lines, is_whole)
