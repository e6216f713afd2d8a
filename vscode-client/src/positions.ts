// Keeps the positions in an answer on the same code while the user edits.

import type { Position, Range } from "vscode-languageclient";

export interface Change {
  range: Range;
  text: string;
}

/** A place or a subject. */
interface Tracked {
  uri: string;
  range?: Range;
  position?: Position;
  line?: number | null;
}

function isBefore(one: Position, other: Position): boolean {
  return one.line < other.line || (one.line === other.line && one.character < other.character);
}

/** Text that is typed at a position pushes it on. One inside replaced text goes to the start of that. */
function moved(position: Position, { range: { start, end }, text }: Change): Position {
  if (isBefore(position, start)) return position;
  if (isBefore(position, end)) return { line: start.line, character: start.character };
  const lines = text.split(/\r\n|\r|\n/);
  const last = (lines.length > 1 ? 0 : start.character) + (lines.at(-1) ?? "").length;
  return {
    line: position.line - end.line + start.line + lines.length - 1,
    character: position.line === end.line ? last + position.character - end.character : position.character,
  };
}

export class Positions {
  private readonly byFile = new Map<string, Tracked[]>();
  private readonly deleted = new WeakSet();

  /** `fileOf` gives all the spellings of a URI one name. */
  constructor(private readonly fileOf: (uri: string) => string) {}

  /** From now on, edits change every place and subject in this value. */
  follow<Value>(value: Value): Value {
    if (typeof value !== "object" || value === null) return value;
    if ("uri" in value && typeof value.uri === "string") {
      const file = this.fileOf(value.uri);
      if (!this.byFile.has(file)) this.byFile.set(file, []);
      this.byFile.get(file)?.push(value as Tracked);
    }
    for (const part of Object.values(value)) this.follow(part);
    return value;
  }

  /** Whether the code that it was on is gone, so that a question there would be about something else. */
  isDeleted(tracked: object): boolean {
    return this.deleted.has(tracked);
  }

  /** Each change is in the text that the one before has left. Returns whether any line has another number. */
  edit(uri: string, changes: readonly Change[]): boolean {
    let hasMoved = false;
    for (const each of this.byFile.get(this.fileOf(uri)) ?? [])
      for (const change of changes) {
        const at = each.position ?? each.range?.start;
        if (!at) continue;
        if (!isBefore(at, change.range.start) && isBefore(at, change.range.end)) this.deleted.add(each);
        const start = moved(at, change);
        hasMoved ||= start.line !== at.line;
        if (each.position) each.position = start;
        if (each.range) each.range = { start, end: moved(each.range.end, change) };
        if (each.line) each.line = start.line + 1;
      }
    return hasMoved;
  }
}
