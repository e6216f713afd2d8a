/* Intrusive lists, generic containers, and allocators. */
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

static int x, y, z, n;

#define container_of(p, type, member) \
    ({ const typeof(((type *)0)->member) *inner = (p); (type *)((char *)inner - offsetof(type, member)); })
struct link { struct link *next, *previous; };
struct job { int *data; struct link link; struct link other; };
static void add(struct link *new, struct link *head) {
    new->next = head->next; new->previous = head; head->next->previous = new; head->next = new;
}

static void kernel_lists(void) {
    static struct link head = {&head, &head};
    static struct job one = {&x}, two = {&y}, apart = {&z};
    add(&one.link, &head);
    add(&two.link, &head);
    struct job *job = container_of(head.next, struct job, link);
    for (; &job->link != &head; job = container_of(job->link.next, struct job, link)) {
        job; // has one | two; lacks apart
        job->data; // is x | y
        job == &two; // alias may
        &job->link == &head; // alias may
    }
}

struct shelf { long count; struct link slots[4]; int *owner; };
static void container_of_an_element(void) {
    static struct shelf shelf = {.owner = &x};
    struct link *slot = &shelf.slots[2];
    ((struct shelf *)((char *)slot - offsetof(struct shelf, slots[2])))->owner; // is x
    ((struct shelf *)((char *)(slot - n) - offsetof(struct shelf, slots)))->owner; // is x
    (struct shelf *)((char *)slot - offsetof(struct shelf, slots[2])) == &shelf; // alias may
}

struct entry { int *data; TAILQ_ENTRY(entry) tail; LIST_ENTRY(entry) list; STAILQ_ENTRY(entry) single; };
static void bsd_queues(void) {
    static struct entry a = {&x}, b = {&y}, c = {&z};
    TAILQ_HEAD(queue, entry) queue = TAILQ_HEAD_INITIALIZER(queue);
    LIST_HEAD(, entry) list = LIST_HEAD_INITIALIZER(list);
    TAILQ_INSERT_TAIL(&queue, &a, tail);
    TAILQ_INSERT_TAIL(&queue, &b, tail);
    LIST_INSERT_HEAD(&list, &c, list);
    TAILQ_FIRST(&queue); // has a; lacks c
    TAILQ_LAST(&queue, queue); // has b; lacks c
    TAILQ_PREV(&b, queue, tail); // has a
    LIST_FIRST(&list)->data; // is z
}

/* As in uthash: the table keeps the distance from an element to its handle in a variable. */
struct handle { struct table *table; struct handle *chain; void *next; };
struct table { struct handle **buckets; ptrdiff_t distance; };
struct user { int id; int *data; struct handle hh; };
static void handles_at_a_stored_distance(void) {
    struct user *u = malloc(sizeof *u);
    struct table *t = calloc(1, sizeof *t);
    u->data = &x;
    t->buckets = calloc(32, sizeof *t->buckets);
    t->distance = (char *)&u->hh - (char *)u;
    t->buckets[n] = &u->hh;
    struct user *found = (void *)((char *)t->buckets[n] - t->distance);
    found; // is malloc(sizeof *u)
    found->data; // is x
}

struct tree { uintptr_t parent_and_colour; struct tree *child[2]; };
static void tagged_parents(void) {
    static struct { int *key; struct tree node; } root = {&x}, leaf = {&y};
    leaf.node.parent_and_colour = (uintptr_t)&root.node + 1;
    container_of((struct tree *)(leaf.node.parent_and_colour & ~3ul), typeof(root), node)->key; // is x
}

struct stack { void **items; size_t count; };
static void push(struct stack *s, void *item) {
    s->items = realloc(s->items, ++s->count * sizeof *s->items);
    s->items[s->count - 1] = item;
}
static void generic_stack(void) {
    struct stack s = {0};
    static struct job job = {&x};
    static struct user user = {.data = &y};
    push(&s, &job);
    push(&s, &user);
    s.items[0]; // is job | user
    ((struct job *)s.items[0])->data; // is x
}

static void *xmalloc(size_t size) { void *p = malloc(size); if (!p) abort(); return p; }
static void *xzalloc(size_t size) { return memset(xmalloc(size), 0, size); }
static char *copy_of(const char *s) { return strcpy(xmalloc(strlen(s) + 1), s); }
static int make(void **out, size_t size) { return (*out = xmalloc(size)) ? 0 : -1; }
static struct job *new_job(int *data) { struct job *j = xzalloc(sizeof *j); j->data = data; return j; }
static int open_job(struct job **out, int *data) { *out = new_job(data); return 0; }
static struct { void *(*allocate)(size_t); } hooks = {xmalloc};
#define NEW(type) ((type *)xmalloc(sizeof(type)))

static void wrappers(void) {
    xmalloc(1); // is xmalloc(1)
    xzalloc(2); // is xzalloc(2)
    copy_of("a"); // is copy_of("a")
    hooks.allocate(3); // is hooks.allocate(3)
    NEW(struct link); // is NEW(struct link)
    void *one, *other;
    make(&one, 4);
    make(&other, 5);
    one; // is make(&one, 4)
    one == other; // alias no
}

static void constructors(void) {
    new_job(&x); // is new_job(&x)
    new_job(&y)->data; // is y
    struct job *opened;
    open_job(&opened, &z);
    opened; // is open_job(&opened, &z)
    opened->data; // is z
}

static void *recycled;
static void *take(size_t size) {
    void *p = recycled;
    if (!p) return malloc(size < 64 ? 64 : size);
    recycled = *(void **)p;
    return p;
}
static void give(void *p) { *(void **)p = recycled; recycled = p; }
static void free_lists(void) {
    struct job *first = take(sizeof *first);
    give(first);
    struct user *second = take(sizeof *second);
    second->data = &x;
    first == second; // alias may
    second->data; // has x
}

struct string { size_t length; int *owner; char text[]; };
static char *new_string(int *owner) {
    struct string *s = malloc(sizeof *s + n);
    s->owner = owner;
    return s->text;
}
static void headers(void) {
    char *text = new_string(&x);
    ((struct string *)(text - sizeof(struct string)))->owner; // is x
    ((struct string *)text - 1)->owner; // is x
    ((int **)text)[-1]; // has x
}

struct counted { long references; void (*destroy)(void *); };
static void *new_counted(size_t size, void (*destroy)(void *)) {
    struct counted *c = malloc(sizeof *c + size);
    c->destroy = destroy;
    return c + 1;
}
static struct counted counted_too;
static int *destroyed;
static void destroy_job(void *p) { destroyed = ((struct job *)p)->data; }
static void reference_counts(void) {
    struct job *job = new_counted(sizeof *job, destroy_job);
    job->data = &y;
    ((struct counted *)job)[-1].destroy(job);
    ((struct counted *)job)[-1].destroy; // is destroy_job
    destroyed; // is y
}

static void matrix_in_one_block(void) {
    double **rows = malloc(n * sizeof *rows + n * n * sizeof **rows);
    rows[n] = (double *)(rows + n) + n;
    rows[0]; // is malloc(n * sizeof *rows + n * n * sizeof **rows)
}

static void memory_used_twice(void) {
    struct tree *tree = malloc(sizeof(struct shelf));
    void *raw = tree;
    struct shelf *shelf = raw;
    shelf->owner = &x;
    shelf->owner; // is x
}

struct small { int kind; int *a; };
struct large { int type; char *name; int *b; };
static struct large *grown(void *old) { return realloc(old, sizeof(struct large)); }
static void grown_into_another_type(void) {
    struct small *s = malloc(sizeof *s);
    s->a = &x;
    struct large *l = grown(s);
    l->b = &y;
    l->b; // is y
}

struct placed { int *data; };
static struct placed declared_too;
static void place(void *memory, int *data) { struct placed *p = memory; p->data = data; }
static int *placed_data(void *memory) { return ((struct placed *)memory)->data; }
static void placed_in_a_buffer(void) {
    _Alignas(16) char buffer[64];
    place(buffer, &x);
    placed_data(buffer); // is x
}

struct pooled { int *data; };
static struct pooled pooled_too;
static void *next_slot(void) { static union { long align; char bytes[64]; } slots[4]; return &slots[n]; }
static void taken_from_a_static_pool(void) {
    struct pooled *p = next_slot();
    *(int **)p = &y;
    p->data; // is y
}

struct first { struct second *second; long count; };
struct second { int kind; int *data; };
static struct second second_too;
static void two_in_one_block(void) {
    struct first *first = malloc(sizeof *first + sizeof(struct second));
    first->second = (void *)(first + 1);
    first->second->data = &x;
    first->second->data; // is x
}

struct any { struct any *next; };
static void chain(void *node, void *next) { ((struct any *)node)->next = next; }
static void through_a_generic_view(void) {
    static struct item { struct item *link; int value; } one, two;
    chain(&two, &one);
    two.link; // is one
}

struct captured { int *a, *b; };
static int *second_captured(void *p) { return ((struct captured *)p)->b; }
static void closures(void) {
    struct captured captured = {&x, &y};
    struct { int *(*run)(void *); _Alignas(16) char environment[32]; } closure = {second_captured};
    memcpy(closure.environment, &captured, sizeof captured);
    closure.run(closure.environment); // has y
}

struct private { int *a, *b; };
static struct private private_too;
static void set_private(void *p) { ((struct private *)p)->b = &z; }
static int *get_private(void *p) { return ((struct private *)p)->b; }
static void reserved_members(void) {
    struct { int kind; void *reserved[4]; } public;
    set_private(public.reserved);
    get_private(public.reserved); // is z
}

static const char *literal(void) { return "abc"; }
static void cells_and_literals(void) {
    static long *held = (long *)&n;
    intptr_t address = (intptr_t)&held;
    (long *)*(intptr_t *)address; // is n
    literal() == "abc"; // alias possible
}

struct device { char *name; long private[]; };
struct driver { int kind; int *data; };
static struct device *new_device(size_t extra) { return calloc(1, sizeof(struct device) + extra); }
static void *private_of(struct device *device) { return device->private; }
static void private_areas(void) {
    struct driver *driver = private_of(new_device(sizeof(struct driver)));
    driver->data = &x;
    driver->data; // is x
}

struct class { size_t size; };
struct instance { const void *class; int *data; };
static void *instantiate(const struct class *class) {
    void *p = calloc(1, class->size);
    *(const struct class **)p = class;
    return p;
}
static void sized_by_a_class(void) {
    static const struct class class = {sizeof(struct instance)};
    void *self = instantiate(&class);
    struct { void *self; } box = {self};
    ((struct instance *)box.self)->data = &y;
    ((struct instance *)box.self)->data; // is y
    ((struct instance *)box.self)->class; // is class
}

struct element { int *data; };
static void elements_behind_a_condition(void) {
    struct { char *bytes; size_t size; } array = {malloc(n), sizeof(struct element)};
    struct element element = {&z};
    memcpy(array.bytes + n * array.size, &element, array.size);
    ((struct element *)(n ? (void *)(array.bytes + n * array.size) : NULL))->data; // is z
}

struct full { void *key; union { void *value; long number; } v; struct full *next; };
struct bare { void *key; struct full *next; };
static struct full *new_bare(struct full *next) {
    struct bare *bare = malloc(sizeof *bare);
    bare->next = next;
    return (struct full *)(void *)((uintptr_t)(void *)bare | 2);
}
static void tagged_as_a_larger_struct(void) {
    static struct full following;
    ((struct bare *)((uintptr_t)new_bare(&following) & ~(uintptr_t)7))->next; // is following
}

static void page_headers(void) {
    struct page { int *owner; char rest[4088]; } *page = aligned_alloc(4096, sizeof *page);
    page->owner = &z;
    char *inside = page->rest + n;
    ((struct page *)((uintptr_t)inside & ~(uintptr_t)4095))->owner; // is z
}
