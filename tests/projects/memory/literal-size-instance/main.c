/* A block of literal size gets its class through one type of pointer, and gives it back as a `void *`. */
#include <stdlib.h>
struct class { int id; };
struct instance { const void *class; int *data; };
static const struct class shape = {1};
static void *instantiate(const struct class *class) {
    void *block = malloc(32);
    *(const struct class **)block = class;
    return block;
}
int main(void) {
    struct { void *self; } box = {instantiate(&shape)};
    const void *p = ((struct instance *)box.self)->class; // targets p: shape
    return !p;
}
