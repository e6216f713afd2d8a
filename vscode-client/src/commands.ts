// The commands behind the palette, the context menu, hover links and quick fixes.

import * as vscode from "vscode";
import { chooseHeader, chooseProgram, useHeader } from "./choices";
import type { Client } from "./client";
import { accessList, callList, flowList, freeList } from "./entryLists";
import { GraphPanel } from "./graphPanel";
import { callerList, causeList, effectList, stepList, targetList } from "./lists";
import {
  type Accesses,
  type ByCaller,
  type Call,
  type Cause,
  type Effects,
  type Explanation,
  type Flows,
  type Frees,
  type Graph,
  type HeaderOption,
  type Place,
  type Subject,
  placeOf,
} from "./protocol";
import { Question, isCancellation } from "./question";
import { Results } from "./results";
import type { List } from "./rows";
import type { Server } from "./server";
import { showMenu } from "./status";
import { withoutLinks } from "./wording";

/** A link passes its subject. The context menu passes a Uri and the palette nothing: both mean the selection. */
async function subjectOf(client: Client, argument?: Subject | vscode.Uri): Promise<Subject | undefined> {
  if (argument && "position" in argument) return argument;
  const editor = vscode.window.activeTextEditor;
  if (!editor) return undefined;
  const uri = editor.document.uri.toString();
  const range = client.code2ProtocolConverter.asRange(editor.selection);
  const selected = editor.selection.isEmpty ? null : await client.subject({ uri, range });
  return { uri, position: selected?.position ?? range.start };
}

async function sayWhyNot(client: Client, sought: string, subject?: Subject): Promise<void> {
  const found =
    subject &&
    (await client.subject({ uri: subject.uri, range: { start: subject.position, end: subject.position } }));
  const message = found?.reason
    ? `pointsto: ${found.reason}`
    : `Put the cursor on a ${sought} in a C file first.`;
  void vscode.window.showInformationMessage(withoutLinks(message));
}

async function open({ uri, range: { start, end } }: Place): Promise<void> {
  // A click in the graph leaves no text editor active, and the source must not replace the graph.
  const editor = vscode.window.activeTextEditor ?? vscode.window.visibleTextEditors[0];
  await vscode.window.showTextDocument(vscode.Uri.parse(uri), {
    selection: new vscode.Range(start.line, start.character, end.line, end.character),
    viewColumn: editor?.viewColumn ?? vscode.ViewColumn.Beside,
  });
}

/** After a click on one of its links, a hover would stay in front of the result. */
async function hideHover(): Promise<void> {
  await vscode.commands.executeCommand("editor.action.hideHover").then(undefined, () => undefined);
}

async function unlessCancelled(work: unknown): Promise<void> {
  try {
    await work;
  } catch (error) {
    if (!isCancellation(error)) throw error;
  }
}

type Listing = (question: Question) => Promise<List | null>;

// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- it names what the server sends
function listing<Result>(
  command: string,
  listOf: (result: Result, question: Question) => List,
  options: Partial<Subject> = {},
): Listing {
  return async (question) => {
    const result = await question.ask<Result>(command, options);
    return result && listOf(result, question);
  };
}

function accesses(kind: "write" | "read"): Listing {
  return listing<Accesses>(`pointsto.${kind}s`, (found, question) =>
    accessList(found, (access) => question.ask("pointsto.explain", { [kind]: placeOf(access) })),
  );
}

function flows(options: Partial<Subject>): Listing {
  return listing<Flows>(
    "pointsto.flows",
    (found, question) =>
      flowList(found, { ...question.subject, ...options }, () =>
        question.ask("pointsto.flows", { ...options, whole: true }),
      ),
    options,
  );
}

const targets: Listing = async (question) => {
  const answer = await question.targets();
  return (
    answer &&
    targetList(answer, (target) => question.ask("pointsto.explain", { target }), question.subject?.fold)
  );
};

/** Each with what the cursor must be on. */
const LISTINGS: Record<string, [string, Listing]> = {
  "pointsto.showTargets": ["pointer", targets],
  "pointsto.byCaller": ["pointer", listing<ByCaller>("pointsto.byCaller", callerList)],
  "pointsto.explain": ["pointer", listing<Explanation>("pointsto.explain", stepList)],
  "pointsto.whyNull": ["pointer", listing<Explanation>("pointsto.explain", stepList, { target: "NULL" })],
  "pointsto.writes": ["variable or member", accesses("write")],
  "pointsto.reads": ["variable or member", accesses("read")],
  "pointsto.frees": ["pointer", listing<Frees>("pointsto.frees", freeList)],
  "pointsto.flows": ["value", flows({})],
  "pointsto.flowsFrom": ["value", flows({ from: true })],
  "pointsto.contents": ["pointer", flows({ contents: true })],
  "pointsto.contentsFrom": ["pointer", flows({ from: true, contents: true })],
  "pointsto.effects": ["function", listing<Effects>("pointsto.effects", effectList)],
  "pointsto.calls": ["line", listing<Call[]>("pointsto.calls", callList)],
};

export function registerCommands(server: Server, log: vscode.LogOutputChannel): { dispose(): unknown }[] {
  const results = new Results();
  const graphPanel = new GraphPanel();

  /** `show` says whether there was an answer. */
  function aboutCursor(sought: string, show: (question: Question) => Promise<boolean>) {
    return async (argument?: Subject | vscode.Uri) => {
      const client = await server.running();
      if (!client) return;
      const subject = await subjectOf(client, argument);
      if (!subject || !(await show(new Question(server, subject)))) await sayWhyNot(client, sought, subject);
    };
  }

  async function showList(find: Listing, question: Question): Promise<boolean> {
    const list = await find(question);
    if (list) await results.show(list, question, () => find(question));
    return Boolean(list);
  }

  const withClient = (run: (client: Client) => Promise<void>) => async () => {
    const client = await server.running();
    if (client) await run(client);
  };

  const commands: Record<string, (argument: never) => unknown> = {
    "pointsto.graph": aboutCursor("pointer", async (question) => {
      const graph = await question.ask<Graph>("pointsto.graph");
      if (graph) await hideHover().then(() => graphPanel.show(graph, question));
      return Boolean(graph);
    }),
    "pointsto.notAnalysed": () =>
      showList(listing<{ causes: Cause[] }>("pointsto.notAnalysed", causeList), new Question(server)),
    "pointsto.refresh": () => results.refresh(),
    "pointsto.chooseProgram": withClient(chooseProgram),
    "pointsto.chooseHeader": withClient(chooseHeader),
    "pointsto.useHeader": async (option: HeaderOption) => {
      await hideHover();
      await useHeader(option);
    },
    "pointsto.solveFully": () => hideHover().then(() => server.solveFully()),
    "pointsto.stopSolving": () => server.solving?.cancel(),
    "pointsto.open": open,
    "pointsto.restart": () => server.restart(),
    "pointsto.showLog": () => log.show(),
    "pointsto.showMenu": () => showMenu(Boolean(server.solving)),
  };
  for (const [name, [sought, find]] of Object.entries(LISTINGS))
    commands[name] = aboutCursor(sought, (question) => showList(find, question));
  const panels = [results, graphPanel];
  return [
    ...panels,
    server.onStatus((status) => Promise.all(panels.map((panel) => unlessCancelled(panel.follow(status))))),
    vscode.workspace.onDidChangeTextDocument(({ document, contentChanges }) => {
      for (const panel of panels) panel.edit(document.uri.toString(), contentChanges);
    }),
    ...Object.entries(commands).map(([name, run]) =>
      vscode.commands.registerCommand(name, (argument: never) => unlessCancelled(run(argument))),
    ),
  ];
}
