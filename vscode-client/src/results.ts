// The Points-To panel, which shows one clickable list at a time.

import * as vscode from "vscode";
import type { List, Row } from "./lists";
import { withoutLinks } from "./wording";

const VIEW = "pointsto.results";

export class Results implements vscode.TreeDataProvider<Row>, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<undefined>();
  readonly onDidChangeTreeData = this.changed.event;
  private readonly view = vscode.window.createTreeView(VIEW, { treeDataProvider: this });
  private rows: Row[] = [];

  async show({ message, rows }: List): Promise<void> {
    this.rows = rows;
    this.view.message = withoutLinks(message).replaceAll("$(", "\\$(");
    this.changed.fire(undefined);
    await vscode.commands.executeCommand("setContext", "pointsto.hasResults", true);
    await vscode.commands.executeCommand(`${VIEW}.focus`);
  }

  getTreeItem(row: Row): Row {
    return row;
  }

  getChildren(row?: Row): Row[] | Promise<Row[]> {
    return row ? (row.children?.() ?? []) : this.rows;
  }

  dispose(): void {
    this.view.dispose();
    this.changed.dispose();
  }
}
