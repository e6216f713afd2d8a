// What the server adds to the Language Server Protocol. docs/protocol.md describes each field.

import type { Position, Range } from "vscode-languageclient";

/** The argument of every command that is about a pointer. */
export interface Subject {
  uri: string;
  position: Position;
  target?: string;
  warning?: string;
  write?: Place;
  unfold?: string[];
}

export interface Place {
  uri: string;
  range: Range;
}

/** A place with the name and line that are shown for it. Some objects have no place in the source. */
export interface Located extends Partial<Place> {
  file?: string | null;
  line?: number | null;
}

export interface Target extends Located {
  id: string;
  label: string;
  kind: string;
}

export interface Answer {
  expression: string;
  type: string;
  complete: boolean;
  bound: number;
  targets: Target[];
  misfits?: Target[];
  why_empty?: string;
  caveat?: string;
}

export interface Step extends Located {
  text: string;
  note: string;
  carries?: boolean;
  holder?: string;
  merge?: string;
}

export interface Write extends Located {
  function: string;
  text: string;
  direct: boolean;
  explainable: boolean;
  outside?: boolean;
}

export interface Writes {
  expression: string;
  complete: boolean;
  writes: Write[];
  caveat?: string;
}

export interface Cause extends Located {
  code: string;
  message: string;
  advice?: string;
  places: (Located & { text: string })[];
}

/** How to change a folder's `includePaths` so that this file is the header of its name. */
export interface HeaderOption {
  uri: string;
  file: string;
  add: string;
  remove: string[];
}

export interface Choices {
  uri: string;
  programs: string[];
  headers: { name: string; options: HeaderOption[] }[];
}

export interface Witness {
  title: string;
  steps: Step[];
}

export interface Explanation {
  title: string;
  witnesses: Witness[];
  caveat?: string;
}

export interface GraphNode extends Located {
  id: string;
  name: string;
  kind: string;
  label?: string;
  folded?: { id: string; label: string }[];
}

export interface GraphEdge {
  source: string;
  target: string;
  label: string;
}

export interface Graph {
  expression: string;
  complete: boolean;
  nodes: GraphNode[];
  edges: GraphEdge[];
  truncated: boolean;
  caveat?: string;
}

export interface Status {
  state: "indexing" | "deepening" | "paused" | "complete";
  bound: number;
  message?: string | null;
  notAnalysed?: number;
  program?: string;
}

export function placeOf({ uri, range }: Located): Place | undefined {
  return uri && range ? { uri, range } : undefined;
}

export function fileAndLine({ file, line }: Located): string {
  return file && line ? `${file}:${line}` : "";
}
