// Where the editor tests find the programs that they drive.

import os from "node:os";
import path from "node:path";
import which from "which";

export const CODE_SERVER_VERSION = "4.139.1";
export const NODE_VERSION = "24.24.0";
export const NODE_PACKAGE = `node-linux-${process.arch}`;

const cache = process.env.XDG_CACHE_HOME ?? path.join(os.homedir(), ".cache");
export const codeServerHome = path.join(cache, "pointsto-editor-tests", `code-server-${CODE_SERVER_VERSION}`);
export const nodeHome = path.join(codeServerHome, "node_modules", NODE_PACKAGE);

export const repository = path.resolve(__dirname, "../../..");
export const vsix = path.join(repository, "dist", "pointsto.vsix");

/** The server under test: $POINTSTO, or else the one on PATH. */
export function serverProgram(): string {
  return path.resolve(which.sync(process.env.POINTSTO ?? "pointsto"));
}
