// The Points-To panel, which shows one clickable list at a time.

import * as vscode from "vscode";
import type { Change } from "./positions";
import type { Status } from "./protocol";
import type { Question } from "./question";
import type { List, Row } from "./rows";
import { standing, withoutLinks } from "./wording";

const VIEW = "pointsto.results";

interface Shown {
  list: List;
  question: Question;
  again: () => Promise<List | null>;
}

export class Results implements vscode.TreeDataProvider<Row>, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<undefined>();
  readonly onDidChangeTreeData = this.changed.event;
  private readonly view = vscode.window.createTreeView(VIEW, { treeDataProvider: this });
  private shown: Shown | undefined;
  private isPaused = false;

  /** `again` gives the same list for the code as it is then. */
  async show(list: List, question: Question, again: Shown["again"]): Promise<void> {
    this.shown = { list, question, again };
    this.draw();
    await vscode.commands.executeCommand("setContext", "pointsto.hasResults", true);
    await vscode.commands.executeCommand(`${VIEW}.focus`);
    // VS Code would keep the last list's scroll position. This fails if a newer list has come since.
    if (list.rows[0])
      await this.view.reveal(list.rows[0], { select: false }).then(undefined, () => undefined);
  }

  async refresh(): Promise<void> {
    const shown = this.shown;
    const list = await shown?.again();
    if (!shown || shown !== this.shown) return;
    shown.list = list ?? { ...shown.list, message: "The code has changed. Ask again.", complete: true };
    this.draw();
  }

  /** A partial list is asked for again whenever the search comes to rest. */
  async follow({ state }: Status): Promise<void> {
    this.isPaused = state === "paused";
    if (this.shown?.list.complete !== false) return;
    this.describe(this.shown.list);
    if (state === "paused" || state === "complete") await this.refresh();
  }

  edit(uri: string, changes: readonly Change[]): void {
    if (this.shown?.question.positions.edit(uri, changes)) this.changed.fire(undefined);
  }

  private draw(): void {
    if (this.shown) this.describe(this.shown.list);
    this.changed.fire(undefined);
  }

  private describe({ message, complete = true, caveat }: List): void {
    this.view.message = withoutLinks(message + standing(complete, this.isPaused, caveat)).replaceAll(
      "$(",
      "\\$(",
    );
  }

  getTreeItem(row: Row): vscode.TreeItem {
    return row.item();
  }

  getChildren(row?: Row): Row[] | Promise<Row[]> {
    return row ? row.children() : (this.shown?.list.rows ?? []);
  }

  getParent(row: Row): Row | undefined {
    return row.parent;
  }

  dispose(): void {
    this.view.dispose();
    this.changed.dispose();
  }
}
