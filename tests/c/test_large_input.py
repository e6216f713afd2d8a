"""Generated code is long and deep in ways that handwritten code is not."""

import pytest

BODIES = {
    "else-if chain": "".join(f"if (n == {i}) p = &x; else " for i in range(3000)) + "p = &y;",
    "cases": "switch (n) {" + "".join(f"case {i}: " for i in range(5000)) + "p = &x; default: p = &y; }",
    "conditionals": "p = " + "".join(f"n == {i} ? &x : " for i in range(3000)) + "&y;",
    "sum": "p = (n ? &x : &y)" + " + n" * 3000 + ";",
    "commas": "p = (p = &x" + ", n" * 3000 + ", &y);",
    "assignments": "p = &x; " + "p = " * 500 + "&y;",
    "parentheses": "p = &x; p = " + "(" * 500 + "&y" + ")" * 500 + ";",
    "blocks": "p = &x;" + "{" * 500 + "p = &y;" + "}" * 500,
    "members": "struct s { struct s *next; int *p; } s = {&s, &x}; p = &y; p = s.next"
    + "->next" * 300
    + "->p;",
    "table": "static struct { int n; int *p; } t[] = {" + "{1, &x}, " * 10000 + "{2, &y}}; p = t[n].p;",
    "numbers": "static const char t[] = {" + "1, " * 50000 + "}; p = t[n] ? &x : &y;",
    "huge array": "static int *t[1 << 30] = {[1 << 29] = &x, &y}; p = t[n];",
}


def program(body):
    other = "void other(void) { int */*?other*/q = &x; }"
    return f"int x, y, n;\nint main(void) {{ int */*?*/p; {body} }}\n{other}"


@pytest.mark.parametrize("name", BODIES)
def test_it_is_ordinary_input(analyse, name):
    analysed = analyse(program(BODIES[name]))
    assert analysed.problems() == []
    assert analysed.targets() == {"x", "y"}


@pytest.mark.parametrize(("opener", "closer"), ["()", "{}"])
def test_nesting_past_the_limit_costs_one_function(analyse, opener, closer):
    analysed = analyse(program(opener * 20000 + "p = &x" + ";" * (opener == "{") + closer * 20000 + ";"))
    assert analysed.problems() == ["not analysed: it is nested too deeply"]
    assert analysed.targets("other") == {"x"}


@pytest.mark.parametrize("body", ["*to = *from;", "p = to->a.b.p;", "struct s70 own = {&x};"])
def test_a_struct_that_doubles_past_the_limit_costs_one_function(analyse, body):
    structs = "".join(f"struct s{i + 1} {{ struct s{i} a, b; }};\n" for i in range(70))
    analysed = analyse(f"struct s0 {{ int *p; }};\n{structs}struct s70 *from, *to;\n{program(body)}")
    cause = "not analysed: `struct s70` has more than the limit of 10,000 members, counting nested ones"
    assert cause in analysed.problems()
    assert analysed.targets("other") == {"x"}
