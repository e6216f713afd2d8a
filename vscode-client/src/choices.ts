// Choosing the program to answer for, and one of several headers of a name. Both are kept in the settings.

import * as vscode from "vscode";
import type { Client } from "./client";
import type { Choices, HeaderOption } from "./protocol";

function settingsOf(folder: string): vscode.WorkspaceConfiguration {
  return vscode.workspace.getConfiguration("pointsto", vscode.Uri.parse(folder));
}

async function choicesOf(client: Client): Promise<Choices[]> {
  return (await client.execute<{ folders: Choices[] }>("pointsto.choices"))?.folders ?? [];
}

export async function useHeader({ uri, add, remove }: HeaderOption): Promise<void> {
  const settings = settingsOf(uri);
  const others = settings.get<string[]>("includePaths", []).filter((folder) => !remove.includes(folder));
  await settings.update("includePaths", [add, ...others], vscode.ConfigurationTarget.WorkspaceFolder);
}

export async function chooseHeader(client: Client): Promise<void> {
  const headers = (await choicesOf(client)).flatMap((folder) => folder.headers);
  if (!headers.length) {
    void vscode.window.showInformationMessage("There is no choice between headers of one name.");
    return;
  }
  const items = headers.flatMap(({ name, options }) => [
    { label: name, kind: vscode.QuickPickItemKind.Separator, option: undefined },
    ...options.map((option, index) => ({ label: option.file, description: index ? "" : "in use", option })),
  ]);
  const chosen = await vscode.window.showQuickPick(items, { title: "Which header does your build use?" });
  if (chosen?.option) await useHeader(chosen.option);
}

export async function chooseProgram(client: Client): Promise<void> {
  const folders = (await choicesOf(client)).filter(({ programs }) => programs.length);
  if (!folders.length) {
    void vscode.window.showInformationMessage("No file with a main function has been found.");
    return;
  }
  const items = folders.flatMap(({ uri, programs }) => {
    const description =
      folders.length > 1 ? vscode.workspace.getWorkspaceFolder(vscode.Uri.parse(uri))?.name : "";
    return [undefined, ...programs].map((file) => ({
      label: file ?? "All programs",
      description,
      uri,
      file,
    }));
  });
  const chosen = await vscode.window.showQuickPick(items, {
    title: "Answer for the program whose main is in",
  });
  if (chosen)
    await settingsOf(chosen.uri).update("program", chosen.file, vscode.ConfigurationTarget.WorkspaceFolder);
}
