// One VS Code window, driven as a user would drive it.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import path from "node:path";
import type { FrameLocator, Locator, Page } from "playwright-core";

const PATIENCE_MS = Number(process.env.POINTSTO_PATIENCE_MS ?? 60_000);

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

  async command(title: string): Promise<void> {
    await this.quickOpen(`>${title}`);
    await this.pick(title);
  }

  async pick(label: string): Promise<void> {
    await this.page.locator(".quick-input-list .monaco-list-row.focused", { hasText: label }).waitFor();
    await this.page.keyboard.press("Enter");
  }

  /** Opens a file with the cursor at the `^` in `marked`, a piece of the file's text. */
  async goTo(file: string, marked: string): Promise<void> {
    const { line, column } = find(file, marked);
    await this.quickOpen(`${file}:${line}:${column}`);
    await this.pick(path.basename(file));
    await this.waitForCursor(file, line);
  }

  /** Shows the hover at the cursor. */
  async hover(): Promise<Locator> {
    await this.command("Show or Focus Hover");
    const hover = this.page.locator(".monaco-editor .monaco-hover:visible", {
      hasText: /point to|no target/,
    });
    await hover.waitFor();
    return hover;
  }

  async quickFix(title: string): Promise<void> {
    await this.command("Quick Fix...");
    // The menu ignores the mouse until it has moved, so the first fix is taken by keyboard.
    await this.page.locator(".action-widget .monaco-list-row.focused", { hasText: title }).waitFor();
    await this.page.keyboard.press("Enter");
  }

  /** Saves a picture if $POINTSTO_SCREENSHOTS names a folder. */
  async screenshot(name: string): Promise<void> {
    const folder = process.env.POINTSTO_SCREENSHOTS;
    if (folder) await this.page.screenshot({ path: path.join(folder, `${name.replace(/\W+/g, "-")}.png`) });
  }

  private async quickOpen(text: string): Promise<void> {
    await this.page.keyboard.press("F1");
    await this.page.locator(".quick-input-box input").fill(text);
  }
}

export function find(file: string, marked: string): { line: number; column: number } {
  const text = readFileSync(file, "utf8");
  const start = text.indexOf(marked.replace("^", ""));
  assert.ok(start >= 0, `${marked} is not in ${file}`);
  const lines = text.slice(0, start + Math.max(marked.indexOf("^"), 0)).split("\n");
  return { line: lines.length, column: (lines.at(-1) ?? "").length + 1 };
}
