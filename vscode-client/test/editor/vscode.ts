// Runs VS Code (code-server, shown in Chromium) with the packaged extension, on a profile of its own.

import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import os from "node:os";
import path from "node:path";
import { createInterface } from "node:readline";
import { type Browser, chromium } from "playwright-core";
import which from "which";
import { codeServerHome, nodeHome, repository, serverProgram, vsix } from "./tools";
import { Window } from "./window";

const QUIET_PROFILE = {
  "workbench.startupEditor": "none",
  "workbench.colorTheme": "Default Dark Modern",
  "workbench.secondarySideBar.defaultVisibility": "hidden",
  "workbench.tips.enabled": false,
  "workbench.editor.useModal": "off",
  "workbench.reduceMotion": "on",
  "chat.disableAIFeatures": true,
  "editor.minimap.enabled": false,
  "extensions.autoCheckUpdates": false,
  "extensions.autoUpdate": false,
  "extensions.ignoreRecommendations": true,
  "files.autoSave": "off",
  "git.enabled": false,
  "security.workspace.trust.startupPrompt": "never",
  "telemetry.telemetryLevel": "off",
};

interface Options {
  serverOnPath: boolean;
  workspaceTrust?: boolean;
  /** Further .vsix files. */
  extensions?: string[];
}

function encodePath(file: string): string {
  return file.split("/").map(encodeURIComponent).join("/");
}

export class VSCode {
  readonly scratch = mkdtempSync(path.join(os.tmpdir(), "pointsto-editor-"));
  private process: ChildProcess | undefined;
  private browser: Browser | undefined;
  private address = "";

  async start(options: Options): Promise<void> {
    this.configure({});
    const node = path.join(nodeHome, "bin/node");
    const entry = [
      path.join(codeServerHome, "node_modules/code-server/out/node/entry.js"),
      ...["--config", path.join(this.scratch, "config.yaml")],
      ...["--user-data-dir", path.join(this.scratch, "profile")],
      ...["--extensions-dir", path.join(this.scratch, "extensions")],
    ];
    const env = this.environment(options.serverOnPath);
    for (const each of [vsix, ...(options.extensions ?? [])])
      execFileSync(node, [...entry, "--install-extension", each], { env, stdio: "pipe" });

    const flags = [
      "--bind-addr",
      "127.0.0.1:0",
      "--auth",
      "none",
      "--disable-telemetry",
      "--disable-update-check",
      "--disable-proxy",
      "--ignore-last-opened",
    ];
    if (!options.workspaceTrust) flags.push("--disable-workspace-trust");
    // Its own process group, so that `stop` reaches the extension hosts too.
    const child = spawn(node, [...entry, ...flags], {
      env,
      detached: true,
      stdio: ["ignore", "pipe", "ignore"],
    });
    this.process = child;
    // A detached process would outlive a test run that is interrupted.
    for (const signal of ["SIGINT", "SIGTERM"])
      process.once(signal, () => void this.stop().finally(() => process.exit(1)));
    this.address = await new Promise((resolve, reject) => {
      child.once("exit", () => reject(new Error("code-server ended before it listened")));
      createInterface(child.stdout).on("line", (line) => {
        const address = /listening on (http:\/\/127\.0\.0\.1:\d+)/.exec(line)?.[1];
        if (address) resolve(address);
      });
    });
    this.browser = await chromium.launch({
      executablePath: which.sync("chromium"),
      args: [
        "--disable-background-networking",
        "--disable-gpu",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
      ],
    });
  }

  /** Replaces the user's settings, for windows that are opened later. */
  configure(settings: Record<string, unknown>): void {
    this.write("profile/User/settings.json", JSON.stringify({ ...QUIET_PROFILE, ...settings }));
  }

  write(name: string, text: string, mode = 0o644): string {
    const file = path.join(this.scratch, name);
    mkdirSync(path.dirname(file), { recursive: true });
    writeFileSync(file, text, { mode });
    return file;
  }

  copyOfExample(name = "scheduler"): string {
    const folder = path.join(this.scratch, name);
    cpSync(path.join(repository, "examples/scheduler"), folder, { recursive: true });
    return folder;
  }

  /** Opens a window on a file, with a folder, a .code-workspace or neither. */
  async open(file: string, around: { folder?: string; workspace?: string } = {}): Promise<Window> {
    if (!this.browser) throw new Error("VS Code has not been started");
    const page = await this.browser.newPage({ viewport: { width: 1280, height: 800 } });
    const payload = JSON.stringify([
      ["openFile", `vscode-remote://${new URL(this.address).host}${encodePath(file)}`],
    ]);
    const query = new URLSearchParams({ ...around, payload });
    const window = new Window(page);
    await page.goto(`${this.address}/?${query.toString()}`);
    await window.waitForFile(path.basename(file));
    return window;
  }

  async stop(): Promise<void> {
    await this.browser?.close();
    if (this.process?.pid !== undefined && this.process.exitCode === null) {
      const ended = once(this.process, "exit");
      process.kill(-this.process.pid, "SIGKILL");
      await ended;
    }
    rmSync(this.scratch, { recursive: true, force: true, maxRetries: 5 });
  }

  private environment(serverOnPath: boolean): NodeJS.ProcessEnv {
    const bin = path.join(this.scratch, "bin");
    mkdirSync(bin);
    if (serverOnPath) symlinkSync(serverProgram(), path.join(bin, "pointsto"));
    const others = (process.env.PATH ?? "")
      .split(path.delimiter)
      .filter((folder) => !existsSync(path.join(folder, "pointsto")));
    return {
      ...process.env,
      PATH: [bin, ...others].join(path.delimiter),
      EXTENSIONS_GALLERY: "{}",
      POINTSTO_CACHE_DIR: path.join(this.scratch, "cache"),
      XDG_DATA_HOME: path.join(this.scratch, "data"),
      // Keeps VS Code from asking a login shell for another PATH.
      VSCODE_CLI: "1",
    };
  }
}
