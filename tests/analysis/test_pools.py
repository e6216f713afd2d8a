"""Each block from a pool is an object of its own, and still lies within the pool's storage."""

import pytest

from pointsto_server import analysis
from pointsto_server.linking import wrappers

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


FREE_LIST = """
#include <stdlib.h>
struct link { struct link *next; } *spare;
static void refill(void) {
    char *chunk = calloc(8, 64);
    for (int i = 0; i < 8; i++) {
        struct link *link = (struct link *)(chunk + 64 * i);
        link->next = spare, spare = link;
    }
}
static void *take(size_t size) {
    if (size > 64 || !spare) return malloc(size);
    struct link *link = spare;
    spare = link->next;
    return link;
}
struct job { long id; int *data; };
int main(void) { refill(); struct job *job = take(sizeof *job); /*?*/job->data = 0; }
"""


@pytest.mark.parametrize("large_from", [1, 1000])
def test_a_block_from_a_free_list_lists_its_chunk(analyse, monkeypatch, large_from):
    monkeypatch.setattr(wrappers, "_LARGE_PROGRAM", large_from)
    names = {each.name for each in analyse(FREE_LIST).answer("").targets}
    assert names == {"calloc(8, 64)", "take(sizeof *job)"}
