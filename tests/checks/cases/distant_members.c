/* Callers are passed over unless they, or those near them, use the members in question. */
struct job { int *input, *output; struct job *other; };

static int stored_two_calls_up(struct job *j) {
    *j->output = 1;
    return *j->input; // expect: may-alias
}
static int hands_on(struct job *j) { return stored_two_calls_up(j); }
int stores(struct job *j) {
    j->output = j->input;
    return hands_on(j);
}

static int *input_of(const struct job *j) { return j->input; }
static int read_by_a_getter(struct job *j, int *out) {
    *out = 1;
    return *j->input; // expect: may-alias
}
int gets(struct job *j) { return read_by_a_getter(j, input_of(j)); }

static int by_its_address(struct job *j, int **slot) {
    **slot = 1;
    return *j->output; // expect: may-alias
}
int takes_the_address(struct job *j) { return by_its_address(j, &j->output); }

static int same_member_of_a_link(struct job *j) {
    *j->input = 1;
    return *j->other->input; // expect: may-alias
}
int links(struct job *j) {
    j->other = j;
    return same_member_of_a_link(j);
}

struct outer { long tag; struct job job; };
static int nested(struct outer *o, struct job *j) {
    *j->input = 1;
    return *o->job.input; // expect: may-alias
}
int takes_a_part(struct outer *o) { return nested(o, &o->job); }

struct table { int **cells; };
static int an_element(struct table *t, int *out) {
    *out = 1;
    return *t->cells[0]; // expect: may-alias
}
int fills(struct table *t, int *p) {
    t->cells[0] = p;
    return an_element(t, p);
}

void *realloc(void *, unsigned long);
struct channel { int type; } *channels;
static void add_channel(void) { channels = realloc(channels, 64); }
static int accepts(struct channel *c) {
    add_channel();
    return c->type; // expect: may-alias
}
static int reads(struct channel *c) { return 1; }
static int writes(struct channel *c) { return 2; }
static int closes(struct channel *c) { return 3; }
static int drains(struct channel *c) { return 4; }
static int (*handlers[])(struct channel *) = {accepts, reads, writes, closes, drains};
int dispatch(int i) { return handlers[channels[i].type](&channels[i]); }
