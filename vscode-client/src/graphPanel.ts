// The editor tab that holds the graph. There is one, reused for each pointer.

import * as vscode from "vscode";
import { graphPage } from "./graphPage";
import type { Graph } from "./protocol";

export class GraphPanel implements vscode.Disposable {
  private panel: vscode.WebviewPanel | undefined;

  show(graph: Graph): void {
    this.panel ??= this.create();
    this.panel.title = `Points-To: ${graph.expression}`;
    this.panel.webview.html = graphPage(graph);
    this.panel.reveal(undefined, true);
  }

  dispose(): void {
    this.panel?.dispose();
  }

  private create(): vscode.WebviewPanel {
    const panel = vscode.window.createWebviewPanel(
      "pointsto.graph",
      "Points-To",
      { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true },
      { enableCommandUris: ["pointsto.open"], localResourceRoots: [] },
    );
    panel.onDidDispose(() => (this.panel = undefined));
    return panel;
  }
}
