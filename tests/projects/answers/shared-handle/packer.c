#include "stream.h"
struct state { struct stream *owner; int *level; long pending; };
static int level;
static struct state packing;
void start_packing(struct stream *stream) {
    packing.owner = stream;
    packing.level = &level;
    stream->state = &packing;
}
int pack(struct stream *stream) { return *stream->state->level; }
