// The machine that the extension runs on.

import { accessSync, constants, lstatSync, statSync } from "node:fs";
import os from "node:os";
import type { Machine } from "./programs";

function isProgram(file: string): boolean {
  try {
    // Python from the Microsoft Store is an app alias, which `stat` cannot follow.
    if (process.platform === "win32") return !lstatSync(file).isDirectory();
    accessSync(file, constants.X_OK);
    return statSync(file).isFile();
  } catch {
    return false;
  }
}

export function thisMachine(): Machine {
  return { platform: process.platform, home: os.homedir(), searchPath: process.env.PATH ?? "", isProgram };
}
