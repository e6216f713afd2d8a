"""Runs `pointsto` in this process, on files in the current folder."""

import json
from pathlib import Path
from typing import NamedTuple

from pointsto_server.cli.main import run

PROJECT = {
    "list.h": """\
struct node { int *value; struct node *next; };
struct node *push(struct node *list, int *value);
""",
    "list.c": """\
#include <stdlib.h>
#include "list.h"
struct node *push(struct node *list, int *value) {
    struct node *node = malloc(sizeof *node);
    node->value = value;
    node->next = list;
    return node;
}
""",
    "main.c": """\
#include "list.h"
int x, y;
static void first(void) {}
static void second(void) {}
int main(int argc, char **argv) {
    int local, *none = 0;
    int *either = argc ? &x : &local;
    int *other = &y;
    struct node *list = push(0, either);
    int *loaded = list->value;
    void (*run)(void) = argc ? first : second;
    run();
    return *loaded + *other;
}
""",
}


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    @property
    def lines(self):
        """With the padding of tables removed."""
        return [" ".join(line.split()) for line in self.out.splitlines() if line]

    @property
    def refusal(self):
        """The one line that bad usage gets."""
        assert (self.status, self.out) == (2, "")
        (line,) = self.err.splitlines()
        assert line.startswith("pointsto: ")
        return line.removeprefix("pointsto: ")


def pointsto(capsys, *arguments):
    return Outcome(run(arguments), *capsys.readouterr())


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text, encoding="utf-8", newline="")


def at(name, text):
    """The position of the `^` in the first occurrence of the text."""
    source = Path(name).read_text(encoding="utf-8")
    offset = source.index(text.replace("^", "")) + text.index("^")
    line = source.count("\n", 0, offset) + 1
    return f"{name}:{line}:{offset - source.rfind(chr(10), 0, offset)}"


def names(answer):
    return sorted(target["name"] for target in answer["targets"])
