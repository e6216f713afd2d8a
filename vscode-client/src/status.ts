// The status bar item, and the menu that a click on it opens.

import * as vscode from "vscode";
import type { Status } from "./protocol";

type Shown = Status | "starting" | "stopped" | "missing" | "installing";

const MENU = [
  {
    label: "Solve Fully",
    description: "Go on until every answer is complete",
    command: "pointsto.solveFully",
  },
  { label: "Restart Server", command: "pointsto.restart" },
  { label: "Show Log", command: "pointsto.showLog" },
];

function describe(shown: Shown): [icon: string, text: string, tooltip: string] {
  if (shown === "starting") return ["sync~spin", "starting", "The server is starting."];
  if (shown === "stopped") return ["error", "stopped", "The server is not running. Click to start it."];
  if (shown === "missing") return ["warning", "not installed", "Click to install the server."];
  if (shown === "installing") return ["sync~spin", "installing", "The server is being installed."];
  switch (shown.state) {
    case "indexing":
      return ["sync~spin", "indexing", "Reading the project. Open files go first."];
    case "deepening":
      return ["sync~spin", `deepening (j = ${shown.bound})`, "Answers are partial: more targets may appear."];
    case "paused":
      return ["debug-pause", `paused (j = ${shown.bound})`, "Answers are partial. Click to solve fully."];
    case "complete":
      return ["check", "complete", "Answers cover every assignment in the program."];
  }
}

export class StatusItem implements vscode.Disposable {
  private readonly item = vscode.window.createStatusBarItem("status", vscode.StatusBarAlignment.Left);

  constructor() {
    this.item.name = "pointsto";
  }

  show(shown: Shown): void {
    const [icon, text, tooltip] = describe(shown);
    const connected = typeof shown !== "string";
    this.item.text = `$(${icon}) pointsto: ${text}`;
    this.item.tooltip = connected && shown.message ? `${tooltip}\n${shown.message}` : tooltip;
    this.item.command = connected || shown === "starting" ? "pointsto.showMenu" : "pointsto.restart";
    this.item.show();
  }

  dispose(): void {
    this.item.dispose();
  }
}

export async function showMenu(): Promise<void> {
  const choice = await vscode.window.showQuickPick(MENU, { title: "pointsto" });
  if (choice) await vscode.commands.executeCommand(choice.command);
}
