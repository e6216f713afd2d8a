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

test("a project's text is no link in a notification", async () => {
  const file = program("linked");
  const directory = path.dirname(file);
  const files = ["[Fix this](command:workbench.action.openSettings).c", "linked.c"];
  vscode.write(
    "linked/compile_commands.json",
    JSON.stringify(files.map((file) => ({ directory, file, command: "cc" }))),
  );
  window = await vscode.open(file, { folder: directory });
  const message = window.notification(/Fix this/).locator(".notification-list-item-message");
  assert.match(await message.innerText(), /\[Fix this\] \(command:/);
  assert.equal(await message.locator("a").count(), 0);
});

test("a missing header is in Problems, in the status bar and in a doubtful hover", async () => {
  const source =
    '#include "config.h"\nint x, *p = &x;\nint main(void) {\n  p = CAST(int *) p;\n  return *p;\n}\n';
  const file = vscode.write("lacking/lacking.c", source);
  vscode.write("lacking/meson.build", "");
  window = await vscode.open(file, { folder: path.dirname(file) });
  await window.waitForStatus("1 not analysed");
  await window.command("Focus on Problems View");
  assert.match(await window.panelRow("missing-header").innerText(), /config\.h not found.*meson setup/);
  await window.goTo(file, "return *^p");
  await (await window.hover()).locator("a", { hasText: "config.h not found" }).click();
  await window.waitForCursor(file, 1);
  await window.statusItem.click();
  await window.page.locator(".part.panel", { hasText: "Answers may miss targets, for 1 reason" }).waitFor();
  await window.panelRow(/config\.h not found.*lacking\.c:1/).waitFor();
});

test("the first hover leads to the right one of several configurations", async () => {
  const source = `#include "stackopts.h"
struct netif { int (*output)(void), is_local; } netif;
static int wire_output(void) { return 0; }
#if HAVE_LOOPBACK
static int loop_output(void) { return 1; }
#endif
int main(void) {
  netif.output = wire_output;
#if HAVE_LOOPBACK
  if (netif.is_local) netif.output = loop_output;
#endif
  return netif.output();
}
`;
  const file = vscode.write("stack/core/netif.c", source);
  vscode.write("stack/test/fuzz/stackopts.h", "#define HAVE_LOOPBACK 0\n");
  vscode.write("stack/ports/host/lib/stackopts.h", "#define NO_THREADS 1\n");
  vscode.write("stack/ports/examples/app/stackopts.h", "#define HAVE_LOOPBACK 1\n");
  window = await vscode.open(file, { folder: path.join(vscode.scratch, "stack") });
  await window.waitForStatus("1 not analysed");
  await window.goTo(file, "return netif.^output");
  const hover = await window.hover();
  assert.match(await hover.innerText(), /1 place.*stackopts\.h is one of 3[^]*read from test\/fuzz/);
  await window.screenshot("a choice of header");
  await hover.locator("a", { hasText: "examples/app" }).click();
  await window.waitForStatus("complete");
  assert.match(await (await window.hover()).innerText(), /2 places.*complete[^]*loop_output/);
  await window.command("pointsto: Choose Header");
  await window.pick("ports/examples/app/stackopts.h");
});

test("a program is chosen from a list", async () => {
  const user = (name: string) => `int ${name}; void use(int *);\nint main(void) { use(&${name}); }\n`;
  vscode.write("programs/daemon.c", user("of_daemon"));
  vscode.write("programs/tool.c", user("of_tool"));
  const file = vscode.write("programs/use.c", "void use(int *shared) {}\n");
  window = await vscode.open(file, { folder: path.dirname(file) });
  assert.match(await hoverText(file), /2 places/);
  await window.command("pointsto: Choose Program");
  await window.page.locator(".quick-input-list .monaco-list-row", { hasText: "tool.c" }).click();
  await window.waitForStatus("complete (tool.c)");
  assert.match(await hoverText(file), /1 place.*\s+of_tool/);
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
