/* A library: it has no main, and uses functions and variables that nobody defines. */
#include <stdint.h>

struct node { struct node *next; int *data; void (*notify)(int *); };
struct opaque;
extern int *shared;
extern struct node nodes[];
int *exported;
int *get(void);
void put(int *);
void fill(int **);
void fill_node(struct node *);
void fill_any(void *);
void log_all(const char *, ...);
struct node by_value(void);
uintptr_t as_number(void);
void subscribe(void (*)(void *), void *);
struct operations { void (*run)(void *); void *context; };
void install(const struct operations *);
char *skip_spaces(char *);

void parameters(struct node *list, int *a, int *b) {
    static int private;
    list; // is argument `list` of parameters
    list->next->data; // is external
    a == b; // alias unknown
    a == &private; // alias no
    list->data == a; // alias unknown
}

void undefined_variables(void) {
    shared; // is external
    nodes[2].next->data; // is external
}

void exported_variables(void) {
    exported; // has external
}

void undefined_functions(void) {
    static int given, kept;
    put(&given);
    get(); // is external
    get() == &given; // alias unknown
    get() == &kept; // alias no
    by_value().data; // is external
    (int *)as_number(); // has external
    char line[8];
    skip_spaces(line) == line; // alias possible
}

void out_parameters(void) {
    static int x;
    int *p = &x, *q = &x, *r = &x;
    struct node n = {0}, deep = {0}, top = {&deep};
    fill(&p);
    fill_node(&n);
    fill_any(&q);
    fill_node(&top);
    log_all("", &r);
    p; // is x | external
    q; // is x | external
    r; // is x | external
    n.data; // is external
    deep.data; // is external
}

static void *received, *run_with;
static void on_event(void *context) { received = context; }
static void on_run(void *context) { run_with = context; }
void callbacks(void) {
    static int context, other;
    subscribe(on_event, &context);
    received; // has context; lacks other
    install(&(struct operations){on_run, &other});
    run_with; // has other
}

static int *notified;
static void on_notify(int *p) { notified = p; }
void stored_in_outside_memory(struct node *n) {
    n->notify = on_notify;
    notified; // has external
}

static int *argument;
static void returned(int *p) { argument = p; }
void (*returns_a_function(void))(int *) {
    argument; // has external
    return returned;
}

void calls_outside_code(int *(*f)(int **)) {
    static int x;
    int *p = &x;
    f(&p); // has external
    p; // is x | external
}

void writes_through_one_reads_through_another(int **a, int **b) {
    static int x;
    *a = &x;
    *b == &x; // alias possible
}

void integers_from_outside(uintptr_t handle) {
    (int *)handle; // has external
}

struct handle { int kind; };
struct inner { int *data; };
struct state { struct handle handle; long count; struct inner inner; };
static struct state state_too;
void members_behind_a_handle(struct handle *handle) {
    static int x;
    struct inner *inner = &((struct state *)handle)->inner;
    inner->data = &x;
    inner->data; // has x
}

void undeclared_functions(void) {
    (int *)never_declared(); // has external
}

static void exported_by_alias(int *given) {
    given; // is external
}
void second_name(int *) __attribute__((alias("exported_by_alias")));
