// The status bar item, and the menu that a click on it opens.

import * as vscode from "vscode";
import type { Status } from "./protocol";
import { counted } from "./wording";

type Shown = Status | "starting" | "stopped" | "missing" | "installing";

// After most keystrokes the work ends sooner, and a count would only flicker.
const MS_BEFORE_PROGRESS = 1000;

const SOLVE = {
  label: "Solve Fully",
  description: "Go on until every answer is complete",
  command: "pointsto.solveFully",
};
const STOP = { label: "Stop Solving Fully", command: "pointsto.stopSolving" };
const MENU = [
  { label: "Show What Was Not Analysed", command: "pointsto.notAnalysed" },
  { label: "Choose Program", command: "pointsto.chooseProgram" },
  { label: "Choose Header", command: "pointsto.chooseHeader" },
  { label: "Restart Server", command: "pointsto.restart" },
  { label: "Show Log", command: "pointsto.showLog" },
];

function describe(shown: Shown, isLong: boolean): [icon: string, text: string, tooltip: string] {
  if (shown === "starting") return ["sync~spin", "starting", "The server is starting."];
  if (shown === "stopped") return ["error", "stopped", "The server is not running. Click to start it."];
  if (shown === "missing") return ["warning", "not installed", "Click to install the server."];
  if (shown === "installing") return ["sync~spin", "installing", "The server is being installed."];
  const depth = `So far it has followed up to ${counted(shown.bound, "write")} through pointers (j = ${shown.bound}).`;
  const progress = isLong && shown.message ? `, ${shown.message}` : "";
  switch (shown.state) {
    case "indexing":
      return ["sync~spin", `indexing${progress}`, "Reading the project. Open files go first."];
    case "deepening":
      return ["sync~spin", `searching${progress}`, `More targets may appear. ${depth}`];
    case "paused":
      return ["debug-pause", "paused", `More targets may appear. ${depth} Click to solve fully.`];
    case "complete":
      if (shown.notAnalysed)
        return [
          "warning",
          `${shown.notAnalysed} not analysed`,
          "Answers may miss targets. Click to see why.",
        ];
      return ["check", "complete", "Answers cover every assignment in the program."];
  }
}

export class StatusItem implements vscode.Disposable {
  private readonly item = vscode.window.createStatusBarItem("status", vscode.StatusBarAlignment.Left);
  private busySince: number | undefined;

  constructor() {
    this.item.name = "pointsto";
  }

  show(shown: Shown): void {
    const connected = typeof shown !== "string";
    const isAtRest = connected && (shown.state === "complete" || shown.state === "paused");
    this.busySince = isAtRest ? undefined : (this.busySince ?? Date.now());
    const isLong = Date.now() - (this.busySince ?? Infinity) > MS_BEFORE_PROGRESS;
    const [icon, text, tooltip] = describe(shown, isLong);
    const causes = connected ? (shown.notAnalysed ?? 0) : 0;
    const isAtEnd = connected && shown.state === "complete";
    this.item.text = `$(${icon}) pointsto: ${text}${causes && !isAtEnd ? `, ${causes} not analysed` : ""}`;
    if (connected && shown.program) this.item.text += ` (${shown.program})`;
    this.item.tooltip = connected && shown.message ? `${tooltip}\n${shown.message}` : tooltip;
    this.item.command = connected || shown === "starting" ? "pointsto.showMenu" : "pointsto.restart";
    if (causes && isAtEnd) this.item.command = "pointsto.notAnalysed";
    this.item.show();
  }

  dispose(): void {
    this.item.dispose();
  }
}

export async function showMenu(isSolving: boolean): Promise<void> {
  const choice = await vscode.window.showQuickPick([isSolving ? STOP : SOLVE, ...MENU], {
    title: "pointsto",
  });
  if (choice) await vscode.commands.executeCommand(choice.command);
}
