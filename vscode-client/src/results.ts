// The Points-To panel: a clickable list of a pointer's targets, or of the assignments that lead to one.

import * as vscode from "vscode";
import {
  type Answer,
  type Explanation,
  type Located,
  type Step,
  type Target,
  fileAndLine,
  placeOf,
} from "./protocol";

const VIEW = "pointsto.results";
const KIND_ICONS: Record<string, string> = {
  function: "symbol-function",
  heap: "database",
  string: "symbol-string",
  external: "question",
};

class Row extends vscode.TreeItem {
  children?: () => Row[] | Promise<Row[]>;

  constructor(label: string, detail: string, located: Located = {}) {
    super(label);
    this.description = [fileAndLine(located), detail].filter(Boolean).join(" · ");
    const place = placeOf(located);
    if (place) this.command = { title: "Open", command: "pointsto.open", arguments: [place] };
  }
}

function stepRows(steps: Step[]): Row[] {
  return steps.map((step, index) => new Row(`${index + 1}.  ${step.text}`, step.note, step));
}

function explanationRows({ witnesses }: Explanation): Row[] {
  if (witnesses.length <= 1) return stepRows(witnesses[0]?.steps ?? []);
  return witnesses.map(({ title, steps }) => {
    const row = new Row(title, "");
    row.collapsibleState = vscode.TreeItemCollapsibleState.Expanded;
    row.children = () => stepRows(steps);
    return row;
  });
}

export class Results implements vscode.TreeDataProvider<Row>, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<undefined>();
  readonly onDidChangeTreeData = this.changed.event;
  private readonly view = vscode.window.createTreeView(VIEW, { treeDataProvider: this });
  private rows: Row[] = [];

  /** Lists the targets. Unfolding one asks for its witness. */
  showTargets(answer: Answer, explain: (target: Target) => Promise<Explanation | null>): Promise<void> {
    const targetRow = (target: Target) => {
      const row = new Row(target.label, target.kind, target);
      row.iconPath = new vscode.ThemeIcon(KIND_ICONS[target.kind] ?? "symbol-variable");
      row.collapsibleState = vscode.TreeItemCollapsibleState.Collapsed;
      row.children = async () => {
        const explanation = await explain(target);
        return explanation ? explanationRows(explanation) : [new Row("The code has changed. Ask again.", "")];
      };
      return row;
    };
    const rows = answer.targets.map(targetRow);
    const places = rows.length === 1 ? "1 place" : `${rows.length} places`;
    const summary = rows.length
      ? `${answer.expression} may point to ${places}. Unfold one to see why.`
      : `${answer.expression} has no target: ${answer.why_empty ?? "none found"}.`;
    const { misfits } = answer;
    if (misfits) {
      const others = new Row(`Not counted: ${misfits.length} of other types`, "");
      others.collapsibleState = vscode.TreeItemCollapsibleState.Collapsed;
      others.children = () => misfits.map(targetRow);
      rows.push(others);
    }
    return this.show(answer.complete ? summary : `${summary} More targets may appear.`, rows);
  }

  showExplanation(explanation: Explanation): Promise<void> {
    return this.show(explanation.title, explanationRows(explanation));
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

  private async show(message: string, rows: Row[]): Promise<void> {
    this.rows = rows;
    this.view.message = message;
    this.changed.fire(undefined);
    await vscode.commands.executeCommand("setContext", "pointsto.hasResults", true);
    await vscode.commands.executeCommand(`${VIEW}.focus`);
  }
}
