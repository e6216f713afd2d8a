import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import os from "node:os";
import path from "node:path";
import { test } from "node:test";
import { repository, serverProgram } from "./tools";

test("headless Neovim gets a hover with plain links", (context) => {
  const cache = mkdtempSync(path.join(os.tmpdir(), "pointsto-neovim-"));
  context.after(() => rmSync(cache, { recursive: true }));
  const docs = readFileSync(path.join(repository, "docs/editors.md"), "utf8");
  const env = {
    ...process.env,
    DOCUMENTED_SETUP: /ftplugin\/c\.lua`:\s*```lua([^`]*)```/.exec(docs)?.[1],
    PATH: [path.dirname(serverProgram()), process.env.PATH].join(path.delimiter),
    POINTSTO_CACHE_DIR: cache,
    XDG_CACHE_HOME: cache,
  };
  const steps = ["call search('current->\\zsrun')", `luafile ${path.join(__dirname, "neovim.lua")}`, "qall!"];
  const hover = execFileSync(
    "nvim",
    ["--headless", "--clean", "-n", "scheduler.c", ...steps.flatMap((step) => ["-c", step])],
    {
      cwd: path.join(repository, "examples/scheduler"),
      env,
      encoding: "utf8",
      timeout: 150_000,
    },
  );
  assert.match(hover, /may point to 3 places/);
  assert.match(hover, /`turn_left`.*\(file:\/\/.*main\.c#L\d+/);
  assert.doesNotMatch(hover, /command:/);
});
