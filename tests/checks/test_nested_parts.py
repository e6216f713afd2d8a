"""A pointer into an array member stays in it, also once a callee indexes an array inside the element."""

from fixture import Analysed
from pointsto_server import checks

SOURCE = """
struct table { int first; unsigned char values[256]; };
struct state { struct table tables[4]; int bits; } state;
static int decode(struct state *s, struct table *t, int k) { s->bits -= 1; return t->values[k]; }
static int block(struct state *s, struct table *t, int k) { return decode(s, t, k); }
int main(int n, char **v) { return block(&state, %s, n); }
"""


def findings(tmp_path, table):
    analysed = Analysed(tmp_path, SOURCE % table)
    return checks.findings(analysed.view, str(analysed.folder / "main.c"), "likely")


def test_another_member_is_no_alias(tmp_path):
    assert findings(tmp_path, "state.tables + v[0][0]") == []


def test_the_same_bytes_are(tmp_path):
    assert [each.code for each in findings(tmp_path, "(struct table *)((char *)&state.bits - 8)")] == [
        "may-alias"
    ]
