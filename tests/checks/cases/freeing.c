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

void take(char *);
void ownership_has_moved(int count) {
    char *kept = NULL;
    for (int is_first = 1; count--; is_first = 0) {
        char *read = strdup("text");
        if (is_first) kept = read, read = NULL;
        free(read);
    }
    take(kept);
}

struct label { char *text; int is_owned; };
static void clear(struct label *l) { if (l->is_owned) free(l->text); }

char with_its_tag(struct label *l) {
    char *text = l->text;
    if (!l->is_owned) return 0;
    clear(l);
    return text[0]; // expect: may-alias
}

char without_its_tag(struct label *l) {
    char *text = l->text;
    if (!l->is_owned) {
        clear(l);
        return text[0];
    }
    return 0;
}

char whatever_its_tag(struct label *l) {
    char *text = l->text;
    clear(l);
    return text[0]; // hint: may-alias
}

static char *folder, *scratch;

size_t set_on_first_use(void) {
    char *made = NULL;
    if (!folder) folder = made = strdup("default");
    size_t size = strlen(folder);
    free(made); // expect: may-alias
    return size;
}

size_t set_on_each_use(void) {
    char *made = scratch = strdup("text");
    size_t size = strlen(scratch);
    free(made);
    return size;
}

static void label_for_a_while(struct label *l) {
    char *made = l->text = strdup("text");
    free(made); // expect: may-alias
}

static int taken_back(struct label *l) {
    char *made = l->text = strdup("text");
    l->text = "";
    free(made);
    return 0;
}

char left_for_a_caller(struct label *one, struct label *other) {
    label_for_a_while(one);
    taken_back(other);
    return one->text[0] + other->text[0];
}

static void handed_out_if_wanted(char **out) {
    char *made = strdup("text");
    if (out) *out = made, made = NULL;
    free(made);
}

char takes_it(void) {
    char *text;
    handed_out_if_wanted(&text);
    return *text;
}
