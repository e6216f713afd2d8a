// The panel's lists: targets, the steps that lead to one, writes, and what was not analysed.

import * as vscode from "vscode";
import {
  type Answer,
  type Cause,
  type Explanation,
  type Located,
  type Step,
  type Target,
  type Write,
  type Writes,
  fileAndLine,
  placeOf,
} from "./protocol";
import { codeLabel, counted } from "./wording";

const KIND_ICONS: Record<string, string> = {
  function: "symbol-function",
  heap: "database",
  string: "symbol-string",
  external: "question",
};
const MOST_ROWS_UNFOLDED = 30;

export interface List {
  message: string;
  rows: Row[];
}

export class Row extends vscode.TreeItem {
  children?: () => Row[] | Promise<Row[]>;
  // With no id, a new list would inherit what was folded in the last.
  private static made = 0;

  constructor(label: string, details: string[], located: Located = {}, icon?: string) {
    super(label);
    this.id = String(Row.made++);
    this.description = details.filter(Boolean).join(" · ");
    this.tooltip = [label, ...details].filter(Boolean).join("\n");
    if (icon) this.iconPath = new vscode.ThemeIcon(icon);
    const place = placeOf(located);
    if (place) this.command = { title: "Open", command: "pointsto.open", arguments: [place] };
  }

  holding(children: () => Row[] | Promise<Row[]>, isUnfolded = false): this {
    const { Expanded, Collapsed } = vscode.TreeItemCollapsibleState;
    this.children = children;
    this.collapsibleState = isUnfolded ? Expanded : Collapsed;
    return this;
  }
}

/** The lines that only set up a pointer are folded under the step that needs it. */
function stepRows(steps: Step[]): Row[] {
  const rows: Row[] = [];
  let setUp: Row[] = [];
  for (const step of steps) {
    if (step.carries === false) {
      setUp.push(new Row(codeLabel(step.text), [fileAndLine(step), step.note], step));
      continue;
    }
    const label = `${rows.length + 1}.  ${codeLabel(step.text)}${step.holder ? `   ⇒ ${step.holder}` : ""}`;
    const details = step.holder ? [fileAndLine(step), step.merge ?? ""] : [fileAndLine(step), step.note];
    const row = new Row(label, details, step, step.merge ? "merge" : "arrow-small-down");
    if (step.merge)
      row.iconPath = new vscode.ThemeIcon("merge", new vscode.ThemeColor("list.warningForeground"));
    const children = setUp;
    rows.push(children.length ? row.holding(() => children) : row);
    setUp = [];
  }
  return rows;
}

function explanationRows({ witnesses }: Explanation): Row[] {
  if (witnesses.length <= 1) return stepRows(witnesses[0]?.steps ?? []);
  return witnesses.map(({ title, steps }) => new Row(title, []).holding(() => stepRows(steps), true));
}

async function whenExplained(pending: Promise<Explanation | null>): Promise<Row[]> {
  const explanation = await pending;
  return explanation ? explanationRows(explanation) : [new Row("The code has changed. Ask again.", [])];
}

function standing(complete: boolean, caveat?: string): string {
  return (complete ? "" : " Still searching: more may appear.") + (caveat ? ` But ${caveat}.` : "");
}

export function stepList(explanation: Explanation): List {
  const steps = explanation.witnesses.flatMap((witness) => witness.steps);
  const legend = [
    steps.some((step) => step.holder) ? " ⇒ names what holds the address next." : "",
    steps.some((step) => step.merge) ? " A false target can get in where addresses are merged." : "",
  ];
  return {
    message: `${explanation.title}.${legend.join("")}${standing(true, explanation.caveat)}`,
    rows: explanationRows(explanation),
  };
}

export function targetList(answer: Answer, explain: (target: Target) => Promise<Explanation | null>): List {
  const targetRow = (target: Target) =>
    new Row(
      target.label,
      [fileAndLine(target), target.kind],
      target,
      KIND_ICONS[target.kind] ?? "symbol-variable",
    ).holding(() => whenExplained(explain(target)));
  const rows = answer.targets.map(targetRow);
  const summary = rows.length
    ? `${answer.expression} may point to ${counted(rows.length, "place")}. Unfold one to see why.`
    : `${answer.expression} has no target: ${answer.why_empty ?? "none found"}.`;
  const { misfits } = answer;
  if (misfits)
    rows.push(
      new Row(`Not counted: ${misfits.length} of other types`, []).holding(() => misfits.map(targetRow)),
    );
  // An empty set that is not analysed is not complete, though the search may be over.
  const isAtRest = answer.complete || Boolean(answer.why_empty?.startsWith("not analysed"));
  return { message: summary + standing(isAtRest, answer.caveat), rows };
}

export function writeList(found: Writes, explain: (write: Write) => Promise<Explanation | null>): List {
  const writeRow = (write: Write) => {
    const details = [write.function, write.outside ? fileAndLine(write) : `line ${write.line}`];
    const row = new Row(codeLabel(write.text), details, write, write.direct ? "edit" : "references");
    return write.explainable ? row.holding(() => whenExplained(explain(write))) : row;
  };
  const groups = new Map<string, Write[]>();
  for (const write of found.writes.filter(({ outside }) => !outside)) {
    const key = `${write.direct} ${write.file}`;
    groups.set(key, [...(groups.get(key) ?? []), write]);
  }
  let shown = 0;
  const rows = [...groups.values()].map((writes) => {
    const how = writes[0]?.direct ? "direct" : "indirect";
    const isUnfolded = shown === 0 || shown + writes.length <= MOST_ROWS_UNFOLDED;
    shown += writes.length;
    return new Row(writes[0]?.file ?? "", [`${writes.length} ${how}`], {}, "file-code").holding(
      () => writes.map(writeRow),
      isUnfolded,
    );
  });
  const calls = found.writes.filter(({ outside }) => outside);
  if (calls.length) {
    const label = `Code outside the program may also write it, in ${counted(calls.length, "call")}`;
    rows.push(new Row(label, [], {}, "question").holding(() => calls.map(writeRow), !shown));
  }
  const hint = found.writes.some((write) => write.explainable) ? " Unfold an indirect write to see why." : "";
  const summary = shown
    ? `${found.expression} may be written in ${counted(shown, "place")}.${hint}`
    : `No write to ${found.expression} was found in the program.`;
  return { message: summary + standing(found.complete, found.caveat), rows };
}

export function causeList(causes: Cause[]): List {
  const rows = causes.map((cause) => {
    const row = new Row(cause.message, [fileAndLine(cause)], cause, "info");
    const places = () =>
      cause.places.map((place) => new Row(codeLabel(place.text), [fileAndLine(place)], place));
    return cause.places.length > 1 ? row.holding(places) : row;
  });
  const advised = causes.find((cause) => cause.advice);
  const kind = advised?.code === "missing-header" ? "a missing header" : "a choice of header";
  const summary = `Answers may miss targets, for ${counted(rows.length, "reason")}.`;
  return {
    message: rows.length
      ? `${summary}${advised ? ` For ${kind}: ${advised.advice}` : ""}`
      : "All of the code was analysed.",
    rows,
  };
}
