"""Each block from a pool is an object of its own, and still lies within the pool's storage."""

from pointsto_server import analysis

SOURCE = """
static char arena[1024];
static unsigned long used;
static void *take(unsigned long size) { char *next = arena + used; used += size; return /*?storage*/next; }
struct cell { int *value; };
int main(void) {
    struct cell *one = take(sizeof *one), *other = take(sizeof *other);
    /*?one*/one->value = /*?other*/other->value = 0;
}
"""


def test_blocks_are_apart_but_not_from_their_storage(analyse):
    analysed = analyse(SOURCE)
    storage, one, other = (
        analysis.select(analysed.view, analysed.markers[name]) for name in ("storage", "one", "other")
    )
    assert analysis.alias(analysed.view, one, other).verdict == "no"
    assert analysis.alias(analysed.view, one, storage).verdict == "unknown"
