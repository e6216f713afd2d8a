// The private Python environment that holds the bundled server.

import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir, mkdtemp, readFile, readdir, rm, writeFile } from "node:fs/promises";
import path from "node:path";
import { type Invocation, type Machine, environmentProgram } from "./programs";

const OLDEST_MINOR_VERSION = 11;
const NEEDS_PYTHON = `pointsto needs Python 3.${OLDEST_MINOR_VERSION} or later`;
const PYTHON_ADVICE: Partial<Record<NodeJS.Platform, string>> = {
  darwin: "Install it with `brew install python` or from python.org",
  win32: "Install it from python.org or the Microsoft Store",
};
const PROBE_TIMEOUT_MS = 20_000;
const PREFIX = "server-";
const FINISHED = "finished";

/** A failure whose message tells the user what to do. */
export class SetupError extends Error {}

export interface Watcher {
  signal: AbortSignal;
  step(message: string): void;
  log(line: string): void;
}

export class Environment {
  constructor(
    private readonly machine: Machine,
    private readonly storage: string,
    private readonly wheel: string,
  ) {}

  /** The server, if this very wheel has been installed. */
  async installed(): Promise<string | undefined> {
    const prefix = await this.prefix();
    return (await this.folders())
      .filter((folder) => path.basename(folder).startsWith(prefix) && existsSync(path.join(folder, FINISHED)))
      .map((folder) => environmentProgram(this.machine, folder, "pointsto"))
      .find((server) => this.machine.isProgram(server) && this.hasPython(server));
  }

  /** Installs the wheel with the first suitable Python, and returns the server. */
  async install(candidates: Invocation[], watcher: Watcher): Promise<string> {
    await mkdir(this.storage, { recursive: true });
    watcher.step("looking for Python");
    const python = await this.choosePython(candidates, watcher);
    const prefix = await this.prefix();
    // Each attempt gets its own folder, since two windows may install at once.
    const folder = await mkdtemp(path.join(this.storage, prefix));
    try {
      await this.create(python, folder, watcher);
      await this.fill(folder, watcher);
      await writeFile(path.join(folder, FINISHED), "");
    } catch (error) {
      await rm(folder, { recursive: true, force: true });
      throw error;
    }
    await this.removeOtherVersions(prefix);
    return environmentProgram(this.machine, folder, "pointsto");
  }

  /** An environment breaks when the Python that it links to is removed. */
  private hasPython(server: string): boolean {
    const folder = path.dirname(path.dirname(server));
    return this.machine.isProgram(environmentProgram(this.machine, folder, "python"));
  }

  private async choosePython(candidates: Invocation[], watcher: Watcher): Promise<Invocation> {
    let tooOld: string | undefined;
    for (const python of candidates) {
      const output = await this.run(python, ["--version"], watcher, PROBE_TIMEOUT_MS).catch(() => "");
      watcher.signal.throwIfAborted();
      const version = /^Python (\d+)\.(\d+)/m.exec(output);
      if (!version) continue;
      if (version[1] === "3" && Number(version[2]) >= OLDEST_MINOR_VERSION) return python;
      tooOld ??= `${python.program} is ${version[0]}`;
    }
    const advice = PYTHON_ADVICE[this.machine.platform] ?? "Install it with your package manager";
    throw new SetupError(
      `${NEEDS_PYTHON}, but ${tooOld ?? "none was found"}. ${advice}, or name one in pointsto.pythonPath.`,
    );
  }

  private async create(python: Invocation, folder: string, watcher: Watcher): Promise<void> {
    watcher.step("creating a private Python environment");
    await this.run(python, ["-I", "-m", "venv", folder], watcher).catch(() => {
      throw new SetupError(
        `${python.program} could not create an environment. On Debian and Ubuntu, install the ` +
          "python3-venv package and try again. The log has the details.",
      );
    });
  }

  private async fill(folder: string, watcher: Watcher): Promise<void> {
    watcher.step("downloading and installing packages");
    const python = { program: environmentProgram(this.machine, folder, "python"), args: [] };
    const pip = [
      "-I",
      "-m",
      "pip",
      "install",
      "--no-input",
      "--disable-pip-version-check",
      "--prefer-binary",
    ];
    await this.run(python, [...pip, this.wheel], watcher).catch(() => {
      throw new SetupError(
        "pip could not install the pointsto server. Check your network connection and pip's proxy " +
          "settings, and try again. The log has pip's output.",
      );
    });
  }

  private run(python: Invocation, args: string[], watcher: Watcher, timeout = 0): Promise<string> {
    const all = [...python.args, ...args];
    watcher.log(`$ ${python.program} ${all.join(" ")}`);
    // Never in the user's folder, where Python might import the project's files.
    const options = {
      cwd: this.storage,
      signal: watcher.signal,
      timeout,
      windowsHide: true,
      maxBuffer: 1 << 26,
    };
    return new Promise((resolve, reject) => {
      const child = execFile(python.program, all, options, (error, stdout, stderr) => {
        if (error) reject(new Error(error.message));
        else resolve(stdout + stderr);
      });
      for (const stream of [child.stdout, child.stderr]) {
        stream?.on("data", (text: string) => watcher.log(text.trimEnd()));
      }
    });
  }

  private async prefix(): Promise<string> {
    const digest = createHash("sha256").update(await readFile(this.wheel));
    return `${PREFIX}${digest.digest("hex").slice(0, 12)}-`;
  }

  private async folders(): Promise<string[]> {
    const names = await readdir(this.storage).catch(() => []);
    return names.filter((name) => name.startsWith(PREFIX)).map((name) => path.join(this.storage, name));
  }

  private async removeOtherVersions(prefix: string): Promise<void> {
    const stale = (await this.folders()).filter((folder) => !path.basename(folder).startsWith(prefix));
    // Windows refuses while another window runs one of them. The next install tries again.
    await Promise.allSettled(stale.map((folder) => rm(folder, { recursive: true, force: true })));
  }
}
