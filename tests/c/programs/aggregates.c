/* Structs, unions, arrays, initialisers, and addresses that travel as something else. */
#include <stdarg.h>
#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

static int x, y, z, w, n;
struct pair { int *first, *second; };
struct nest { int tag; struct pair in; int *list[2]; struct pair more[2]; };

static void unions(void) {
    union { int *p; long *q; uintptr_t bits; struct pair both; } u = {&x};
    u.both.second = &y;
    u.q; // is x
    (int *)u.bits; // is x
    u.both.second; // is y
    union { int *array[2]; struct pair named; } v = {.named = {&z, &w}};
    v.array[1]; // has w
    v.array[n]; // has z | w
    union either { int *p; long n; };
    ((union either)&x).p; // is x
}

static void anonymous_members(void) {
    struct { int *a; struct { int *b; union { int *c; void *d; }; }; int *e; } s = {&x, .c = &y, &z};
    s.b = &w;
    s.a; // is x
    s.b; // is w
    s.d; // is y
    s.e; // is z
}

static void bit_fields(void) {
    struct { unsigned a : 3, : 5, b : 30; int : 0; int *p; unsigned long address : 48, tag : 16; int *q; } s = {1, 2, &x, 0, 0, &y};
    s.address = (unsigned long)&z;
    s.p; // is x
    s.q; // is y
    (int *)(unsigned long)s.address; // has z
}

static void bit_fields_are_copied(void) {
    struct packed { unsigned long tag : 16, address : 48; } s = {1, (unsigned long)&z}, t = s, *p = &t;
    (int *)(unsigned long)t.address; // has z
    (int *)(unsigned long)p->address; // has z
}

static void flexible_arrays(void) {
    struct bag { int *owner; int *items[]; } *b = malloc(sizeof *b + n * sizeof(int *));
    b->owner = &x;
    b->items[n] = &y;
    b->items[3]; // is y
    b->owner; // is x
    struct old { int *owner; struct pair items[1]; } *o = malloc(sizeof *o + n * sizeof(struct pair));
    o->items[4].second = &z;
    (o->items + n)->second; // is z
    static struct bag filled = {&x, {&z, &w}};
    filled.items[1]; // is z | w
}

struct base { int *shared; };
struct derived { struct base base; int *own; };
static void first_members(void) {
    struct derived d = {{&x}, &y};
    struct base *b = (struct base *)&d;
    b->shared; // is x
    ((struct derived *)b)->own; // is y
    *(int **)&d; // is x
    &d == &d.base.shared; // alias may
    &d.own == &d.base.shared; // alias no
}

static void stepping(void) {
    struct { int *a, *b, *c; } s = {&x, &y, &z};
    (&s.a)[1]; // is y
    *(&s.c - 2); // is x
    (&s.a)[n]; // has x | y | z
    *(int **)((char *)&s + sizeof(int *)); // is y
    ((int **)&s)[2]; // is z
}

static void stepping_out_of_an_array(void) {
    struct { int *a[2], *b; } s = {{&x, &x}, &y};
    int **all = (int **)&s;
    all[2]; // has y
}

static void array_as_struct(void) {
    int *array[2] = {&x, &y};
    ((struct pair *)array)->second; // has y
    struct pair pairs[2] = {{&x, &y}, {&z, &w}};
    ((int **)pairs)[3]; // has w
}

static struct pair swapped(struct pair p) { return (struct pair){p.second, p.first}; }
static struct nest whole(void) { struct nest s = {.list = {&z}}; return s; }
static void by_value(void) {
    struct pair p = {&x, &y}, q, r, (*f)(struct pair) = swapped;
    r = q = swapped(p);
    r.first; // is y
    f(p).second; // is x
    (n ? p : q).first; // is x | y
    (n, p).second; // is y
    whole().list[0]; // is z
    ({ p; }).first; // is x
}

static void designators(void) {
    struct nest a = {.in.second = &x, &y, .more[1].first = &z, &w};
    a.in.first; // is nothing
    a.in.second; // is x
    a.list[0]; // is y
    a.more[1].first; // is z
    a.more[1].second; // is w
    struct pair old = {second: &x, first: &y}, range[4] = {[0 ... 2].first = &z, [3] = {0, &w}};
    old.second; // is x
    range[1].first; // is z
    range[3].second; // is w
}

static void elided_braces(void) {
    struct nest a = {1, &x, &y, &z, &z, &w, &x};
    a.in.second; // is y
    a.list[1]; // is z
    a.more[0].first; // is w
    struct pair p = {&x, &y};
    struct nest b = {1, p, &z};
    b.in.second; // is y
    b.list[0]; // is z
    struct { char name[8]; int *p; } named[] = {"one", &x, {"two"}, 't', 0, 0, 0, 0, 0, 0, 0, &y};
    named[0].p; // is x | y
    struct { char name[4]; int *p; } braced = {{"abc"}, &z}, parenthesised = {("abc"), &w};
    braced.p; // is z
    parenthesised.p; // is w
    int *scalar = {&x};
    scalar; // is x
    struct { struct {} empty; int *p; union { int *u; long l; }; int *q; } e = {{}, &x, &y, &z};
    e.p; // is x
    e.q; // is z
}

static const char *const words[] = {"a", "b", "c"};
enum { WORDS = sizeof words / sizeof *words };
static void lengths_from_other_arrays(void) {
    struct { int *list[WORDS]; int *after; } s = {&x, &x, &x, &y};
    s.after; // is y
    s.list[0]; // is x
    char local[] = "seven..";
    struct { char copy[sizeof local]; int *p, *q; } u = {.p = &x, .q = &y};
    *(int **)((char *)&u + 8); // is x
}

static void unknown_lengths_keep_members_apart(void) {
    struct { int *list[__builtin_popcount(3)]; int *after; } s;
    s.list[1] = &x;
    s.after = &y;
    s.list[1]; // has x
    s.after; // is y
}

#pragma pack(push, 1)
struct wire { char kind; int *p; int *q; };
#pragma pack(pop)
struct __attribute__((packed)) tight { char kind; int *p; int *q; };
struct __attribute__((aligned(32))) wide { int *p; };
typedef struct { char c; } __attribute__((aligned(16))) Line;
static void layout_attributes(void) {
    struct tight t = {0, &x, &y};
    *(int **)((char *)&t + 9); // is y
    struct { struct wide one; int *after, *last; } s = {{&x}, &y, &z};
    *(int **)((char *)&s + 32); // is y
    struct { char c; Line line; int *p, *q; } l = {.p = &x, .q = &y};
    *(int **)((char *)&l + 32); // is x
    struct { char c; int *p __attribute__((packed)); _Alignas(long double) int *q; } m = {0, &x, &y};
    *(int **)((char *)&m + 1); // is x
    *(int **)((char *)&m + 16); // is y
}

static void pragma_pack(void) {
    struct wire s = {0, &x, &y};
    *(int **)((char *)&s + 9); // has y
}

static struct pair *at_file_scope = &(struct pair){&x, &y};
static void compound_literals(void) {
    at_file_scope->second; // is y
    ((int *[]){&z, &w})[n]; // is z | w
    &(int){1} == &(int){1}; // alias no
    (&(struct nest){.in = {.second = &z}})->in.second; // is z
}

static void integers(void) {
    uintptr_t tagged = (uintptr_t)&x | 1, link = (uintptr_t)&y ^ (uintptr_t)&z;
    (int *)(tagged & ~(uintptr_t)3); // is x
    (int *)(link ^ (uintptr_t)&y); // has z
    (int *)(((uintptr_t)&w + 7) / 8 * 8); // is w
    (int *)(uintptr_t)(unsigned __int128)(uintptr_t)&x; // is x
    (int *)-(-(intptr_t)&y); // is y
    (int *)0x40001000; // is external
}

static void integers_in_halves(void) {
    uint32_t low = (uintptr_t)&x, high = (uintptr_t)&x >> 32;
    (int *)((uintptr_t)high << 32 | low) == &x; // alias possible
}

static void differences_carry_nothing(void) {
    char one[8], other[8], *end = one + n;
    other + (end - one); // is other
    other + strlen(one); // is other
}

static void byte_copies(void) {
    struct pair from = {&x, &y}, to, indexed, partly, masked;
    char *d = (char *)&to;
    for (const char *s = (char *)&from; s < (char *)(&from + 1);) *d++ = *s++;
    for (size_t i = 0; i < sizeof from; i++) ((unsigned char *)&indexed)[i] = ((unsigned char *)&from)[i];
    for (size_t i = 0; i < sizeof from; i++) ((unsigned char *)&masked)[i] = ((char *)&from)[i] & 0xff;
    memcpy(&partly.first, &from.second, sizeof(int *));
    to.second; // has y
    indexed.first; // has x
    masked.first; // has x
    partly.first; // is y
}

static void xor_swap(void) {
    int *a = &x, *b = &y;
    unsigned char *p = (void *)&a, *q = (void *)&b;
    for (size_t i = 0; i < sizeof a; i++) { p[i] ^= q[i]; q[i] ^= p[i]; p[i] ^= q[i]; }
    a; // has y
}

static void serialised(void) {
    unsigned char wire[8];
    uintptr_t in = (uintptr_t)&x, out = 0;
    for (int i = 0; i < 8; i++) wire[i] = in >> 8 * i;
    for (int i = 0; i < 8; i++) out |= (uintptr_t)wire[i] << 8 * i;
    (int *)out == &x; // alias possible
}

static void copies_keep_members_apart(void) {
    struct pair from = {&x, &y}, to, many[4], copies[4];
    memcpy(&to, &from, sizeof to);
    to.first; // is x
    many[n] = from;
    memmove(copies, many, n * sizeof *many);
    copies[1].second; // is y
}

static int *through_pointer(va_list *list) { return va_arg(*list, int *); }
static int *pick(int count, ...) {
    va_list list;
    va_start(list, count);
    int *found = through_pointer(&list);
    va_end(list);
    return found;
}
static void fill(int count, ...) { va_list list; va_start(list, count); *va_arg(list, int **) = &z; }
static int *second_of(int count, ...) { va_list l; va_start(l, count); return va_arg(l, struct pair).second; }
static void variable_arguments(void) {
    int *(*indirect)(int, ...) = pick, *filled;
    pick(1, &x); // is x
    indirect(1, &y); // is y
    fill(1, &filled);
    filled; // is z
    second_of(1, (struct pair){&x, &w}); // is w
}

static void atomics(void) {
    _Atomic(int *) a;
    atomic_init(&a, &x);
    atomic_store(&a, &y);
    atomic_load(&a); // is x | y
    int *_Atomic b = &z, *expected = 0;
    atomic_compare_exchange_strong(&b, &expected, &w);
    expected; // has z; lacks x
    atomic_exchange(&b, 0); // is z | w
    atomic_uintptr_t bits = (uintptr_t)&x;
    (int *)atomic_fetch_or(&bits, 1); // is x
    atomic_uintptr_t sum = 0;
    atomic_fetch_add(&sum, (uintptr_t)&y);
    (int *)atomic_load(&sum); // has y
}

static void atomic_structs(void) {
    _Atomic struct pair shared;
    struct pair mine = {&x, &y}, seen = {0};
    atomic_store(&shared, mine);
    struct pair loaded = atomic_load(&shared);
    loaded.second; // has y
    atomic_compare_exchange_weak(&shared, &seen, mine);
    seen.second; // has y
}

static void atomics_keep_members_apart(void) {
    struct { int *_Atomic head, *_Atomic tail; } queue;
    atomic_store(&queue.head, &x);
    atomic_store(&queue.tail, &y);
    atomic_load(&queue.head); // is x
}

typedef union { int *i; long *l; } Any __attribute__((transparent_union));
static int *from_any(Any any) { return any.i; }
static void transparent_unions(void) {
    from_any(&x); // has x
}

typedef long Lanes __attribute__((vector_size(16)));
static void vectors(void) {
    struct pair from = {&x, &y}, to;
    *(Lanes *)&to = *(Lanes *)&from;
    to.second; // has y
    Lanes lanes = {(long)&z, (long)&w};
    (int *)lanes[1]; // has w
}

static void wide_copies(void) {
    struct pair from = {&x, &y}, to;
    *(__int128 *)&to = *(__int128 *)&from;
    to.second; // has y
}
