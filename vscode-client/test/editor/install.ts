// Installs what the editor tests need and the machine lacks: VS Code (as code-server), Chromium and Neovim.

import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import which from "which";
import { CODE_SERVER_VERSION, NODE_PACKAGE, NODE_VERSION, codeServerHome, nodeHome } from "./tools";

const DEBIAN_PACKAGES = { chromium: "chromium", nvim: "neovim" };

function run(program: string, args: string[], cwd?: string, env = process.env): void {
  console.log(`$ ${program} ${args.join(" ")}`);
  execFileSync(program, args, { cwd, env, stdio: ["ignore", "ignore", "inherit"] });
}

function installPrograms(): void {
  const missing = Object.entries(DEBIAN_PACKAGES)
    .filter(([program]) => !which.sync(program, { nothrow: true }))
    .map(([, name]) => name);
  if (missing.length === 0) return;
  if (process.getuid?.() !== 0 || !which.sync("apt-get", { nothrow: true })) {
    throw new Error(`The editor tests need ${missing.join(" and ")} on PATH.`);
  }
  const env = { ...process.env, DEBIAN_FRONTEND: "noninteractive" };
  run("apt-get", ["update"], undefined, env);
  run("apt-get", ["install", "-y", "--no-install-recommends", ...missing], undefined, env);
}

function installCodeServer(): void {
  const finished = path.join(codeServerHome, "finished");
  if (existsSync(finished)) return;
  rmSync(codeServerHome, { recursive: true, force: true });
  mkdirSync(codeServerHome, { recursive: true });
  writeFileSync(path.join(codeServerHome, "package.json"), '{"private":true}');

  // `npm run` describes this package in the environment, which would redirect the installs below.
  const env = Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^npm_(package|lifecycle|config_local_prefix)/.test(name),
    ),
  );
  const quiet = ["--ignore-scripts", "--no-audit", "--no-fund", "--loglevel=error"];
  const packages = [`${NODE_PACKAGE}@${NODE_VERSION}`, `code-server@${CODE_SERVER_VERSION}`];
  run("npm", ["install", "--save-exact", ...quiet, ...packages], codeServerHome, env);

  // Install scripts stay off because some download binaries. Only two native modules are needed,
  // and they are built for the Node that code-server requires.
  env.PATH = [path.join(nodeHome, "bin"), env.PATH].join(path.delimiter);
  env.npm_config_nodedir = nodeHome;
  const vscode = path.join(codeServerHome, "node_modules/code-server/lib/vscode");
  run("npm", ["install", "--omit=dev", ...quiet], vscode, env);
  run("npm", ["install", "--omit=dev", ...quiet], path.join(vscode, "extensions"), env);
  run("npm", ["rebuild", "--loglevel=error", "@vscode/spdlog", "@vscode/native-watchdog"], vscode, env);
  writeFileSync(finished, "");
}

installPrograms();
installCodeServer();
