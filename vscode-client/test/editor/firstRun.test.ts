// The first run on a machine with no `pointsto` on PATH.

import assert from "node:assert/strict";
import path from "node:path";
import { after, afterEach, before, test } from "node:test";
import { VSCode } from "./vscode";
import type { Window } from "./window";

const INSTALL_PATIENCE_MS = 300_000;

const vscode = new VSCode();
const folder = vscode.copyOfExample();
const scheduler = path.join(folder, "scheduler.c");
let window: Window;

async function acceptOffer(): Promise<void> {
  await window
    .notification(/needs its analysis server/)
    .getByRole("button", { name: "Install", exact: true })
    .click();
}

before(async () => {
  await vscode.start({ serverOnPath: false });
  // code-server is a remote window, where the user's own settings cannot name a program.
  const python = vscode.write("old/python3", "#!/bin/sh\necho Python 3.8.10\n", 0o755);
  vscode.write("scheduler/.vscode/settings.json", JSON.stringify({ "pointsto.pythonPath": python }));
  window = await vscode.open(scheduler, { folder });
});
afterEach((context) => window.screenshot(context.name));
after(() => vscode.stop());

test("a Python that is too old gets a message that says what to do", async () => {
  await window.waitForStatus("not installed");
  await acceptOffer();
  await window.notification(/needs Python 3\.11 or later, but .* is Python 3\.8\. Install it/).waitFor();
});

test("the bundled server installs, with progress, and answers", async () => {
  await window.changeSetting("pointsto.pythonPath", "", "Workspace");
  // The side bar moving shows that VS Code has read the new settings.
  await window.changeSetting("workbench.sideBar.location", "right", "Workspace");
  await window.page.locator(".part.sidebar.right").waitFor();
  await window
    .notification(/needs Python/)
    .getByRole("button", { name: "Try Again" })
    .click();
  await acceptOffer();
  await window.notification(/Installing pointsto/).waitFor();
  await window.waitForStatus("installing");
  await window.waitForStatus("complete", INSTALL_PATIENCE_MS);
  await window.goTo(scheduler, "current->^run(");
  assert.match(await (await window.hover()).innerText(), /turn_left/);
});

test("the next window uses the installed server", async () => {
  await window.page.close();
  window = await vscode.open(scheduler, { folder });
  await window.waitForStatus("complete");
});
