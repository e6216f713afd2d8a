// The connection to one server process.

import os from "node:os";
import * as vscode from "vscode";
import {
  type DynamicFeature,
  ExecuteCommandRequest,
  LanguageClient,
  type Position,
  RevealOutputChannelOn,
  type StaticFeature,
} from "vscode-languageclient/node";
import type { Place } from "./protocol";

/** The only commands that a link in a hover may run. */
const HOVER_COMMANDS = [
  "pointsto.open",
  "pointsto.explain",
  "pointsto.graph",
  "pointsto.writes",
  "pointsto.reads",
  "pointsto.frees",
  "pointsto.flows",
  "pointsto.byCaller",
  "pointsto.notAnalysed",
  "pointsto.showTargets",
  "pointsto.solveFully",
  "pointsto.useHeader",
  "pointsto.chooseHeader",
];

export const C_SOURCES = [
  { language: "c", scheme: "file" },
  { language: "c", scheme: "untitled" },
];
/** VS Code labels every .h file as C++. The server stays silent in those that really are. */
export const HEADERS = [{ language: "cpp", scheme: "file", pattern: "**/*.h" }];

export class Client extends LanguageClient {
  constructor(program: string, log: vscode.LogOutputChannel) {
    super(
      "pointsto",
      "pointsto",
      // The server starts outside the project, so that nothing there is picked up as code.
      { command: program, args: ["serve", "--stdio"], options: { cwd: os.homedir() } },
      {
        documentSelector: [...C_SOURCES, ...HEADERS],
        outputChannel: log,
        revealOutputChannelOn: RevealOutputChannelOn.Never,
        initializationOptions: () => ({
          ...vscode.workspace.getConfiguration().get<object>("pointsto"),
          commandLinks: true,
        }),
        markdown: { isTrusted: { enabledCommands: HOVER_COMMANDS } },
        initializationFailedHandler: () => false,
      },
    );
  }

  /** The extension registers the server's commands itself, to show their results and to outlast a restart. */
  override registerFeature(feature: StaticFeature | DynamicFeature<unknown>): void {
    const method = "registrationType" in feature ? feature.registrationType.method : undefined;
    if (method !== ExecuteCommandRequest.method) super.registerFeature(feature);
  }

  subject(selected: Place): Promise<{ position: Position; reason?: string } | null> {
    return this.sendRequest("pointsto/subject", selected);
  }

  execute<Result>(command: string, ...args: unknown[]): Promise<Result | null> {
    return this.sendRequest("workspace/executeCommand", { command, arguments: args });
  }
}
