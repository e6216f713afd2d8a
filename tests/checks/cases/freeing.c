/* Freeing is a write to the whole object. */
#include <stdlib.h>
#include <string.h>

struct item { char *name; int references; struct item *next; };
struct numbers { int *data; size_t length, capacity; };

static void (*release)(void *) = free;
static void free_if_set(void *p) { if (p) free(p); }
static char *copy_of(const char *text) { return strcpy(malloc(strlen(text) + 1), text); }
static void remember(const void *address) { static const void *last; last = address; }

static void drop(struct item *item) {
    if (--item->references == 0) free(item);
}

static void by_a_wrapper(struct item *item, const char *name) {
    free_if_set(item->name);
    item->name = strdup(name); // expect: may-alias
}

static void through_a_pointer(struct item *item, const char *name) {
    release(item->name);
    remember(name);
    item->name = copy_of(name); // expect: may-alias
}

static int counted(struct item *a, struct item *b) {
    drop(a);
    return b->name != NULL;
}

static void push(struct numbers *list, const int *value) {
    if (list->length == list->capacity) {
        int *larger = malloc(2 * list->capacity * sizeof *larger);
        memcpy(larger, list->data, list->length * sizeof *larger);
        free(list->data);
        list->data = larger;
    }
    list->data[list->length++] = *value; // expect: may-alias
}

void free_list(struct item *item) {
    while (item) {
        struct item *done = item;
        item = item->next;
        free(done);
    }
}

void use(struct item *item, struct numbers *list) {
    by_a_wrapper(item, item->name);
    through_a_pointer(item, item->name + 1);
    counted(item, item);
    push(list, &list->data[0]);
}
