// The panel's lists of statements: writes, reads, frees, flows and calls.

import {
  type Access,
  type Accesses,
  type Call,
  type Entry,
  type Explanation,
  type Flow,
  type Flows,
  type Frees,
  type Subject,
  fileAndLine,
} from "./protocol";
import { type List, Row, grouped, lineOnly, whenExplained } from "./rows";
import { codeLabel, counted } from "./wording";

const MOST_ROWS_UNFOLDED = 30;
const MOST_USES_UNFOLDED = 2;

/** The entries under each one. Those at the top are under `undefined`. */
function childrenOf<Item extends { parent?: number | null }>(items: Item[]): Map<Item | undefined, Item[]> {
  const parentOf = ({ parent }: Item) => items[parent ?? -1];
  return new Map(grouped(items, parentOf).map((group) => [parentOf(group[0]), group]));
}

function howOf({ named, direct }: Access): string {
  return named ? "by name" : direct ? "direct" : "indirect";
}

export function accessList(found: Accesses, explain: (access: Access) => Promise<Explanation | null>): List {
  const [verb, participle] = found.writes ? ["write", "written"] : ["read", "read"];
  const all = found.writes ?? found.reads ?? [];
  const children = childrenOf(all);
  const rowOf = (access: Access, where = fileAndLine): Row => {
    const icon = access.direct ? (found.writes ? "edit" : "eye") : "references";
    const row = new Row(codeLabel(access.text), [access.function, where], access, icon);
    const inside = children.get(access);
    if (inside) return row.holding(() => inside.map((each) => rowOf(each)));
    return access.explainable ? row.holding(() => whenExplained(explain(access))) : row;
  };
  const byFile = (accesses: Access[]) => {
    let shown = 0;
    return grouped(accesses, (each) => `${howOf(each)} ${each.file}`).map((group) => {
      const isUnfolded = shown === 0 || shown + group.length <= MOST_ROWS_UNFOLDED;
      shown += group.length;
      const row = new Row(group[0].file ?? "", [`${group.length} ${howOf(group[0])}`], {}, "file-code");
      return row.holding(() => group.map((each) => rowOf(each, lineOnly)), isUnfolded);
    });
  };
  const top = children.get(undefined) ?? [];
  const likely = top.filter((each) => each.likely && !each.outside);
  const rows = byFile([...likely.filter(({ named }) => named), ...likely.filter(({ named }) => !named)]);
  const unlikely = top.filter((each) => !each.likely);
  if (unlikely.length) {
    const why = "through a pointer that can also lead to many other places";
    rows.push(
      new Row(`Less likely: ${counted(unlikely.length, "place")}`, [why], {}, "question").holding(() =>
        byFile(unlikely),
      ),
    );
  }
  const calls = top.filter(({ outside }) => outside);
  if (calls.length) {
    const label = `Code outside the program may also ${verb} it, in ${counted(calls.length, "call")}`;
    rows.push(
      new Row(label, [], {}, "question").holding(() => calls.map((each) => rowOf(each)), !likely.length),
    );
  }
  const hint = likely.some((each) => each.explainable) ? ` Unfold an indirect ${verb} to see why.` : "";
  const message = likely.length
    ? `${found.expression} may be ${participle} in ${counted(likely.length, "place")}.${hint}`
    : `No ${unlikely.length ? "likely " : ""}${verb} ${found.writes ? "to" : "of"} ${found.expression} was found in the program.`;
  return { message, rows, complete: found.complete, caveat: found.caveat };
}

export function freeList({ expression, frees, complete, caveat }: Frees): List {
  const rowOf = (entry: Entry, [next, ...rest]: Entry[], note = ""): Row => {
    const row = new Row(codeLabel(entry.text), [entry.function, fileAndLine, note], entry, "trash");
    return next ? row.holding(() => [rowOf(next, rest)]) : row;
  };
  const message = frees.length
    ? `What ${expression} points to may be freed in ${counted(frees.length, "place")}.`
    : `Nothing that ${expression} points to was found to be freed.`;
  const rows = frees.map((free) => rowOf(free, free.steps ?? [], free.moves ? "reallocates it" : ""));
  return { message, rows, complete, caveat };
}

/** `whole` gives the same answer with no limit on the work. */
export function flowList(
  found: Flows,
  { from, contents }: Partial<Subject>,
  whole: () => Promise<Flows | null>,
): List {
  const { expression, flows, truncated, caveat } = found;
  const children = childrenOf(flows);
  const flowRow = (flow: Flow) =>
    new Row(
      codeLabel(flow.text),
      [flow.note, flow.function, fileAndLine],
      flow,
      flow.call ? "library" : flow.use ? "eye" : from ? "arrow-left" : "arrow-right",
    );
  const rowOf = (flow: Flow) =>
    children.has(flow) ? flowRow(flow).holding(() => rowsUnder(flow)) : flowRow(flow);
  const rowsUnder = (parent?: Flow): Row[] => {
    const below = children.get(parent) ?? [];
    const uses = below.filter((flow) => flow.use && !children.has(flow));
    if (uses.length <= MOST_USES_UNFOLDED || uses.length === below.length) return below.map(rowOf);
    const folded = new Row(`Only used in ${uses.length} more places`, [], {}, "eye").holding(() =>
      uses.map(rowOf),
    );
    return [...below.filter((flow) => !flow.use || children.has(flow)).map(rowOf), folded];
  };
  const wayTo = (flow?: Flow): Flow[] => (flow ? [...wayTo(flows[flow.parent ?? -1]), flow] : []);

  const rows = rowsUnder();
  const calls = grouped(
    flows.filter(({ call }) => call),
    ({ call }) => call,
  );
  if (contents && calls.length) {
    const callRow = (flow: Flow) => flowRow(flow).holding(() => wayTo(flow).map(flowRow));
    const names = calls.map((group) =>
      new Row(`${group[0].call}()`, [counted(group.length, "call")], {}, "library").holding(() =>
        group.map(callRow),
      ),
    );
    const label = `Library calls that ${from ? "supply" : "are given"} the data`;
    rows.unshift(
      new Row(label, [calls.map(([{ call }]) => call).join(", ")], {}, "library").holding(() => names),
    );
  }
  if (truncated)
    rows.unshift(
      new Row("Search to the end", ["these are only the nearest"], {}, "ellipsis").holding(async () => {
        const all = await whole();
        return all
          ? flowList(all, { from, contents }, whole).rows
          : [new Row("The code has changed. Ask again.", [])];
      }),
    );
  const subject = contents ? `What ${expression} points to` : expression;
  const verb = from ? "come from" : "go to";
  const message = flows.length
    ? `${subject} may ${verb} ${truncated ? "over " : ""}${counted(flows.length, "place")}. Unfold one for the next step.`
    : `${subject} was not found to ${verb} any other place${truncated ? " yet" : ""}.`;
  return { message, rows, complete: found.complete || Boolean(truncated), caveat };
}

export function callList(calls: Call[]): List {
  const callRow = (call: Call) =>
    new Row(call.targets.join(", ") || "no target", [call.kind, lineOnly], call, "call-outgoing");
  const functionRow = (own: [Call, ...Call[]]) =>
    new Row(own[0].caller, [counted(own.length, "call")], {}, "symbol-function").holding(() =>
      own.map(callRow),
    );
  const rows = grouped(calls, ({ file }) => file).map((own) =>
    new Row(own[0].file ?? "", [counted(own.length, "call")], {}, "file-code").holding(() =>
      grouped(own, ({ caller }) => caller).map(functionRow),
    ),
  );
  const complete = calls.every((call) => call.complete || call.caveat);
  return {
    message: `The program has ${counted(calls.length, "call")}.`,
    rows,
    complete,
    caveat: calls.find(({ caveat }) => caveat)?.caveat,
  };
}
