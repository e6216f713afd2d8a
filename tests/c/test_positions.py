"""What a position selects."""

import pytest

from fixture import Analysed
from pointsto_server.analysis import NoPointer

PROGRAM = """
#define FIRST(list) ((list)->next)
#define TWICE(p) (use(p), use(p))
#define GLOBAL (&x)
int x, y, */*?global*/global = &x;
struct node { struct node */*?member_declaration*/next; int *data; int /*?number*/n; int *slots[2]; };
static void use(int */*?parameter*/p) { /*?parameter_use*/p; }
static int *old(p) int */*?old_parameter*/p; { return p; }
static int length(const char *s) { return 1; }
int main(void) {
    struct node tail = {0, &y}, head = {&tail, &x, 0, {&y}}, */*?local*/list = &head, **link = &list;
    int *(*f)() = old;
    /*?owner*/list->/*?member*/next->/*?last_member*/data;
    /*?macro*/FIRST(/*?macro_argument*/list)->data;
    TWICE(/*?repeated_argument*/global);
    /*?object_macro*/GLOBAL;
    /*?star*/*/*?under_star*/link;
    /*?call*/old(&y);
    /*?callee*/f(&y);
    head./*?array*/slots[0/*?element*/];
    x = sizeof *(/*?unevaluated*/list);
    const char *name = "é😀"; char copy[length(/*?in_length*/name)];
    /*?integer*/x++;
#if 0
    /*?inactive*/list;
#endif
}
"""


@pytest.fixture(scope="module")
def analysed(tmp_path_factory):
    return Analysed(tmp_path_factory.mktemp("positions"), PROGRAM)


@pytest.mark.parametrize(
    ("marker", "type_", "targets"),
    [
        ("global", "int *", {"x"}),
        ("member_declaration", "struct node *", {"tail"}),
        ("parameter", "int *", {"x"}),
        ("parameter_use", "int *", {"x"}),
        ("old_parameter", "int *", {"y"}),
        ("local", "struct node *", {"head"}),
        ("owner", "struct node *", {"head"}),
        ("member", "struct node *", {"tail"}),
        ("last_member", "int *", {"y"}),
        ("macro", "struct node *", {"tail"}),
        ("macro_argument", "struct node *", {"head"}),
        ("repeated_argument", "int *", {"x"}),
        ("object_macro", "int *", {"x"}),
        ("star", "struct node *", {"head"}),
        ("under_star", "struct node **", {"list"}),
        ("call", "int *", {"y"}),
        ("callee", "int *(*)()", {"old"}),
        ("array", "int *[2]", {"head"}),
        ("element", "int *", {"y"}),
        ("unevaluated", "struct node *", {"head"}),
        ("in_length", "const char *", {'"é😀"'}),
    ],
)
def test_a_pointer_is_selected(analysed, marker, type_, targets):
    assert (analysed.answer(marker).type, analysed.targets(marker)) == (type_, targets)


@pytest.mark.parametrize(
    ("marker", "reason"), [("number", "no pointer"), ("integer", "no pointer"), ("inactive", "is inactive")]
)
def test_anything_else_says_why_not(analysed, marker, reason):
    with pytest.raises(NoPointer, match=reason):
        analysed.answer(marker)
