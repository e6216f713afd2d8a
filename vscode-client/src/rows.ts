// The rows of the panel.

import * as vscode from "vscode";
import { type Explanation, type Located, type Step, fileAndLine, placeOf } from "./protocol";
import { codeLabel } from "./wording";

export interface List {
  message: string;
  rows: Row[];
  /** False if a longer search may add to it. */
  complete?: boolean;
  caveat?: string | undefined;
}

/** A detail that names the row's line, whose number edits can change. */
export type Detail = string | ((located: Located) => string);

export const lineOnly = ({ line }: Located) => `line ${line}`;

export class Row {
  // With no id, a new list would inherit what was folded in the last.
  private static made = 0;
  private readonly id = String(Row.made++);
  private state = vscode.TreeItemCollapsibleState.None;
  private find: () => Row[] | Promise<Row[]> = () => [];
  private found: Promise<Row[]> | undefined;
  parent: Row | undefined;

  constructor(
    private readonly label: string,
    private readonly details: Detail[],
    private readonly located: Located = {},
    private readonly icon?: string | vscode.ThemeIcon,
  ) {}

  holding(children: () => Row[] | Promise<Row[]>, isUnfolded = false): this {
    const { Expanded, Collapsed } = vscode.TreeItemCollapsibleState;
    this.find = children;
    this.state = isUnfolded ? Expanded : Collapsed;
    return this;
  }

  async children(): Promise<Row[]> {
    const rows = await (this.found ??= Promise.resolve(this.find())).catch(() => {
      this.found = undefined;
      return [new Row("Cancelled. Refresh to ask again.", [])];
    });
    for (const row of rows) row.parent = this;
    return rows;
  }

  item(): vscode.TreeItem {
    const item = new vscode.TreeItem(this.label, this.state);
    const details = this.details
      .map((each) => (typeof each === "string" ? each : each(this.located)))
      .filter(Boolean);
    item.id = this.id;
    item.description = details.join(" · ");
    item.tooltip = [this.label, ...details].join("\n");
    if (this.icon)
      item.iconPath = typeof this.icon === "string" ? new vscode.ThemeIcon(this.icon) : this.icon;
    if (placeOf(this.located))
      item.command = { title: "Open", command: "pointsto.open", arguments: [this.located] };
    return item;
  }
}

/** The lines that only set up a pointer are folded under the step that needs it. */
function stepRows(steps: Step[]): Row[] {
  const rows: Row[] = [];
  let setUp: Row[] = [];
  for (const step of steps) {
    if (step.carries === false) {
      setUp.push(new Row(codeLabel(step.text), [fileAndLine, step.note], step));
      continue;
    }
    const label = `${rows.length + 1}.  ${codeLabel(step.text)}${step.holder ? `   ⇒ ${step.holder}` : ""}`;
    const icon = step.merge
      ? new vscode.ThemeIcon("merge", new vscode.ThemeColor("list.warningForeground"))
      : "arrow-small-down";
    const row = new Row(label, [fileAndLine, step.holder ? (step.merge ?? "") : step.note], step, icon);
    const children = setUp;
    rows.push(children.length ? row.holding(() => children) : row);
    setUp = [];
  }
  return rows;
}

export function explanationRows({ witnesses }: Explanation): Row[] {
  if (witnesses.length <= 1) return stepRows(witnesses[0]?.steps ?? []);
  return witnesses.map(({ title, steps }) => new Row(title, []).holding(() => stepRows(steps), true));
}

export async function whenExplained(pending: Promise<Explanation | null>): Promise<Row[]> {
  const explanation = await pending;
  if (!explanation) return [new Row("The code has changed. Ask again.", [])];
  return explanation.witnesses.length ? explanationRows(explanation) : [new Row(explanation.title, [])];
}

/** In the order in which the keys first occur. */
export function grouped<Item>(items: Item[], keyOf: (item: Item) => unknown): [Item, ...Item[]][] {
  const groups = new Map<unknown, [Item, ...Item[]]>();
  for (const item of items) if (!groups.get(keyOf(item))?.push(item)) groups.set(keyOf(item), [item]);
  return [...groups.values()];
}
