// Where programs live on Linux, macOS and Windows. The machine is a parameter, so that tests can play all three.

import path from "node:path";

export interface Machine {
  platform: NodeJS.Platform;
  home: string;
  searchPath: string;
  isProgram(file: string): boolean;
}

export interface Invocation {
  program: string;
  args: string[];
}

const PYTHON_NAMES = ["python3", "python", "python3.14", "python3.13", "python3.12", "python3.11"];
// An application started from the Dock may get a PATH that lacks these.
const MACOS_FOLDERS = [
  "/opt/homebrew/bin",
  "/usr/local/bin",
  "/Library/Frameworks/Python.framework/Versions/Current/bin",
];

function pathsOf(machine: Machine): path.PlatformPath {
  return machine.platform === "win32" ? path.win32 : path.posix;
}

function withSuffix(machine: Machine, name: string): string {
  return machine.platform === "win32" && !/\.exe$/i.test(name) ? `${name}.exe` : name;
}

function searchFolders(machine: Machine): string[] {
  const paths = pathsOf(machine);
  const listed = machine.searchPath.split(paths.delimiter).map((folder) => folder.replace(/^"(.*)"$/, "$1"));
  // A relative entry could name a program inside the user's project.
  const absolute = listed.filter((folder) => paths.isAbsolute(folder));
  return machine.platform === "darwin" ? [...absolute, ...MACOS_FOLDERS] : absolute;
}

/** Every program of this name on PATH, in order. */
export function findOnPath(machine: Machine, name: string): string[] {
  return searchFolders(machine)
    .map((folder) => pathsOf(machine).join(folder, withSuffix(machine, name)))
    .filter((file) => machine.isProgram(file));
}

function expandHome(machine: Machine, setting: string): string {
  return setting.replace(/^~(?=[\\/])/, () => machine.home);
}

/** Whether a setting names a program by way of the workspace folder. */
export function isInWorkspace(machine: Machine, setting: string): boolean {
  return /[\\/]/.test(setting) && !pathsOf(machine).isAbsolute(expandHome(machine, setting));
}

/** The program that a setting names: a bare name, or a path that may start at `~` or the workspace folder. */
export function resolveSetting(machine: Machine, setting: string, folder?: string): string | undefined {
  if (!/[\\/]/.test(setting)) return findOnPath(machine, setting)[0];
  const paths = pathsOf(machine);
  let file = expandHome(machine, setting);
  if (isInWorkspace(machine, setting)) {
    if (folder === undefined) return undefined;
    file = paths.join(folder, file.replace(/^\$\{workspaceFolder\}/, "."));
  }
  file = withSuffix(machine, paths.normalize(file));
  return machine.isProgram(file) ? file : undefined;
}

/** The Pythons worth trying, best first. */
export function pythonCandidates(machine: Machine): Invocation[] {
  const launchers = machine.platform === "win32" ? findOnPath(machine, "py") : [];
  const pythons = new Set(PYTHON_NAMES.flatMap((name) => findOnPath(machine, name)));
  return [
    ...launchers.map((program) => ({ program, args: ["-3"] })),
    ...[...pythons].map((program) => ({ program, args: [] })),
  ];
}

export function environmentProgram(machine: Machine, environment: string, name: string): string {
  const scripts = machine.platform === "win32" ? "Scripts" : "bin";
  return pathsOf(machine).join(environment, scripts, withSuffix(machine, name));
}
