"""Writes programs in which every function is called in many ways, and which print what their pointers hold.

They mix constructors, setters, flags, tables, callbacks, out-parameters and recursion. Each call has a line
of its own, so a block is known by the lines of the calls that led to it.
"""

import random

PRELUDE = """\
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#ifdef TRACE
static int lines[400], depth, printed;
#define AT(...) (lines[depth++] = __LINE__, ({ __auto_type result = (__VA_ARGS__); depth--; result; }))
#define SEE(n, p) (printed++ < 40000 && printf("probe %d %p\\n", n, (void *)(p)))
#define NAMED(x) printf("object %p %d\\n", (void *)&x, x##_line)
static void *traced(void *block) {
    printf("object %p", block);
    for (int i = 0; i < depth; i++) printf(" %d", lines[i]);
    return puts(""), block;
}
#define malloc(size) traced(malloc(size))
#else
#define AT(...) __VA_ARGS__
#define SEE(n, p) 0
#define NAMED(x) 0
#endif
#define INT(x) static int x; enum { x##_line = __LINE__ };
struct box;
typedef int (*callback)(void *);
struct job { callback run; void *data; };
struct box { int *value, *other; struct box *next; int *slots[3]; struct job job; callback tick; };
static unsigned state = 1;
static int coin(void) { return (state = state * 1103515245 + 12345) >> 16 & 1; }
static int idle(void *data) { return 0; }
"""
INTS = [f"n{each}" for each in range(8)]
PARAMETERS = "struct box *b, int *p, int **out, int flag, int fuel"


class Writer:
    def __init__(self, seed):
        self.rng = random.Random(f"calls {seed}")
        self.lines = PRELUDE.splitlines()
        self.probes = 0
        self.functions = [self.rng.choice(("int *", "struct box *")) for _ in range(self.rng.randint(3, 7))]
        self.callbacks = [f"on{each}" for each in range(3)]
        self.index = 0

    def pick(self, *choices):
        return self.rng.choice(choices)

    def slot(self):
        return self.pick("0", "1", "2", "flag", "flag", "coin()")

    def box(self):
        return self.pick("b", "b", "c", "c", "c", "b->next", "c->next", "kept", "spare")

    def place(self):
        return self.pick(
            *("q", "q", "lent", "lent", "*out", "*out", "*at", "first", "second", "own", "pair.value"),
            *(f"{self.box()}->{each}" for each in ("value", "value", "value", "other")),
            f"{self.box()}->slots[{self.slot()}]",
            f"table[{self.slot()}]",
        )

    def value(self):
        kind = self.rng.random()
        if kind < 0.08:
            return f"({self.condition()} ? {self.value()} : {self.value()})"
        return f"&{self.pick(*INTS)}" if kind < 0.35 else "p" if kind < 0.6 else self.place()

    def condition(self):
        return self.pick("coin()", "coin()", "flag", "!flag", "flag == 2", "flag & 1", "flag > 0 && coin()")

    def call(self, index):
        name = f"f{index}"
        if self.rng.random() < 0.2:
            alike = [each for each, type_ in enumerate(self.functions) if type_ == self.functions[index]]
            name = f"(coin() ? {name} : f{self.pick(*alike)})"
        out = self.pick("&lent", "&lent", "out", "&first", f"&{self.box()}->value", "&pair.value", "at")
        flag = self.pick("0", "1", "2", "flag", "flag", "coin()")
        return f"AT({name}({self.box()}, {self.value()}, {out}, {flag}, fuel - 1))"

    def probe(self, expression):
        self.probes += 1
        head, arrow, name = expression.rpartition("->")
        if "[" in expression or "*" in expression or "." in expression or self.rng.random() < 0.5:
            type_ = "struct box *" if name in ("b", "c", "next", "kept", "spare") else "void *"
            return f"{{ {type_}/*?{self.probes}*/seen = {expression}; SEE({self.probes}, seen); }}"
        return f"(void){head}{arrow}/*?{self.probes}*/{name}; SEE({self.probes}, {expression});"

    def statement(self, depth):
        kind, add = self.rng.random(), self.lines.append
        if kind < 0.24:
            add(f"{self.place()} = {self.value()};")
        elif kind < 0.44:
            add(self.probe(self.place() if self.rng.random() < 0.8 else self.box()))
        elif kind < 0.60:
            later = range(self.index + 1, len(self.functions))
            index = self.pick(*(later if later and self.rng.random() < 0.85 else range(len(self.functions))))
            to = (
                self.pick("q", "lent", "first")
                if self.functions[index] == "int *"
                else self.pick("c", "kept")
            )
            add(f"if (fuel > 0) {to} = {self.call(index)};")
        elif kind < 0.70 and depth:
            add(self.pick(*[f"if ({self.condition()}) {{"] * 3, "for (int i = coin(); i < 2; i++) {"))
            self.block(self.rng.randint(1, 3), depth - 1)
            add("}")
        else:
            add(self.idiom())

    def idiom(self):
        box, value, run = self.box(), self.value(), self.pick(*self.callbacks)
        return self.pick(
            f"c = AT(make({value}));",
            f"c = AT(make({value}));",
            f"c = AT(wrap({value}));",
            f"{self.pick('c', 'kept', 'b->next', 'c->next')} = {box};",
            "q = AT(new_int());",
            f"AT({self.pick('renew', 'extend')}({box}));",
            f"AT(give({self.pick('&lent', 'out', '&c->other')}));",
            f"AT(set({box}, {value}, {self.pick('0', '1', '2', 'flag')}));",
            f"q = AT(get({box}, {self.pick('0', '1', '2', 'flag')}));",
            f"AT(enlist({box}, {run}, {value}));",
            f"{{ struct box *to = {box}; to->job.run = {run}; to->job.data = {value}; }}",
            f"jobs[{self.pick('0', '1')}] = (struct job){{{run}, {value}}};",
            f"{{ struct job *job = {self.pick(f'&{box}->job', '&jobs[coin()]')}; AT(job->run(job->data)); }}",
            f"AT(apply({run}, {value}));",
            self.pick(f"{box}->tick = tick{self.pick(0, 1)};", f"AT(arm({box}, tick{self.pick(0, 1)}));"),
            f"AT({box}->tick({self.pick(box, box, self.box())}));",
            self.pick(f"c->job.run = {run};", f"c->job.data = {value};", "jobs[0] = c->job;", "", "", ""),
            self.pick(f"pair = *{box};", "*c = pair;", f"memmove(c, {box}, sizeof *c);"),
            f"at = {self.pick('&lent', '&second', 'out', '&c->value', '&table[1]')};",
        )

    def block(self, count, depth):
        for _ in range(count):
            self.statement(depth)

    def body(self, count):
        self.lines += [
            f"static int *own = &{self.pick(*INTS)};",
            f"int *q = &{self.pick(*INTS)}, *lent = &{self.pick(*INTS)}, **at = &lent;",
            "struct box *c = b, pair = *spare;",
        ]
        self.block(count, 2)

    def write(self):
        pick, lines = self.pick, self.lines
        lines += [f"INT({each})" for each in INTS]
        lines += [
            "static int *first = &n0, *second = &n1, *table[3] = {&n2, &n3, &n4};",
            "static struct job jobs[2] = {{idle, &n0}, {idle, &n1}};",
            "static struct box *kept, *spare;",
            "static int *new_int(void) { return AT(malloc(sizeof(int))); }",
            "static int fill(int **out) { return !(*out = AT(new_int())); }",
            "static int give(int **out) { return AT(fill(out)); }",
            "static struct box *make(int *value) {",
            "struct box *made = AT(malloc(sizeof *made));",
            "made->other = AT(new_int());",
            "made->value = made->slots[0] = made->slots[1] = made->slots[2] = value, made->next = made;",
            "made->tick = made->job.run = idle, made->job.data = value;",
            "return made; }",
            "static struct box *wrap(int *value) { return AT(make(value)); }",
            "static int set(struct box *b, int *p, int n) {",
            "if (n == 2) b->value = p; else b->slots[n] = p; return 0; }",
            "static int *get(struct box *b, int n) { return n == 2 ? b->value : b->slots[n]; }",
            "static int enlist(struct box *b, callback run, void *data) {",
            "b->job.run = run; b->job.data = data; return 0; }",
            "static int renew(struct box *b) { int *made = AT(new_int());",
            "b->other = coin() ? made : b->other; return 0; }",
            "static int extend(struct box *b) { struct box *made = AT(make(b->value));",
            "b->next = made; return 0; }",
            "static int arm(struct box *b, callback tick) { b->tick = tick; return 0; }",
            *(f"static int tick{n}(void *data) {{ {self.probe('data')} return 0; }}" for n in range(2)),
            "static int apply(callback run, void *data) { return AT(run(data)); }",
        ]
        for name in self.callbacks:
            lines.append(f"static int {name}(void *data) {{ {self.probe('data')}")
            lines.append(pick("return 0; }", "second = data; return 0; }"))
        lines += [f"static {type_}f{index}({PARAMETERS});" for index, type_ in enumerate(self.functions)]
        for index, type_ in enumerate(self.functions):
            self.index = index
            lines.append(f"static {type_}f{self.index}({PARAMETERS}) {{")
            self.body(self.rng.randint(2, 9))
            lines.append(f"return {self.value() if type_ == 'int *' else self.box()}; }}")
        self.index = -1
        lines += ["int main(void) {", *(f"NAMED({each});" for each in INTS), "spare = AT(make(&n5));"]
        lines += ["kept = AT(make(&n6));", "struct box *b = AT(make(&n7));"]
        lines.append("int *p = &n0, *result = p, **out = &result, flag = coin(), fuel = 4;")
        self.body(self.rng.randint(12, 30))
        lines.append("return 0; }")
        return "\n".join(lines) + "\n"


def generate(seed):
    return Writer(seed).write()
