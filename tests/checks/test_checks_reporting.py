"""What a finding says, and which findings each level shows."""

from pathlib import Path

import pytest

from pointsto_server import analysis, checks
from pointsto_server.checks.evidence.calls import allowance, recent_traces
from pointsto_server.checks.evidence.calls.meetings import Meetings

OVERWRITTEN = """\
static int run(int *a, int *b) {
    *a = 42;
    *b = 84;
    return *a;
}
int main(void) {
    int shared, other;
    return run(&shared, &shared);
}
"""


def findings(project, level="likely", name="main.c"):
    return checks.findings(project.view, str(project.folder / name), level)


def lines(project, level="likely"):
    return [(each.span.line + 1, each.severity) for each in findings(project, level)]


def test_it_names_both_expressions_and_points_to_the_write_the_call_and_the_object(analyse):
    (finding,) = findings(analyse(OVERWRITTEN))
    assert finding.message == "`*a` may have been changed by the write to `*b`: both can refer to `shared`"
    assert (finding.span.line, finding.span.column, finding.span.end_column) == (3, 11, 13)
    assert [(each.span.line + 1, each.message) for each in finding.related] == [
        (3, "changed here by `*b`"),
        (8, "`run(&shared, &shared)` passes the overlapping pointers"),
        (7, "`shared` is declared here"),
    ]


def test_it_points_to_the_call_that_overlaps_and_not_to_the_others(analyse):
    project = analyse(OVERWRITTEN.replace("    return run", "    run(&shared, &other);\n    return run"))
    (finding,) = findings(project)
    assert [each.span.line + 1 for each in finding.related if "passes" in each.message] == [9]


def test_memory_from_outside_goes_by_its_pointer(analyse):
    (finding,) = findings(analyse("#include <string.h>\nvoid drop(char *s) { strcpy(s, s + 1); }\n"))
    assert finding.message == (
        "`strcpy` writes to `s`, which must not overlap `s + 1`: both can refer to what `s` points to"
    )


def test_a_wrapper_in_another_file(analyse):
    project = analyse(
        {
            "copy.c": "#include <string.h>\nvoid copy(char *to, char *from) { memcpy(to, from, 4); }\n",
            "main.c": "void copy(char *, char *);\nint main(void) { char s[8]; copy(s, s + 2); }\n",
        }
    )
    (finding,) = findings(project)
    assert finding.message.startswith("`memcpy` (called by `copy`) writes to `s`")
    assert finding.related[0].span.path == str(project.folder / "copy.c")
    assert findings(project, name="copy.c") == []


def test_a_function_in_a_header_is_reported_once(analyse):
    caller = '#include "run.h"\nint {}(void) {{ int x; return run(&x, &x); }}\n'
    header = OVERWRITTEN[: OVERWRITTEN.index("int main")]
    project = analyse({"run.h": header, "main.c": caller.format("main"), "b.c": caller.format("b")})
    assert [each.span.line + 1 for each in findings(project, name="run.h")] == [4]


def test_it_clears_when_another_file_stops_passing_the_overlap(analyse):
    caller = "int run(int *, int *);\nint main(void) { int x, y; return run(&x, &x); }\n"
    callee = OVERWRITTEN[: OVERWRITTEN.index("int main")].removeprefix("static ")
    project = analyse({"main.c": callee, "caller.c": caller})
    assert lines(project) == [(4, "warning")]
    project.edit(caller.replace("&x, &x", "&x, &y"), "caller.c")
    assert lines(project) == []
    project.edit(caller, "caller.c")
    assert lines(project) == [(4, "warning")]


def test_deepening_takes_no_warning_away(analyse):
    text = """\
        int x, y, *a = &x, *b = &x, **slot = &b;
        int unsure(void) { *a = 1; *b = 2; return *a; }
        void later(void) { *slot = &y; }
        int sure(void) { int *p = &y, *q = &y; *p = 1; *q = 2; return *p; }
    """
    partial, complete = lines(analyse(text, max_bound=0)), lines(analyse(text))
    assert (partial, complete) == ([(4, "warning")], [(2, "warning"), (4, "warning")])


def test_a_search_through_many_callers_can_be_interrupted(analyse):
    project = analyse(
        OVERWRITTEN.replace("    return run", "    run(&other, &other);\n" * 20 + "    return run")
    )
    pauses = []
    found = checks.Checker(project.view).findings(str(project.folder / "main.c"), lambda: pauses.append(None))
    assert len(found) == 1 and len(pauses) > 20


def test_off(analyse):
    assert lines(analyse(OVERWRITTEN), "off") == []


def test_all_reports_each_dereference_that_may_alias_another_if_one_writes(analyse):
    project = analyse("""\
        static int crossed(int *a, int *b, int *alone) {
            *a = 1;
            *alone = 2;
            return *b;
        }
        static int reads(int *a, int *b) { return *a + *b; }
        int main(void) {
            int x, y, z;
            return crossed(&x, &y, &z) + crossed(&y, &x, &z) + reads(&x, &x);
        }
    """)
    assert lines(project) == []
    assert lines(project, "all") == [(2, "hint"), (4, "hint")]


def test_all_keeps_the_warnings(analyse):
    assert lines(analyse(OVERWRITTEN), "all") == [(2, "hint"), (3, "hint"), (4, "warning")]


def many_hints(count):
    copies = "".join(f"memcpy(&a[i], &a[j + {each}], sizeof *a);\n" for each in range(count))
    return f"#include <string.h>\nvoid f(long *a, int i, int j) {{\n{copies}memcpy(a, a + 1, 16);\n}}\n"


def test_hints_are_capped_in_each_function_and_warnings_are_not(analyse):
    project = analyse(many_hints(6))
    assert lines(project) == [(3, "hint"), (4, "hint"), (5, "hint"), (9, "warning")]
    assert len(lines(project, "all")) == 7


def test_silencing_a_hint_does_not_bring_up_the_next(analyse):
    project = analyse(many_hints(6).replace("*a);", "*a); // pointsto: ignore", 1))
    assert lines(project) == [(4, "hint"), (5, "hint"), (9, "warning")]


def test_an_ignore_comment_silences_only_its_own_line_or_the_next(analyse):
    project = analyse("""\
        #include <string.h>
        void f(char *s) {
            strcpy(s, s + 1); // pointsto: ignore
            strcpy(s, s + 2);
            // pointsto: ignore, the text is short
            strcpy(s, s + 3);
            strcpy(s, s + 4);
            strcpy(s, /* pointsto: ignore */
                   s + 5);
            strcpy(s, s + 6); // pointsto is right
            strcpy(s, s + 7); puts("// pointsto: ignore");
        }
    """)
    assert [line for line, _ in lines(project)] == [4, 7, 10, 11]


def test_a_syntax_error_elsewhere_in_the_function_costs_no_warning(analyse):
    assert lines(analyse(OVERWRITTEN.replace("*a = 42;", "*a = 42; int c = (1 + ;"))) == [(4, "warning")]


def test_long_functions(analyse):
    mixing = "h = (h ^ (h << 3)) * (h + n) + a[h]; if (h & 1) a++;\n" * 300
    nested = "for (int i = 0; i < n; i++) " * 40 + "b[i] = h;\n"
    text = OVERWRITTEN.replace(
        "    *a = 42", f"long h = 1, n = *b; int *kept = a;\n{mixing}{nested}a = kept;*a = 42"
    )
    assert (text[: text.index("return *a")].count("\n") + 1, "warning") in lines(analyse(text))


UPDATES = "".join(f"out[i + {n % 7}] += in[j + {n % 5}] * {n};\n" for n in range(1000))
BUSY = f"""\
static int run(int *out, int *in, int *u, int *v, int i, int j) {{
{UPDATES}*u = 1; *v = 2; return *u;
}}
int main(int i, char **words) {{ int numbers[64], x; return run(numbers, numbers, &x, &x, i, **words); }}
"""


def test_many_array_updates_hide_no_other_warning_and_are_said_to_be_partly_checked(analyse):
    found = findings(analyse(BUSY))
    assert [each.span.line + 1 for each in found if each.severity == "warning"] == [1002]
    assert sum("`run` was only partly checked" in each.message for each in found) == 1


def test_a_long_chain_of_pointers_is_compared_with_its_neighbours(analyse):
    chain = "".join(f"int *p{n + 1} = p{n} + i; *p{n + 1} = *p{n};\n" for n in range(300))
    text = f"static int run(int *p0, int *v, int i) {{\n{chain}*v = 2; return *p0;\n}}\n"
    found = findings(analyse(text + "int main(int i, char **w) { int x[9]; return run(x, x, i); }\n"))
    assert [each.span.line + 1 for each in found if each.severity == "warning"] == [302]
    assert sum("`run` was only partly checked" in each.message for each in found) == 1


IN_PLACE = """\
#include <string.h>
struct number { int *limbs, size; };
static void copy(struct number *to, const struct number *from) { memcpy(to->limbs, from->limbs, from->size); }
void run(struct number *n) {
%s}
"""


def test_many_calls_that_reach_one_faulty_copy_get_one_warning(analyse):
    (found,) = findings(analyse(IN_PLACE % ("copy(n, n);\n" * 5)))
    assert [each.span.line + 1 for each in found.related if "the same happens" in each.message] == [
        6,
        7,
        8,
        9,
    ]


def test_a_pointer_is_followed_past_calls_on_a_32_bit_target(analyse):
    text = (Path(__file__).parent / "cases" / "reallocating.c").read_text(encoding="utf-8")
    narrow = analyse({"main.c": text, "compile_flags.txt": "-m32"})
    assert len(findings(narrow)) == text.count("// expect")


def test_the_search_through_callers_and_joins_is_bounded(analyse, monkeypatch):
    searches = []
    search = Meetings._search
    monkeypatch.setattr(Meetings, "_search", lambda *given: searches.append(1) or search(*given))
    text = "struct n { struct n *next[8]; int v; };\n"
    text += "int f0(struct n *a, struct n *b) { a->v = 1; return b->v; }\n"
    for level in range(1, 4):
        choices = "".join(
            f"if (a->v == {i}) a = a->next[{i}]; if (b->v == {i}) b = b->next[{i}];" for i in range(4)
        )
        text += f"int f{level}(struct n *a, struct n *b) {{ {choices} return f{level - 1}(a, b); }}\n"
    text += "int last(struct n *a) { return f0(a, a); }\n"
    assert [each.span.line for each in findings(analyse(text)) if each.severity == "warning"] == [1]
    assert len(searches) < 1500


def test_a_check_that_runs_out_of_work_says_so(analyse, monkeypatch):
    monkeypatch.setattr(allowance, "MOST_WORK", 1)
    found = findings(analyse(IN_PLACE % "copy(n, n);"))
    assert any("was only partly checked" in each.message and each.severity == "hint" for each in found)


def test_findings_are_the_same_when_nothing_is_remembered(analyse, monkeypatch):
    text = (Path(__file__).parent / "cases" / "callers.c").read_text(encoding="utf-8")
    expected = findings(analyse(text))
    monkeypatch.setattr(checks.checker, "_MOST_WORK_KEPT", 0)
    monkeypatch.setattr(recent_traces, "MOST_EVENTS", 0)
    project = analyse(text)
    assert [(each.span.line, each.message) for each in findings(project)] == [
        (each.span.line, each.message) for each in expected
    ]
    assert not recent_traces.recent_traces(project.view.workspace)._traces


@pytest.mark.parametrize(("calls", "second", "warnings"), [(32, "p", 40), (33, "p", 0), (33, "&x", 40)])
def test_among_many_calls_that_each_reach_many_functions_only_plain_ones_count(
    analyse, calls, second, warnings
):
    names = [f"f{each}" for each in range(40)]
    text = "".join(f"static int {name}(int *a, int *b) {{ *a = 1; return *b; }}\n" for name in names)
    text += f"int (*table[])(int *, int *) = {{{', '.join(names)}}};\n"
    text += f"int main(int n, char **words) {{ int x, y, *p = &x; table[n](&x, {second});\n"
    text += "table[n](&x, &y);\n" * (calls - 1) + "}\n"
    found = findings(analyse(text))
    assert (
        sum(1 + sum("the same happens" in one.message for one in each.related) for each in found) == warnings
    )


def test_an_explanation_follows_the_call_that_brings_the_pointers_together(analyse):
    example = Path(__file__).parents[2] / "examples" / "scheduler"
    project = analyse({each.name: each.read_text(encoding="utf-8") for each in example.glob("*.[ch]")})
    (finding,) = findings(project, name="vector.c")
    view = project.view
    selection = analysis.select(view, finding.pointers[0])
    (target,) = analysis.answer(view, selection).targets
    texts = " ".join(each.text for each in analysis.explain(view, selection, target).lines)
    assert target.id == finding.target and "turn_left, &rover" in texts and "drive" not in texts


def test_of_several_calls_that_lead_to_the_object_the_overlapping_one_is_explained(analyse):
    calls = "int *p = &shared;\n    run(p, &other);\n    return run(p, p);"
    (finding,) = findings(analyse(OVERWRITTEN.replace("return run(&shared, &shared);", calls)))
    assert [each.line + 1 for each in finding.pointers] == [10]


def test_a_users_model_says_what_is_kept_moved_and_waited_for(analyse):
    project = analyse(
        {
            "pointsto.models": "spawn: a1(a2); keep(a2)\nfinish: wait\ngrow: move(a1->items)\n"
            "label: r = owntext; refill($label)\n",
            "main.c": """\
                struct list { int *items; };
                void spawn(void (*)(void *), void *), finish(void), grow(struct list *), work(void *);
                char *label(int);
                void early(void) { int x; spawn(work, &x); }
                void waits(void) { int x; spawn(work, &x); finish(); }
                int stale(struct list *l) { int *first = l->items; grow(l); return *first; }
                int twice(void) { char *one = label(1), *two = label(2); return *one + *two; }
            """,
        }
    )
    assert [(each.span.line + 1, each.code) for each in findings(project)] == [
        (4, "dangling-pointer"),
        (6, "stale-pointer"),
        (7, "may-alias"),
    ]


DEEP = {
    "may-alias": ("{ *a = 1; return *b; }", "{ int x; return f(&x, &x); }"),
    "restrict-overlap": ("{ memcpy(a, b, 8); return 0; }", "{ int x[4]; return f(x, x + 1); }"),
    "stale-pointer": (
        "{ held = realloc(held, 64); return 0; }",
        "{ int *old = held; f(0, 0); return *old; }",
    ),
    "dangling-pointer": (
        "{ held = a; return 0; }",
        "{ int x; return f(&x, 0); } int use(void) { top(); return *held; }",
    ),
    "strict-aliasing": ("{ return *a; }", "{ float x = 1; return f((int *)&x, 0); }"),
}


@pytest.mark.parametrize("code", DEEP)
def test_no_chain_of_calls_is_too_long(analyse, code):
    bottom, top = DEEP[code]
    text = f"#include <stdlib.h>\n#include <string.h>\nint *held;\nstatic int f0(int *a, int *b) {bottom}\n"
    text += "".join(f"static int f{n + 1}(int *a, int *b) {{ return f{n}(a, b); }}\n" for n in range(40))
    text += f"#define f f40\nint top(void) {top}\n"
    assert [(each.code, each.severity) for each in findings(analyse(text))] == [(code, "warning")]


def test_an_edit_of_a_callee_changes_what_its_caller_knows(analyse):
    callee = "struct list { int *items; };\nvoid reset(struct list *l) { %s }\n"
    caller = """\
        #include <stdlib.h>
        struct list { int *items; };
        void reset(struct list *);
        int main(int n, struct list *l) { int *old = l->items; reset(l); free(l->items); return *old; }
    """
    project = analyse({"main.c": caller, "callee.c": callee % ""})
    assert lines(project) == [(4, "warning")]
    project.edit(callee % "l->items = 0;", "callee.c")
    assert lines(project) == []
