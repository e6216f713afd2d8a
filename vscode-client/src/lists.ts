// The panel's lists of targets, of the steps that lead to one, and of what was not analysed.

import {
  type Answer,
  type ByCaller,
  type Cause,
  type Effects,
  type Explanation,
  type Target,
  fileAndLine,
} from "./protocol";
import { type List, Row, explanationRows, grouped, whenExplained } from "./rows";
import { codeLabel, counted } from "./wording";

const KIND_ICONS: Record<string, string> = {
  function: "symbol-function",
  heap: "database",
  string: "symbol-string",
  external: "question",
};

function targetRow(target: Target): Row {
  const label = target.kind === "external" ? target.label.replaceAll("`", "") : target.label;
  return new Row(label, [fileAndLine, target.kind], target, KIND_ICONS[target.kind] ?? "symbol-variable");
}

function foldOf({ family, kind }: Target): string | undefined {
  return family ?? (kind === "string" ? "string" : undefined);
}

/** A family, and all string literals, each fold into one row. The `opened` one comes first. */
function foldedRows(targets: Target[], rowOf: (target: Target) => Row, opened?: string): Row[] {
  const isOpened = ([first]: [Target, ...Target[]]) => opened !== undefined && foldOf(first) === opened;
  const groups = grouped(targets, (target) => foldOf(target) ?? target);
  return [...groups.filter(isOpened), ...groups.filter((group) => !isOpened(group))].map((group) => {
    const [first] = group;
    if (group.length === 1) return rowOf(first);
    const label = first.family ? `${first.family.replace(/\(\)$/, "")}()` : `${group.length} strings`;
    const details = first.family ? [`heap, from ${group.length} calls`] : [];
    return new Row(label, details, {}, KIND_ICONS[first.kind]).holding(
      () => group.map(rowOf),
      isOpened(group),
    );
  });
}

export function stepList(explanation: Explanation): List {
  const steps = explanation.witnesses.flatMap((witness) => witness.steps);
  const legend = [
    steps.some((step) => step.holder) ? " ⇒ names what holds the address next." : "",
    steps.some((step) => step.merge) ? " A false target can get in where addresses are merged." : "",
  ];
  return {
    message: `${explanation.title}.${legend.join("")}`,
    rows: explanationRows(explanation),
    caveat: explanation.caveat,
  };
}

export function targetList(
  answer: Answer,
  explain: (target: string) => Promise<Explanation | null>,
  opened?: string,
): List {
  const explained = (target: Target) => targetRow(target).holding(() => whenExplained(explain(target.id)));
  const { targets, misfits, expression, caveat } = answer;
  const rows = foldedRows(targets, explained, opened);
  const [source] = answer.null ?? [];
  if (source) {
    const row = new Row(
      "NULL",
      source.guess ? ["not ruled out"] : [fileAndLine],
      source.guess ? {} : source,
      "circle-slash",
    );
    rows.push(row.holding(() => whenExplained(explain("NULL"))));
  }
  if (misfits)
    rows.push(
      new Row(`Not counted: ${misfits.length} of other types`, []).holding(() => misfits.map(explained)),
    );
  const message = targets.length
    ? `${expression} may point to ${counted(targets.length, "place")}${source && !source.guess ? ", or be NULL" : ""}. Unfold one to see why.`
    : `${expression} has no target: ${answer.why_empty ?? "none found"}.`;
  // An empty set that is not analysed is not complete, though the search may be over.
  const complete = answer.complete || Boolean(answer.why_empty?.startsWith("not analysed"));
  return { message, rows, complete, caveat };
}

export function callerList({ expression, callers, complete, caveat }: ByCaller): List {
  const rows = callers.map((call) => {
    const details = [fileAndLine, call.function, counted(call.targets.length, "place")];
    const row = new Row(codeLabel(call.text), details, call, "call-incoming");
    return row.holding(() => foldedRows(call.targets, targetRow), call.targets.length === 1);
  });
  const message = rows.length
    ? `What ${expression} may point to, for each of ${counted(rows.length, "call")}.`
    : `No call in the program gives ${expression} a target.`;
  return { message, rows, complete, caveat };
}

export function effectList({ function: name, writes, reads, complete, caveat }: Effects): List {
  const row = (label: string, targets: Target[], icon: string) =>
    targets.length
      ? [new Row(label, [`${targets.length}`], {}, icon).holding(() => foldedRows(targets, targetRow), true)]
      : [];
  return {
    message: `${name} and what it calls may write ${counted(writes.length, "place")}, and read ${reads.length}.`,
    rows: [...row("Writes", writes, "edit"), ...row("Reads", reads, "eye")],
    complete,
    caveat,
  };
}

export function causeList({ causes }: { causes: Cause[] }): List {
  const rows = causes.map((cause) => {
    const row = new Row(cause.message, [fileAndLine], cause, "info");
    const places = () => cause.places.map((place) => new Row(codeLabel(place.text), [fileAndLine], place));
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
