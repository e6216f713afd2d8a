// The editor tab that holds the graph. There is one, reused for each pointer.

import * as vscode from "vscode";
import { type Direction, directionOf, graphPage } from "./graphPage";
import type { Change } from "./positions";
import { type Graph, type Status, placeOf } from "./protocol";
import type { Question } from "./question";

interface Shown {
  graph: Graph;
  question: Question;
  unfolded: string[];
  /** It is chosen once, so that the picture does not turn as it grows. */
  direction: Direction;
}

export class GraphPanel implements vscode.Disposable {
  private panel: vscode.WebviewPanel | undefined;
  private shown: Shown | undefined;
  private isPaused = false;

  show(graph: Graph, question: Question): void {
    this.shown = { graph, question, unfolded: [], direction: directionOf(graph) };
    this.panel ??= this.create();
    this.panel.title = `Points-To: ${graph.expression}`;
    this.panel.webview.html = graphPage(graph, { direction: this.shown.direction, isPaused: this.isPaused });
    this.panel.reveal(undefined, true);
  }

  /** A partial graph is asked for again whenever the search comes to rest. */
  async follow({ state }: Status): Promise<void> {
    this.isPaused = state === "paused";
    if (this.panel && this.shown?.graph.complete === false && (this.isPaused || state === "complete"))
      await this.redraw(this.shown);
  }

  edit(uri: string, changes: readonly Change[]): void {
    this.shown?.question.positions.edit(uri, changes);
  }

  dispose(): void {
    this.panel?.dispose();
  }

  private async clicked({ open, unfold }: { open?: string; unfold?: string }): Promise<void> {
    const shown = this.shown;
    if (!shown) return;
    const place = placeOf(shown.graph.nodes.find(({ id }) => id === open) ?? {});
    if (place) await vscode.commands.executeCommand("pointsto.open", place);
    if (!unfold) return;
    shown.unfolded.push(unfold);
    if (!(await this.redraw(shown, unfold.split("/")[0])))
      void vscode.window.showInformationMessage("The code has changed. Ask for the graph again.");
  }

  private async redraw(shown: Shown, focus = "pointer"): Promise<boolean> {
    const before = shown.graph;
    const graph = await shown.question
      .ask<Graph>("pointsto.graph", { unfold: shown.unfolded })
      .catch(() => null);
    shown.graph = graph ?? before;
    if (this.panel && this.shown === shown)
      this.panel.webview.html = graphPage(shown.graph, {
        direction: shown.direction,
        isPaused: this.isPaused,
        focus,
        before,
      });
    return Boolean(graph);
  }

  private create(): vscode.WebviewPanel {
    const panel = vscode.window.createWebviewPanel(
      "pointsto.graph",
      "Points-To",
      { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true },
      { enableScripts: true, localResourceRoots: [] },
    );
    panel.webview.onDidReceiveMessage((click: object) => this.clicked(click));
    panel.onDidDispose(() => (this.panel = undefined));
    return panel;
  }
}
