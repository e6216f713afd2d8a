import assert from "node:assert/strict";
import { existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import os from "node:os";
import path from "node:path";
import { type TestContext, test } from "node:test";
import { Environment } from "../../src/environment";
import { thisMachine } from "../../src/machine";

const watcher = { signal: new AbortController().signal, step: () => undefined, log: () => undefined };

/** A scratch installation, with shell scripts in the part of Python. */
function scratch(context: TestContext) {
  const folder = mkdtempSync(path.join(os.tmpdir(), "pointsto-unit-"));
  context.after(() => rmSync(folder, { recursive: true }));
  const [wheel, storage] = [path.join(folder, "server.whl"), path.join(folder, "storage")];
  writeFileSync(wheel, "first");

  function python(version: string, failing?: "venv" | "pip") {
    const program = path.join(folder, `python${version}`);
    const script = `#!/bin/sh
      case "$3" in
        "") echo "Python ${version}" ;;
        ${failing ?? "nothing"}) exit 1 ;;
        venv) mkdir "$4/bin" && cp "$0" "$4/bin/python" ;;
        pip) cp "$0" "$(dirname "$0")/pointsto" ;;
      esac`;
    writeFileSync(program, script, { mode: 0o755 });
    return { program, args: [] };
  }
  return { environment: new Environment(thisMachine(), storage, wheel), python, wheel, storage };
}

test("with no Python, the message says what to install", async (context) => {
  const { environment } = scratch(context);
  await assert.rejects(environment.install([], watcher), /3\.11 or later, but none was found\. Install it/);
});

test("an old Python is named with its version", async (context) => {
  const { environment, python } = scratch(context);
  await assert.rejects(environment.install([python("3.9.6")], watcher), /is Python 3\.9\. .*pythonPath/);
});

test("an old Python is passed over for a newer one", async (context) => {
  const { environment, python } = scratch(context);
  const server = await environment.install([python("2.7.18"), python("3.12.1")], watcher);
  assert.equal(await environment.installed(), server);
});

test("a missing venv module gets its own advice", async (context) => {
  const { environment, python } = scratch(context);
  await assert.rejects(environment.install([python("3.11.0", "venv")], watcher), /python3-venv/);
});

test("a failed install leaves nothing behind", async (context) => {
  const { environment, python, storage } = scratch(context);
  await assert.rejects(environment.install([python("3.11.0", "pip")], watcher), /network connection/);
  assert.deepEqual(readdirSync(storage), []);
});

test("a new wheel replaces the old environment", async (context) => {
  const { environment, python, wheel } = scratch(context);
  const old = await environment.install([python("3.11.0")], watcher);
  writeFileSync(wheel, "second");
  assert.equal(await environment.installed(), undefined);
  await environment.install([python("3.11.0")], watcher);
  assert.equal(existsSync(old), false);
});

test("an environment whose Python is gone counts as missing", async (context) => {
  const { environment, python } = scratch(context);
  const server = await environment.install([python("3.11.0")], watcher);
  rmSync(path.join(path.dirname(server), "python"));
  assert.equal(await environment.installed(), undefined);
});
