// The questions, and how the panel and the graph behave around them, in order, in one window.

import assert from "node:assert/strict";
import path from "node:path";
import { after, afterEach, before, test } from "node:test";
import { VSCode } from "./vscode";
import { type Window, find } from "./window";

const CLANGD_VSIX = process.env.POINTSTO_CLANGD_VSIX;

const numbered = (count: number, text: (index: number) => string) =>
  Array.from({ length: count }, (_, index) => text(index)).join("");
const SOURCE = `#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
struct job { int status; char *name; struct job *next; int *slots; } first, last;
struct ops { void (*run)(void); } ops, *one(void), *other(void);
int total, ${numbered(40, (n) => `n${n}, `)}*near = &total, **hop, ***hops = &hop;
int *counters[] = {&first.status${numbered(40, (n) => `, &n${n}`)}};
static void start(void) { total++; }
static void stop(void) {}
static void (*table[])(void) = {start, stop};
static void *work(void *given) { return given; }
static int peek(const int *at) { return *at; }
static void drop(char *text) { free(text); }
static char *trim(char *text) { return *text ? text : NULL; }
static void bump(int index) { *counters[index] = 1; }
static void finish(struct job *job) { job->status = 2; }
int main(int count, char **words) {
  struct job *job = &first;
  first = last;
  first.next = &last;
  first.slots = counters[count];
  char *line = malloc(64), command[80];
  if (!line) return 1;
  read(0, line, 64);
  char *word = trim(line);
  snprintf(command, 80, "ls %s", word);
  system(command);
  drop(line);
  peek(&total);
  bump(count), finish(job);
  (*table[count])();
  ops.run = stop;
  (count ? &ops : count > 1 ? one() : other())->run();
  pthread_t id;
  pthread_create(&id, 0, work, 0);
  int *none = 0, *many = counters[count];
  *hops = &near, count && (*hop = &n0);
#if 0
  int *off = &total;
#endif
  return job->status + *near;
}
`;

const CALLERS = `#include <stdlib.h>
static int fixed;
static int *make(void) { return calloc(1, sizeof(int)); }
static int read_one(const int *value) { return *value; }
int main(void) {
  int *first = make();
  int *second = make();
  return read_one(first) + read_one(second) + read_one(&fixed);
}
`;

const vscode = new VSCode();
const file = vscode.write("jobs/jobs.c", SOURCE);
const callers = vscode.write("jobs/callers/callers.c", CALLERS);
let window: Window;

async function ask(marked: string, title: string): Promise<void> {
  await window.goTo(file, marked);
  await window.command(`pointsto: ${title}`);
}

/** Types at the top of the file, and undoes that afterwards. */
async function withLinesAbove(lines: number, run: () => Promise<void>): Promise<void> {
  await window.goTo(file, "^#include <pthread.h>");
  await window.page.keyboard.insertText("\n".repeat(lines));
  await run();
  await window.page.locator(".part.editor .view-lines").first().click();
  await window.command("File: Revert File");
  await window.page.locator(".tab.dirty").first().waitFor({ state: "detached" });
}

before(async () => {
  await vscode.start({ serverOnPath: true, extensions: CLANGD_VSIX ? [CLANGD_VSIX] : [] });
  vscode.configure({ "pointsto.maxBound": 0, "clangd.checkUpdates": false });
  window = await vscode.open(file, { folder: path.dirname(file) });
});
afterEach((context) => window.screenshot(context.name));
after(() => vscode.stop());

test("the panel says that the search is paused, and refreshes after Solve Fully", async () => {
  await window.waitForStatus("paused");
  await ask("+ *^near", "Show All Targets");
  await window.panelSays(/may point to 1 place.*The search is paused/);
  await window.command("pointsto: Solve Fully");
  assert.equal(await window.page.locator(".statusbar-item", { hasText: "solving fully" }).count(), 0);
  await window.panelSays(/may point to 2 places\. Unfold one to see why\.(?! The search| Still)/);
  await window.changeSetting("pointsto.maxBound", null);
  await window.waitForStatus("complete");
});

test("the hover shows NULL, and why", async () => {
  await window.goTo(file, '%s", ^word');
  const hover = await window.hover();
  assert.match(await hover.innerText(), /1 place here, or be NULL[^]*writes · reads · frees · flows · graph/);
  await window.screenshot("the hover with NULL");
  await hover.locator("tr", { hasText: "NULL" }).locator("a", { hasText: "why?" }).click();
  await window.panelRow(/1\..*static char \*trim/).waitFor();
  await ask("drop(^line)", "Can This Be NULL?");
  await window.panelSays(/No NULL was found to reach line here/);
});

test("a parameter's hover unfolds by caller", async () => {
  await window.goTo(callers, "return *^value");
  const hover = await window.hover();
  assert.match(await hover.innerText(), /make\(\)\s+heap, from 2 calls/);
  await window.screenshot("the hover with a family");
  await hover.locator("a", { hasText: "by caller" }).click();
  await window.panelSays(/What value may point to, for each of 3 calls/);
  await window.panelRow("read_one(second)").waitFor();
});

test("Who Reads This? lists the call, with the read one step down", async () => {
  await ask("int ^total", "Who Reads This?");
  await window.unfold("peek(&total)");
  await window.panelRow("return *at").click();
  await window.waitForCursor(file, find(file, "return *at").line);
});

test("Who Frees This? lists the call that chooses the block", async () => {
  await ask("char *^line", "Who Frees This?");
  await window.unfold("drop(line)");
  await window.panelRow("free(text)").waitFor();
});

test("a flow unfolds a step at a time, in both directions", async () => {
  await ask("char *^line", "Where Does This Value Go?");
  await window.unfold("trim(line)");
  await window.panelRow(/snprintf\(command.*passed to snprintf/).waitFor();
  await ask("free(^text)", "Where Does This Value Come From?");
  await window.panelSays(/text may come from/);
  // The message changes before the rows, and the last list has that call too.
  await window.panelRow("trim(line)").waitFor({ state: "detached" });
  await window.unfold("drop(line)");
  await window.panelRow("malloc(64)").waitFor();
});

test("contents end at library calls", async () => {
  await ask("char *^line", "Where Do Its Contents Go?");
  await window.panelRow(/are given the data.*snprintf, system/).waitFor();
  await ask("system(^command)", "Where Do Its Contents Come From?");
  await window.panelRow(/supply the data.*read/).waitFor();
});

test("a function's effects, and all calls, are listed", async () => {
  await ask("void ^start", "What Does This Function Change?");
  await window.panelRow(/^total/).waitFor();
  await window.command("pointsto: Show All Calls");
  await window.panelSays(/The program has \d+ calls/);
  await window.unfold(/^jobs\.c.*calls/);
  await window.unfold(/^drop/);
  await window.panelRow(/^free.*direct/).waitFor();
});

test("a selected member is what is asked about, and unlikely writes are folded away", async () => {
  await window.goTo(file, "return ^job->status");
  for (let count = 0; count < "job->status".length; count++)
    await window.page.keyboard.press("Shift+ArrowRight");
  await window.command("pointsto: Who Writes This?");
  await window.panelSays(/job->status may be written in 2 places/);
  await window.panelRow("Less likely: 1 place").waitFor();
  const rows = await window.page.locator(".part.panel .monaco-list-row").allInnerTexts();
  assert.match(rows.join(), /job->status = 2[^]*first = last/);
  assert.doesNotMatch(rows.join(), /counters/);
});

test("a row opens its statement after an edit", async () => {
  const { line } = find(file, "first = last");
  await withLinesAbove(3, async () => {
    await window.panelRow(RegExp(`first = last.*line ${line + 3}`)).click();
    await window.waitForCursor(file, line + 3);
  });
});

test("a new list starts at its top", async () => {
  await ask("*^many", "Show All Targets");
  await window.panelRow(/^n0/).hover();
  for (let turn = 0; turn < 8; turn++) await window.page.mouse.wheel(0, 2000);
  await window.panelRow(/^n0/).waitFor({ state: "detached" });
  await ask("slots = counters[count^]", "Show All Targets");
  await window.panelSays(/counters\[count\] may point to 41/);
  await window.panelRow(/^n0/).waitFor();
});

test("the graph keeps its pointer and its direction, and shows what is unfolded", async () => {
  await ask("struct job *^job = ", "Show Points-To Graph");
  const isAcross = async () => {
    const [root, next] = await Promise.all(
      [".pointer", ".global"].map((kind) => window.graph.locator(`.node${kind}`).first().boundingBox()),
    );
    return Boolean(root && next && next.x > root.x + root.width);
  };
  await window.graph.locator(".fold", { hasText: "slots" }).first().waitFor();
  const wasAcross = await isAcross();
  await withLinesAbove(4, async () => {
    await window.graph.locator(".fold", { hasText: "slots" }).first().click();
    await window.graph.locator(".node.more").click();
    const box = window.graph.locator(".node.new", { hasText: "n6" });
    const [shown, frame] = [await box.boundingBox(), await window.graph.locator("main").boundingBox()];
    assert.ok(shown && frame && shown.x >= frame.x - 1 && shown.x + shown.width <= frame.x + frame.width + 1);
    assert.ok(shown.y >= frame.y - 1 && shown.y + shown.height <= frame.y + frame.height + 1);
    assert.match(await window.graph.locator("h1").innerText(), /What job reaches/);
    assert.equal(await isAcross(), wasAcross);
    await window.screenshot("an unfolded graph");
  });
});

test("the graph says why a set is empty", async () => {
  await ask("int *^none", "Show Points-To Graph");
  await window.graph.locator("p", { hasText: "It has no target: only ever null" }).waitFor();
  await window.command("Close Editors in Other Groups");
});

test("a table offers its functions, and a function pointer has one row for the outside", async () => {
  await window.goTo(file, "(*^table[count])");
  assert.match(await (await window.hover()).innerText(), /holds the functions start, stop/);
  await window.goTo(file, "other())->^run");
  assert.match(await (await window.hover()).innerText(), /2 places[^]*stop[^]*memory outside the program/);
});

test("Show All Targets in inactive code gives the reason", async () => {
  await ask("int *^off", "Show All Targets");
  await window.notification(/not analysed: .*inactive/).waitFor();
});

test(
  "the call hierarchy shows a thread's start, and a table's line",
  { skip: Boolean(CLANGD_VSIX) },
  async () => {
    const row = (text: RegExp) => window.page.locator(".part.sidebar .monaco-list-row", { hasText: text });
    await window.goTo(file, "*^work");
    await window.command("Show Call Hierarchy");
    await row(/main.*as a thread/).waitFor();
    await window.goTo(file, "void ^start");
    await window.command("Show Call Hierarchy");
    await row(/table.*holds it/).waitFor();
    await window.goTo(file, "(*^run)");
    await window.command("Show Call Hierarchy");
    await row(/^run/).waitFor();
    await row(/main.*through a pointer/).waitFor();
  },
);

test(
  "beside clangd, one hover has both answers",
  { skip: !CLANGD_VSIX && "set POINTSTO_CLANGD_VSIX" },
  async () => {
    await window.goTo(file, "drop(^line)");
    await (
      await window.hover()
    )
      .filter({ hasText: /may point to/ })
      .filter({ hasText: /Type: char \*/ })
      .waitFor();
  },
);

test("after a reload with the panel open, it answers again", async () => {
  await ask("int ^total", "Who Reads This?");
  await window.panelRow("peek(&total)").waitFor();
  await window.page.reload();
  await window.waitForFile("jobs.c");
  await window.waitForStatus("complete");
  assert.equal(await window.page.getByText("no data provider").count(), 0);
  await ask("char *^line", "Who Frees This?");
  await window.panelRow("drop(line)").waitFor();
});
