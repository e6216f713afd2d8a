/* Forms that a parser without typedef names misreads or rejects, from C89 to C23 and GNU C. */
#include <stdarg.h>
#include <stddef.h>

static int x, y, z, n;
typedef int *P;
typedef int T;
typedef unsigned long Word;
struct pair { int *first, *second; };
struct outer { char c; struct pair pairs[3]; };

static int *same(int *p) { return p; }

static void casts(void) {
    int *p = &x, **pp = &p, a = 1, b = 2;
    (P)&x; // is x
    (P)*pp; // is x
    (P)(p); // is x
    (P)(Word)+(Word)p; // is x
    (P)(P)(void *)&y; // is y
    (P){&z}; // is z
    a * b;
    (a) && b ? &x : &y; // is x | y
    (p) + 1; // is x
    (same)(&x); // is x
    sizeof(T) * 2 ? &x : &x; // is x
}

static void declarations(void) {
    P (*fp)(int *) = same;
    T *(q) = &y, *(r[2]) = {&z};
    T (*(*table[2])(int *)) = {same};
    fp; // is same
    q; // is y
    r[1]; // is z
    table[0]; // is same
    int const *const volatile *restrict s = (void *)&q;
    *s; // is y
    T static *late = &x;
    late; // is x
}

static void shadowed_typedefs(void) {
    {
        int *T = &x, P = 2;
        T; // is x
        (T) + P; // is x
    }
    T *again = &y;
    again; // is y
    for (int *P = &z; P;) {
        P; // is z
    }
    P after = &x;
    after; // is x
    (P)&y; // is y
    struct { int *T; P P; } s = {.T = &x, .P = &y};
    s.T; // is x
    s.P; // is y
    goto T;
T:
    {
        enum { P = 1 };
        int *a[2] = {[P] = &z};
        (P) * 1 ? a[P] : 0; // is z
    }
}

static void shadowed_without_braces(void) {
    for (int T = 0; T < 1; T++) n += T;
    T *p = &x;
    p; // is x
}

static int *old_style(a, b, c) int *b; register c; char *a; { return c ? b : b; }
static implicit_int() { return 0; }
static int *(*returns_function(k))() int k; { return old_style; }
static int *takes_function(f, p) int *f(); int *p; { return f("", p, 0); }

static void c89(void) {
    register i = 0;
    auto int *p = old_style("s", &x, i);
    p; // is x
    returns_function(0); // is old_style
    takes_function(old_style, &x); // is x
    int *digraphs<:2:> = <%&y%>;
    0<:digraphs:>; // is y
}

static void gnu_statements(void) {
    __label__ done;
    static void *labels[] = {&&one, &&done};
    int *p = 0;
    goto *labels[n];
one:
    switch (n) {
    case 0: p = &x; break;
    case 1 ... 3: p = &z; __attribute__((fallthrough));
    case 'a' ... 'z': case (1 ? 4 : 5): p = &y;
    default:;
    }
done: __attribute__((unused));
    p; // is x | y
    labels[0]; // is &&one | &&done
    ({ int *t = &z; t; }); // is z
    p ?: &z; // is x | y | z
    __extension__ &x; // is x
}

static void odd_control_flow(void) {
    int *p, *q, *r, *s;
    switch (n) case 0: p = &x;
    switch (n) { int *hidden; case 0: do { hidden = &y; case 1: q = hidden; } while (n--); }
    if (n) if (x) r = &x; else r = &y; else again: r = &z;
    do s = &x; while (0);
    while (n) for (;;) if (n) break; else continue;
    p; // is x
    q; // is y
    r; // is x | y | z
    s; // is x
}

static void typeof_forms(void) {
    struct pair s = {&x, &y}, *p = &s;
    typeof(*p) copy = *p;
    __typeof__(int *[2]) array = {&z};
    typeof(typeof(p->first) *) slot = &copy.second;
    typeof(same) *f = same;
    typeof(({ p; })) q = p;
    copy.first; // is x
    array[0]; // is z
    *slot; // is y
    f; // is same
    q->second; // is y
    ((typeof(p))(void *)p)->first; // is x
    ((typeof(((struct outer *)0)->pairs[0]) *)p)->second; // is y
}

static void offsets(void) {
    static struct outer o = {.pairs[1] = {&x, &y}};
    *(P *)((char *)&o + offsetof(struct outer, pairs[1].second)); // is y
    *(P *)((char *)&o + __builtin_offsetof(struct outer, pairs[2].first)); // is x
    *(P *)((char *)&o + (size_t)&((struct outer *)0)->pairs[0].second); // is y
    *(P *)((char *)&o + offsetof(struct outer, pairs[n].second)); // has y
}

static void compile_time_choices(void) {
    __builtin_choose_expr(__builtin_types_compatible_p(P, int *), &x, &y); // is x
    __builtin_choose_expr(__builtin_types_compatible_p(int[2], int[3]), &x, &y); // is y
    __builtin_choose_expr(__builtin_types_compatible_p(int (*)(int), int (*)(long)), &x, &y); // is y
    __builtin_choose_expr(sizeof(struct outer) > 55 && -1 < 0, &x, &y); // is x
    __builtin_choose_expr(-1 < 0u, &x, &y); // is y
    __builtin_choose_expr(~0u >> 31 != 1, &x, &y); // is y
    __builtin_choose_expr((size_t)-1 / 2 > 5, &x, &y); // is x
    __builtin_choose_expr('\377' < 0, &x, &y); // is x
    __builtin_choose_expr(__builtin_constant_p(n), &x, &y); // has y
    static int sized[] = {1, 2, 3};
    char text[] = "four";
    __builtin_choose_expr(sizeof sized > 8 && sizeof text > 4, &x, &y); // has x
}

enum colour { RED };
static void generic(void) {
    const int constant = 0;
    const struct pair fixed = {0};
    enum colour colour = RED;
    volatile int shaky;
    int grid[2][3];
    _Generic(n, int: &x, default: &y); // is x
    _Generic(constant, int: &x, default: &y); // is x
    _Generic(&constant, int *: &x, const int *: &y); // is y
    _Generic(&shaky, int *: &x, volatile int *: &y); // has y
    _Generic(&fixed.first, int **: &x, int *const *: &y); // has y
    _Generic("s", char *: &x, default: &y); // is x
    _Generic('c', char: &x, int: &y); // is y
    _Generic(1.0f, double: &x, float: &y, default: &z); // is y
    _Generic(1.0L, double: &x, long double: &y); // is y
    _Generic(1L + 1LL, long: &x, long long: &y); // is y
    _Generic(3000000000, unsigned: &x, long: &y); // is y
    _Generic((_Bool)1, bool: &x, default: &y); // is x
    _Generic(colour, unsigned: &x, int: &y); // has x
    _Generic(same, int *(*)(char *): &x, int *(*)(int *): &y); // is y
    _Generic(grid, int (*)[2]: &x, int (*)[3]: &y); // is y
    _Generic(n, default: _Generic(&n, P: same, default: 0))(&x); // is x
    _Generic(n ? 1 : 2, T: n ? &x : &y, struct pair: &z); // is x | y
}

static int *__attribute__((aligned(8))) decorated __attribute__((unused)) = &x;
__attribute__((noinline)) static int *__attribute__((cold)) attributed(int *p __attribute__((unused))) { return p; }
static int *renamed(int *) __asm__("attributed");
static int *alias_of(int *) __attribute__((alias("attributed")));
static int *cleaned;
static void clean(int **p) { cleaned = *p; }

static void attributes(void) {
    int *__attribute__((unused)) p __attribute__((aligned(16))) = &y, __attribute__((unused)) *q = &z;
    __attribute__((cleanup(clean))) int *scoped = &z;
    decorated; // is x
    p; // is y
    q; // is z
    cleaned; // is z
    alias_of(&x); // has x
    (int *__attribute__((may_alias)))&x; // is x
    register int *pinned __asm__("rbx") = &x;
    pinned; // is x
}

enum small : unsigned char { ONE = 1 };
static auto inferred = &x;
static constexpr int two = 2;
[[nodiscard]] static int *unnamed_parameter(int, int *p) { return p; }
static thread_local int *per_thread = &y;
static_assert(two > 1);

static void c11_to_c23(void) {
    _Atomic(int *) a = &x;
    int *_Atomic b = &y;
    _Alignas(16) int *c = &z;
    _Static_assert(sizeof(int) == 4, "int");
    double _Complex number = 1.0;
    unsigned _BitInt(7) bits = 3uwb;
    auto d = &x;
    [[maybe_unused]] int *e [[maybe_unused]] = nullptr;
    struct { enum small tag; _BitInt(7) few; bool flag; int *p; } s = {ONE, 1, true, &y}, empty = {};
    typeof_unqual(a) f = a;
    __real__ number = 0b1'0;
label:
    int *g = &z;
    a; // is x
    b; // is y
    c; // is z
    d; // is x
    e; // is nothing
    f; // is x
    g; // is z
    *(P *)((char *)&s + 8); // is y
    inferred; // is x
    per_thread; // is y
    unnamed_parameter(0, &z); // is z
    (static struct pair){&x, &y}.second; // is y
    { end: }
}

static void assembly(void) {
    int *in = &x, *out;
    __asm__ volatile("mov %1, %0" : "=r"(out) : "r"(in) : "memory");
    out; // has x
    int *named;
    asm goto("" : [result] "=r"(named) : [input] "0"(&y) : : away);
away:
    named; // has y
}

static void assignments_as_operands(void) {
    int *a, *b, *c, *d, *array[2], **p = array;
    struct pair s, *ps = &s;
    (a) = b = &x;
    n ? c = &y : (c = &z);
    *p++ = &x;
    (*ps).first = (&s)->second = &y;
    __extension__ d = &z;
    n++, --n, -n, !n;
    a; // is x
    c; // is y | z
    d; // is z
    array[0]; // is x
    s.first; // is y
    *&*&a; // is x
}

static int *measured;
static int length_of(int *p) { measured = p; return 1; }
static void sizes_with_effects(void) {
    int *p = 0, *q = 0;
    int variable[(p = &x, n)], (*rows)[2][length_of(&z)];
    n = sizeof(q = &y);
    p; // is x
    q; // is nothing
    measured; // is z
}

static void strings(void) {
    "a" "b"; // is "ab"
    L"wide"; // is "wide"
    &"index"[1]; // is "index"
    __func__; // is "strings"
    char copied[] = "copied", *p = copied;
    p; // is copied
}

static int *$dollar = &x, *größe = &y;
static void names(void) {
    $dollar; // is x
    größe; // is y
    { extern int *elsewhere; elsewhere = &z; }
    { extern int *elsewhere;
      elsewhere; // has z
    }
}
int *elsewhere;

static void local_types(void) {
    struct pair { long pad; int *second, *first; } s = {0, &x, &y};
    s.first; // is y
    struct node { struct node *next; int *p; } a = {&a, &z};
    a.next->next->p; // is z
    typedef struct later later;
    struct later { later *self; int *p; } l = {&l, &x};
    l.self->p; // is x
    struct holder { struct held { int *p; } in; enum { FIRST, SECOND } which; } h = {{&y}};
    struct held copy = h.in;
    copy.p; // is y
    (n = SECOND, &x); // is x
}
