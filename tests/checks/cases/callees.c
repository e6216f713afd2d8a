/* What a called function writes, reads or frees counts as its caller's doing. */
#include <stdlib.h>
#include <string.h>

struct pair { int x, y; };
struct matrix { double *cells; int size; };
struct text { char *data; struct text *next; };

static void set_x(struct pair *p, int x) { p->x = x; }
static int sum(const struct pair *p) { return p->x + p->y; }
static void copy(struct pair *to, const struct pair *from) { *to = *from; }
static void zero(struct matrix *m) { memset(m->cells, 0, m->size * sizeof *m->cells); }

static void turn(struct pair *out, const struct pair *in) {
    set_x(out, -in->y);
    out->y = in->x; // expect: may-alias
}

static void twice(struct pair *out, const struct pair *in) {
    set_x(out, 2 * in->x);
    out->y = 2 * in->y;
}

static int read_by_a_callee(struct pair *out, const struct pair *in) {
    out->x = 0;
    return sum(in); // expect: may-alias
}

static int copied_first(struct pair *out, const struct pair *in) {
    copy(out, in);
    return in->x;
}

static void corner(struct matrix *out, const struct matrix *in) {
    zero(out);
    out->cells[0] = in->cells[0]; // expect: may-alias
}

void in_place(struct pair *p, struct matrix *m) {
    turn(p, p);
    twice(p, p);
    read_by_a_callee(p, p);
    copied_first(p, p);
    corner(m, m);
}

static void set_data(struct text *t, const char *data) {
    char *own = strdup(data);
    free(t->data);
    t->data = own;
}

static int consume(struct text *t, int fails) {
    if (!fails) return 0;
    free(t->data);
    return -1;
}

size_t the_old_value(struct text *t) {
    const char *old = t->data;
    set_data(t, "new");
    return strlen(t->data) + strlen(old); // expect: may-alias
}

void a_safe_setter(struct text *t) { set_data(t, t->data); }

size_t freed_only_on_failure(struct text *t, int fails) {
    const char *data = t->data;
    return consume(t, fails) < 0 ? 0 : strlen(data);
}

void both_copies_are_freed(struct text *t) {
    struct text kept = *t;
    set_data(t, "new");
    free(kept.data); // expect: may-alias
}

struct queue { struct text *first; };
static void take_out(struct queue *q, struct text *t) { q->first = t->next; }

char *taken_out_before_it_is_freed(struct queue *q) {
    struct text *old = q->first;
    take_out(q, old);
    struct text *top = q->first;
    free(old);
    return top->data;
}
