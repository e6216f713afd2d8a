/* Only the same bytes count. */
#include <stdlib.h>
#include <string.h>

struct point { int x, y; };
struct box { struct point low, high; char name[8], unit[8]; unsigned seen : 1, done : 1; };
union word { int whole; char bytes[4]; };
struct text { char *data; size_t length; };

static int other_member(struct point *a, struct point *b) {
    a->x = 1;
    return b->y;
}

static int other_half(struct point *a, struct point *b) {
    a->x = 1;
    return b->x;
}

static int member_and_whole(int *part, struct box *box) {
    *part = 1;
    int low = box->low.y;
    return low + box->high.y; // expect: may-alias
}

static int whole_then_member(struct point *a, struct point *b, struct point value) {
    *a = value;
    return b->y; // expect: may-alias
}

static struct point member_then_whole(struct point *a, struct point *b) {
    a->y = 0;
    struct point kept = *b; // expect: may-alias
    return kept;
}

static int copied_onto_itself(struct point *a, const struct point *b) {
    *a = *b;
    a->x = b->x;
    return b->x + b->y;
}

static int in_a_union(union word *a, union word *b) {
    a->bytes[2] = 1;
    return b->whole; // expect: may-alias
}

static int bit_fields(struct box *a, struct box *b) {
    a->seen = 1;
    int done = b->done;
    return done + b->seen; // expect: may-alias
}

static int two_arrays(struct box *a, struct box *b, int i, int j) {
    a->name[i] = 1;
    return b->unit[j];
}

static int members_of_any_elements(struct point *a, struct point *b, int i, int j) {
    a[i].x = 1;
    return b[j].y;
}

static void cleared(struct point *out, const struct point *in) {
    memset(out, 0, sizeof *out);
    out->x = in->y; // expect: may-alias
}

static void assign(struct text *to, const struct text *from) {
    free(to->data);
    to->data = strdup(from->data); // expect: may-alias
}

static void assign_safely(struct text *to, const struct text *from) {
    char *copy = strdup(from->data);
    free(to->data);
    to->data = copy;
}

static char by_value(struct text a, struct text b) {
    a.data[0] = 'a';
    return b.data[0]; // expect: may-alias
}

struct job { const int *in; int *out; };

static int run(struct job *job) {
    *job->out = 0;
    return *job->in; // expect: may-alias
}

static int run_apart(struct job *job) {
    *job->out = 0;
    return *job->in;
}

int main(int n, char **words) {
    struct point p = {0}, points[4] = {{0}};
    struct box box = {0};
    union word word;
    struct text text = {strdup("text"), 4};
    int x = 0, y = 0, z = 0;
    struct job same = {&x, &x}, first = {&y, &z}, second = {&z, &y};
    by_value(text, text);
    other_member(&p, &p);
    other_half(&box.low, &box.high);
    member_and_whole(&box.high.y, &box);
    whole_then_member(&p, &p, points[0]);
    member_then_whole(&p, &p);
    copied_onto_itself(&p, &p);
    in_a_union(&word, &word);
    bit_fields(&box, &box);
    two_arrays(&box, &box, n, rand());
    members_of_any_elements(points, points, n, rand());
    cleared(&p, &p);
    assign(&text, &text);
    assign_safely(&text, &text);
    run(&same);
    run_apart(&first);
    run_apart(&second);
    return 0;
}

struct flagged { unsigned flags; };
static int another_flag(struct flagged *to, const struct flagged *from) {
    to->flags |= 1;
    return from->flags & 2;
}
static int another_flag_is_cleared(struct flagged *to, const struct flagged *from) {
    to->flags &= ~1;
    return from->flags & 2;
}
static int that_flag(struct flagged *to, const struct flagged *from) {
    to->flags |= 3;
    return from->flags & 2; // expect: may-alias
}
static int all_flags_but_one_are_cleared(struct flagged *to, const struct flagged *from) {
    to->flags &= 1;
    return from->flags & 2; // expect: may-alias
}
int flags(struct flagged *f) {
    return another_flag(f, f) + another_flag_is_cleared(f, f) + that_flag(f, f) + all_flags_but_one_are_cleared(f, f);
}
