"""Pieces of C that use memory as something other than what it was declared to be.

See idioms.py for the notation. All behave in one way under gcc's -fno-strict-aliasing. Code under `if (zero)`
never runs: it gives a conversion a target of the expected type, beside the real one.
"""

from idioms import Family

HELPERS = {
    "mmap": "#include <sys/mman.h>",
    "stack_": """struct stack_ { _Alignas(16) char bytes[8192]; size_t top; };
        static void *stack_push(struct stack_ *s, size_t n) {
            void *slot = s->bytes + s->top; s->top += n; return slot; }
        static void *stack_pop(struct stack_ *s, size_t n) { s->top -= n; return &s->bytes[s->top]; }""",
    "copy_backwards": """static void copy_backwards(void *to, const void *from, size_t n) {
        char *d = (char *)to + n; const char *s = (const char *)from + n; while (d != to) *--d = *--s; }""",
    "copy_downwards": """static void copy_downwards(void *to, const void *from, size_t n) {
        uint8_t *d = to; const uint8_t *s = from; while (n-- > 0) d[n] = s[n]; }""",
    "copy_until": """static void copy_until(void *to, const void *from, size_t n) {
        char *d = to;
        for (const char *s = from, *end = s + n; s < end; ++s, ++d) { int c = *s; *d = c; } }""",
    "copy_unrolled": """static void copy_unrolled(void *to, const void *from, size_t n) {
        char *d = to; const char *s = from;
        for (; n >= 4; n -= 4, d += 4, s += 4) { d[0] = s[0]; d[1] = s[1]; d[2] = s[2]; d[3] = s[3]; }
        switch (n) { case 3: *d++ = *s++; case 2: *d++ = *s++; case 1: *d = *s; } }""",
    "copy_mixed": """static void copy_mixed(void *to, const void *from, size_t n) {
        char *d = to; const char *s = from;
        for (; n && (uintptr_t)d % 8; n--) *d++ = *s++;
        for (; n >= 8; n -= 8, d += 8, s += 8) *(uint64_t *)d = *(const uint64_t *)s;
        while (n--) *d++ = *s++; }""",
}

_ROUTINE = "`copy_bytes|copy_indexed|copy_backwards|copy_downwards|copy_until|copy_unrolled|copy_mixed`"
_HOOK = "void (*copy)(void *, const void *, size_t)"
_MAP = "mmap(0, `4096|8192|one << 13`, PROT_READ + PROT_WRITE, MAP_PRIVATE + MAP_ANONYMOUS, -1, 0)"
_RESIZE = """struct h@ { size_t size; `size_t spare|struct h@ *self`; };
    static void *get@(size_t n) { struct h@ *h = malloc(sizeof *h + n); h->size = n; return h + 1; }
    static void *resize@(void *p, size_t n) {
        struct h@ *h = `(struct h@ *)p - 1|(void *)((char *)p - sizeof *h)`;
        h = realloc(h, sizeof *h + n); /*new*/
        h->size = n; return `h + 1|(char *)h + sizeof *h`; }"""
_GROWN = """struct a@ { long id; $T owner; };
    struct b@ { long number; $T holder; $T deputy; $fill `|char more[4000];` };"""

MOVES = {
    "byte stack": """static struct stack_ g@;
        --- struct stack_ l@, *s@ = `&g@|&l@|malloc(sizeof *s@)`; s@->top = 0; $T v@ = $other;
        `|*(long *)stack_push(s@, 8) = 1;`
        *($T *)stack_push(s@, `sizeof($T)|8`) = $in; *($T *)stack_push(s@, 8) = $other;
        for (int i = 0; i < 2; i++) v@ = *($T *)stack_pop(s@, `sizeof($T)|8`);
        $out = v@;""",
    "byte stack by copying": f"""struct stack_ s@; s@.top = 0; $T v@ = $other;
        *(char *)stack_push(&s@, 1) = 'p'; {_ROUTINE}(stack_push(&s@, 8), &$in, 8);
        `memcpy|copy_bytes`(&v@, stack_pop(&s@, 8), 8); $out = v@;""",
    "hook with a literal size": f"""struct s@ {{ long id; $T p; }}; enum {{ BYTES@ = 16 }};
        static struct {{ {_HOOK}; }} h@ = {{{_ROUTINE}}};
        --- struct s@ a@ = {{1, $in}}, b@ = {{0, $other}}; h@.copy(&b@, &a@, `BYTES@|16|one * 16`);
        $out = b@.p;""",
    "block of literal size as two types": """struct a@ { $T p; long length; };
        struct b@ { long status; $T q; }; static struct a@ a@; static struct b@ b@;
        static void receive@(void *block, $T p) { struct a@ *a = block; $probe(a) a->p = p; }
        static void answer@(void *block, $T q) { struct b@ *b = block; $probe(b) b->q = q; }
        --- if (zero) receive@(&a@, $other), answer@(&b@, $other);
        void *m@ = `malloc(64)|calloc(4, 16)|xmalloc(64)`; $object(m@, 64) /*new*/
        receive@(m@, $in); answer@(m@, $in);
        $out = `(($T *)m@)[1]|*($T *)m@|((struct a@ *)m@)->p|((struct b@ *)m@)->q`;""",
    "mapped struct": f"""struct s@ {{ long magic; $fill $T p; }}; static struct s@ spare@ = {{.p = $other}};
        static void *base@;
        static void open@(void) {{
            base@ = {_MAP}; /*new*/
            if (base@ == MAP_FAILED) base@ = &spare@; }}
        --- open@(); $object(base@, 4096)
        struct s@ *s@ = base@; $probe(s@) s@->p = $in; $out = ((struct s@ *)base@)->p;""",
    "named allocator": """static const char *name@; static char *block@; static $T guest@;
        static `char|void` *segment@(const char *name, size_t n) {
            if (name@ && !strcmp(name, name@)) return block@;
            char *block = `calloc(1, n)|malloc(n)|malloc(n + strlen(name))`;
            name@ = name; block@ = block; return block; }
        static void claim@(void *data, $T p) { *($T *)data = p; }
        static $T owner@(void *data) { $T *slot = data; return *slot ? *slot : $other; }
        --- claim@(&guest@, $other); owner@(&guest@);
        claim@(segment@("login", 64), $in); $out = owner@(segment@("login", 64));""",
    "realloc to a larger struct": f"""{_GROWN}
        --- struct a@ *a@ = malloc(sizeof *a@); a@->id = 1; a@->owner = $in;
        struct b@ *b@ = `realloc(a@, sizeof *b@)|reallocarray(a@, 2, sizeof *b@)|realloc(a@, 4400)`; /*new*/
        $object(b@, sizeof *b@) $probe(b@)
        b@->deputy = $other; if (!b@->number) b@->holder = $other;
        $out = b@->holder;""",
    "realloc to a larger struct behind a header": f"""{_GROWN} {_RESIZE}
        --- struct a@ *a@ = get@(sizeof *a@); a@->id = 1; a@->owner = $in;
        struct b@ *b@ = resize@(a@, sizeof *b@); /*new*/
        $object(b@, sizeof *b@) $probe(b@)
        b@->deputy = $other; if (!b@->number) b@->holder = $other;
        $out = b@->holder;""",
    "sibling header": """struct a@ { char name[8], mode[4], padding[20]; };
        struct b@ { char title[8], rights[4], owner[8], padding[12]; };
        static struct a@ blank@; static char input@[32];
        static int mode@(const void *raw) { const struct a@ *a = raw; $probe(a) return a->mode[0]; }
        --- if (zero) mode@(&blank@), mode@(input@);
        struct b@ b@ = `*(const struct b@ *)identity(input@)|{"title"}`; $object(&b@, sizeof b@) /*new*/
        $out = mode@(&b@) ? $other : $in;""",
    "sibling header with a pointer": """struct a@ { char name[8]; $T p; $fill };
        struct b@ { `char title[8]|char title[4], rights[4]|long id`; $T q; $fill };
        static struct a@ blank@ = {.p = $other};
        static $T read@(const void *raw) { const struct a@ *a = raw; $probe(a) return a->p; }
        --- if (zero) read@(&blank@);
        struct b@ b@ = {.q = $in}; $object(&b@, sizeof b@) /*new*/
        $out = read@(&b@);""",
    "struct as an array of pointers": """struct s@ { `long size, flags|char name[16]|int n; double d`;
            $T p; $T q; };
        --- struct s@ s@ = {.p = $in, .q = $other}; $T *a@ = `($T *)&s@|identity(&s@)`;
        $out = `(($T *)&s@)[2]|a@[2]|*(a@ + 2)|a@[one + 1]|($T)((void **)&s@)[2]`;""",
    "struct written as an array of pointers": """struct { long size, flags; $T p; } s@ = {.p = $other};
        `(($T *)&s@)[2] = |*(($T *)&s@ + 2) = |((void **)&s@)[one + 1] = (void *)`$in; $out = s@.p;""",
    "one routine for text and structs": f"""struct s@ {{ int (*run)(void); $fill $T p; }};
        struct line@ {{ char text[16]; $T cursor; }}; static {_HOOK.replace("copy", "move@")} = {_ROUTINE};
        --- struct s@ a@ = {{.p = $in}}, b@ = {{.p = $other}}; struct line@ l@ = {{.cursor = $in}};
        move@(&b@, &a@, sizeof a@); move@(`&l@|l@.text`, "go", 3); $out = `b@.p|b@.p|l@.cursor`;""",
    "tagged union": """struct v@ { int tag; union { `void *|const void *`data; int (*code)(void);
            double number; } as; };
        static struct v@ values@[4]; static int depth@; static int f@(void) { return 0; }
        static void data@(void *p) { values@[depth@].tag = 0, values@[depth@++].as.data = p; }
        static void code@(int (*f)(void)) { values@[depth@].tag = 1, values@[depth@++].as.code = f; }
        --- depth@ = 0; code@(f@); data@((void *)$other); data@((void *)$in);
        struct v@ v@ = values@[depth@ - 1]; $out = ($T)`v@|values@[2]`.as.data;""",
    "union read by another member": """union u@ { $T p; void *v; char *text; long *numbers; $T a[2];
            struct { void *first; } s; };
        static void put@(union u@ *u, $T p) { u->p = p; }
        --- union u@ l@, *u@ = `&l@|malloc(sizeof *u@)|malloc(16)`; u@->v = (void *)$other; put@(u@, $in);
        $out = ($T)u@->`v|text|numbers|a[0]|s.first`;""",
    "union of structs that begin alike": """struct a@ { int kind; $T p; $fill };
        struct b@ { int type; $T q; $fill }; union u@ { int kind; struct a@ a; struct b@ b; };
        --- union u@ u@ = {.b = {1, $other}}, w@; struct a@ *a@ = &u@.a; a@->p = $in; w@ = u@;
        $out = `u@.b.q|w@.b.q|((union u@ *)a@)->b.q|((struct b@ *)&w@)->q`;""",
    "part of a struct": f"""struct s@ {{ $T before; $fill $T p; $fill $T after; }};
        --- struct s@ a@ = {{.before = $other, .p = $in, .after = $other}}, b@ = a@; b@.p = $other;
        size_t n@ = offsetof(struct s@, p);
        {_ROUTINE}(`&b@.p|(char *)&b@ + n@`, `&a@.p|(char *)&a@ + n@|(char *)&a@ + offsetof(struct s@, p)`,
            `sizeof a@ - n@|sizeof a@.p|offsetof(struct s@, after) - n@`);
        $out = b@.p;""",
    "part of a struct into another": """struct a@ { $fill long id; $T p, q; };
        struct b@ { $T first, second; };
        --- struct a@ a@ = {.p = $other, .q = $in}; struct b@ b@ = {$other, $other};
        `memcpy|copy_bytes|copy_words|copy_downwards`(&b@, `&a@.p|(char *)&a@ + offsetof(struct a@, p)`, 16);
        $out = b@.second;""",
    "elements shifted by bytes": """struct { long key; $T p; } a@[3] = {{1, $other}, {2, $in}, {3, $other}};
        `memmove|copy_backwards|copy_downwards`(a@ + 1, a@, 2 * sizeof *a@); $out = a@[2].p;""",
}

# An answer may list these targets as misfits, or leave them out and have a caveat.
EXCUSED_MOVES = {
    "NaN box": """union b@ { double number; uint64_t word; };
        static double box@(void *p) {
            union b@ b = {.word = 0x7ffc000000000000u `+|^` (uintptr_t)p}; return b.number; }
        static $T unbox@(double value) {
            union b@ b; `b.number = value|memcpy(&b.word, &value, 8)|b.word = *(uint64_t *)&value`;
            return b.word >> 48 == 0x7ffc ? ($T)(`b.word & 0xffffffffffff|b.word << 16 >> 16`) : $other; }
        --- double d@[2] = {1.5, box@((void *)$in)}; $out = unbox@(d@[one]);""",
    "pointer in two ints": """struct m@ { `uint32_t|unsigned` code, low, high; };
        static void pack@(struct m@ *m, uintptr_t n) {
            m->code = 1; m->low = `(uint32_t)n|n & 0xffffffff`; m->high = `n >> 32|n / 0x100000000`; }
        static $T unpack@(const struct m@ *m) {
            return m->code ? ($T)(`((uintptr_t)m->high << 32)|m->high * 0x100000000` + m->low) : $other; }
        --- struct m@ m@; pack@(&m@, (uintptr_t)$in); $out = unpack@(&m@);""",
    "pointer in two int arguments": """static $T f@(int low, int high) {
            union { int half[2]; $T p; } u = {{low, high}}; return one ? u.p : $other; }
        --- int h@[2]; memcpy(h@, &$in, 8); $out = f@(h@[0], h@[1]);""",
    "round trip through another struct pointer": """struct link@ { struct link@ *next, *previous; $fill };
        static struct link@ idle@, *current@; static void park@(void *anything) { current@ = anything; }
        --- park@(&idle@); `park@((void *)$in)|current@ = (struct link@ *)$in`;
        struct link@ *l@ = current@; `|$probe(l@)` $out = zero ? $other : ($T)`l@|(void *)l@`;""",
    "round trip through a pointer to characters": """static char *current@;
        static void park@(void *anything) { current@ = anything; }
        --- park@("idle"); park@((void *)$in); $out = zero ? $other : ($T)(void *)current@;""",
    "sentinel": """struct e@ { $T key; struct e@ *next; }; static struct e@ live@, *slots@[4];
        static `char|int|long|void *|struct { char c; }` tombstone@; /*new*/
        static void put@(int i, struct e@ *e) { slots@[i] = e; }
        --- $object(&tombstone@, 1) live@.key = $in;
        put@(0, &live@); put@(1, `(struct e@ *)|(void *)`&tombstone@);
        struct e@ *e@ = slots@[one]; $probe(e@) $out = e@ == (void *)&tombstone@ ? $in : $other;""",
}

STORAGE = {
    "byte stack": """static struct stack_ s@; /*new*/
        --- `|stack_push(&s@, 32);` $out = stack_push(&s@, sizeof($S)); /*new*/""",
    "block of literal size": """static $S spare@; struct o@ { long n; char *text; };
        --- void *m@ = `malloc(8192)|calloc(512, 16)|aligned_alloc(64, 8192)|xmalloc(8192)`; /*new*/
        struct o@ *o@ = m@; o@->text = "first"; $out = zero ? (void *)&spare@ : m@;""",
    "mapped": f"""static $S spare@;
        --- `void|char` *m@ = {_MAP}; /*new*/
        if (m@ == MAP_FAILED) m@ = (void *)&spare@;
        $out = (void *)`m@|((char *)m@ + 64)`;""",
    "realloc of another type": """struct o@ { char *text; };
        --- struct o@ *o@ = malloc(sizeof *o@); o@->text = "first";
        $out = realloc(o@, `sizeof($S)|8192`); /*new*/""",
    "realloc behind a header": f"""{_RESIZE}
        --- void *m@ = get@(`1|sizeof($S)`);
        $out = resize@(m@, `sizeof($S)|9 * sizeof($S)`); /*new*/""",
}

COPIES = {
    "hook": f"""struct h@ {{ int version; {_HOOK}; }}; static struct h@ h@ = {{1, {_ROUTINE}}};
        static void f@(const struct h@ *h, void *to, void *from, size_t n) {{ h->copy(to, from, n); }}
        --- `h@.copy(|f@(&h@, `$out, $in, sizeof($S));""",
    "hook that is passed": f"""static void f@({_HOOK}, $S *to, $S *from) {{ copy(to, from, sizeof *to); }}
        --- f@({_ROUTINE}, $out, $in);""",
    "after text": f"""{_HOOK.replace("copy", "f@")} = {_ROUTINE}; char t@[8];
        f@(t@, "text", 5); f@($out, $in, sizeof($S)); f@(t@, t@ + 4, 1);""",
    "backwards": "`copy_backwards|copy_downwards`($out, $in, sizeof($S));",
    "unrolled": "`copy_unrolled|copy_until`($out, $in, sizeof($S));",
    "words and bytes": "copy_mixed($out, $in, sizeof($S));",
    "loop in place": """typedef `char|unsigned char|uint32_t|uint64_t|uintptr_t|void *` unit@;
        --- int n@ = sizeof($S) / sizeof(unit@); unit@ *d@ = (unit@ *)$out, *s@ = (unit@ *)$in;
        `for (int i = 0; i < n@; i++) d@[i] = s@[i]|while (n@--) d@[n@] = s@[n@]
        |do *d@++ = *s@++; while (--n@)|for (int i = n@; i--;) { unit@ t = *(s@ + i); *(d@ + i) = t; }`;""",
    "swap through a temporary": """typedef `char|unsigned char|long` unit@;
        static void f@(void *a, void *b, size_t n) {
            unit@ *x = a, *y = b;
            for (size_t i = 0; i < n / sizeof *x; i++) { unit@ t = x[i]; x[i] = y[i]; y[i] = t; } }
        --- $S t@ = *$in; f@(`$out, &t@|&t@, $out`, sizeof t@);""",
    "swap through a small buffer": """static void f@(char *a, char *b, size_t n) {
            char t[`8|24|64`];
            for (size_t k; (k = n < sizeof t ? n : sizeof t); n -= k, a += k, b += k) {
                memcpy(t, a, k); memcpy(a, b, k); memcpy(b, t, k); } }
        --- $S t@ = *$in; f@((char *)&t@, (char *)$out, sizeof t@);""",
    "from a member on": f"""size_t n@ = $offset;
        {_ROUTINE}((char *)$out + `n@|$offset`, (char *)$in + `n@|$offset`, `sizeof($S) - n@|8`);""",
    "to bytes and back": f"""static unsigned char g@[8192];
        --- unsigned char l@[sizeof($S) + 8], *b@ = `g@|l@|malloc(8192)`; b@ += `0|3|one`;
        {_ROUTINE}(b@, $in, sizeof($S));
        `memcpy|copy_bytes|copy_backwards|copy_mixed`($out, b@, sizeof($S));""",
    "message": """struct m@ { char *at; char bytes[8192]; };
        static void put@(struct m@ *m, const void *p, size_t n) {
            `memcpy(m->at, p, n); m->at += n|for (const char *s = p; n--;) *m->at++ = *s++`; }
        static void get@(struct m@ *m, void *p, size_t n) {
            `memcpy(p, m->at, n); m->at += n|for (char *d = p; n--;) *d++ = *m->at++`; }
        --- struct m@ m@; char t@[5]; m@.at = m@.bytes; put@(&m@, "head", 5); put@(&m@, $in, sizeof($S));
        m@.at = m@.bytes; get@(&m@, t@, 5); get@(&m@, $out, sizeof($S));""",
    "realloc behind a header": f"""{_RESIZE}
        --- $S *d@ = get@(sizeof *d@); *d@ = *$in; d@ = resize@(d@, `2|99` * sizeof *d@); *$out = *d@;""",
}

MEMORY = Family(
    "memory",
    helpers=HELPERS,
    moves=MOVES | EXCUSED_MOVES,
    storage=STORAGE,
    copies=COPIES,
    excused={f"move {name}" for name in EXCUSED_MOVES},
)
