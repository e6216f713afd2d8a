"""Writes random C programs that say, when run, which values reached, and were read or freed on, each line."""

import itertools
import random
import re

import writing_programs

# The analysis does not define TRACE. With it, each NULL and what each object holds is a line's number.
PRELUDE = r"""#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#ifdef TRACE
static int site;
#define NIL (void *)__LINE__
#define IS(p) ((uintptr_t)(p) > 4096)
#define TAG(p) ({ int *tagged = (p); *tagged = __LINE__; tagged; })
#define AT site = __LINE__
static void look(int line, int *p) { printf(IS(p) ? "value %d %d\n" : "null %d %d\n",
    line, IS(p) ? *p : (int)(long)p); }
static void recorded(void *p) { if (IS(p)) printf("free %d %d\n", site, *(int *)p); }
#define free recorded
#else
#define NIL NULL
#define IS(p) (p)
#define TAG(p) (p)
#define AT
static void look(int line, int *p) { (void)p; }
#endif
#define COIN (rand() & 64)
struct box { int *a; long n; int *b, *row[2]; };
static int one = 1, *g1, *g2;
static struct box kept, *current = &kept;
static int *same(int *p) { return p; }
static int *twice(int *p) { return same(same(p)); }
static int *deep(int *p, int n) { return n ? deep(p, n - 1) : p; }
static void put(int **to, int *p) { *to = p; }
static void hand(int **to, int *p) { put(to, p); }
static int *get(int **from) { return *from; }
static int *member(struct box *box) { return box->b; }
static void clear(struct box *box) { box->a = NIL; }
static struct box flip(struct box box) { int *a = box.a; box.a = box.b; box.b = a; return box; }
static int *nth(int n, ...) { va_list list; va_start(list, n); return va_arg(list, int *); }
static void copy(void *to, void *from, size_t n) { char *d = to, *s = from; while (n--) *d++ = *s++; }
static int *make(void) { return malloc(sizeof(int)); }
static struct box *box_new(int *p) { struct box *box = calloc(1, sizeof *box); box->a = p; return box; }
static int fetch(int **out, int *p) {
    if (out) *out = NIL;
    if (!IS(p)) return -1;
    if (out) *out = p;
    return 0;
}
static int relay(int **out, int *p) { return COIN ? fetch(out, p) : 0; }
static void drop(int *p) { free(p); }
static void drop_at(int **p) { drop(*p); }
"""
# $x is assigned to, $y and $z are read, $b and $c are structs, and `{}` is a block of other statements.
SOURCES = ["$x = TAG(/*?@*/&o@);", "$x = TAG(/*?@*/malloc(4));", "$x = TAG(/*?@*/make());"]
STATEMENTS = [
    *SOURCES * 3,
    *["$x = NIL;", "put(&$x, NIL);", "$x = COIN ? NIL : $y;", "clear(&$b);", "memset(&$b, 0, sizeof $b);"],
    *[
        "$x = $y;",
        "$x = same($y);",
        "$x = twice($y);",
        "$x = deep($y, 2);",
        "$x = get(&$y);",
        "$x = nth(1, $y);",
    ],
    *[
        "put(&$x, $y);",
        "hand(&$x, $y);",
        "$x = COIN ? $y : $z;",
        "$x = IS($y) ? $y : $z;",
        "$x = member(&$b);",
    ],
    *["memmove(&$x, &$y, sizeof(int *));", "copy(&$x, &$y, sizeof(int *));", "$x = (int *)(uintptr_t)$y;"],
    *["{ int *(*f)(int *) = same; $x = f($y); }", "{ int **to = &$x; *to = $y; }"],
    *["$b = $c;", "$b = flip($c);", "memmove(&$b, &$c, sizeof $b);", "copy(&$b, &$c, sizeof $b);"],
    *["current = &$b;", "made = box_new($y);", "i = !i;", "{ struct box new = {.b = $y}; $b = new; }"],
    *["AT; free($y);", "AT; drop($y);", "AT; drop_at(&$y);", "AT; { void (*f)(int *) = drop; f($y); }"],
    *["look(__LINE__, $Y);"] * 8,
    "if (fetch(&$y, $z) == 0)\nlook(__LINE__, $Y);",
    "if (fetch(&$y, $z))\nlook(__LINE__, $Y);",
    "if (!relay(&$y, $z))\nlook(__LINE__, $Y);",
]
BLOCKS = [
    "if (COIN) {} else {}",
    "for (int n = 0; n < 3; n++) {}",
    "if (IS($y)) { {}\nlook(__LINE__, $Y); }",
    "if (IS($y) && COIN) {} else\nlook(__LINE__, $Y);",
    "do { if (!IS($y) || COIN) break; {}\nlook(__LINE__, $Y); } while (0);",
    "if (IS($x = $y)) { {}\nlook(__LINE__, $X); }",
    "switch (rand() % 3) { case 0: {} case 1: {} break; }",
    "do { if ((status = fetch(&$y, $z)) != 0) break; {}\nlook(__LINE__, $Y); } while (0);",
]
_BOXES = ["kept", "own", "(*current)", "(*made)"]
_VARIABLES = ["g1", "g2", "p", "q", "r"]

# $x is the lvalue, and $T its type. SAW records a read of what its pointer points to.
READS = [
    "{ $T v = $x; SAW(&$x); }",
    "{ $T *p = &$x, **q = &p, v = (*q)[zero]; SAW(p); }",
    "{ $T *p = same(&$x), v = *p; SAW(p); }",
    "static $T get@($T *p) { SAW(p); return *p; } --- get@(&$x); SAW(&$x);",
    "static void get@(void *p) { $T v = *($T *)p; SAW(($T *)p); } --- { void (*f)(void *) = get@; f(&$x); }",
    "static void take@($T v) {} --- take@($x); SAW(&$x);",
    "#define GET@(a) (a)\n--- { $T v = GET@($x); SAW(&$x); }",
    "{ $T v; memcpy(&v, &$x, sizeof v); SAW(&$x); }",
    "memcmp(&$x, noise, one * sizeof $x); SAW(&$x);",
    "write(-1, &$x, sizeof $x); SAW(&$x);",
    "{ struct iovec io = {&$x, sizeof $x};\nwritev(-1, &io, 1); SAW(&$x); }",
    "for (size_t i = 0; i < sizeof $x; i++) zero &= ((char *)&$x)[i], SAW((char *)&$x + i);",
]
_SAW = r"""#ifdef TRACE
static void saw(int line, unsigned char *start, size_t size) {
    for (int i = 0; i < watches; i++)
        if (watched[i].at < start + size && start < watched[i].at + watched[i].size)
            printf("%d %d\n", watched[i].id, line);
}
#define SAW(p) saw(__LINE__, (void *)(p), sizeof *(p))
#else
#define SAW(p) 0
#endif"""


def moving(seed):
    rng, numbers, objects = random.Random(seed), itertools.count(1), []
    places = rng.sample(_VARIABLES, 3) + [
        f"{box}.{member}".replace("(*made).", "made->")
        for box in rng.sample(_BOXES, 2)
        for member in rng.sample(["a", "b", "row[i]"], 2)
    ]

    def statement(depth):
        form, number = rng.choice(BLOCKS if depth and rng.random() < 0.25 else STATEMENTS), next(numbers)
        values = {name: rng.choice(places) for name in "xyz"} | {name: rng.choice(_BOXES) for name in "bc"}
        values |= {name.upper(): re.sub(r"(\w+|\])$", rf"/*?{number}*/\1", values[name]) for name in "xy"}
        objects.append(f"o{number}")
        form = re.sub(r"\$(\w)", lambda match: values[match[1]], form.replace("@", str(number)))
        return re.sub(r"\{\}", lambda _: "{\n" + statements(rng.randint(1, 3), depth - 1) + "\n}", form)

    def statements(count, depth):
        return "\n".join(statement(depth) for _ in range(count))

    body = statements(30, 2)
    start = "int i = 0, status, *p = 0, *q = 0, *r = 0;\nstruct box own = {0}, *made = box_new(0);"
    loop = f"for (int round = 0; round < {rng.choice([1, 4])}; round++)" if seed % 2 else ""
    return (
        f"{PRELUDE}static int {', '.join(objects)};\nint main(void) {{\n{start}\n{loop} {{\n{body}\n}}\n}}\n"
    )


def reading(seed):
    return _Reader(random.Random(seed)).program()


class _Reader(writing_programs.Writer):
    def __init__(self, rng):
        super().__init__(rng)
        self.top.append(_SAW)

    def write(self, text, type_):
        if type_ == "text":
            self.add("strnlen($x, sizeof $x); SAW(&$x[0]);", x=text)
            return
        alias = f"T{next(self.numbers)}"
        self.top.append(f"typedef {type_} {alias};")
        self.add(self.rng.choice(READS), x=text, T=alias)
