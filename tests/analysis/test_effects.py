"""What a function and its callees write and read."""

import pytest

from pointsto_server import analysis

SOURCE = """\
#include <stdlib.h>
#include <string.h>
struct box { int *value; };
int a, b, calls, limit, order;
char name[8];
static void set(int *p) { calls++; *p = limit; }
static void /*?only_a*/only_a(void) { int own; set(&a); set(&own); }
static void fill(struct box *box) { set(box->value); }
static void /*?boxed*/boxed(struct box *box) { fill(box); }
static int compare(const void *x, const void *y) { return order++; }
static void /*?library*/library(char *to, int *numbers) { strcpy(to, name); qsort(numbers, 2, 4, compare); }
static void /*?scratch*/scratch(void) { int *p = malloc(4); set(p); free(p); }
static void (*hook)(int *) = set;
static void /*?hooked*/hooked(void) { hook(&b); }
static void /*?nested*/nested(int *outer, int n) { int inner; *outer = 1; if (n) nested(&inner, n - 1); }
int main(void) {
    int mine, numbers[2];
    char text[8];
    struct box box = {&mine}, other = {&b};
    only_a(), boxed(&box), fill(&other), library(text, numbers), scratch(), hooked(), nested(&mine, 2);
}
/*?nowhere*/
"""


@pytest.mark.parametrize(
    ("function", "writes", "reads"),
    [
        ("only_a", "a calls", "calls limit"),
        ("boxed", "calls mine", "calls limit box"),
        ("library", "order numbers text", "name order numbers"),
        ("scratch", "calls", "calls limit"),
        ("hooked", "b calls", "calls hook limit"),
        ("nested", "inner mine", ""),
    ],
)
def test_only_what_its_own_calls_pass_counts(analyse, function, writes, reads):
    project = analyse(SOURCE)
    found = analysis.effects(project.view, project.markers[function])
    assert (found.function.name, found.complete, found.caveat) == (function, True, "")
    assert [each.name for each in found.writes] == writes.split()
    assert [each.name for each in found.reads] == reads.split()


def test_outside_a_function(analyse):
    project = analyse(SOURCE)
    with pytest.raises(analysis.NoPointer, match="no function"):
        analysis.effects(project.view, project.markers["nowhere"])


def test_unread_code_in_a_callee_gets_a_caveat(analyse):
    project = analyse("int g;\nstatic void broken(void) { g = (1 + ; }\nint /*?*/main(void) { broken(); }\n")
    assert "could not be analysed" in analysis.effects(project.view, project.markers[""]).caveat
