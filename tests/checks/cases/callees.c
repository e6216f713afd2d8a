/* What a called function writes, reads or frees counts as its caller's doing. */
#include <stdio.h>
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

static void reset(int *number) { *number = 0; }

static int stored_and_read_back(int *one, int *other) {
    *one = 5;
    reset(other);
    return *one; // expect: may-alias
}

static void clear(struct pair *p) { p->x = p->y = 0; }

static void from_a_member(struct pair *p, const int *y) {
    clear(p);
    p->y = *y; // expect: may-alias
}

static int total;
static void start_again(void) { total = 0; }

static int from_a_global(const int *first) {
    start_again();
    return *first; // expect: may-alias
}

static void make_room(struct matrix *m, int size) { m->cells = realloc(m->cells, size * sizeof *m->cells); }

static void extended(struct matrix *out, const struct matrix *in) {
    make_room(out, in->size + 1);
    out->cells[in->size] = in->cells[0];
}

static void normalise(struct pair *p) { p->x %= 360; }

static int either_is_updated(struct pair *one, struct pair *other) {
    normalise(one);
    return other->x;
}

void of_other_types(struct pair *p, struct matrix *m, int number) {
    stored_and_read_back(&number, &number);
    from_a_member(p, &p->x);
    from_a_global(&total);
    extended(m, m);
    either_is_updated(p, p);
}

static void replace(char **slot, const char *text) {
    free(*slot);
    *slot = strdup(text); // expect: may-alias
}

void a_variable_by_its_address(void) {
    char *name = strdup("name");
    replace(&name, name);
}

static void drop_data(struct text *t) { free(t->data); }
static void assign(struct text *to, const struct text *from) { to->data = from->data; }
static size_t length(const struct text *t) { return strlen(t->data); }

static struct text *clone(const struct text *t) {
    struct text *made = malloc(sizeof *made);
    *made = *t;
    return made;
}

static struct text *deep_clone(const struct text *t) {
    struct text *made = malloc(sizeof *made);
    *made = *t;
    made->data = strdup(t->data);
    return made;
}

char copied_by_a_callee(struct text *t) {
    struct text kept;
    assign(&kept, t);
    drop_data(t);
    return kept.data[0]; // expect: may-alias
}

char cloned(struct text *t) {
    struct text *shallow = clone(t), *deep = deep_clone(t);
    drop_data(t);
    char safe = deep->data[0];
    return safe + shallow->data[0]; // expect: may-alias
}

size_t the_copy_is_passed_on(struct text *t) {
    struct text kept = *t;
    drop_data(t);
    return length(&kept); // expect: may-alias
}

static struct text backup;
static void back_up(const struct text *t) { backup = *t; }

size_t copied_to_a_global(void) {
    struct text t = {strdup("text")};
    back_up(&t);
    drop_data(&t);
    return strlen(backup.data); // expect: may-alias
}

static int stored_in_a_global(int *kept) {
    *kept = 5;
    start_again();
    return *kept; // expect: may-alias
}

int with_the_global(void) { return stored_in_a_global(&total); }

static int both_members(struct pair *out, const struct pair *in) {
    out->x = 1;
    out->y = 2;
    return in->x + in->y; // expect: may-alias
}

int one_warning_on_a_line(struct pair *p) { return both_members(p, p); }

static void hand_over(struct text *t, char *data) { t->data = data; }

char handed_over_or_freed(struct text *t, int is_wanted) {
    char *data = strdup("text");
    if (is_wanted) hand_over(t, data);
    else free(data);
    return t->data[0];
}

static int cut_at(char *record, char **cursor) {
    memset(*cursor, 0, *cursor - record);
    return record[4];
}

int a_cursor_that_is_subtracted(char *record) {
    char *cursor = record + 4;
    return cut_at(record, &cursor);
}

static int cut_and_restored(char *key, const char *rest) {
    char last = key[3];
    key[3] = 0;
    int size = strlen(key);
    key[3] = last;
    return size + *rest;
}

int a_key_in_its_line(char *line) { return cut_and_restored(line, line + 3); }

struct value { int kind; union { char *text; long *numbers; }; };

static void clear_value(struct value *v) {
    switch (v->kind) {
    case 1: puts(v->text);
    case 2: case 3: free(v->text);
    }
}

long another_kind(struct value *v) {
    if (v->kind != 4) return 0;
    long *numbers = v->numbers;
    clear_value(v);
    return *numbers;
}

static struct pair *current;

static int widen(struct pair *p) {
    p->x = 9;
    return current->x; // hint: may-alias
}

int the_current_one(void) { return widen(current); }

static int reset_if_negative(struct pair *p) {
    if (p->y >= 0) return 0;
    p->x = 0;
    return 1;
}

static int leaves_after_the_write(struct pair *out, const struct pair *in, int may_reset) {
    if (may_reset) {
        if (reset_if_negative(out)) return 0;
    }
    return in->x;
}

static int stays_after_the_write(struct pair *out, const struct pair *in, int may_reset) {
    if (may_reset) {
        if (!reset_if_negative(out)) return 0;
    }
    return in->x; // expect: may-alias
}

int by_result(struct pair *p, int n) { return leaves_after_the_write(p, p, n) + stays_after_the_write(p, p, n); }
