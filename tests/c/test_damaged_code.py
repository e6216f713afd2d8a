"""Code that cannot be read costs only its statement or function, and is never passed off as analysed."""

import pytest
from extractor_fuzzing import check_mutations

PROGRAM = """
int x, y;
struct s { int *member; };
static int *before(void) { return &x; }
static void edited(struct s *s) {
    int *early = &x, *p = &x;
    %s
    int *late = &y;
    /*?early*/early; /*?late*/late; /*?a*/p; /*?b*/late;
}
static int *after(void) { return &y; }
int main(void) { /*?before*/before(); /*?after*/after(); }
"""


@pytest.mark.parametrize(
    "statement",
    [
        "p = ;",
        "p = &y +;",
        "p = (&y;",
        "p = &y);",
        "p = s->;",
        "p = s->missing;",
        "p = f(&y, ;",
        "p = &y",
        "p = ",
        "p = s->",
        "if (p = &y { }",
        "for (p = &y; ) { }",
        "p = [1];",
        "p = &y @ 1;",
        "int *inner(void) { p = &y; }",
        "FOR_EACH(p, s) { }",
    ],
)
def test_a_broken_statement_is_reported_and_spares_the_rest(analyse, statement):
    analysed = analyse(PROGRAM % statement)
    assert analysed.problems()
    assert analysed.alias() != "no"
    assert [analysed.targets(each) for each in ("early", "late", "before", "after")] == [{"x"}, {"y"}] * 2


@pytest.mark.parametrize("statement", ["{", "if (p) {", "}", 'p = "open', "struct {", "f(", "int a[] = {1,"])
def test_an_open_bracket_spares_the_other_functions(analyse, statement):
    analysed = analyse(PROGRAM % statement)
    assert analysed.problems()
    assert (analysed.targets("before"), analysed.targets("after")) == ({"x"}, {"y"})


@pytest.mark.parametrize(
    "item",
    [
        "int *half(",
        "int *half(int a,",
        "struct half {",
        "int *half",
        "static",
        "typedef struct",
        "MACRO(a, 1)",
        "}",
    ],
)
def test_a_half_typed_item_spares_the_next(analyse, item):
    analysed = analyse(
        f"int x;\n{item}\nstatic int *get(void) {{ return &x; }}\nint main(void) {{ /*?*/get(); }}"
    )
    assert analysed.targets() == {"x"}


def test_what_a_broken_function_returns_is_not_an_empty_set(analyse):
    analysed = analyse(
        "int x;\nint *get(void) { return &x +; }\nint main(void) { /*?a*/get(); int */*?b*/p = &x; }"
    )
    assert analysed.answer("a").why_empty == "not analysed"
    assert analysed.alias() == "unknown"


def test_a_broken_call_casts_doubt_on_the_callee(analyse):
    analysed = analyse(
        "int x, y, *kept;\nvoid keep(int *p) { kept = p; }\n"
        "int main(void) { keep(&x); keep(&y +); /*?a*/kept; int */*?b*/q = &y; }"
    )
    assert analysed.alias() == "unknown"


def test_missing_braces_around_an_array_of_unknown_length_are_reported(analyse):
    analysed = analyse(
        "int x, y; struct s { int *list[MISSING], *after; };\n"
        "int main(void) { struct s s = {&x, &y}; s./*?a*/after; int */*?b*/q = &y; }"
    )
    assert analysed.alias() == "unknown"


@pytest.mark.parametrize("seed", range(12))
def test_random_edits_give_the_answers_of_a_fresh_start(tmp_path, seed):
    assert check_mutations(tmp_path, seed)
