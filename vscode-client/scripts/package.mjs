// Packs the bundle and the server's wheel into ../dist/pointsto.vsix.

import { createVSIX } from "@vscode/vsce";
import { cpSync, existsSync, mkdtempSync, readFileSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import os from "node:os";
import path from "node:path";
import process from "node:process";

const dist = path.resolve("../dist");
const wheels = existsSync(dist) ? readdirSync(dist).filter((name) => name.endsWith(".whl")) : [];
if (wheels.length !== 1) {
  process.stderr.write(`Expected one wheel in ${dist}, found ${wheels.length}. Run \`make vsix\`.\n`);
  process.exit(1);
}

// Packing from a staging folder keeps copies of the wheel and the licence out of the source tree.
const staging = mkdtempSync(path.join(os.tmpdir(), "pointsto-vsix-"));
try {
  const contents = {
    "out/extension.js": "out/extension.js",
    "README.md": "README.md",
    "LICENSE.txt": "../LICENSE",
    [`server/${wheels[0]}`]: path.join(dist, wheels[0]),
  };
  for (const [name, source] of Object.entries(contents)) cpSync(source, path.join(staging, name));
  const manifest = { ...JSON.parse(readFileSync("package.json", "utf8")), files: Object.keys(contents) };
  writeFileSync(path.join(staging, "package.json"), JSON.stringify(manifest, null, 2));
  await createVSIX({
    cwd: staging,
    packagePath: path.join(dist, "pointsto.vsix"),
    dependencies: false,
    allowMissingRepository: true,
  });
} finally {
  rmSync(staging, { recursive: true });
}
