#include "stream.h"
struct unpacker { int mode; char *window; };
static char window[64];
static struct unpacker unpacking;
void start_unpacking(struct stream *stream) {
    unpacking.window = window;
    stream->state = (struct state *)&unpacking;
}
int unpack(struct stream *stream) {
    struct state *held = stream->state; // includes held: unpacking
    struct unpacker *mine = (struct unpacker *)held; // includes mine: unpacking
    char *first = mine->window; // includes first: window
    return *first;
}
