// The commands behind the palette, the context menu, hover links and quick fixes.

import * as vscode from "vscode";
import { LSPErrorCodes, ResponseError } from "vscode-languageclient/node";
import { chooseHeader, chooseProgram, useHeader } from "./choices";
import type { Client } from "./client";
import { GraphPanel } from "./graphPanel";
import { causeList, stepList, targetList, writeList } from "./lists";
import {
  type Cause,
  type Explanation,
  type Graph,
  type HeaderOption,
  type Place,
  type Subject,
  type Writes,
  placeOf,
} from "./protocol";
import { Results } from "./results";
import type { Server } from "./server";
import { showMenu } from "./status";

/** A link passes its subject. The context menu passes a Uri and the palette nothing: both mean the cursor. */
function subjectOf(argument?: Subject | vscode.Uri): Subject | undefined {
  if (argument && "position" in argument) return argument;
  const editor = vscode.window.activeTextEditor;
  if (!editor) return undefined;
  const { line, character } = editor.selection.start;
  return { uri: editor.document.uri.toString(), position: { line, character } };
}

async function open({ uri, range: { start, end } }: Place): Promise<void> {
  // A click in the graph leaves no text editor active, and the source must not replace the graph.
  const editor = vscode.window.activeTextEditor ?? vscode.window.visibleTextEditors[0];
  await vscode.window.showTextDocument(vscode.Uri.parse(uri), {
    selection: new vscode.Range(start.line, start.character, end.line, end.character),
    viewColumn: editor?.viewColumn ?? vscode.ViewColumn.Beside,
  });
}

function withProgress<Result>(work: Promise<Result>): Thenable<Result> {
  const options = { location: vscode.ProgressLocation.Window, title: "Following pointers" };
  return vscode.window.withProgress(options, () => work);
}

/** After a click on one of its links, a hover would stay in front of the result. */
async function hideHover(): Promise<void> {
  await vscode.commands.executeCommand("editor.action.hideHover").then(undefined, () => undefined);
}

async function solveFully(server: Server): Promise<void> {
  await hideHover();
  try {
    await (await server.running())?.execute("pointsto.solveFully");
  } catch (error) {
    if (!(error instanceof ResponseError && error.code === LSPErrorCodes.RequestCancelled)) throw error;
  }
}

export function registerCommands(server: Server, log: vscode.LogOutputChannel): { dispose(): unknown }[] {
  const results = new Results();
  const graphPanel = new GraphPanel();

  function aboutCursor<Result>(
    sought: string,
    ask: (client: Client, subject: Subject) => Promise<Result | null>,
    show: (result: Result, client: Client, subject: Subject) => unknown,
  ) {
    return async (argument?: Subject | vscode.Uri) => {
      const subject = subjectOf(argument);
      const client = await server.running();
      if (!client) return;
      const result = subject && (await withProgress(ask(client, subject)));
      if (subject && result) await show(result, client, subject);
      else void vscode.window.showInformationMessage(`Put the cursor on a ${sought} in a C file first.`);
    };
  }

  const withClient = (run: (client: Client) => Promise<void>) => async () => {
    const client = await server.running();
    if (client) await run(client);
  };

  const commands: Record<string, (argument: never) => unknown> = {
    "pointsto.showTargets": aboutCursor(
      "pointer",
      (client, subject) => client.targets(subject),
      (answer, client, subject) =>
        results.show(
          targetList(answer, ({ id }) => client.execute("pointsto.explain", { ...subject, target: id })),
        ),
    ),
    "pointsto.explain": aboutCursor(
      "pointer",
      (client, subject) => client.execute<Explanation>("pointsto.explain", subject),
      (explanation) => results.show(stepList(explanation)),
    ),
    "pointsto.writes": aboutCursor(
      "variable or member",
      (client, subject) => client.execute<Writes>("pointsto.writes", subject),
      (writes, client, subject) =>
        results.show(
          writeList(writes, (write) =>
            client.execute("pointsto.explain", { ...subject, write: placeOf(write) }),
          ),
        ),
    ),
    "pointsto.graph": aboutCursor(
      "pointer",
      (client, subject) => client.execute<Graph>("pointsto.graph", subject),
      async (graph, client, subject) => {
        await hideHover();
        graphPanel.show(graph, (unfold) => client.execute("pointsto.graph", { ...subject, unfold }));
      },
    ),
    "pointsto.notAnalysed": async () => {
      const found = await (await server.running())?.execute<{ causes: Cause[] }>("pointsto.notAnalysed");
      if (found) await results.show(causeList(found.causes));
    },
    "pointsto.chooseProgram": withClient(chooseProgram),
    "pointsto.chooseHeader": withClient(chooseHeader),
    "pointsto.useHeader": async (option: HeaderOption) => {
      await hideHover();
      await useHeader(option);
    },
    "pointsto.solveFully": () => solveFully(server),
    "pointsto.open": open,
    "pointsto.restart": () => server.restart(),
    "pointsto.showLog": () => log.show(),
    "pointsto.showMenu": showMenu,
  };
  const registered = Object.entries(commands).map(([name, run]) =>
    vscode.commands.registerCommand(name, run),
  );
  return [results, graphPanel, ...registered];
}
