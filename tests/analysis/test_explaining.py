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
    [
        ("direct", False, [1, 4, 7], True),
        ("copied", False, [1, 4, 5, 6, 7], False),
        ("copied", True, [1, 4, 3, 5, 6, 7], True),
    ],
)
def test_set_up_lines_come_only_on_request(analyse, monkeypatch, marker, whole, lines, is_whole):
    monkeypatch.setattr(why, "_MOST_NODES_TO_SET_UP", 0)
    analysed = analyse(PROGRAM)
    view = analysed.view
    selection = analysis.select(view, analysed.markers[marker])
    found = analysis.explain(view, selection, *analysis.answer(view, selection).targets, whole)
    assert ([line.span.line + 1 for line in found.lines], found.is_whole) == (lines, is_whole)


def steps(analysed, name, **narrowing):
    view = analysed.view
    selection = analysis.select(view, analysed.markers[""], **narrowing)
    (target,) = analysis.find_target(analysis.answer(view, selection).targets, name)
    lines = analysis.explain(view, selection, target).lines
    return [(each.span.line + 1, each.holder, each.merge) for each in lines if each.carries]


def test_steps_name_their_holders_and_mark_a_container(analyse):
    source = """\
int x, y;
struct list { int *items[2]; } list;
int main(int n, char **argv) {
    struct list *to = &list;
    to->items[0] = &x;
    to->items[1] = &y;
    int */*?*/item = list.items[n];
}
"""
    assert steps(analyse(source), "x") == [
        (1, "&x", ""),
        (5, "to->items[0], which is list", "merged with the other elements of this array"),
        (7, "item", ""),
    ]


def test_a_step_that_merges_callers_is_marked(analyse):
    source = """\
int x, y;
static int *last(int *p, int n) {
    return n ? last(p, n - 1) : p;
}
int main(void) {
    int *(*call)(int *, int) = last;
    call(&x, 1);
    int *q = call(&y, 1);
    return */*?*/q;
}
"""
    assert steps(analyse(source), "x", budget=None) == [
        (1, "&x", ""),
        (7, "p in last", "merged with the other callers of last"),
        (3, "the result of last", ""),
        (8, "q", "comes out of another call of last than it went into"),
        (9, "q", ""),
    ]


def test_a_narrowed_target_leaves_a_function_by_the_call_that_it_entered(analyse):
    source = """\
int x;
static int *last(int *p, int n) { return n ? last(p, n - 1) : p; }
int main(void) {
    last(&x, 1);
    int *a = &x;
    int *b = a;
    int *q = last(b, 1);
    return */*?*/q;
}
"""
    found = steps(analyse(source), "x")
    assert [line for line, _, _ in found] == [1, 5, 6, 7, 2, 7, 8]
    assert not any("another call" in merge for _, _, merge in found)


def test_a_block_is_explained_from_the_call_that_names_it(analyse):
    source = """\
void *malloc(unsigned long);
static int *make(void) { return malloc(sizeof(int)); }
int main(void) {
    int *other = make();
    int *made = make();
    int *p = made;
    return */*?*/p;
}
"""
    assert steps(analyse(source), "make()") == [(5, "made", ""), (6, "p", ""), (7, "p", "")]


def test_a_longer_way_through_the_program_wins_over_a_copy_of_bytes(analyse):
    source = """\
void *memcpy(void *, const void *, unsigned long);
int x;
int main(int n, char **argv) {
    struct { int *p; } from = {&x}, to;
    memcpy((char *)&to, (char *)&from, n);
    int *a = from.p;
    int *b = a;
    int *c = b;
    int *d = c;
    int *e = d;
    to.p = e;
    return *to./*?*/p;
}
"""
    assert [line for line, _, _ in steps(analyse(source), "x")] == [2, 4, 6, 7, 8, 9, 10, 11, 12]


def test_a_store_is_named_by_the_cell_that_is_read_next(analyse):
    source = """\
#define SET(box, to) ((box)->item = (to))
int x;
struct box { int *item; } first, second;
int main(int n, char **argv) {
    SET(n ? &first : &second, &x);
    struct box *chosen = &second;
    return *chosen->/*?*/item;
}
"""
    assert (5, "second.item", "") in steps(analyse(source), "x")


def test_a_store_through_another_name_says_which_member_it_fills(analyse):
    source = """\
int x;
struct box { int *item; } box;
int main(void) {
    struct box *whole = &box;
    int **slot = &box.item;
    *slot = &x;
    return *whole->/*?*/item;
}
"""
    assert (6, "*slot, which is box.item", "") in steps(analyse(source), "x")


UNUSED = """\
int x, y;
struct box { int *item; } box;
int *kept;
int main(void) {
    int *first = &x;
    struct box *filled = &box;
    filled->item = first;
    kept = first;
}
void never_called(void) {
    int *second = &y;
    struct box *own = &box;
    own->item = second;
    int **slot = &kept;
    *slot = second;
}
int nor_this(void) {
    struct box *read = &box;
    return *%s;
}
"""


@pytest.mark.parametrize(
    ("pointer", "name", "lines"),
    [
        ("read->/*?*/item", "x", [1, 5, 7, 19]),
        ("read->/*?*/item", "y", [1, 11, 13, 19]),
        ("/*?*/kept", "x", [1, 5, 8, 19]),
        ("/*?*/kept", "y", [1, 11, 15, 19]),
    ],
)
def test_unused_code_is_explained_by_running_code_and_by_other_unused_code(analyse, pointer, name, lines):
    assert [line for line, _, _ in steps(analyse(UNUSED % pointer), name)] == lines


def test_a_struct_on_the_heap_is_not_called_an_array(analyse):
    source = """\
void *calloc(unsigned long, unsigned long);
int x, y;
struct box { int *item; };
int main(int n, char **argv) {
    struct box *made = calloc(1, sizeof *made + n);
    made->item = &x;
    if (n) made->item = &y;
    return *made->/*?*/item;
}
"""
    assert (6, "made->item", "merged with every object from calloc(…)") in steps(analyse(source), "x")
