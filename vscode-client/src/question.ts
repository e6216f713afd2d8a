// One question about a position, which can be asked again or further, however the code has moved since.

import * as vscode from "vscode";
import { LSPErrorCodes, ResponseError } from "vscode-languageclient/node";
import { Positions } from "./positions";
import type { Answer, Subject } from "./protocol";
import type { Server } from "./server";

const MS_BEFORE_PROGRESS = 1000;

export function isCancellation(error: unknown): boolean {
  return error instanceof ResponseError && error.code === LSPErrorCodes.RequestCancelled;
}

/** Work that lasts gets a notification, with a button that cancels it. */
async function cancellable<Result>(
  run: (token: vscode.CancellationToken) => Promise<Result>,
): Promise<Result> {
  const source = new vscode.CancellationTokenSource();
  const work = run(source.token);
  const options = {
    location: vscode.ProgressLocation.Notification,
    title: "Following pointers",
    cancellable: true,
  };
  const timer = setTimeout(() => {
    void vscode.window.withProgress(options, (_, token) => {
      token.onCancellationRequested(() => source.cancel());
      return work.catch(() => undefined);
    });
  }, MS_BEFORE_PROGRESS);
  try {
    return await work;
  } finally {
    clearTimeout(timer);
    source.dispose();
  }
}

export class Question {
  readonly positions = new Positions((uri) => vscode.Uri.parse(uri).toString());

  constructor(
    private readonly server: Server,
    readonly subject?: Subject,
  ) {
    this.positions.follow(subject);
  }

  /** Null if there is nothing to ask about at the subject, or no longer. */
  ask<Result>(command: string, more: Partial<Subject> = {}): Promise<Result | null> {
    const subjects = this.subject ? [{ ...this.subject, ...more }] : [];
    return this.send("workspace/executeCommand", { command, arguments: subjects });
  }

  targets(): Promise<Answer | null> {
    const { uri, position } = this.subject ?? {};
    return this.send("pointsto/targets", { textDocument: { uri }, position });
  }

  private async send<Result>(method: string, params: object): Promise<Result | null> {
    const client = await this.server.running();
    if (!client || (this.subject && this.positions.isDeleted(this.subject))) return null;
    return this.positions.follow(
      await cancellable((token) => client.sendRequest<Result>(method, params, token)),
    );
  }
}
