/* An allocator stays one although its report of a failure allocates too. Its handles are no storage. */
#include <stdlib.h>
#include <string.h>
struct context { char *message; };
static void *allocate(struct context *c, size_t size);
static void *cleared(struct context *c, size_t size) {
    void *block = allocate(c, size);
    return block ? memset(block, 0, size) : 0;
}
static void report(struct context *c) { c->message = cleared(c, 64); }
static void *allocate(struct context *c, size_t size) {
    void *block = malloc(size);
    if (!block) report(c);
    return block;
}
struct handle;
struct statement { int *row; };
static void *all[2];
static int *row_of(struct handle *handle) { return ((struct statement *)handle)->row; }
int main(int count, char **words) {
    struct context c = {0};
    struct statement *one = cleared(&c, sizeof *one);
    struct statement *other = cleared(&c, sizeof *other);
    all[0] = one, all[1] = c.message;
    struct statement *found = all[count];
    other->row = row_of((struct handle *)one); // targets other: heap@23
    return !found->row; // targets found: heap@22
}
