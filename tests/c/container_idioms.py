"""C that keeps values of any type in a container or behind a header. See idioms.py for the notation."""

from idioms import Family

_BOX = """struct b@ { `size_t|void *|int` n;
    _Alignas(16) `char data[1]|unsigned char data[4]|long data[1]|char data[]`; };"""
_NEW_BOX = "struct b@ *b@ = malloc(`sizeof *b@|offsetof(struct b@, data)` + sizeof($S));"
_MAP = """struct m@ { char *buckets; size_t size; };
    static void *bucket@(struct m@ *m, size_t i) { return m->buckets + i * (16 + m->size); }
    static void *value@(struct m@ *m, size_t i) { return (char *)bucket@(m, i) + `16|one * 16`; }"""
_NODE = """struct n@ { short count; char *items; `|struct n@ *children[];` };
    static struct n@ *node@(size_t size) {
        size_t at = sizeof(struct n@) + 32; struct n@ *n = calloc(1, at + 4 * size); /*new*/
        n->items = (char *)n + at; return n; }"""

MOVES = {
    "object stack": """struct c@ { struct c@ *older; char *limit; char contents[`1|4`]; };
        struct o@ { char *base, *next; };
        static void grow@(struct o@ *o) {
            size_t have = o->next - o->base; struct c@ *c = malloc(sizeof *c + have + 8);
            for (size_t i = 0; i < have; i++) c->contents[i] = o->base[i];
            o->base = c->contents; o->next = o->base + have; }
        static void *finish@(struct o@ *o) { void *whole = o->base; o->base = o->next; return whole; }
        --- struct o@ o@ = {0}; $T spare@ = $other;
        grow@(&o@); *(const void **)o@.next = (const void *)$in; o@.next += 8; `|grow@(&o@);`
        $T *all@ = zero ? &spare@ : finish@(&o@); $out = all@[0];""",
    "list with an offset": """struct l@ { struct l@ *next; }; struct e@ { $T p; $fill struct l@ link; };
        static struct e@ spare@ = {$other}; static size_t at@ = offsetof(struct e@, link);
        static struct l@ *link@(void *e) { return (struct l@ *)((char *)e + at@); }
        --- struct { long n; struct e@ e[2]; } o@; o@.e[1].p = $in; struct l@ *l@ = link@(&o@.e[1]);
        struct e@ *e@ = zero ? &spare@ : (struct e@ *)((char *)l@ - at@); $out = e@->p;""",
    "object with a class": """struct c@ { size_t size; }; struct o@ { const void *class; $fill $T p; };
        static const struct c@ class@ = {sizeof(struct o@)}; static struct o@ spare@ = {.p = $other};
        static void *new@(const struct c@ *c) {
            void *o = calloc(1, c->size); *(const struct c@ **)o = c; return o; }
        static void *clone@(const void *o) {
            size_t size = (*(const struct c@ *const *)o)->size; return memcpy(malloc(size), o, size); }
        --- struct o@ *a@ = new@(&class@); a@->p = $in;
        struct o@ *b@ = zero ? &spare@ : clone@(a@); $out = b@->p;""",
    "header that is kept": """struct h@ { struct h@ *older; size_t size; }; static struct h@ *newest@;
        struct s@ { $fill $T p; `|char name[];` }; static struct s@ spare@ = {.p = $other};
        static void *new@(size_t n) {
            struct h@ *h = malloc(sizeof *h + n); h->older = newest@; newest@ = h; return h + 1; }
        --- struct s@ *a@ = new@(`sizeof *a@|sizeof *a@ + 9`); a@->p = $in;
        struct s@ *b@ = zero ? &spare@ : (void *)`(newest@ + 1)|((char *)newest@ + sizeof *newest@)`;
        $out = b@->p;""",
    "arena with a mark": """struct b@ { size_t used; `max_align_t|_Alignas(16) char` memory[]; };
        struct s@ { $T p; $fill }; static struct s@ spare@ = {$other}; static struct b@ *b@;
        static void *take@(size_t n) {
            if (!b@) b@ = calloc(1, sizeof *b@ + 4096);
            void *p = (char *)b@->memory + b@->used; b@->used += n; return p; }
        static void *since@(size_t mark) { return (char *)b@->memory + mark; }
        --- struct s@ *a@ = take@(sizeof *a@); a@->p = $in;
        struct s@ *s@ = zero ? &spare@ : since@(0); $out = s@->p;""",
}

STORAGE = {
    "last array": f"""{_BOX} static $S spare@;
        --- {_NEW_BOX} /*new*/
        $out = zero ? (void *)&spare@ : (void *)b@->data;""",
    "value in a bucket": f"""{_MAP} static $S spare@;
        --- struct m@ m@ = {{calloc(4, 4096), sizeof($S)}}; /*new*/
        $out = zero ? &spare@ : value@(&m@, one);""",
    "item in a node": f"""{_NODE} static $S spare@;
        --- struct n@ *n@ = node@(sizeof($S)); /*new*/
        $out = zero ? (void *)&spare@ : (void *)(n@->items + one * sizeof($S));""",
}

COPIES = {
    "last array": f"""{_BOX}
        --- {_NEW_BOX} `memcpy|copy_bytes`(b@->data, $in, sizeof($S));
        `memcpy|copy_bytes`($out, `b@->data|&b@->data[0]`, sizeof($S));""",
    "value in a bucket": f"""{_MAP}
        --- struct m@ m@ = {{calloc(4, 4096), sizeof($S)}}; memcpy(value@(&m@, 0), $in, m@.size);
        char *larger@ = calloc(8, 4096); memcpy(larger@, bucket@(&m@, 0), 16 + m@.size); m@.buckets = larger@;
        `memcpy($out, value@(&m@, 0), m@.size)|*$out = *($S *)value@(&m@, 0)`;""",
    "item from node to node": f"""{_NODE}
        --- size_t size@ = sizeof($S); struct n@ *a@ = node@(size@), *b@ = node@(size@);
        memcpy(a@->items, $in, size@); memmove(b@->items + size@, a@->items, size@);
        memcpy($out, b@->items + size@, size@);""",
}

CONTAINERS = Family("containers", moves=MOVES, storage=STORAGE, copies=COPIES)
