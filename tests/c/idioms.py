"""The pieces of C that random programs are made of.

In a piece, `$T` is a pointer type, `$S` a struct type, `$in` a value and `$out` the variable to set.
`@` becomes a number that is new each time. What comes before `---` goes at file scope.
A line with `/*new*/` makes memory, so it is an acceptable name for what an allocator returns.

The pieces of a `Family` have more to draw on. `$other` is a `$T` that points to something else, `$fill` is
a few random members, and of `a|b|c` in backquotes one is chosen. A piece may also be a function that is
given the random generator, and returns the text. In a copy, `$offset` is that of the member that matters.
`$probe(p)` asks about one more pointer, and `$object(p, size)` records memory that the piece itself made.
"""

from dataclasses import dataclass, field


@dataclass
class Family:
    """Idioms that a program has only on request, so that adding some changes no other program."""

    name: str
    helpers: dict = field(default_factory=dict)
    moves: dict = field(default_factory=dict)
    storage: dict = field(default_factory=dict)
    copies: dict = field(default_factory=dict)
    excused: set = field(default_factory=set)  # after these idioms, a misfit or a caveat will do

    @property
    def pieces(self):
        return {"move": self.moves, "storage": self.storage, "copy": self.copies}

    @property
    def idioms(self):
        return [(kind, name) for kind, pieces in self.pieces.items() for name in pieces]


# Shared by all their users in a program, which is included when its name is used.
HELPERS = {
    "identity": "static void *identity(void *p) { return p; }",
    "copy_bytes": """static void copy_bytes(void *to, const void *from, size_t n) {
        char *d = to; const char *s = from; while (n--) *d++ = *s++; }""",
    "copy_indexed": """static void copy_indexed(void *to, const void *from, size_t n) {
        for (size_t i = 0; i < n; i++) {
            unsigned char c = ((const unsigned char *)from)[i]; ((unsigned char *)to)[i] = c; } }""",
    "copy_words": """static void copy_words(void *to, const void *from, size_t n) {
        long *d = to; const long *s = from; for (; n >= sizeof *d; n -= sizeof *d) *d++ = *s++; }""",
    "copy_wrapped": "static void copy_wrapped(void *d, const void *s, size_t n) { memcpy(d, s, n); }",
    "swap_bytes": """static void swap_bytes(void *a, void *b, size_t n) {
        char *x = a, *y = b; do { char t = *x; *x++ = *y; *y++ = t; } while (--n); }""",
    "nested_alloc": "static void *nested_alloc(size_t n) { return memset(xmalloc(n), 0, n); } /*new*/",
    "xmalloc": "static void *xmalloc(size_t n) { void *p = malloc(n); if (!p) abort(); return p; } /*new*/",
    "duplicate": """static void *duplicate(const void *p, size_t n) {
        return memcpy(malloc(n), p, n); } /*new*/""",
    "alloc_into": "static int alloc_into(void **out, size_t n) { *out = malloc(n); return !*out; } /*new*/",
    "hooks": "static struct { void *(*get)(size_t); void (*put)(void *); } hooks = {malloc, free}; /*new*/",
    "with_header": """struct header { size_t size; struct header *older; };
        static struct header *newest;
        static void *with_header(size_t n) {
            struct header *h = malloc(sizeof *h + n); /*new*/
            h->size = n; h->older = newest; newest = h; return h + 1; }""",
    "with_prefix": """static void *with_prefix(size_t n) {
            char *p = malloc(n + 16); /*new*/
            *(size_t *)p = n; return p + 16; }""",
    "with_flexible": """struct block { size_t size, spare; char data[]; };
        static void *with_flexible(size_t n) {
            struct block *b = malloc(sizeof(struct block) + n); /*new*/
            b->size = n; return b->data; }""",
    "aligned_by_hand": """static void *aligned_by_hand(size_t n) {
            void *raw = malloc(n + 72); /*new*/
            void **p = (void **)(((uintptr_t)raw + 72) & ~(uintptr_t)63); p[-1] = raw; return p; }""",
    "from_static": """static _Alignas(16) char storage[1 << 18]; static size_t stored; /*new*/
        static void *from_static(size_t n) {
            void *p = storage + stored; stored += (n + 15) & ~15; return p; }""",
    "from_arena": """struct arena { char *next, *end; }; static struct arena arena;
        static void *from_arena(struct arena *a, size_t n) {
            n = (n + 15) & ~15;
            if ((size_t)(a->end - a->next) < n) {
                a->next = malloc(n + 4096); a->end = a->next + n + 4096; } /*new*/
            a->next += n; return a->next - n; }""",
    "from_pool": """union slot { union slot *next; char bytes[8192]; }; static union slot *free_slots;
        static void *from_pool(void) {
            if (!free_slots) {
                union slot *slab = malloc(4 * sizeof *slab); /*new*/
                for (int i = 0; i < 4; i++) { slab[i].next = free_slots; free_slots = &slab[i]; } }
            union slot *s = free_slots; free_slots = s->next; return s; }""",
    "vector_": """struct vector_ { char *data; size_t count, size; };
        static void vector_push(struct vector_ *v, const void *item) {
            v->data = realloc(v->data, (v->count + 1) * v->size);
            memcpy(v->data + v->count++ * v->size, item, v->size); }
        static void *vector_at(struct vector_ *v, size_t i) { return v->data + i * v->size; }""",
    "cons": """struct cons { void *head; struct cons *tail; };
        static struct cons *cons(void *head, struct cons *tail) {
            struct cons *c = malloc(sizeof *c); c->head = head; c->tail = tail; return c; }""",
}

# Ways for a pointer to get from `$in` to `$out`.
MOVES = {
    "copy": "$out = $in;",
    "global": "static $T g@; --- g@ = $in; $out = g@;",
    "conditional": "$out = zero ? ($T)0 : $in;",
    "short conditional": "$out = $in ?: 0;",
    "comma": "$T t@; $out = (t@ = $in, zero, t@);",
    "statement expression": "$out = ({ __typeof__($in) t = $in; t; });",
    "auto": "__auto_type t@ = $in; $out = t@;",
    "generic": "$out = _Generic($in, long: 0, $T: $in, default: 0);",
    "indirection": "$T t@, *p@ = &t@, **q@ = &p@; **q@ = $in; $out = *p@;",
    "array": "$T a@[3][2]; a@[one][one] = $in; $out = *(*(a@ + 1) + 1);",
    "flattened array": "$T a@[3][2]; a@[1][1] = $in; $out = (($T *)a@)[3];",
    "variable array": "$T a@[one + 2][one + 1], (*r@)[one + 1] = a@; r@[2][1] = $in; $out = a@[2][1];",
    "walk": "$T a@[4] = {[2] = $in}, *p@ = a@ + 4; while (!*--p@); $out = *p@;",
    "literal": "$out = (($T[]){0, $in})[one];",
    "call": "static $T f@(int n, $T p) { return n ? f@(n - 1, p) : p; } --- $out = f@(2, $in);",
    "old style": "static $T f@(n, p) $T p; { return p; } --- $out = f@(0, $in);",
    "out parameter": "static void f@($T *o, $T p) { *o = p; } --- f@(&$out, $in);",
    "table": """static $T f@($T p) { return p; } static const struct { int n; $T (*f)($T); }
        t@[] = {0, 0, 1, f@};
        --- $out = t@[one].f($in);""",
    "cast function": """static $T f@($T p) { return p; }
        --- void (*v@)(void) = (void (*)(void))f@; $out = (($T (*)($T))v@)($in);""",
    "callback": """struct c@ { int n; $T p; }; static void f@(void *c, $T p) { ((struct c@ *)c)->p = p; }
        static void each@(void (*f)(void *, $T), void *c, $T p) { f(c, p); }
        --- struct c@ c@; each@(f@, &c@, $in); $out = c@.p;""",
    "varargs": """static $T v@(va_list a) { va_list b; va_copy(b, a); va_arg(b, int); return va_arg(b, $T); }
        static $T f@(int n, ...) { va_list a; va_start(a, n); $T p = v@(a); va_end(a); return p; }
        --- $out = f@(0, 1, $in);""",
    "void": "$out = ($T)identity((void *)$in);",
    "integer": "uintptr_t n@ = (uintptr_t)$in; $out = ($T)n@;",
    "shifted": "uint64_t n@ = (uint64_t)$in << 8 | 5; $out = ($T)(n@ >> 8);",
    "high tag": "uint64_t n@ = (uint64_t)$in | 1ull << 60; $out = ($T)(n@ & 0xffffffffffff);",
    "xor": "uintptr_t k@ = one * 77, n@ = (uintptr_t)$in ^ k@; $out = ($T)(n@ ^ k@);",
    "inverted": "uintptr_t n@ = ~(uintptr_t)$in; $out = ($T)~n@;",
    "there and back": "char *c@ = (char *)$in + one; $out = ($T)(c@ - one);",
    "union": "union { $T p; uintptr_t n; void *v; } u@, w@; u@.p = $in; w@.n = u@.n; $out = ($T)w@.v;",
    "union of bytes": """union { $T p; unsigned char b[8]; } u@ = {$in}, w@;
        for (int i = 0; i < 8; i++) w@.b[i] = u@.b[i]; $out = w@.p;""",
    "buffer": "char b@[32]; memcpy(b@ + 3, &$in, sizeof $in); memcpy(&$out, b@ + 3, sizeof $out);",
    "bytes": "copy_bytes(&$out, &$in, sizeof $in);",
    "atomic": "_Atomic($T) a@ = 0; __atomic_store_n(&a@, $in, 5); $out = __atomic_exchange_n(&a@, 0, 5);",
    "swap": "$T a@ = 0; __sync_bool_compare_and_swap(&a@, 0, $in); $out = a@;",
    "vector": """struct vector_ v@ = {.size = sizeof($T)}; vector_push(&v@, &$in); vector_push(&v@, &$in);
        $out = *($T *)vector_at(&v@, 1);""",
    "list": "struct cons *l@ = cons(0, cons((void *)$in, 0)); $out = ($T)l@->tail->head;",
    "sort": """static $T g@; static int f@(const void *a, const void *b) { g@ = *($T const *)a; return 0; }
        --- $T a@[2] = {$in, $in}; qsort(a@, 2, sizeof *a@, f@); $out = g@;""",
    "flexible": """struct f@ { int n; $T items[]; };
        --- struct f@ *f@ = malloc(sizeof *f@ + 3 * sizeof($T));
        f@->items[2] = $in; $out = f@->items[one + 1];""",
    "trailing": """struct f@ { long n; char *name; };
        --- struct f@ *f@ = malloc(sizeof *f@ + sizeof($T)); *($T *)(f@ + 1) = $in; $out = *($T *)&f@[1];""",
    "stretchy": """struct h@ { size_t count, room; };
        --- struct h@ *h@ = malloc(sizeof *h@ + 4 * sizeof($T)); $T *a@ = ($T *)(h@ + 1); a@[2] = $in;
        struct h@ *k@ = (struct h@ *)a@ - 1; $out = (($T *)(k@ + 1))[2];""",
    "next field": "struct { $T a, b, c; } s@ = {.c = $in}; $T *p@ = &s@.a; p@++; $out = p@[one];",
    "common prefix": """struct a@ { int kind; $T p; }; struct b@ { int kind; $T p; double more; };
        --- struct b@ b@ = {1, $in}; $out = ((struct a@ *)identity(&b@))->p;""",
}

# Ways to make a `$S` and point `$out` to it.
STORAGE = {
    "global": "static $S o@; /*new*/ --- $out = &o@;",
    "local": "$S o@; $out = &o@; /*new*/",
    "static local": "static $S o@; $out = &o@; /*new*/",
    "element": "$S o@[3]; $out = o@ + one; /*new*/",
    "member": "struct { char c; $S in[2]; } o@; $out = &o@.in[1]; /*new*/",
    "union member": "union { long n; $S in; } o@; $out = &o@.in; /*new*/",
    "literal": "$out = &($S){0}; /*new*/",
    "byte buffer": "_Alignas(16) char o@[sizeof($S) + 16]; $out = ($S *)(o@ + 16); /*new*/",
    "malloc": "$out = malloc(sizeof *$out); /*new*/",
    "calloc": "$out = ($S *)calloc(3, sizeof($S)) + 2; /*new*/",
    "untyped": "void *v@ = malloc(8192); $out = v@; /*new*/",
    "alloca": "$out = __builtin_alloca(sizeof($S)); /*new*/",
    "posix_memalign": "if (posix_memalign((void **)&$out, 16, sizeof($S))) abort(); /*new*/",
    "two in one": "long *n@ = malloc(2 * sizeof(long) + sizeof($S)); $out = ($S *)(n@ + 2); /*new*/",
    "wrapper": "$out = xmalloc(sizeof($S)); /*new*/",
    "nested wrapper": "$out = nested_alloc(sizeof($S)); /*new*/",
    "constructor": """static $S *make@(void) { $S *s = xmalloc(sizeof *s); return s; } /*new*/
        --- $out = make@(); /*new*/""",
    "out parameter": "void *v@; alloc_into(&v@, sizeof($S)); $out = v@; /*new*/",
    "hook": "$out = hooks.get(sizeof($S)); /*new*/",
    "header": "$out = with_header(sizeof($S)); /*new*/",
    "prefix": "$out = with_prefix(sizeof($S)); /*new*/",
    "flexible": "$out = with_flexible(sizeof($S)); /*new*/",
    "aligned": "$out = aligned_by_hand(sizeof($S)); /*new*/",
    "static arena": "$out = from_static(sizeof($S)); /*new*/",
    "arena": "$out = from_arena(&arena, sizeof($S)); /*new*/",
    "pool": "$out = from_pool(); /*new*/",
}

# Ways to copy the struct that `$in` points to into the one that `$out` points to.
COPIES = {
    "assignment": "*$out = *$in;",
    "by value": "static $S f@($S s) { return s; } --- *$out = f@(*$in);",
    "conditional": "$S e@ = {0}; *$out = one ? *$in : e@;",
    "wrapped": "struct { int n; $S s; } w@ = {1, *$in}; *$out = w@.s;",
    "varargs": """static void f@($S *to, ...) { va_list a; va_start(a, to); *to = va_arg(a, $S); va_end(a); }
        --- f@($out, *$in);""",
    "memcpy": "memcpy($out, $in, sizeof($S));",
    "memmove by pointer": "void *(*m@)(void *, const void *, size_t) = memmove; m@($out, $in, sizeof *$in);",
    "buffer": "char b@[sizeof($S)]; memcpy(b@, $in, sizeof b@); memcpy($out, b@, sizeof b@);",
    "duplicate": "$S *d@ = duplicate($in, sizeof *$in); *$out = *d@;",
    "realloc": "$S *d@ = malloc(sizeof *d@); *d@ = *$in; d@ = realloc(d@, 9 * sizeof *d@); *$out = d@[0];",
    "bytes": "copy_bytes($out, $in, sizeof($S));",
    "indexed": "copy_indexed($out, $in, sizeof($S));",
    "words": "copy_words($out, $in, sizeof($S));",
    "wrapper": "copy_wrapped($out, $in, sizeof($S));",
    "swap": "$S t@ = *$in; swap_bytes($out, &t@, sizeof t@);",
}

# Members that stand around the one that matters.
FILLERS = [
    "int m@;",
    "char m@;",
    "char m@[5];",
    "char m@[24];",
    "double m@;",
    "long m@[2];",
    "void *m@;",
    "char *m@;",
    "int (*m@)(void);",
    "unsigned m@ : 3;",
    "unsigned long m@ : 40;",
    "long double m@;",
    "union { short m@; float n@; };",
    "struct { int *p; char c; } m@[2];",
    "_Alignas(16) char m@;",
    "enum { e@ } m@;",
]
