"""A line's comment names the markers whose flows list it. No other line may be listed."""

import re

import pytest

from fixture import MARKER
from pointsto_server import analysis

FORWARD = """\
#include <pthread.h>
#include <stdarg.h>
#include <string.h>
struct pair { int *left, *right; };
int x, y, *kept, *other;
void sink(int *), count(int);
static int *same(int *p) {
    return p;                                           // a b
}
static void put(int **to, int *p) {
    *to = p;                                            // a b
}
static int *get(struct pair *from) {
    return from->left;                                  // member
}
static struct pair both(struct pair in) {               // member
    struct pair out = in;                               // member
    return out;
}
static void *thread(void *given) {
    sink(given);                                        // started
    return 0;
}
static int first(int n, ...) {
    va_list list;
    va_start(list, n);                                  // number
    return va_arg(list, int);                           // number
}
int main(int argc, char **argv) {
    int */*?a*/a = &x, */*?b*/b = &y;
    int *c = same(a);                                   // a
    int *d = same(b);                                   // b
    put(&kept, c);                                      // a
    put(&other, d);                                     // b
    sink(kept);                                         // a
    sink(other);                                        // b
    *c = 1;                                             // a
    c = 0;
    sink(c);

    int */*?member*/m = &x;
    struct pair one, two, three, unrelated = {&y, &y};
    one.left = m;                                       // member
    one.right = &y;
    memcpy(&two, &one, sizeof one);                     // member
    sink(two.right);
    sink(get(&two));                                    // member
    sink(get(&unrelated));
    three = both(one);                                  // member
    sink(three.right);
    sink(three.left);                                   // member

    int /*?number*/n = argc, table[4] = {0};
    long twice = 2.0 * n;                               // number
    count(first(1, (int)twice));                        // number
    count(first(1, 7));
    int chosen = table[n];                              // number
    count(chosen);

    pthread_t id;
    int */*?started*/s = &y;
    pthread_create(&id, 0, thread, s);                  // started
}
"""

BACKWARD = """\
#include <stdlib.h>
#include <unistd.h>
struct channel { unsigned window, limit; void (*run)(void); };
static void idle(void) {}
static struct channel table[] = {
    {0, 0,
     idle},                                             // run
};
static unsigned twice(unsigned n) {
    return n * 2;                                       // window limit
}
static void get(const char *text, unsigned *out) {
    *out = twice(atoi(text));                           // window limit
}
int main(void) {
    char one[8], other[8];
    read(0, one, 8);                                    // window
    read(1, other, 8);                                  // limit
    struct channel *c = malloc(sizeof *c);
    get(one, &c->window);                               // window
    get(other, &c->limit);                              // limit
    unsigned seen = 1;
    seen = c->limit;                                    // limit
    table[0]./*?run*/run();
    return c->/*?window*/window + /*?limit*/seen;
}
"""

CONTENTS = """\
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
static void upper(char *to, const char *from) {
    while (*from)                                       // packet greeting
        *to++ = toupper(*from++);                       // packet greeting
}
int main(void) {
    char /*?packet*/packet[64], /*?greeting*/greeting[64] = "", loud[64], banner[64], line[99];
    read(0, packet, 64);
    upper(loud, packet);                                // packet
    upper(banner, greeting);                            // greeting
    puts(banner);                                       // greeting
    snprintf(line, 99, "run %s", loud);                 // packet
    char *command = strdup(line);                       // packet
    char *arguments[] = {"sh", "-c", command, 0};
    execve("/bin/sh", arguments, 0);                    // packet
    int size = atoi(packet);                            // packet
    malloc(size);                                       // packet
    free(command);
}
"""

CASES = [
    pytest.param(text, name, options, id=name)
    for text, options in ((FORWARD, {}), (BACKWARD, {"backward": True}), (CONTENTS, {"contents": True}))
    for name in MARKER.findall(text)
]


def flows(analysed, marker, **options):
    view = analysed.view
    return analysis.flows(view, analysis.subject_at(view, analysed.markers[marker]), **options)


def way(found, text):
    """The lines from the top of the tree down to the one with that text."""
    at, lines = next(at for at, each in enumerate(found.flows) if text in each.text), []
    while at is not None:
        lines.insert(0, found.flows[at].text.partition("//")[0].strip())
        at = found.flows[at].parent
    return lines


@pytest.mark.parametrize(("text", "marker", "options"), CASES)
def test_lines(analyse, text, marker, options):
    found = flows(analyse(text), marker, **options)
    lines = [line.strip() for line in text.split("\n")]
    expected = {line for line in lines if re.search(rf"// .*\b{marker}\b", line)}
    assert {each.text for each in found.flows} == expected
    assert found.complete and not found.is_cut and not found.caveat
    assert all(each.parent is None or each.parent < at for at, each in enumerate(found.flows))


def test_the_call_comes_first_and_its_statement_one_step_down(analyse):
    found = flows(analyse(BACKWARD), "window", backward=True)
    assert way(found, "*out =") == ["get(one, &c->window);", "*out = twice(atoi(text));"]
    assert way(found, "read(0")[-1] == "read(0, one, 8);"


def test_contents_end_at_the_library_calls_that_get_them(analyse):
    found = flows(analyse(CONTENTS), "packet", contents=True)
    assert {each.call for each in found.flows} >= {"snprintf", "strdup", "execve", "malloc"}
    assert [line[:8] for line in way(found, "execve")[-3:]] == ["snprintf", "char *co", 'execve("']


def test_contents_can_be_traced_back_to_their_input(analyse):
    analysed = analyse(CONTENTS.replace("free(command)", "free(/*?back*/command)"))
    found = flows(analysed, "back", backward=True, contents=True)
    assert way(found, "read(0")[0].startswith("char *command")
    assert not any("greeting);" in each.text for each in found.flows)


def test_a_budget_marks_what_it_leaves(analyse):
    found = flows(analyse(CONTENTS), "packet", contents=True, budget=analysis.Budget(25))
    assert found.is_cut and any(each.has_more for each in found.flows)


def test_unread_code_gives_a_caveat(analyse):
    text = "int x, *g;\nvoid odd(void) { use(g) @ ; }\nint main(void) { int */*?*/p = &x; g = p; odd(); }\n"
    assert "take it further" in flows(analyse(text), "").caveat


def test_a_container_of_the_library_passes_it_on(analyse):
    text = """\
void *box_new(void), box_put(void *, void *), *box_get(void *), sink(void *);
int x, y;
int main(void) {
    void *one = box_new();
    void *other = box_new();
    int */*?*/p = &x;
    box_put(one, p);
    box_put(other, &y);
    sink(box_get(one));
    sink(box_get(other));
}
"""
    models = "box_new: r = handle\nbox_put: a1[contents] = a2\nbox_get: r = a1[contents]\n"
    found = flows(analyse({"main.c": text, "pointsto.models": models}), "")
    assert [each.text for each in found.flows] == ["box_put(one, p);", "sink(box_get(one));"]


def test_blocks_of_one_constructor_are_told_apart(analyse):
    others = "".join(
        f"    struct box *b{n} = box_new(); b{n}->value = 0; sink(b{n}->value);\n" for n in range(20)
    )
    text = f"""\
#include <stdlib.h>
struct box {{ int value; struct box *next; }};
void sink(int);
static struct box *box_new(void) {{ struct box *box = malloc(sizeof *box); box->next = box; return box; }}
int main(int /*?*/count, char **words) {{
{others}    struct box *own = box_new();
    own->value = count;
    sink(own->value);
}}
"""
    assert [each.text for each in flows(analyse(text), "").flows] == [
        "own->value = count;",
        "sink(own->value);",
    ]


def test_a_function_flows_from_its_table(analyse):
    text = "void f(void) {}\nvoid (*all[])(void) = {/*?*/f};\nint main(void) {\n  all[0]();\n}\n"
    assert [each.span.line for each in flows(analyse(text), "").flows] == [1, 3]
