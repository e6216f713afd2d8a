// What a user does on the example program, in order, in one window.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import path from "node:path";
import { after, afterEach, before, test } from "node:test";
import { VSCode } from "./vscode";
import { type Window, find } from "./window";

const vscode = new VSCode();
// In a URI, the # in this name would start a fragment.
const folder = vscode.copyOfExample("C#");
const main = path.join(folder, "main.c");
const scheduler = path.join(folder, "scheduler.c");
const vector = path.join(folder, "vector.c");
const odd = vscode.write("C#/odd.c", 'const char *odd = "[a](b) *c* <i>|$(bug)";\n');
const header = vscode.write("C#/inline.h", "static int count;\nstatic int *counter = &count;\n");
let window: Window;

before(async () => {
  writeFileSync(path.join(folder, "inline.c"), '#include "inline.h"\n');
  await vscode.start({ serverOnPath: true });
  vscode.configure({ "pointsto.maxBound": 0, "files.defaultLanguage": "c" });
  window = await vscode.open(scheduler, { folder });
});
afterEach((context) => window.screenshot(context.name));
after(() => vscode.stop());

test("a bound of 0 gives a partial answer", async () => {
  await window.waitForStatus("paused");
  await window.goTo(scheduler, "current->^run(");
  assert.match(await (await window.hover()).innerText(), /more may appear/);
});

test("the hover's Solve fully link completes the answer", async () => {
  await window.page.locator(".monaco-hover:visible a", { hasText: "Solve fully" }).click();
  await window.waitForStatus("complete");
  await window.goTo(scheduler, "current->^run(");
  const text = await (await window.hover()).innerText();
  assert.match(text, /may point to 3 places/);
  for (const name of ["drive", "turn_left", "report"])
    assert.match(text, RegExp(`${name}\\s+function\\s+main\\.c:\\d+`));
  assert.match(text, /3 places here · complete/);
});

test("a target's link opens its source", async () => {
  const { line } = find(main, "void turn_left");
  await window.page.locator(".monaco-hover:visible a", { hasText: `main.c:${line}` }).click();
  await window.waitForCursor(main, line);
});

test("why? lists the assignments, and a click opens one", async () => {
  await window.goTo(main, "struct robot *^robot = context");
  await (await window.hover()).locator("a", { hasText: "why?" }).first().click();
  await window.panelRow("task->context = context").click();
  await window.waitForCursor(scheduler, find(scheduler, "task->context = context").line);
});

test("Show All Targets lists them, each with its witness", async () => {
  await window.goTo(scheduler, "current->^run(");
  await window.command("pointsto: Show All Targets");
  await window
    .panelRow(/^report/)
    .locator(".monaco-tl-twistie")
    .click();
  await window.panelRow("task->run = run").waitFor();
});

test("the hover's writes link lists them, and an indirect one unfolds", async () => {
  await window.goTo(scheduler, "= current->^next");
  await (await window.hover()).locator("a", { hasText: "writes" }).click();
  await window.panelRow("*link = task").locator(".monaco-tl-twistie").click();
  await window.panelRow("link = &(*link)->next").click();
  await window.waitForCursor(scheduler, find(scheduler, "link = &(*link)").line);
});

test("Who Writes This? takes a member that is no pointer", async () => {
  await window.goTo(main, "robot->position.^y");
  await window.command("pointsto: Who Writes This?");
  await window.panelRow("sum->y += step->y").click();
  await window.waitForCursor(vector, find(vector, "sum->y +=").line);
});

test("the warning is in Problems", async () => {
  await window.goTo(vector, "out->y = ^in->x");
  await window.command("Focus on Problems View");
  assert.match(await window.panelRow("may-alias").innerText(), /in->x[^]*out->x|out->x[^]*in->x/);
});

test("a quick fix explains the warning", async () => {
  await window.goTo(vector, "out->y = ^in->x");
  await window.quickFix("Explain");
  await window.panelRow("in may point to rover.heading").waitFor();
});

test("a quick fix silences the warning, with no save", async () => {
  await window.goTo(vector, "out->y = ^in->x");
  await window.page.locator(".part.editor .squiggly-warning").waitFor();
  await window.quickFix("Silence", 1);
  await window.editorLine(/pointsto:\signore/).waitFor();
  await window.page.locator(".part.editor .squiggly-warning").waitFor({ state: "detached" });
});

test("call hierarchy finds a caller through a pointer", async () => {
  await window.goTo(main, "void ^turn_left");
  await window.command("Show Call Hierarchy");
  await window.page.locator(".part.sidebar .monaco-list-row", { hasText: "scheduler_run" }).waitFor();
});

test("Go to Implementations goes to the target", async () => {
  await window.goTo(main, "struct robot *^robot = context");
  await window.command("Go to Implementations");
  await window.waitForCursor(main, find(main, "struct robot rover").line);
});

test("the graph shows what a pointer reaches, unfolds and zooms", async () => {
  await window.goTo(scheduler, "struct task *^current");
  await window.command("pointsto: Show Points-To Graph");
  await window.graph.locator(".node.heap", { hasText: "task_new" }).first().waitFor();
  const folds = window.graph.locator(".fold");
  const before = await folds.count();
  await folds.first().click();
  await folds.nth(before - 1).waitFor({ state: "detached" });
  const picture = window.graph.locator("svg");
  const width = (await picture.boundingBox())?.width ?? Infinity;
  await window.graph.getByTitle("Zoom in").click();
  assert.ok(((await picture.boundingBox())?.width ?? 0) > width);
});

test("a click in the graph opens the source", async () => {
  await window.graph.locator(".node.heap .name", { hasText: "turn_left" }).click();
  await window.waitForCursor(main, find(main, "task_new(10, turn_left").line);
  await window.command("Close Editors in Other Groups");
});

test("a string literal stays plain text in the hover", async () => {
  await window.goTo(odd, "*^odd");
  const text = await (await window.hover()).innerText();
  assert.ok(text.includes('"[a](b) *c* <i>|$(bug)"'), text);
});

test("a header gets hovers", async () => {
  await window.goTo(header, "*^counter");
  assert.match(await (await window.hover()).innerText(), /count\s+global\s+inline\.h:1/);
});

test("the status item offers Solve Fully after a restart", async () => {
  await window.command("pointsto: Restart Server");
  await window.waitForStatus("paused");
  await window.statusItem.click();
  await window.pick("Solve Fully");
  await window.waitForStatus("complete");
});

test("settings apply without a restart", async () => {
  await window.goTo(main, "struct robot *^robot = context");
  await window.changeSetting("pointsto.inlayHints", true);
  await window.editorLine(/robot.*→\srover/).waitFor();
});

test("an untitled buffer is analysed", async () => {
  await window.command("New Untitled Text File", "workbench.action.files.newUntitledFile");
  await window.page.locator('.monaco-editor.focused[data-uri$="Untitled-1"]').waitFor();
  await window.page.keyboard.insertText("static int unsaved, *p = &unsaved, *q = p;");
  await window.page.keyboard.press("ArrowLeft");
  await window.page.keyboard.press("ArrowLeft");
  assert.match(await (await window.hover()).innerText(), /unsaved\s+global\s+Untitled-1:1/);
});
