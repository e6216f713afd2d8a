"""A line's comment says for which markers it is a write: in capitals if it is a direct one."""

import re

import pytest

from fixture import MARKER
from pointsto_server import analysis

PROGRAM = """\
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
struct item { int /*?member*/count; int other; char name[8]; unsigned /*?bit*/a : 1, b : 1; };
struct item s, t;
void unknown(int *), reads(const int *);
static void bump(struct item *it) {
    it->/*?through*/count++;                /* MEMBER named THROUGH */
    it->other = 1;
}
int main(void) {
    int /*?local*/n = 0;                    /* LOCAL */
    int *alias = &s.count;
    struct item own, *raw = malloc(n);
    s./*?named*/count = 1;                  /* MEMBER NAMED THROUGH */
    t.count = 2;                            /* MEMBER */
    own.count = 3;                          /* MEMBER */
    *alias = 4;                             /* member named through */
    s = t;                                  /* MEMBER NAMED THROUGH BIT */
    memset(&s, 0, sizeof s);                /* member named through bit */
    memset(&s.other, 0, sizeof s.other);
    memcpy(&t, &s, sizeof s);               /* member bit */
    read(0, s.name, n);
    strcpy(s.name, "x");
    scanf("%d", &n);                        /* local */
    printf("%p", &n);
    unknown(&n);                            /* local */
    reads(&n);
    s.a = 1;                                /* BIT */
    s.b = 1;
    raw->/*?raw*/count = 5;                 /* MEMBER RAW */
    raw->other = 6;
    *raw = t;                               /* member RAW bit */
    free(raw);
    bump(&s);
}
"""


LIBRARY_CALLS = """\
#include <getopt.h>
#include <net/if.h>
#include <pthread.h>
#include <pty.h>
#include <sys/ioctl.h>
int /*?flag*/verbose, /*?end*/master, slave, /*?kept*/context;
char /*?buffer*/interfaces[64];
int main(int count, char **arguments) {
    const struct option options[] = {{"verbose", 0, &verbose, 1}, {0}};
    struct ifconf request = {sizeof interfaces, {interfaces}};
    getopt_long(count, arguments, "", options, 0);  /* flag global */
    openpty(&master, &slave, 0, 0, 0);              /* end */
    ioctl(slave, SIOCGIFCONF, &request);            /* buffer */
    pthread_setspecific(0, &context);
    return /*?global*/optind;
}
"""


@pytest.mark.parametrize(
    ("program", "marker"),
    [
        pytest.param(program, marker, id=marker)
        for program in (PROGRAM, LIBRARY_CALLS)
        for marker in MARKER.findall(program)
    ],
)
def test_exactly_these_lines_write_it(analyse, program, marker):
    analysed = analyse(program)
    view = analysed.view
    found = analysis.writes(view, analysis.lvalue_at(view, analysed.markers[marker]))
    expected = [
        (number, match[1].isupper())
        for number, line in enumerate(program.split("\n"))
        if (match := re.search(rf"/\* .*\b({marker})\b", line, re.IGNORECASE))
    ]
    assert sorted((each.span.line, each.direct) for each in found.writes) == expected
    assert [each.direct for each in found.writes] == sorted((each for _, each in expected), reverse=True)
    assert found.complete and not found.caveat


def lines_writing(analysed):
    view = analysed.view
    found = analysis.writes(view, analysis.lvalue_at(view, analysed.markers[""]))
    return [each.span.line + 1 for each in found.writes], found.caveat


def test_a_library_s_callers_may_pass_it_one_object_twice(analyse):
    source = "struct s { int a, b; };\nint get(struct s *p) { return p->/*?*/a; }\n"
    setters = "void set_a(struct s *q) { q->a = 1; }\nvoid set_b(struct s *q) { q->b = 1; }\n"
    assert lines_writing(analyse(source + setters)) == ([3], "")


def test_unread_code_is_a_caveat(analyse):
    lines, caveat = lines_writing(analyse("int main(void) {\n int /*?*/n;\n n = 1;\n n = = 2;\n}\n"))
    assert lines == [3] and "could not be analysed" in caveat


def test_calls_that_only_let_unknown_code_reach_it_come_last(analyse):
    source = (
        "void keep(int **), set(int *);\nint /*?*/n, *p = &n;\nint main(void) {\n keep(&p);\n set(p);\n}\n"
    )
    analysed = analyse(source)
    view = analysed.view
    found = analysis.writes(view, analysis.lvalue_at(view, analysed.markers[""]))
    assert [(each.text, each.outside) for each in found.writes] == [("set(p);", False), ("keep(&p);", True)]


def test_a_write_through_a_pointer_with_many_targets_comes_last(analyse):
    names = [f"n{each}" for each in range(11)]
    analysed = analyse(f"""\
struct item {{ int count; }} s;
int {", ".join(names)}, *any[] = {{&s.count, &{", &".join(names)}}};
int main(int n, char **argv) {{
    *any[n] = 1;
    int *alias = &s.count;
    *alias = 2;
    return s./*?*/count;
}}
""")
    found = analysis.writes(analysed.view, analysis.lvalue_at(analysed.view, analysed.markers[""]))
    assert [(each.span.line + 1, each.is_remote) for each in found.writes] == [(6, False), (4, True)]


def test_in_outside_memory_only_its_own_struct_writes_a_member(analyse):
    source = """\
struct state { int status; } *find(void);
void *anything(void);
int main(void) {
    void *memory = anything();
    struct state *state = memory;
    *(long *)memory = 0;
    state->status = 1;
    return state->/*?*/status;
}
"""
    assert 6 not in (lines := lines_writing(analyse(source))[0]) and 7 in lines
