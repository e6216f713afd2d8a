// The entry point: starts the server once a C file is open.

import * as vscode from "vscode";
import { C_SOURCES, HEADERS } from "./client";
import { registerCommands } from "./commands";
import { Server } from "./server";
import { StatusItem } from "./status";

let running: Server | undefined;

async function workspaceHas(pattern: string): Promise<boolean> {
  return (await vscode.workspace.findFiles(pattern, undefined, 1)).length > 0;
}

async function isCppProject(): Promise<boolean> {
  return !(await workspaceHas("**/*.c")) && (await workspaceHas("**/*.{cc,cpp,cxx}"));
}

export function activate(context: vscode.ExtensionContext): void {
  const log = vscode.window.createOutputChannel("pointsto", { log: true });
  const status = new StatusItem();
  const server = (running = new Server(context, log, status));

  async function startFor(document: vscode.TextDocument): Promise<void> {
    if (server.wanted || !vscode.languages.match([...C_SOURCES, ...HEADERS], document)) return;
    if (document.languageId === "c" || !(await isCppProject())) await server.start();
    else log.info(`Not starting for ${document.fileName}: this is a C++ project.`);
  }

  context.subscriptions.push(
    log,
    status,
    ...registerCommands(server, log),
    vscode.workspace.onDidOpenTextDocument(startFor),
    vscode.workspace.onDidChangeConfiguration(async (change) => {
      if (server.wanted && change.affectsConfiguration("pointsto.serverPath")) await server.restart();
      else if (change.affectsConfiguration("pointsto")) await server.reconfigure();
    }),
  );
  for (const document of vscode.workspace.textDocuments) void startFor(document);
}

export async function deactivate(): Promise<void> {
  await running?.stop();
}
