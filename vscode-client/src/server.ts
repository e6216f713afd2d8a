// Starts, restarts and stops the server.

import * as vscode from "vscode";
import { State } from "vscode-languageclient/node";
import { Client } from "./client";
import type { Status } from "./protocol";
import { findServer, offerInstall, reportFailure } from "./setup";
import type { StatusItem } from "./status";

export class Server {
  private client: Client | undefined;
  private transitions: Promise<void> = Promise.resolve();
  private offering = false;
  /** False until there is a reason to run, so that C++ projects are left alone. */
  wanted = false;
  /** Set while Solve Fully runs. */
  solving: vscode.CancellationTokenSource | undefined;
  private readonly statuses = new vscode.EventEmitter<Status>();
  readonly onStatus = this.statuses.event;

  constructor(
    private readonly context: vscode.ExtensionContext,
    private readonly log: vscode.LogOutputChannel,
    private readonly status: StatusItem,
  ) {}

  async start(): Promise<void> {
    if (!this.wanted) await this.restart();
  }

  restart(): Promise<void> {
    this.wanted = true;
    return this.inTurn(async () => {
      await this.disconnect();
      await this.connect();
    });
  }

  stop(): Promise<void> {
    return this.inTurn(() => this.disconnect());
  }

  /** Prompts the server to ask for each folder's settings again. */
  async reconfigure(): Promise<void> {
    await this.transitions;
    if (!this.client?.isRunning()) return;
    await this.client.sendNotification("workspace/didChangeConfiguration", { settings: null });
  }

  /** The client, started if need be. If there is none, the user has been told why. */
  async running(): Promise<Client | undefined> {
    await this.transitions;
    if (!this.client?.isRunning()) await this.restart();
    return this.client?.isRunning() ? this.client : undefined;
  }

  /** The status bar item shows its progress. */
  async solveFully(): Promise<void> {
    const client = await this.running();
    if (!client || this.solving) return;
    const source = (this.solving = new vscode.CancellationTokenSource());
    try {
      await client.sendRequest("workspace/executeCommand", { command: "pointsto.solveFully" }, source.token);
    } finally {
      this.solving = undefined;
      source.dispose();
    }
  }

  private inTurn(transition: () => Promise<void>): Promise<void> {
    this.transitions = this.transitions.then(transition).catch((error: unknown) => this.fail(error));
    return this.transitions;
  }

  private async connect(): Promise<void> {
    const program = await findServer(this.context);
    if (!program) {
      this.status.show("missing");
      // Not awaited: the offer may stay unanswered while the user sets pointsto.serverPath.
      void this.install();
      return;
    }
    this.log.info(`Starting ${program}`);
    const client = new Client(program, this.log);
    client.onNotification("pointsto/status", (status: Status) => {
      this.status.show(status);
      this.statuses.fire(status);
    });
    client.onDidChangeState(({ newState }) => {
      if (newState !== State.Running) this.status.show(newState === State.Starting ? "starting" : "stopped");
    });
    this.client = client;
    await client.start();
  }

  private async disconnect(): Promise<void> {
    const client = this.client;
    this.client = undefined;
    // A server that does not answer is killed by the client, which is all that is wanted here.
    await client?.dispose().catch((error: unknown) => this.log.warn(String(error)));
  }

  private async install(): Promise<void> {
    if (this.offering) {
      await vscode.commands.executeCommand("notifications.showList");
      return;
    }
    this.offering = true;
    try {
      if (await offerInstall(this.context, this.log, () => this.status.show("installing")))
        await this.restart();
      else if (!this.client) this.status.show("missing");
    } catch (error) {
      this.fail(error);
    } finally {
      this.offering = false;
    }
  }

  private fail(error: unknown): void {
    this.status.show("stopped");
    void reportFailure(error, this.log);
  }
}
