/* Pointers into a block that a call can move. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct list { int *items; int count, room; };
struct owner { struct list *list; int calls; };

static void *resize(void *block, size_t size) {
    void *larger = realloc(block, size);
    if (!larger) abort();
    return larger;
}

static int reserve(struct list *l, int room) {
    if (room <= l->room) return 0;
    int *larger = realloc(l->items, room * sizeof *larger);
    if (!larger) return -1;
    l->items = larger, l->room = room;
    return 0;
}

static void push(struct list *l, int value) {
    reserve(l, l->count + 1);
    l->items[l->count++] = value;
}

static void push_by_hand(struct list *l, int value) {
    if (l->count == l->room) {
        int *larger = malloc(2 * l->room * sizeof *larger);
        memcpy(larger, l->items, l->count * sizeof *larger);
        free(l->items);
        l->items = larger;
    }
    l->items[l->count++] = value;
}

static void note(struct list *l) { l->count += 0; }
static void record(struct owner *o) { push(o->list, o->calls++); }
static int *last(struct list *l) { return &l->items[l->count - 1]; }
static int peek(const int *item) { return *item; }
static void keep(const int *item) { (void)item; }

int across_another_call(struct list *l) {
    int *first = l->items;
    note(l);
    push(l, 1);
    return *first; // expect: stale-pointer
}

int from_a_getter(struct list *l) {
    int *top = last(l);
    push(l, 1);
    keep(top);
    return peek(top); // expect: stale-pointer
}

void written(struct list *l) {
    int *top = last(l);
    push_by_hand(l, 1);
    *top = 0; // expect: stale-pointer
}

int *returned(struct owner *o) {
    int *top = last(o->list);
    record(o);
    return top; // expect: stale-pointer
}

int fetched_again(struct list *l, int grow) {
    int *top = last(l);
    if (grow) {
        push(l, 1);
        top = last(l);
    }
    return *top + l->items[0];
}

int through_a_short_name(struct owner *o) {
    struct list *l = o->list;
    int first = l->items[0];
    record(o);
    return first + l->items[0];
}

int another_list(struct list *l, struct list *other) {
    int *first = l->items;
    push(other, 1);
    return *first;
}

int only_if_it_failed(struct list *l) {
    int *first = l->items;
    return reserve(l, 9) < 0 ? *first : 0;
}

int taken_out_first(struct list *l) {
    int *old = l->items;
    l->items = NULL, l->room = l->count = 0;
    note(l);
    push(l, 1);
    return *old;
}

int in_the_next_iteration(struct list *l) {
    int *first = l->items, sum = 0;
    for (int i = 0; i < 9; i++) {
        sum += *first; // expect: stale-pointer
        push(l, i);
    }
    return sum;
}

int fetched_in_each_iteration(struct list *l) {
    int sum = 0;
    for (int i = 0; i < 9; i++) {
        int *first = l->items;
        sum += *first;
        push(l, i);
    }
    return sum;
}

int left_by_the_last_iteration(struct list *l, int *previous) {
    int sum = 0;
    for (int i = 0; i < 9; i++) {
        sum += *previous; // expect: stale-pointer
        previous = &l->items[i];
        push(l, i);
    }
    return sum;
}

char *a_cursor(char *text, size_t used) {
    char *end = text + used;
    text = resize(text, used + 2);
    *end = '!'; // expect: stale-pointer
    return text;
}

char *moved_by_a_difference(char *text, char **cursor, size_t used) {
    char *end = text + used, *larger = resize(text, used + 2);
    *cursor = larger + (end - text); // expect: stale-pointer
    return larger;
}

char *the_old_block_stays_on_failure(char *text) {
    char *larger = realloc(text, 99);
    if (larger) text = larger;
    else text[0] = 0;
    return text;
}

static int *table, entries;
static void enter(int value) { table = resize(table, ++entries * sizeof *table), table[entries - 1] = value; }

int a_global_table(void) {
    int *first = table;
    enter(1);
    int fresh = table[0];
    return fresh + *first; // expect: stale-pointer
}

static int *append(struct list *l) {
    l->items = resize(l->items, (l->count + 1) * sizeof *l->items);
    return &l->items[l->count++];
}

void two_new_slots(struct list *l) {
    int *first = append(l), *second = append(l);
    *second = 2;
    *first = 1; // expect: stale-pointer
}

static void double_it(char **text, size_t *room) { *text = resize(*text, *room *= 2); }

void by_the_address_of_a_variable(size_t room) {
    char *text = malloc(room), *end = text;
    double_it(&text, &room);
    *end = 0; // expect: stale-pointer
}

void a_cursor_in_a_loop(size_t room, int count) {
    char *text = malloc(room), *end = text;
    for (int i = 0; i < count; i++) {
        if (i == room) text = resize(text, room *= 2);
        *end++ = 'a'; // expect: stale-pointer
    }
}

struct writer { char *start, *end; };
static void widen(struct writer *w) { w->start = resize(w->start, 99); }

static void widen_with_care(struct writer *w) {
    size_t used = w->end - w->start;
    w->start = resize(w->start, 99);
    w->end = w->start + used;
}

void a_cursor_beside_its_buffer(struct writer *w) {
    w->end = w->start;
    widen_with_care(w);
    *w->end = 0;
    w->end = w->start;
    widen(w);
    *w->end = 0; // expect: stale-pointer
}

static void rehash(struct list *l) {
    int *old = l->items;
    l->items = calloc(2 * l->room, sizeof *old);
    for (int i = 0; i < l->room; i++) l->items[old[i] % (2 * l->room)] = old[i];
    if (l->room > l->count) free(old);
}

int moved_one_by_one(struct list *l) {
    int *top = last(l);
    rehash(l);
    return *top; // expect: stale-pointer
}

char in_the_library(FILE *file) {
    char *line = NULL;
    size_t room = 0;
    getline(&line, &room, file);
    char *word = strchr(line, ' ');
    getline(&line, &room, file);
    return line[0] + *word; // expect: stale-pointer
}

static void find(struct list *l, int index, int **found) { *found = l->items + index; }

int from_an_out_parameter(struct list *l) {
    int *found;
    find(l, 1, &found);
    push(l, 2);
    return *found; // expect: stale-pointer
}

void a_copy_of_the_cursor(struct writer *w) {
    char *last = w->end - 1;
    widen_with_care(w);
    *w->end = 0;
    *last = 0; // expect: stale-pointer
}

static void *widened(void *block) {
    void *larger = realloc(block, 99);
    if (!larger) goto failed;
    if (0 == rand()) *(char *)larger = 0;
    return larger;
failed:
    return NULL;
}

void a_wrapper_that_failed(void *block) {
    if (!widened(block)) free(block);
}

int cleaned_up_after_a_loop(int count) {
    int *all = NULL, used = 0;
    while (used < count) {
        if (rand()) goto failed;
        int *larger = realloc(all, (used + 1) * sizeof *all);
        if (!larger) goto failed;
        all = larger;
        all[used++] = 0;
    }
    if (used) all = resize(all, used);
failed:
    return all[0];
}

struct key { char *bytes, small[8]; };
static void start_key(struct key *k) { k->bytes = k->small; }
static void widen_key(struct key *k) { k->bytes = resize(k->bytes == k->small ? NULL : k->bytes, 99); }

char a_buffer_of_its_own(struct key *k) {
    start_key(k);
    widen_key(k);
    return k->small[0];
}

static char *copied_to_a_larger(char *text) {
    char *larger = malloc(99);
    if (!larger) return NULL;
    memcpy(larger, text, 9);
    free(text);
    return larger;
}

void a_copy_that_failed(char *text) {
    if (!copied_to_a_larger(text)) free(text);
}

int used_after_the_loop(int count) {
    int *all = malloc(4);
    for (int i = 0; i < count; i++)
        if (rand()) all = resize(all, i);
    if (rand()) all = malloc(4);
    return all[0];
}

void tested_after_a_switch(char *text, int kind) {
    char *larger = text;
    switch (kind) {
    case 1: larger = widened(text); break;
    case 2: larger = widened(text); break;
    case 3: larger = widened(text); break;
    case 4: larger = widened(text); break;
    }
    if (!larger) puts(text);
}

static char *with_a_suffix(char *text, int is_copied) {
    char *own = is_copied ? strdup(text) : text;
    return resize(own, 99);
}

static char *expanded(char *source) {
    char *text = source;
    while (rand()) {
        char *longer = malloc(99);
        memcpy(longer, text, 9);
        if (text != source) free(text);
        text = longer;
    }
    return text;
}

char only_its_own_copy_moves(char *text) {
    with_a_suffix(text, 1);
    expanded(text);
    char safe = *text;
    with_a_suffix(text, 0);
    return safe + *text; // expect: stale-pointer
}

int *found_or_added(struct list *l, int is_new) {
    int *slot = l->items;
    if (is_new && !reserve(l, 99)) slot = l->items;
    return slot;
}

static int moved_aside(struct list *l, int *value) {
    static int spare;
    if (value != &spare) spare = *value, value = &spare;
    push(l, 0);
    return *value;
}

int its_own_element(struct list *l) { return moved_aside(l, l->items); }

static void *resized_or_freed(void *block, size_t size) {
    if (size) return realloc(block, size);
    free(block);
    return NULL;
}

char shrunk_if_possible(char *text, size_t size) {
    char *kept = text, *smaller = resized_or_freed(text, size);
    return smaller ? *smaller : *kept;
}

#define APPEND(value, data, size) \
    { if (!((*size) & ((*size) - 1))) (*data) = (*size) == 0 ? malloc(sizeof **data) : realloc((*data), (*size) * 2 * sizeof **data); \
      (*data)[(*size)++] = (value); }
int *appended_by_address(int count) {
    int *all = 0;
    size_t size = 0;
    while (count--) APPEND(count, &all, &size);
    return all;
}

struct link { struct link *next; int size; };
static struct link *widened(struct link *old) {
    struct link *new = realloc(old, 64);
    if (!new) return NULL;
    new->next = calloc(1, sizeof *new);
    return new;
}

int kept_only_if_the_call_failed(struct link *at, int count) {
    while (count--) {
        struct link *new;
        if (at->size == 0 && count > 1) {
            new = widened(at);
            if (!new) goto failed;
        } else {
            new = widened(at);
            if (!new) goto failed;
        }
        at = new->next;
    }
    return 0;
failed:
    return at->size;
}

#include <setjmp.h>
static jmp_buf on_error;

int in_a_handler(struct list *l) {
    int *top = last(l);
    if (setjmp(on_error) == 0) {
        push(l, 1);
        return 0;
    }
    return *top; // expect: stale-pointer
}

int a_cursor_is_compared(struct writer *w) {
    char *mark = w->end;
    widen_with_care(w);
    return mark != w->end; // expect: stale-pointer
}

int whether_it_has_moved(struct writer *w) {
    char *old = w->start;
    widen_with_care(w);
    return old != w->start;
}

struct machine { struct list *frames, *spare; };
static void maybe_switch(struct machine *m, int n) { if (n == 7) m->frames = m->spare; }
static void push_frame(struct machine *m) { push(m->frames, 0); }
static void call(struct machine *m, int n) { maybe_switch(m, n), push_frame(m); }

int after_a_call_that_may_switch_the_holder(struct machine *m, int n) {
    int *top = last(m->frames);
    call(m, n);
    return *top; // expect: stale-pointer
}
