"""A line's comment names the markers that a NULL reaches from it. A marker that no line names gets none."""

import re

import pytest

from fixture import MARKER
from pointsto_server import analysis

PROGRAM = """\
#include <assert.h>
#include <stdlib.h>
#include <string.h>
struct node { struct node *next; int *value; };
int x, flag;
void use(void *);
int *unset;                                                     // global
int *set = &x;
int *partly[2] = {&x};                                          // element
int *fully[2] = {&x, &x};
static void die(void) { exit(1); }
static int *find(int key) {
    if (key) return &x;
    return NULL;                                                // found else_branch either passed after_loop
}
static int *same(int *p) { return p; }
static void clear(struct node *n) {
    n->value = NULL;                                            // cleared
}
static void leave(struct node *n) { n->next = n; }
static void take(int *p) { use(/*?passed*/p); }
static struct node *make(void) {
    struct node *n = calloc(1, sizeof *n);
    if (!n) die();
    n->value = &x;
    return n;
}
static void tests(void) {
    int *p = find(flag), *q;
    use(/*?found*/p);
    if (p) use(/*?tested*/p);
    else use(/*?else_branch*/p);
    if (flag && p != NULL) use(/*?both*/p);
    if (flag || p) use(/*?either*/p);
    use(p ? /*?chosen*/p : &x);
    flag = p && */*?right_operand*/p;
    q = p ?: &x;
    use(/*?defaulted*/q);
    if ((q = find(flag)) != NULL) use(/*?assigned_in_test*/q);
    for (q = find(flag); q && flag; q = find(flag)) use(/*?in_loop*/q);
    use(/*?after_loop*/q);
    take(q);
    assert(q);
    use(/*?asserted*/q);
    q = find(flag);
    *q = 1;
    use(/*?dereferenced*/q);
    if (!p || !flag) return;
    use(/*?returned_early*/p);
}
static void callers(void) {
    int *none = same(0);                                        // through_helper
    int *some = same(&x);
    use(/*?through_helper*/none), use(/*?other_caller*/some);
    int *later = 0;
    later = &x;
    use(/*?overwritten*/later);
    char *block = malloc(1);                                    // allocated
    use(/*?allocated*/block);
}
static void memory(void) {
    use(/*?global*/unset), use(/*?initialised*/set);
    use(partly[flag/*?element*/]), use(fully[flag/*?filled*/]);
    if (unset) use(/*?tested_global*/unset);
    struct node *n = make();                                    // zeroed
    use(n->/*?zeroed*/next), use(n->/*?constructed*/value);
    struct node local = {.next = n};                            // left_out copied
    struct node copy = local;
    use(local./*?left_out*/value), use(local./*?given*/next), use(copy./*?copied*/value);
    struct node wiped;
    memset(&wiped, 0, sizeof wiped);                            // wiped
    use(wiped./*?wiped*/value);
    wiped.value = &x;
    use(wiped./*?stored*/value);
    struct node *m = make();
    if (m->value) {
        leave(m);
        use(m->/*?tested_member*/value);
        clear(m);
        use(m->/*?cleared*/value);
    }
}
static int fetch(int **out) {
    int r;
    if (out) *out = NULL;                                       // failed untested
    if ((r = rand()) != 0) goto done;
    if (out) *out = &x;
    r = 0;
done:
    return r;
}
static int relay(int **out) { return fetch(out); }
static void maybe(int **out) { if (flag) *out = &x; }
static void filled(void) {
    int r, *p = &x;
    relay(&p);
    use(/*?untested*/p);
    if ((r = relay(&p)) != 0) use(/*?failed*/p);
    else use(/*?succeeded*/p);
    int *q = NULL;                                              // not_always_filled
    maybe(&q);
    use(/*?not_always_filled*/q);
}
int main(void) { tests(), callers(), memory(), filled(); }
"""


def nulls(analysed, marker, **options):
    view = analysed.view
    return analysis.nulls(view, analysis.select(view, analysed.markers[marker]), **options)


def test_each_marker(analyse):
    analysed, lines = analyse(PROGRAM), [line.strip() for line in PROGRAM.split("\n")]
    found = {marker: {each.text for each in nulls(analysed, marker)} for marker in MARKER.findall(PROGRAM)}
    assert found == {each: {line for line in lines if re.search(rf"// .*\b{each}\b", line)} for each in found}


def test_the_steps_lead_from_the_null_to_the_use(analyse):
    (null,) = nulls(analyse(PROGRAM), "passed")
    assert [each.function for each in null.steps] == ["find", "tests", "tests", "take"]


def test_a_budget_never_rules_it_out(analyse):
    (null,) = nulls(analyse(PROGRAM), "passed", budget=analysis.Budget(2))
    assert null.is_guess


@pytest.mark.parametrize(
    "body",
    [
        "int *p = &x; if (setjmp(back)) use(/*?*/p); p = 0; longjmp(back, 1);",
        "int *p = &x, **q = &p; if (p) { *q = 0; use(/*?*/p); }",
        "int *p = &x; if (p && (p = 0, x)) use(/*?*/p);",
        "struct box a = {&x}, b = {0}, *at = &a; if (at->p) { at = &b; use(at->/*?*/p); }",
        "int *all[2] = {&x, 0}, i = 0; if (all[i]) { i++; use(all[i/*?*/]); }",
        "int *p = &x; while (x) { use(/*?*/p); p = 0; }",
        "int *p = &x; __atomic_store_n(&p, 0, 0); use(/*?*/p);",
    ],
)
def test_what_undoes_a_test(analyse, body):
    start = "#include <setjmp.h>\nstruct box { int *p; };\njmp_buf back; int x; void use(void *);\n"
    assert nulls(analyse(f"{start}int main(void) {{\n{body}\n}}\n"), "")
