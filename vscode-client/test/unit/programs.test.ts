import assert from "node:assert/strict";
import { test } from "node:test";
import {
  type Machine,
  environmentProgram,
  findOnPath,
  isInWorkspace,
  pythonCandidates,
  resolveSetting,
} from "../../src/programs";

function machine(platform: NodeJS.Platform, searchPath: string, ...programs: string[]): Machine {
  const home = platform === "win32" ? "C:\\Users\\me" : "/home/me";
  return { platform, home, searchPath, isProgram: (file) => programs.includes(file) };
}

test("PATH is searched in order", () => {
  const linux = machine("linux", "/a:/b:/c", "/c/pointsto", "/b/pointsto");
  assert.deepEqual(findOnPath(linux, "pointsto"), ["/b/pointsto", "/c/pointsto"]);
});

test("relative PATH entries are skipped", () => {
  assert.deepEqual(findOnPath(machine("linux", ".::bin", "pointsto", "bin/pointsto"), "pointsto"), []);
});

test("a Windows PATH has semicolons and quotes, and its programs end in .exe", () => {
  const server = "C:\\Program Files\\Python\\Scripts\\pointsto.exe";
  const windows = machine("win32", 'C:\\Windows;"C:\\Program Files\\Python\\Scripts"', server);
  assert.deepEqual(findOnPath(windows, "pointsto"), [server]);
});

test("Windows tries the py launcher first", () => {
  const windows = machine("win32", "C:\\Py;C:\\Windows", "C:\\Py\\python.exe", "C:\\Windows\\py.exe");
  assert.deepEqual(pythonCandidates(windows), [
    { program: "C:\\Windows\\py.exe", args: ["-3"] },
    { program: "C:\\Py\\python.exe", args: [] },
  ]);
});

test("macOS finds Homebrew's Python when PATH lacks it", () => {
  const mac = machine("darwin", "/usr/bin", "/usr/bin/python3", "/opt/homebrew/bin/python3");
  assert.deepEqual(
    pythonCandidates(mac).map(({ program }) => program),
    ["/usr/bin/python3", "/opt/homebrew/bin/python3"],
  );
});

test("an environment's programs are in bin or Scripts", () => {
  assert.equal(
    environmentProgram(machine("darwin", ""), "/App Support/e", "python"),
    "/App Support/e/bin/python",
  );
  assert.equal(environmentProgram(machine("win32", ""), "C:\\e", "pointsto"), "C:\\e\\Scripts\\pointsto.exe");
});

test("a setting is a name, or a path from the home or the workspace folder", () => {
  const linux = machine("linux", "/bin", "/bin/pointsto", "/home/me/pointsto", "/w/env/pointsto");
  assert.equal(resolveSetting(linux, "pointsto"), "/bin/pointsto");
  assert.equal(resolveSetting(linux, "~/pointsto"), "/home/me/pointsto");
  assert.equal(resolveSetting(linux, "env/pointsto", "/w"), "/w/env/pointsto");
  assert.equal(resolveSetting(linux, "${workspaceFolder}/env/pointsto", "/w"), "/w/env/pointsto");
  assert.equal(resolveSetting(linux, "env/pointsto"), undefined);
  assert.equal(resolveSetting(linux, "/missing/pointsto"), undefined);
});

test("a Windows setting may use either slash and leave out .exe", () => {
  const windows = machine("win32", "", "C:\\Users\\me\\env\\pointsto.exe", "D:\\w\\pointsto.EXE");
  assert.equal(resolveSetting(windows, "~/env/pointsto"), "C:\\Users\\me\\env\\pointsto.exe");
  assert.equal(resolveSetting(windows, "${workspaceFolder}\\pointsto.EXE", "D:\\w"), "D:\\w\\pointsto.EXE");
});

test("settings that lead into the workspace are recognised", () => {
  const linux = machine("linux", "");
  const settings = ["./x", "${workspaceFolder}/x", "/x", "~/x", "x"];
  assert.deepEqual(
    settings.filter((setting) => isInWorkspace(linux, setting)),
    ["./x", "${workspaceFolder}/x"],
  );
});
