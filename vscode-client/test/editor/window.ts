// One VS Code window, driven as a user would drive it.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import path from "node:path";
import type { FrameLocator, Locator, Page } from "playwright-core";

const PATIENCE_MS = Number(process.env.POINTSTO_PATIENCE_MS ?? 120_000);
const ATTEMPT_MS = 5_000;

export class Window {
  constructor(readonly page: Page) {
    page.setDefaultTimeout(PATIENCE_MS);
  }

  get statusItem(): Locator {
    return this.page.locator(".statusbar-item", { hasText: "pointsto:" }).first();
  }

  get graph(): FrameLocator {
    return this.page.frameLocator("iframe.webview").frameLocator("#active-frame");
  }

  notification(text: RegExp): Locator {
    return this.page.locator(".notification-toast", { hasText: text });
  }

  panelRow(text: RegExp | string): Locator {
    return this.page.locator(".part.panel .monaco-list-row", { hasText: text }).first();
  }

  async unfold(text: RegExp | string): Promise<void> {
    await this.panelRow(text).locator(".monaco-tl-twistie").click();
  }

  async panelSays(text: RegExp): Promise<void> {
    await this.page.locator(".part.panel .message", { hasText: text }).waitFor();
  }

  editorLine(text: RegExp): Locator {
    return this.page.locator(".part.editor .view-line", { hasText: text }).first();
  }

  async waitForStatus(text: string, timeout = PATIENCE_MS): Promise<void> {
    await this.statusItem.filter({ hasText: text }).waitFor({ timeout });
  }

  async waitForFile(name: string): Promise<void> {
    await this.page.locator(".editor-group-container.active .tab.active", { hasText: name }).waitFor();
    await this.page.locator(`.monaco-editor[data-uri$="${name}"] .view-line`).first().waitFor();
  }

  async waitForCursor(file: string, line: number): Promise<void> {
    await this.waitForFile(path.basename(file));
    await this.page.locator(".statusbar-item", { hasText: `Ln ${line},` }).waitFor();
  }

  /** The id picks out a command whose title is part of another's. */
  async command(title: string, id?: string): Promise<void> {
    await this.quickOpen(`>${id ?? title}`, title);
  }

  async pick(label: string): Promise<void> {
    await this.choice(label).waitFor();
    await this.page.keyboard.press("Enter");
  }

  /** Through the editor, since code-server does not always notice a change to the file. */
  async changeSetting(name: string, value: unknown, scope: "User" | "Workspace" = "User"): Promise<void> {
    await this.command(`Preferences: Open ${scope} Settings (JSON)`);
    await this.waitForFile("settings.json");
    await this.page.locator('.monaco-editor.focused[data-uri$="settings.json"]').waitFor();
    // Of two equal keys, the last one counts.
    await this.page.keyboard.press("Control+End");
    await this.page.keyboard.press("ArrowLeft");
    await this.page.keyboard.insertText(`,${JSON.stringify(name)}:${JSON.stringify(value)}`);
    const unsaved = this.page.locator(".tab.dirty", { hasText: "settings.json" });
    await unsaved.waitFor();
    await this.page.keyboard.press("Control+s");
    await unsaved.waitFor({ state: "detached" });
    await this.page.locator(".tab", { hasText: "settings.json" }).click({ button: "middle" });
  }

  /** Opens a file with the cursor at the `^` in `marked`, a piece of the file's text. */
  async goTo(file: string, marked: string): Promise<void> {
    const { line, column } = find(file, marked);
    await this.quickOpen(`${file}:${line}:${column}`, path.basename(file));
    await this.waitForCursor(file, line);
  }

  /** Shows the hover at the cursor. */
  async hover(): Promise<Locator> {
    const hover = this.page.locator(".monaco-editor .monaco-hover:visible", {
      hasText: /point to|no target/,
    });
    // VS Code does not repeat a hover that came before the server was up.
    await persist(async () => {
      await this.command("Show or Focus Hover");
      await hover.waitFor({ timeout: ATTEMPT_MS });
    });
    return hover;
  }

  async quickFix(title: string, index = 0): Promise<void> {
    await this.command("Quick Fix...");
    // The menu ignores the mouse until it has moved, so the fix is taken by keyboard.
    await this.page.locator(".action-widget .monaco-list-row.focused").waitFor();
    for (let step = 0; step < index; step++) await this.page.keyboard.press("ArrowDown");
    await this.page.locator(".action-widget .monaco-list-row.focused", { hasText: title }).waitFor();
    await this.page.keyboard.press("Enter");
  }

  /** Saves a picture if $POINTSTO_SCREENSHOTS names a folder. */
  async screenshot(name: string): Promise<void> {
    const folder = process.env.POINTSTO_SCREENSHOTS;
    if (folder) await this.page.screenshot({ path: path.join(folder, `${name.replace(/\W+/g, "-")}.png`) });
  }

  private choice(label: string): Locator {
    return this.page.locator(".quick-input-list .monaco-list-row.focused:visible", { hasText: label });
  }

  /** Anything that takes the focus closes the box, and a user would then open it again. */
  private async quickOpen(text: string, label: string): Promise<void> {
    await persist(async () => {
      await this.page.keyboard.press("F1");
      await this.page.locator(".quick-input-box input").fill(text, { timeout: ATTEMPT_MS });
      await this.choice(label).waitFor({ timeout: ATTEMPT_MS });
    });
    await this.page.keyboard.press("Enter");
  }
}

async function persist(attempt: () => Promise<void>): Promise<void> {
  const deadline = Date.now() + PATIENCE_MS;
  for (;;) {
    try {
      await attempt();
      return;
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

export function find(file: string, marked: string): { line: number; column: number } {
  const text = readFileSync(file, "utf8");
  const start = text.indexOf(marked.replace("^", ""));
  assert.ok(start >= 0, `${marked} is not in ${file}`);
  const lines = text.slice(0, start + Math.max(marked.indexOf("^"), 0)).split("\n");
  return { line: lines.length, column: (lines.at(-1) ?? "").length + 1 };
}
