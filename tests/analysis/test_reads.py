"""A line's comment names the markers that it reads."""

import re

import pytest

from fixture import MARKER
from pointsto_server import analysis

PROGRAM = """\
#include <stdio.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>
#define TWICE (2 * n)
struct item { int /*?member*/count; int other; char name[8]; };
struct item s, t;
int /*?a*/a, /*?b*/b;
void by_value(struct item), unknown(const int *);
static int peek(const int *p) {
    return *p;                                      // a b
}
static int look(const int *p) {
    return peek(p);                                 // a
}
static int counted(struct item *it) {
    return it->count;                               // member named
}
int main(void) {
    int /*?local*/n = 0;
    n += look(&a);                                  // local a
    n = peek(&b);                                   // b
    unknown(&n);                                    // local
    s./*?named*/count = TWICE;                      // local
    s.other = sizeof s.count;
    s.count++;                                      // member named
    counted(&s);                                    // named
    counted(&t);
    t = s;                                          // member named text
    by_value(s);                                    // member named text
    memcpy(&s, &t, sizeof s);                       // member
    memset(&s, 0, sizeof s);
    write(1, &s.other, sizeof s.other);
    printf("%s %p", s./*?text*/name, &s.count);     // text
    strcpy(s.name, "x");
    strcat(s.name, "y");                            // text
    struct iovec parts = {s.name, 1};
    writev(1, &parts, 1);                           // text
}
"""


def reads(analysed, marker):
    view = analysed.view
    return analysis.reads(view, analysis.lvalue_at(view, analysed.markers[marker])).writes


@pytest.mark.parametrize("marker", MARKER.findall(PROGRAM))
def test_lines(analyse, marker):
    lines = [line.strip() for line in PROGRAM.split("\n")]
    expected = {line for line in lines if re.search(rf"// .*\b{marker}\b", line)}
    assert {each.text for each in reads(analyse(PROGRAM), marker)} == expected


def test_a_helpers_read_is_below_the_call_that_chooses_the_bytes(analyse):
    found = reads(analyse(PROGRAM), "a")
    assert [(each.function, each.parent) for each in found] == [("main", None), ("look", 0), ("peek", 1)]
