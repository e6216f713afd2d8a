#include "stream.h"
struct header { void *first; int *second; };
int peek(struct stream *stream) {
    struct header *seen = (struct header *)stream->state; // includes seen: packing
    return seen->first ? 0 : 1;
}
int main(int count, char **arguments) {
    struct stream stream;
    if (count > 1) {
        start_unpacking(&stream);
        return unpack(&stream);
    }
    start_packing(&stream);
    return peek(&stream) + pack(&stream);
}
