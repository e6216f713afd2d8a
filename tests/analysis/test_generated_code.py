"""Targets and witnesses in generated code lead to the file that it was made from."""

import pytest

from pointsto_server import analysis

GRAMMAR = """\
%{
static int depth, *current;
%}
%%
list: item   { $$ = $1; current = &depth; }
"""
PARSER = """\
#line 2 "{name}"
static int depth, *current;
#line 4 "parser.c"
static int own;
int main(int argc) {{
#line 5 "{name}"
      {{ (yyval) = 0; current = &depth; }}
#line 9 "parser.c"
    if (argc) current = &own;
    /*?*/current;
}}
"""


def places(analysed):
    view = analysed.view
    selection = analysis.select(view, analysed.markers[""])
    targets = {each.name: each for each in analysis.answer(view, selection).targets}
    lines = analysis.explain(view, selection, targets["depth"]).lines
    spans = [targets["depth"].span, targets["own"].span, lines[1].span]
    return [(each.path.rpartition("/")[2], each.line + 1) for each in spans], spans[0].column, lines[1].text


@pytest.mark.parametrize(
    "name", ["../src/parser.y", "src/parser.y", "/ci/job/src/parser.y", r"C:\\job\\src\\parser.y"]
)
def test_line_directives_are_followed(analyse, name):
    found = places(analyse({"src/parser.y": GRAMMAR, "build/parser.c": PARSER.format(name=name)}))
    assert found == ([("parser.y", 2), ("parser.c", 4), ("parser.y", 5)], 11, GRAMMAR.splitlines()[4])


def test_without_the_grammar_they_stay_in_the_generated_file(analyse):
    found, _, _ = places(analyse({"build/parser.c": PARSER.format(name="parser.y")}))
    assert found == [("parser.c", 2), ("parser.c", 4), ("parser.c", 7)]
