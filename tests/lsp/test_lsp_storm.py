"""Random edits, hovers, cancellations and file changes end with the answers of a fresh start.

POINTSTO_STORM_STEPS=5000 runs the storm at length, and `pytest -s` shows its memory.
"""

import asyncio
import os
import random
import re
from collections.abc import Callable
from typing import Any

import pytest
from lsp_editor import PATIENCE_SECONDS, Editor, position_at
from lsp_processes import resident_mib
from lsprotocol import types
from pygls.exceptions import JsonRpcRequestCancelled

STORM_STEPS = int(os.environ.get("POINTSTO_STORM_STEPS", "200"))
MOST_GROWTH_MIB = 10

HEADER = """\
#include <stdlib.h>
struct node { struct node *next; int *value; };
extern int x, y, z, *p, *q, *r, **pp, **qq;
extern struct node n, *a, *b;
extern void (*hook)(int *, int *);
void one(int *, int *), two(int *, int *), three(int *, int *);
#define CHOSEN %s
"""
MAIN = """\
#include "shared.h"
int x, y, z, *p, *q, *r, **pp, **qq;
struct node n, *a, *b;
void (*hook)(int *, int *);
int main(void) {
    one(&x, &y);
}
"""
STATEMENTS = [
    *("p = &x;", "q = &y;", "r = &CHOSEN;", "p = q;", "q = r;", "r = p;", "pp = &p;", "qq = &q;", "pp = qq;"),
    *(
        "*pp = r;",
        "r = *qq;",
        "*qq = &z;",
        "a = &n;",
        "b = malloc(sizeof *b);",
        "a->next = b;",
        "a = a->next;",
    ),
    *("b->value = p;", "q = a->value;", "hook = two;", "hook = three;", "hook(p, q);", "two(r, r);"),
    *("*p = 1; *q = 2; x = *p;", "/* 😀 */", "\f"),
]
TYPOS = ["{", "}", "(", ";", '"', "/*", "*", "\n", "#if 0\n", "😀"]
BUFFERS = ["main.c", "one.c", "two.c"]
POINTER = re.compile(r"\b(?:p|q|r|pp|qq|a|b|hook|next|value|left|right)\b")


def module(name: str, body: str = "") -> str:
    aliasing = "*left = 1; *right = 2; z = *left;"
    return f'#include "shared.h"\nvoid {name}(int *left, int *right) {{\n    {aliasing}\n{body}}}\n'


class Storm:
    def __init__(self, editor: Editor, seed: int) -> None:
        self.editor = editor
        self.random = random.Random(seed)
        self.replies: list[asyncio.Future[Any]] = []

    async def start(self) -> None:
        files = {"shared.h": HEADER % "x", "main.c": MAIN, "one.c": module("one"), "two.c": module("two")}
        await self.editor.start(files)
        for name in BUFFERS:
            self.editor.open(name)

    async def edit(self) -> None:
        name = self.random.choice(BUFFERS)
        text = self.editor.texts[name]
        added = list(re.finditer(r"(?m)^\t.*\n", text))
        if self.random.random() < len(added) / 16:
            self.editor.splice(name, *self.random.choice(added).span(), "")
        else:
            offset = self.random.choice([*(line.start() for line in added), text.rindex("}")])
            self.editor.splice(name, offset, offset, f"\t{self.random.choice(STATEMENTS)}\n")

    async def typo(self) -> None:
        name, typo = self.random.choice(BUFFERS), self.random.choice(TYPOS)
        offset = self.random.randrange(len(self.editor.texts[name]))
        self.editor.splice(name, offset, offset, typo)
        await self.random.choice([self.hover, self.settle])()
        self.editor.splice(name, offset, offset + len(typo), "")

    async def hover(self) -> None:
        name = self.random.choice(BUFFERS)
        text = self.editor.texts[name]
        offset = self.random.choice([word.start() for word in POINTER.finditer(text)])
        self.send(
            types.TEXT_DOCUMENT_HOVER,
            types.HoverParams(self.editor.document(name), position_at(text, offset)),
        )

    async def solve(self) -> None:
        self.send(types.WORKSPACE_EXECUTE_COMMAND, types.ExecuteCommandParams("pointsto.solveFully"))

    async def cancel(self) -> None:
        self.editor.client.cancel_request(types.CancelParams(f"storm-{len(self.replies) - 1}"))

    async def change_file(self) -> None:
        if self.random.random() < 0.4:
            self.editor.change_on_disk("shared.h", HEADER % self.random.choice("xyz"))
        elif (self.editor.root / "three.c").exists() and self.random.random() < 0.5:
            self.editor.change_on_disk("three.c", None)
        else:
            self.editor.change_on_disk("three.c", module("three", self.random.choice(STATEMENTS)))

    async def reopen(self) -> None:
        name = self.random.choice(BUFFERS)
        text = self.editor.texts[name]
        self.editor.close(name)
        self.editor.open(name, text)

    async def settle(self) -> None:
        await self.editor.idle()

    def send(self, method: str, params: object) -> None:
        reply = self.editor.client.protocol.send_request(method, params, msg_id=f"storm-{len(self.replies)}")
        self.replies.append(asyncio.wrap_future(reply))


async def everything(editor: Editor) -> dict[object, object]:
    """Each buffer's warnings, and the targets of every pointer in it."""
    found: dict[object, object] = {}
    for name in BUFFERS:
        text = editor.texts[name]
        found[name] = await editor.warnings(name)
        for word in POINTER.finditer(text):
            params = types.HoverParams(editor.document(name), position_at(text, word.start()))
            answer = await editor.request("pointsto/targets", params)
            targets = answer and sorted(
                (t["name"], t["file"], t["line"], t["column"]) for t in answer["targets"]
            )
            found[name, word.start(), word[0]] = answer and (answer["complete"], targets)
    return found


async def assert_equal_to_a_fresh_start(editor: Editor, fresh: Editor) -> None:
    await fresh.start()
    for name in BUFFERS:
        fresh.open(name, editor.texts[name])
    expected = await everything(fresh)
    assert any(expected.values())
    assert await everything(editor) == expected


@pytest.mark.parametrize("seed", range(3))
async def test_random_edits_equal_a_fresh_start(new_editor: Callable[[], Editor], seed: int) -> None:
    storm = Storm(new_editor(), seed)
    await storm.start()
    for _ in range(40):
        await storm.random.choice([storm.edit, storm.edit, storm.edit, storm.typo])()
        await storm.settle()
    await assert_equal_to_a_fresh_start(storm.editor, new_editor())


async def test_a_storm_ends_with_the_answers_of_a_fresh_start(new_editor: Callable[[], Editor]) -> None:
    storm = Storm(new_editor(), seed=2021)
    await storm.start()
    weights = {
        storm.edit: 8,
        storm.typo: 2,
        storm.hover: 6,
        storm.solve: 1,
        storm.cancel: 2,
        storm.change_file: 2,
        storm.reopen: 1,
        storm.settle: 2,
    }
    sizes = []
    for _ in range(10):
        for step in storm.random.choices(list(weights), list(weights.values()), k=STORM_STEPS // 10):
            await step()
        await storm.settle()
        sizes.append(resident_mib(storm.editor.process.pid))
    print("MiB after each tenth:", *(f"{size:.1f}" for size in sizes))
    assert max(sizes[5:]) - max(sizes[:5]) < MOST_GROWTH_MIB
    replies = await asyncio.wait_for(asyncio.gather(*storm.replies, return_exceptions=True), PATIENCE_SECONDS)
    failures = [reply for reply in replies if isinstance(reply, Exception)]
    assert [failure for failure in failures if not isinstance(failure, JsonRpcRequestCancelled)] == []
    await assert_equal_to_a_fresh_start(storm.editor, new_editor())
