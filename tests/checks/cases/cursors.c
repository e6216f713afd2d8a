/* Copies between two members that point into one buffer, and between two elements that can be one. */
#include <stdlib.h>
#include <string.h>

struct reader { char *buffer, *next, *other; size_t left; };
struct line { char text[64], *word; };
struct entry { long key, value; };

void open_reader(struct reader *r) { r->next = r->buffer = malloc(64), r->other = malloc(64); }
int next_byte(struct reader *r) { return r->left--, *r->next++; }

void compact(struct reader *r) {
    memcpy(r->buffer, r->next, r->left); // expect: restrict-overlap
    r->next = r->buffer;
}

void compact_what_fits(struct reader *r) {
    if (r->left <= (size_t)(r->next - r->buffer)) memcpy(r->buffer, r->next, r->left);
}

void to_another_buffer(struct reader *r) { memcpy(r->other, r->next, r->left); }

void find_word(struct line *l, int start) { l->word = l->text + start; }
void keep_word(struct line *l) { strcpy(l->text, l->word); } // expect: restrict-overlap

static void exchange(struct entry *a, struct entry *b) {
    struct entry kept;
    memcpy(&kept, a, sizeof kept);
    memcpy(a, b, sizeof kept);
    memcpy(b, &kept, sizeof kept);
}

static void move(struct entry *all, int i, int j) {
    memcpy(&all[i], &all[j], sizeof *all); // expect: restrict-overlap
}

void reverse(struct entry *all, int count) {
    for (int i = 0, j = count - 1; i <= j; i++, j--) exchange(&all[i], &all[j]); // expect: restrict-overlap
    for (int i = 0, j = count - 1; i < j; i++, j--) exchange(&all[i], &all[j]);
    for (int i = 0, j; i <= (j = count - 1 - i); i++) move(all, i, j);
}

void move_to_front(struct entry *all, int count) {
    for (int kept = 0, i = 0; i < count; i++)
        if (all[i].key) exchange(&all[kept++], &all[i]); // expect: restrict-overlap
}

static void exchange_bits(long *a, long *b) {
    *a ^= *b;
    long kept = *b; // expect: may-alias
    *b = *a ^ kept;
}

void reverse_numbers(long *all, int count) {
    for (int i = 0, j = count - 1; i <= j; i++, j--) exchange_bits(&all[i], &all[j]);
}

struct window { char *bytes, *in, *out; };
void open_window(struct window *w) { w->in = w->bytes = malloc(64), w->out = w->bytes + 4; }
void repeat(struct window *w, size_t size) { memcpy(w->out, w->in, size); } // expect: restrict-overlap

void keep_the_last_word(struct reader *r) {
    char *word = r->next;
    while (r->left)
        if (next_byte(r) == ' ') word = r->next;
    memcpy(r->buffer, word, r->next - word); // expect: restrict-overlap
}

void shuffle(struct entry *all, int count) {
    for (int i = count - 1; i > 0; i--) exchange(&all[i], &all[rand() % (i + 1)]); // expect: restrict-overlap
    for (int i = count - 1; i > 0; i--) exchange(&all[i], &all[rand() % i]);
}

void select_least(struct entry *all, int count, int i) {
    int least = i;
    for (int j = i + 1; j < count; j++)
        if (all[j].key < all[least].key) least = j;
    if (least != i) exchange(&all[i], &all[least]);
    exchange(&all[i], &all[least]); // expect: restrict-overlap
}

struct digest { int count; char block[64]; };
struct method { size_t size; };

static void absorb(struct digest *d, const char *bytes, size_t size) {
    d->count = 1;
    memcpy(d->block, bytes, size); // hint: may-alias
}

void from_behind_the_struct(struct digest *d, const struct method *m, size_t size) {
    absorb(d, (char *)d + m->size, size); // hint: restrict-overlap
}

struct request { char *parts, own[16]; };
char *allocate(int);
void borrowed_or_copied(struct request *r, char *parts, int size, int is_waited_for) {
    r->parts = parts + 1;
    if (is_waited_for) return;
    r->parts = r->own;
    if (size > 16) r->parts = allocate(size);
    memcpy(r->parts, parts, size);
}

void borrowed_and_copied(struct request *r, char *parts, int size, int is_waited_for) {
    if (is_waited_for) r->parts = parts + 1;
    memcpy(r->parts, parts, size); // expect: restrict-overlap
}
