// Windows with an untrusted folder, no folder, several folders, and C++.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import path from "node:path";
import { after, afterEach, before, test } from "node:test";
import { VSCode } from "./vscode";
import type { Window } from "./window";

const vscode = new VSCode();
let window: Window;

function program(folder: string): string {
  return vscode.write(
    `${folder}/${folder}.c`,
    `int in_${folder};\nint *shared = &in_${folder};\nint main(void) { return 0; }\n`,
  );
}

async function hoverText(file: string): Promise<string> {
  await window.waitForStatus("complete");
  await window.goTo(file, "*^shared");
  return (await window.hover()).innerText();
}

before(() => vscode.start({ serverOnPath: true, workspaceTrust: true }));
afterEach(async (context) => {
  await window.screenshot(context.name);
  await window.page.close();
});
after(() => vscode.stop());

test("an untrusted folder is analysed, and its serverPath is ignored", async () => {
  const file = program("untrusted");
  const server = vscode.write("untrusted/server", '#!/bin/sh\ntouch "$0.ran"\n', 0o755);
  vscode.write("untrusted/.vscode/settings.json", JSON.stringify({ "pointsto.serverPath": server }));
  window = await vscode.open(file, { folder: path.dirname(file) });
  await window.page.locator(".statusbar-item", { hasText: "Restricted Mode" }).waitFor();
  assert.match(await hoverText(file), /in_untrusted/);
  assert.equal(existsSync(`${server}.ran`), false);
});

test("a file with no folder is analysed", async () => {
  const file = program("alone");
  window = await vscode.open(file);
  assert.match(await hoverText(file), /in_alone/);
});

test("several folders stay apart", async () => {
  const [left, right] = [program("left"), program("right")];
  const workspace = vscode.write("both.code-workspace", '{"folders": [{"path": "left"}, {"path": "right"}]}');
  window = await vscode.open(left, { workspace });
  assert.match(await hoverText(left), /1 place.*\s+in_left/);
  assert.match(await hoverText(right), /1 place.*\s+in_right/);
});

test("a C++ project starts no server", { timeout: 300_000 }, async () => {
  vscode.write("widgets/widget.cpp", '#include "widget.h"\n');
  const header = vscode.write("widgets/widget.h", "class Widget { Widget *parent; };\n");
  window = await vscode.open(header, { folder: path.dirname(header) });
  // VS Code ignores the command until it has registered the log.
  while (!(await window.page.locator(".part.panel").isVisible())) await window.command("pointsto: Show Log");
  await window.page.locator(".part.panel .view-line", { hasText: /Not\sstarting/ }).waitFor();
  assert.equal(await window.statusItem.count(), 0);
});
