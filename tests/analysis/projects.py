"""A small project of several files, random edits of it, and every answer about it."""

import re

import msgspec

from pointsto_server import analysis
from pointsto_server.analysis import Settings, View, Workspace

FILES = {
    "types.h": """\
#ifndef TYPES_H
#define TYPES_H
#define PICK(a, b) (a)
#define SLOTS 2
enum side { LEFT, RIGHT };
typedef struct node { int *value; struct node *next; int *spare[SLOTS]; } node;
typedef int *(*getter)(node *);
extern int x, y, z;
static int *last_seen;
static inline int *remember(int *p) { last_seen = p; return last_seen; }
static inline int *value_of(node *n) { return remember(n->value); }
node *push(node *list, int *value);
#endif
""",
    "list.c": """\
#include "types.h"
void *malloc(unsigned long);
int x, y, z;
static int *fallback = &z;
node *push(node *list, int *value) {
    node *fresh = malloc(sizeof *fresh);
    fresh->value = PICK(value, fallback);
    fresh->next = list;
    return fresh;
}

int *second(node *list) {
    int *found = list->next ? value_of(list->next) : fallback;
    return found;
}
""",
    "main.c": """\
#include "types.h"
#define DEFINE(name, to) static int *name(node *n) { return to; }
int *second(node *list);
struct pair { int *first, *other; };
static struct pair both = {&x, &y};

DEFINE(constant, &z)

static getter getters[] = {second, constant};

static void swap(int **a, int **b) {
    int *kept = *a;
    *a = *b;
    *b = kept;
}

/* Chooses a side. */
static int *choose(enum side side) {
    int *chosen = both.first;
#if SLOTS > 1
    if (side == RIGHT) {
        chosen = both.other;
    }
#else
    chosen = 0;
#endif
    return chosen;
}

int main(int argc, char **argv) {
    int local, *p = &x, *q = &local;
    node *list = push(push(0, p), choose(LEFT));
    swap(&p, &q);
    list->spare[1] = q;
    int *got = getters[argc](list);
    int *spare = list->spare[0];
    return *got + *spare;
}
""",
}

_LINES = [
    "p = &y;",
    "chosen = remember(&z);",
    "found = value_of(list);",
    "struct pair { int *other, *first; } mine = {&x, &z}; int *inner = mine.first;",
    "int *added = &x;",
    "static int *extra(void) { return &y; }",
    "static int x;",
    "typedef int *both;",
    "struct late { int *one; };",
    "#define SLOTS 1",
    "#undef PICK",
    "#define first other",
    '#include "types.h"',
    '#include "later.h"',
    "#if 0",
    "#endif",
    "if (x) {",
    "}",
    "/*",
    "*/",
    "// note",
    "",
]
_WORDS = [
    "x",
    "y",
    "z",
    "b",
    "first",
    "other",
    "next",
    "value",
    "static",
    "int",
    "*",
    "(",
    ")",
    ";",
    ",",
    " ",
    "",
]
_TOKEN = re.compile(r"\w+|\S")


def mutated(text, rng):
    lines = text.split("\n")
    at = rng.randrange(len(lines))
    kind = rng.randrange(6)
    if kind < 2:
        lines.insert(at, rng.choice(["", "    "]) + rng.choice(_LINES))
    elif kind == 2:
        del lines[at : at + rng.choice([1, 1, 5])]
    elif kind == 3:
        lines.insert(rng.randrange(len(lines)), lines.pop(at))
    elif tokens := list(_TOKEN.finditer(text)):
        start, end = rng.choice(tokens).span()
        return text[:start] + rng.choice(_WORDS) + text[rng.choice([start, end]) :]
    return "\n".join(lines)


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def opened(folder, **settings):
    return Workspace(str(folder), Settings(**{"use_cache": False, **settings})).run()


def answers(workspace):
    """For every pointer that is declared in a unit, its targets with their places."""
    view = View(workspace)
    return {
        (each.span.start, each.expression): (
            sorted(
                (target.kind, target.name, f"{target.span} {target.members}")
                for target in each.targets + each.misfits
            ),
            each.complete,
            each.caveat,
            each.why_empty,
        )
        for path in workspace.indexer.modules
        for each in analysis.declarations(view, path, 0, 1 << 30)
    }


def targets(workspace, name):
    """Of the one pointer that is declared with that name."""
    ((found, *_),) = [value for (_, each), value in answers(workspace).items() if each == name]
    return {target for _, target, _ in found}


def facts(workspace):
    encoded = {path: msgspec.msgpack.encode(each.unit) for path, each in workspace.indexer.modules.items()}
    return {path: msgspec.msgpack.decode(unit) for path, unit in encoded.items()}
