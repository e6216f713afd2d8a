// What the server adds to the Language Server Protocol. docs/protocol.md describes each field.

import type { Position, Range } from "vscode-languageclient";

/** The argument of every command that is about a pointer. */
export interface Subject {
  uri: string;
  position: Position;
  target?: string;
  warning?: string;
  write?: Place;
  read?: Place;
  unfold?: string[];
  from?: boolean | undefined;
  contents?: boolean | undefined;
  whole?: boolean;
  /** The family, or "string", whose "show" link was clicked. */
  fold?: string;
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
  family?: string;
}

export interface Answer {
  expression: string;
  type: string;
  complete: boolean;
  bound: number;
  targets: Target[];
  misfits?: Target[];
  null?: (Entry & { guess?: boolean })[];
  why_empty?: string;
  caveat?: string;
}

export interface ByCaller extends Answer {
  callers: (Entry & { targets: Target[] })[];
}

export interface Step extends Located {
  text: string;
  note: string;
  carries?: boolean;
  holder?: string;
  merge?: string;
}

export interface Entry extends Located {
  function: string;
  text: string;
}

export interface Access extends Entry {
  direct: boolean;
  likely: boolean;
  explainable: boolean;
  named?: boolean;
  outside?: boolean;
  parent?: number;
}

interface Listed {
  complete: boolean;
  caveat?: string;
}

export interface Accesses extends Listed {
  expression: string;
  writes?: Access[];
  reads?: Access[];
}

export interface Frees extends Listed {
  expression: string;
  frees: (Entry & { moves?: boolean; steps?: Entry[] })[];
}

export interface Flow extends Entry {
  parent: number | null;
  note: string;
  call?: string;
  use?: boolean;
}

export interface Flows extends Listed {
  expression: string;
  flows: Flow[];
  truncated?: boolean;
}

export interface Effects extends Listed {
  function: string;
  writes: Target[];
  reads: Target[];
}

export interface Call extends Located, Listed {
  caller: string;
  kind: string;
  targets: string[];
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
  why_empty?: string;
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
