// Draws a points-to graph as a page of plain SVG. Its script zooms, and reports clicks.

import { randomUUID } from "node:crypto";
import dagre from "@dagrejs/dagre";
import { type Graph, type GraphEdge, type GraphNode, fileAndLine, placeOf } from "./protocol";
import { standing } from "./wording";

// The text is monospaced, so boxes can be sized without a browser to measure it.
const NAME_CHARACTER_WIDTH = 7.9;
const DETAIL_CHARACTER_WIDTH = 7.3;
const LONGEST_LABEL = 26;
const LONGEST_ARROW_LABEL = 18;
const LINE_HEIGHT = 16;
const PADDING = 10;
// The shape of a panel beside an editor, which decides the picture's direction.
const PANEL = { width: 480, height: 640 };

const STYLE = `
  body { box-sizing: border-box; height: 100vh; padding: 4px 12px; display: flex; flex-direction: column; }
  header { display: flex; align-items: center; gap: 4px; }
  main { flex: 1; overflow: auto; }
  button { color: var(--vscode-button-secondaryForeground); background: var(--vscode-button-secondaryBackground); }
  button { border: 1px solid var(--vscode-editorWidget-border); min-width: 26px; padding: 3px 6px; cursor: pointer; }
  progress { width: 100%; height: 4px; flex: none; visibility: hidden; }
  .busy progress { visibility: visible; }
  h1 { flex: 1; font-size: 1.15em; font-weight: normal; margin: 6px 0; }
  h1 code { font-size: inherit; }
  p { color: var(--vscode-descriptionForeground); margin: 0 0 4px; }
  svg { display: block; height: auto; }
  svg { font-family: var(--vscode-editor-font-family), monospace; }
  text { fill: var(--vscode-editor-foreground); font-size: 13px; text-anchor: middle; }
  .detail, .edge text { fill: var(--vscode-descriptionForeground); font-size: 12px; }
  .edge text { paint-order: stroke; stroke: var(--vscode-editor-background); stroke-width: 4px; }
  .edge path { fill: none; stroke: var(--vscode-descriptionForeground); marker-end: url(#arrow); }
  .edge.mutual path { marker-start: url(#arrow); }
  marker path { fill: var(--vscode-descriptionForeground); }
  rect { fill: var(--vscode-editorWidget-background); stroke: var(--vscode-charts-blue); stroke-width: 1.5; }
  .pointer rect { stroke: var(--vscode-editor-foreground); stroke-width: 2.5; }
  .heap rect { stroke: var(--vscode-charts-green); }
  .function rect { stroke: var(--vscode-charts-purple); }
  .string rect { stroke: var(--vscode-charts-yellow); }
  .external rect, .more rect { stroke: var(--vscode-descriptionForeground); stroke-dasharray: 4 3; }
  .new rect { stroke-width: 3; }
  [tabindex] { cursor: pointer; }
  .node[tabindex]:hover rect { fill: var(--vscode-list-hoverBackground); stroke-width: 3; }
  .fold, .more text { fill: var(--vscode-textLink-foreground); font-size: 12px; }
  .fold:hover { text-decoration: underline; }
`;

// It starts no smaller than can be read, and keeps the user's zoom while one graph is unfolded.
const SCRIPT = `
  const vscode = acquireVsCodeApi(), main = document.querySelector("main"), svg = main.firstElementChild;
  const { width, height } = svg.viewBox.baseVal, focused = document.querySelector(".focused");
  const fitting = () => Math.min(1, (main.clientWidth - 4) / width, (main.clientHeight - 4) / height);
  let zoom;
  function zoomTo(wanted) {
    zoom = Math.min(4, Math.max(0.2, wanted));
    svg.style.width = width * zoom + "px";
    vscode.setState({ zoom });
  }
  zoomTo((focused && vscode.getState()?.zoom) || Math.max(0.85, fitting()));
  (focused ?? document.querySelector(".pointer")).scrollIntoView({ block: "center", inline: "center" });
  for (const box of [...document.querySelectorAll(".new")].reverse())
    box.scrollIntoView({ block: "nearest", inline: "nearest" });
  function activate({ target }) {
    const { open, unfold, zoom: factor } = target.closest("[data-open], [data-unfold], [data-zoom]")?.dataset ?? {};
    if (factor) zoomTo(factor === "fit" ? fitting() : zoom * factor);
    if (unfold) document.body.classList.add("busy");
    if (open || unfold) vscode.postMessage({ open, unfold });
  }
  addEventListener("click", activate);
  svg.addEventListener("keydown", (event) => event.key === "Enter" && activate(event));
  main.addEventListener("wheel", (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    zoomTo(zoom * Math.exp(-event.deltaY / 500));
  }, { passive: false });
`;

export type Direction = "LR" | "TB";

interface Options {
  direction?: Direction;
  isPaused?: boolean;
  /** The node that was just unfolded, and the graph as it was until then. */
  focus?: string;
  before?: Graph;
}

interface Point {
  x: number;
  y: number;
}

interface Box extends Point {
  width: number;
  height: number;
}

interface Arrow extends GraphEdge {
  mutual: boolean;
}

interface Picture {
  width: number;
  height: number;
  shapes: string[];
}

function escape(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

function shorten(text: string, longest = LONGEST_LABEL): string {
  const characters = Array.from(text);
  return characters.length > longest ? `${characters.slice(0, longest - 1).join("")}…` : text;
}

/** The small lines under a node's name. An arrow back to the node itself reads better as one of them. */
function detailsOf(node: GraphNode, edges: GraphEdge[]): string[] {
  const kind = node.kind === "more" ? "" : node.kind;
  const where = [kind, fileAndLine(node).replace(/^.*[\\/]/, "")].filter(Boolean).join(" · ");
  const loop = edges.find(({ source, target }) => source === node.id && target === node.id);
  return [where, loop ? `↻ ${loop.label || "itself"}` : ""].filter(Boolean).map((line) => shorten(line));
}

function foldsOf(node: GraphNode): { id: string; label: string }[] {
  return (node.folded ?? []).map(({ id, label }) => ({ id, label: `▸ ${shorten(label)}` }));
}

function nameOf(node: GraphNode): string {
  return node.kind === "more"
    ? `▸ ${node.name}`
    : node.name.replaceAll("`", node.kind === "external" ? "" : "`");
}

function sizeOf(node: GraphNode, details: string[]): { width: number; height: number } {
  const lines = [...details, ...foldsOf(node).map(({ label }) => label)];
  const widths = lines.map((line) => line.length * DETAIL_CHARACTER_WIDTH);
  return {
    width: Math.max(shorten(nameOf(node)).length * NAME_CHARACTER_WIDTH, ...widths) + 2 * PADDING,
    height: (1 + lines.length) * LINE_HEIGHT + PADDING,
  };
}

function drawNode(node: GraphNode, details: string[], { x, y, width, height }: Box, marks: string): string {
  const top = y - height / 2;
  const action = (name: string, id: string) => `tabindex="0" role="button" data-${name}="${escape(id)}"`;
  const lines = [
    [shorten(nameOf(node)), 'class="name"'],
    ...details.map((detail) => [detail, 'class="detail"']),
    ...foldsOf(node).map(({ id, label }) => [label, `class="fold" ${action("unfold", id)}`]),
  ].map(([line = "", attributes], index) => {
    return `<text ${attributes} x="${x}" y="${top + 1 + (index + 1) * LINE_HEIGHT}">${escape(line)}</text>`;
  });
  const click =
    node.kind === "more" ? action("unfold", node.id) : placeOf(node) ? action("open", node.id) : "";
  return `<g class="node ${escape(node.kind)}${marks}" ${click}>
    <title>${escape(`${nameOf(node)}\n${fileAndLine(node)}`.trim())}</title>
    <rect x="${x - width / 2}" y="${top}" width="${width}" height="${height}" rx="5"/>
    ${lines.join("")}</g>`;
}

/** A line through the layout's points, with its corners rounded. */
function curve(points: Point[]): string {
  return points
    .map(({ x, y }, index) => {
      const next = points[index + 1];
      if (index === 0) return `M${x},${y}`;
      if (!next) return `L${x},${y}`;
      return `Q${x},${y} ${(x + next.x) / 2},${(y + next.y) / 2}`;
    })
    .join(" ");
}

function drawArrow(arrow: Arrow, route: Partial<Point> & { points: Point[] }): string {
  const label = arrow.label
    ? `<text x="${route.x ?? 0}" y="${(route.y ?? 0) + 4}">${escape(shorten(arrow.label, LONGEST_ARROW_LABEL))}</text>`
    : "";
  return `<g class="edge${arrow.mutual ? " mutual" : ""}"><title>${escape(arrow.label)}</title>
    <path d="${curve(route.points)}"/>${label}</g>`;
}

/** Two nodes that point to each other through the same member share an arrow with two heads. */
function arrowsOf(edges: GraphEdge[]): Arrow[] {
  const arrows: Arrow[] = [];
  for (const edge of edges.filter(({ source, target }) => source !== target)) {
    const opposite = arrows.find(
      ({ source, target, label }) => source === edge.target && target === edge.source && label === edge.label,
    );
    if (opposite) opposite.mutual = true;
    else arrows.push({ ...edge, mutual: false });
  }
  return arrows;
}

function layOut({ nodes, edges }: Graph, rankdir: Direction, { focus, before }: Options = {}): Picture {
  const layout = new dagre.graphlib.Graph();
  layout.setGraph({ rankdir, nodesep: 12, ranksep: 32, edgesep: 12, marginx: 6, marginy: 6 });
  for (const node of nodes) layout.setNode(node.id, sizeOf(node, detailsOf(node, edges)));
  const arrows = arrowsOf(edges);
  for (const { source, target, label } of arrows) {
    const width = shorten(label, LONGEST_ARROW_LABEL).length * DETAIL_CHARACTER_WIDTH;
    layout.setEdge(source, target, label ? { width, height: 14, labelpos: "c" } : {});
  }
  dagre.layout(layout);

  const marksOf = ({ id }: GraphNode) =>
    id === focus ? " focused" : before && !before.nodes.some((old) => old.id === id) ? " new" : "";
  const { width, height } = layout.graph() as Box;
  const shapes = [
    ...arrows.map((arrow) =>
      drawArrow(arrow, layout.edge(arrow.source, arrow.target) as { points: Point[] }),
    ),
    ...nodes.map((node) =>
      drawNode(node, detailsOf(node, edges), layout.node(node.id) as Box, marksOf(node)),
    ),
  ];
  return { width, height, shapes };
}

function fit({ width, height }: Picture): number {
  return Math.min(PANEL.width / width, PANEL.height / height, 1);
}

/** One that can be unfolded runs across, as a column of new boxes fits the panel and a row does not. */
export function directionOf(graph: Graph): Direction {
  return graph.truncated || fit(layOut(graph, "LR")) >= fit(layOut(graph, "TB")) ? "LR" : "TB";
}

function drawGraph(graph: Graph, options: Options): string {
  const { width, height, shapes } = layOut(graph, options.direction ?? directionOf(graph), options);
  return `<svg viewBox="0 0 ${width} ${height}" width="${width}">
    <marker id="arrow" viewBox="0 0 10 10" refX="10" refY="5" markerWidth="8" markerHeight="8"
      orient="auto-start-reverse"><path d="M0,0 L10,5 L0,10 z"/></marker>
    ${shapes.join("\n")}</svg>`;
}

export function graphPage(graph: Graph, options: Options = {}): string {
  const nonce = randomUUID();
  const notes = [
    graph.why_empty
      ? `It has no target: ${graph.why_empty}`
      : "An arrow means “may point to”. Click a box for its source",
    graph.truncated ? ", or ▸ to unfold." : ".",
    standing(
      graph.complete || Boolean(graph.caveat && !graph.edges.length),
      options.isPaused ?? false,
      graph.caveat,
    ),
  ];
  return `<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">
    <meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; style-src 'unsafe-inline'; script-src 'nonce-${nonce}'">
    <style>${STYLE}</style></head><body>
    <header><h1>What <code>${escape(graph.expression)}</code> reaches</h1>
      <button data-zoom="0.8" title="Zoom out">−</button><button data-zoom="1.25" title="Zoom in">+</button>
      <button data-zoom="fit">Fit</button></header>
    <p>${escape(notes.join(""))}</p><progress></progress>
    <main>${drawGraph(graph, options)}</main><script nonce="${nonce}">${SCRIPT}</script></body></html>`;
}
