// Finds the server: the setting, then PATH, then the private copy, which it offers to install.

import { readdir } from "node:fs/promises";
import path from "node:path";
import * as vscode from "vscode";
import { Environment, SetupError } from "./environment";
import { thisMachine } from "./machine";
import { findOnPath, isInWorkspace, pythonCandidates, resolveSetting } from "./programs";
import { withoutLinks } from "./wording";

/** The server's path, or undefined if there is none yet. */
export async function findServer(context: vscode.ExtensionContext): Promise<string | undefined> {
  return (
    configuredProgram("serverPath") ??
    findOnPath(thisMachine(), "pointsto")[0] ??
    (await (await privateEnvironment(context)).installed())
  );
}

/** Offers to install the bundled server, and says whether it is there now. */
export async function offerInstall(
  context: vscode.ExtensionContext,
  log: vscode.LogOutputChannel,
  onAccepted: () => void,
): Promise<boolean> {
  const choice = await vscode.window.showInformationMessage(
    "pointsto needs its analysis server. Install it now, into a private Python environment?",
    "Install",
    "Use My Own",
  );
  if (choice === "Use My Own") openSettings("pointsto.serverPath");
  if (choice !== "Install") return false;
  onAccepted();

  const python = configuredProgram("pythonPath");
  const candidates = python ? [{ program: python, args: [] }] : pythonCandidates(thisMachine());
  const environment = await privateEnvironment(context);
  const location = vscode.ProgressLocation.Notification;
  return vscode.window.withProgress(
    { location, title: "Installing pointsto", cancellable: true },
    async (progress, token) => {
      const abort = new AbortController();
      token.onCancellationRequested(() => abort.abort());
      try {
        await environment.install(candidates, {
          signal: abort.signal,
          step: (message) => progress.report({ message: withoutLinks(message) }),
          log: (line) => log.info(line),
        });
        return true;
      } catch (error) {
        if (token.isCancellationRequested) return false;
        throw error;
      }
    },
  );
}

export async function reportFailure(error: unknown, log: vscode.LogOutputChannel): Promise<void> {
  const reason = error instanceof Error ? error.message : String(error);
  log.error(reason);
  const message =
    error instanceof SetupError
      ? reason
      : `The pointsto server did not start: ${reason}. Check pointsto.serverPath, or see the log.`;
  const choice = await vscode.window.showErrorMessage(
    withoutLinks(message),
    "Try Again",
    "Open Settings",
    "Show Log",
  );
  if (choice === "Try Again") await vscode.commands.executeCommand("pointsto.restart");
  if (choice === "Open Settings") openSettings("@id:pointsto.serverPath @id:pointsto.pythonPath");
  if (choice === "Show Log") log.show();
}

function openSettings(query: string): void {
  void vscode.commands.executeCommand("workbench.action.openSettings", query);
}

function configuredProgram(name: "serverPath" | "pythonPath"): string | undefined {
  const setting = vscode.workspace.getConfiguration("pointsto").get(name, "").trim();
  if (!setting) return undefined;
  const machine = thisMachine();
  // VS Code hides an untrusted folder's own value. The user's value can still lead into that folder.
  if (!vscode.workspace.isTrusted && isInWorkspace(machine, setting)) return undefined;
  const program = resolveSetting(machine, setting, vscode.workspace.workspaceFolders?.[0]?.uri.fsPath);
  if (program) return program;
  throw new SetupError(`pointsto.${name} is "${setting}", which is not a program. Correct it, or clear it.`);
}

async function privateEnvironment(context: vscode.ExtensionContext): Promise<Environment> {
  const bundled = context.asAbsolutePath("server");
  const wheel = (await readdir(bundled).catch(() => [])).find((name) => name.endsWith(".whl"));
  if (!wheel) throw new SetupError("This build of pointsto carries no server. Set pointsto.serverPath.");
  return new Environment(thisMachine(), context.globalStorageUri.fsPath, path.join(bundled, wheel));
}
