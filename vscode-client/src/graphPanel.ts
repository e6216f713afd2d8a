// The editor tab that holds the graph. There is one, reused for each pointer.

import * as vscode from "vscode";
import { graphPage } from "./graphPage";
import { type Graph, placeOf } from "./protocol";

interface Shown {
  graph: Graph;
  unfolded: string[];
  ask: (unfold: string[]) => Promise<Graph | null>;
}

export class GraphPanel implements vscode.Disposable {
  private panel: vscode.WebviewPanel | undefined;
  private shown: Shown | undefined;

  /** `ask` gives the same graph with those folds opened. */
  show(graph: Graph, ask: Shown["ask"]): void {
    this.shown = { graph, unfolded: [], ask };
    this.panel ??= this.create();
    this.panel.title = `Points-To: ${graph.expression}`;
    this.panel.webview.html = graphPage(graph);
    this.panel.reveal(undefined, true);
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
    const graph = await shown.ask(shown.unfolded).catch(() => null);
    if (!graph) void vscode.window.showInformationMessage("The code has changed. Ask for the graph again.");
    shown.graph = graph ?? shown.graph;
    if (this.panel && this.shown === shown)
      this.panel.webview.html = graphPage(shown.graph, unfold.split("/")[0]);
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
