// Draws a points-to graph as a page of plain SVG. The page runs no script: a click is a command link.

import dagre from "@dagrejs/dagre";
import { type Graph, type GraphEdge, type GraphNode, fileAndLine, placeOf } from "./protocol";

// The text is monospaced, so boxes can be sized without a browser to measure it.
const NAME_CHARACTER_WIDTH = 7.9;
const DETAIL_CHARACTER_WIDTH = 6.7;
const LONGEST_LABEL = 32;
const LONGEST_ARROW_LABEL = 18;
const LINE_HEIGHT = 14;
const PADDING = 10;
// The shape of a panel beside an editor, which decides the picture's direction.
const PANEL = { width: 480, height: 640 };

const STYLE = `
  body { padding: 4px 16px; }
  h1 { font-size: 1.15em; font-weight: normal; margin-bottom: 0; }
  h1 code { font-size: inherit; }
  p { color: var(--vscode-descriptionForeground); margin-top: 6px; }
  svg { display: block; max-width: 100%; height: auto; margin-top: 8px; }
  svg { font-family: var(--vscode-editor-font-family), monospace; }
  #full-size:checked ~ svg { max-width: none; }
  text { fill: var(--vscode-editor-foreground); font-size: 13px; text-anchor: middle; }
  .detail, .edge text { fill: var(--vscode-descriptionForeground); font-size: 11px; }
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
  a, a:hover { text-decoration: none; }
  a:hover rect, a:focus rect { fill: var(--vscode-list-hoverBackground); stroke-width: 3; }
`;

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

function sizeOf(node: GraphNode, details: string[]): { width: number; height: number } {
  const widths = details.map((detail) => detail.length * DETAIL_CHARACTER_WIDTH);
  return {
    width: Math.max(shorten(node.name).length * NAME_CHARACTER_WIDTH, ...widths) + 2 * PADDING,
    height: (2 + details.length) * LINE_HEIGHT,
  };
}

function drawNode(node: GraphNode, details: string[], { x, y, width, height }: Box): string {
  const top = y - height / 2;
  const lines = [shorten(node.name), ...details].map((line, index) => {
    const baseline = top + 4 + (index + 1) * LINE_HEIGHT;
    return `<text class="${index ? "detail" : "name"}" x="${x}" y="${baseline}">${escape(line)}</text>`;
  });
  const shape = `<g class="node ${escape(node.kind)}">
    <title>${escape(`${node.name}\n${fileAndLine(node)}`.trim())}</title>
    <rect x="${x - width / 2}" y="${top}" width="${width}" height="${height}" rx="5"/>
    ${lines.join("")}</g>`;
  const place = placeOf(node);
  if (!place) return shape;
  return `<a href="command:pointsto.open?${escape(encodeURIComponent(JSON.stringify([place])))}">${shape}</a>`;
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

function layOut({ nodes, edges }: Graph, rankdir: "LR" | "TB"): Picture {
  const layout = new dagre.graphlib.Graph();
  layout.setGraph({ rankdir, nodesep: 12, ranksep: 44, edgesep: 12, marginx: 6, marginy: 6 });
  for (const node of nodes) layout.setNode(node.id, sizeOf(node, detailsOf(node, edges)));
  const arrows = arrowsOf(edges);
  for (const { source, target, label } of arrows) {
    const width = shorten(label, LONGEST_ARROW_LABEL).length * DETAIL_CHARACTER_WIDTH;
    layout.setEdge(source, target, label ? { width, height: 14, labelpos: "c" } : {});
  }
  dagre.layout(layout);

  const { width, height } = layout.graph() as Box;
  const shapes = [
    ...arrows.map((arrow) =>
      drawArrow(arrow, layout.edge(arrow.source, arrow.target) as { points: Point[] }),
    ),
    ...nodes.map((node) => drawNode(node, detailsOf(node, edges), layout.node(node.id) as Box)),
  ];
  return { width, height, shapes };
}

function fit({ width, height }: Picture): number {
  return Math.min(PANEL.width / width, PANEL.height / height, 1);
}

function drawGraph(graph: Graph): string {
  const [across, down] = [layOut(graph, "LR"), layOut(graph, "TB")];
  const { width, height, shapes } = fit(across) >= fit(down) ? across : down;
  return `<svg viewBox="0 0 ${width} ${height}" width="${width}">
    <marker id="arrow" viewBox="0 0 10 10" refX="10" refY="5" markerWidth="8" markerHeight="8"
      orient="auto-start-reverse"><path d="M0,0 L10,5 L0,10 z"/></marker>
    ${shapes.join("\n")}</svg>`;
}

export function graphPage(graph: Graph): string {
  const notes = [
    "An arrow means “may point to”. Click a box to open its source.",
    graph.truncated ? "Only the nearest part is drawn." : "",
    graph.complete ? "" : "The answer is partial: more targets may appear.",
  ];
  return `<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">
    <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
    <style>${STYLE}</style></head><body>
    <h1>What <code>${escape(graph.expression)}</code> reaches</h1>
    <p>${notes.filter(Boolean).join(" ")}</p>
    <input type="checkbox" id="full-size"><label for="full-size">Full size</label>
    ${drawGraph(graph)}</body></html>`;
}
