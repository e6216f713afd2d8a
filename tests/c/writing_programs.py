"""Writes random C programs that say, when run, which line changed which watched bytes."""

import itertools
import random
import re

# The analysis does not define TRACE, so it sees nothing of the recording.
PRELUDE = r"""#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>
#ifdef TRACE
static struct { int id; unsigned char *at, was[4096]; size_t size; } watched[200];
static int watches;
static void watch(int id, void *at, size_t size) {
    watched[watches].id = id, watched[watches].at = at, watched[watches].size = size;
    memcpy(watched[watches++].was, at, size);
}
static void check(int line) {
    for (int i = 0; i < watches; i++)
        if (memcmp(watched[i].was, watched[i].at, watched[i].size)) {
            printf("%d %d\n", watched[i].id, line);
            memcpy(watched[i].was, watched[i].at, watched[i].size);
        }
}
#define WATCH(id, x) watch(id, &(x), sizeof(x))
#define CHECK check(__LINE__)
#else
#define WATCH(id, x)
#define CHECK
#endif
static int zero, one = 1, ends[2];
static char noise[4096];
static char *refill(void) { for (int i = 0; i < 4096; i++) noise[i] = rand() | 1; return noise; }
static int input(size_t size) { pipe(ends); write(ends[1], refill(), size); close(ends[1]); return ends[0]; }
static void *same(void *p) { return p; }
static void *carve(size_t size) { static char pool[1 << 16], *next = pool;
    next += size + 15 & ~15; return next - (size + 15 & ~15); }
"""
SCALARS = ["int", "char", "short", "long", "double", "int *"]
# $x is the lvalue, $T its type, $v a new value, and what stands before --- goes above `main`.
WRITES = [
    "$x = $v;",
    "{ $T *p = &$x; *p = $v; }",
    "{ $T *p = &$x, **q = &p; (*q)[zero] = $v; }",
    "{ $T *p = same(&$x); *p = $v; }",
    "{ uintptr_t n = (uintptr_t)&$x; *($T *)n = $v; }",
    "static void set@($T *p) { *p = $v; CHECK; } --- set@(&$x);",
    "static void set@(void *p) { *($T *)p = $v; CHECK; } --- { void (*f)(void *) = set@; f(&$x); }",
    "#define SET@(a) ((a) = $v)\n--- SET@($x);",
    "memset(&$x, rand(), sizeof $x);",
    "memset(&$x, rand(), one * sizeof $x);",
    "{ $T t = $v; memcpy(&$x, &t, sizeof t); }",
    "{ void *(*f)(void *, int, size_t) = memset; f(&$x, rand(), sizeof $x); }",
    "read(input(sizeof $x), &$x, sizeof $x);",
    "{ struct iovec io = {&$x, sizeof $x}; readv(input(sizeof $x), &io, 1); }",
    "for (size_t i = 0; i < sizeof $x; i++) ((unsigned char *)&$x)[i] ^= 85;",
    "((char *)&$x)[sizeof $x - 1]++;",
]
INTEGER_WRITES = [
    "$x++;",
    "$x += 3;",
    "__atomic_fetch_add(&$x, 1, 0);",
    "{ $T t = $v; __atomic_store(&$x, &t, 0); }",
]
OWN_WRITES = {
    "int": ['sscanf("12345", "%d", &$x);'],
    "text": ['snprintf($x, sizeof $x, "%d", rand());', 'strcpy($x, "hello");'],
}
STORAGE = [
    "static $T g@; --- $T *$p = &g@;",
    "$T l@ = {0}, *$p = &l@;",
    "static $T a@[3]; --- $T *$p = a@ + one;",
    "$T *$p = calloc(1, sizeof *$p);",
    "$T *$p = calloc(3, sizeof *$p); $p += 2;",
    "$T *$p = same(calloc(1, 2000 * one));",
    "$T *$p = carve(sizeof *$p);",
]


def generate(seed):
    return Writer(random.Random(seed)).program()


class Writer:
    def __init__(self, rng):
        self.rng = rng
        self.numbers = itertools.count(1)
        self.top, self.body = [], []
        self.members = {}  # of each struct: (name, type, length)
        self.declared = {}  # by member: the marker on its declaration

    def program(self):
        rng = self.rng
        structs = [self.struct(depth=2) for _ in range(2)]
        roots = [root for _ in range(3) for root in self.storage(rng.choice(structs))]
        for _ in range(12):
            self.watch(self.lvalue(*rng.choice(roots))[0])
        for _ in range(40):
            self.write(*self.lvalue(*rng.choice(roots)))
        return "\n".join([PRELUDE, *self.top, "int main(void) {", *self.body, "}\n"])

    def add(self, piece, **values):
        piece = re.sub(
            r"\$(\w)", lambda match: values[match[1]], piece.replace("@", f"_{next(self.numbers)}")
        )
        top, _, body = piece.rpartition("---")
        self.top += [top] * bool(top)
        self.body.append(body)

    def struct(self, depth):
        rng, members, lines = self.rng, [], []
        keyword = rng.choice(["struct"] * 3 + ["union"] * (depth < 2))
        for _ in range(rng.randint(2, 4)):
            name = f"m{next(self.numbers)}"
            type_ = self.struct(depth - 1) if depth and rng.random() < 0.3 else rng.choice(SCALARS)
            length = rng.choice([0, 0, 8 if type_ == "char" else 2])
            members.append((name, type_, length))
            self.declared[name] = next(self.numbers)
            lines.append(f"{type_} /*?{self.declared[name]}*/{name}{f'[{length}]' * bool(length)};")
        name = f"{keyword} s{next(self.numbers)}"
        self.top.append(f"{name} {{ {' '.join(lines)} }};")
        self.members[name] = members
        return name

    def storage(self, struct):
        """Several ways to spell one object."""
        pointer, other = (f"p{next(self.numbers)}" for _ in range(2))
        self.add(self.rng.choice(STORAGE), T=struct, p=pointer)
        named = re.findall(r"&([gl]_\d+)", self.body[-1])
        self.add(f"$T *{other} = {self.rng.choice(['$p', 'same($p)'])};", T=struct, p=pointer)
        return [(text, struct) for text in (f"(*{pointer})", f"{other}[0]", *named)]

    def lvalue(self, text, type_):
        rng = self.rng
        while type_ in self.members and rng.random() < 0.85:
            name, type_, length = rng.choice(self.members[type_])
            text = re.sub(r"^\(\*(\w+)\)\.", r"\1->", f"{text}.{name}")
            if length and type_ == "char" and rng.random() < 0.5:
                return text, "text"
            text += rng.choice(["[0]", "[1]", "[one]"]) * bool(length)
        return text, type_

    def watch(self, text):
        number = next(self.numbers)
        anchor = re.search(r"(\w+|\]|\*\w+\))$", text)
        self.body.append(f"(void)&{text[: anchor.start()]}/*?{number}*/{anchor[0]}; WATCH({number}, {text});")
        if anchor[0] in self.declared:
            self.body.append(f"WATCH({self.declared[anchor[0]]}, {text});")

    def write(self, text, type_):
        ways = OWN_WRITES.get(type_, []) + WRITES * (type_ != "text")
        ways += INTEGER_WRITES * (type_ in ("int", "char", "short", "long"))
        alias = f"T{next(self.numbers)}"
        self.top += [f"typedef {type_} {alias};"] * (type_ != "text")
        value = f"*({alias} *)refill()" if type_ in self.members else f"({alias})(long)rand()"
        self.add(f"{self.rng.choice(ways)} CHECK;", x=text, T=alias, v=value)
