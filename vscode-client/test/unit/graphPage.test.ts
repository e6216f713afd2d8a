import assert from "node:assert/strict";
import { test } from "node:test";
import { graphPage } from "../../src/graphPage";
import type { Graph } from "../../src/protocol";

const place = {
  uri: "file:///a%20b.c",
  range: { start: { line: 2, character: 4 }, end: { line: 2, character: 5 } },
};

function graphTo(name: string): Graph {
  return {
    expression: name,
    complete: true,
    truncated: false,
    nodes: [
      { id: "0", name: "p", kind: "pointer" },
      { id: "1", name, kind: "string", file: name, line: 3, ...place },
    ],
    edges: [
      { source: "0", target: "1", label: name },
      { source: "1", target: "1", label: "next" },
    ],
  };
}

test("text from the user's code stays text", () => {
  const page = graphPage(graphTo('"<b>bold'));
  assert.doesNotMatch(page, /<b>/);
  assert.match(page, /&#34;&#60;b&#62;bold/);
});

test("a node with a place can be opened, and a fold unfolded", () => {
  const graph = graphTo("x");
  graph.nodes.push({ id: "1/next", name: "3 more", kind: "more" });
  graph.nodes.push({ id: "2", name: "y", kind: "external", folded: [{ id: "2/data", label: "data (9)" }] });
  assert.deepEqual(graphPage(graph).match(/data-(open|unfold)="[^"]*"/g), [
    'data-open="1"',
    'data-unfold="1/next"',
    'data-unfold="2/data"',
  ]);
});

test("a node that points to itself says so", () => {
  assert.match(graphPage(graphTo("x")), />↻ next</);
});

test("nodes that point to each other share an arrow", () => {
  const graph = graphTo("x");
  graph.edges.push({ source: "1", target: "0", label: "x" });
  assert.deepEqual(graphPage(graph).match(/class="edge[^"]*"/g), ['class="edge mutual"']);
});

test("a long name is cut", () => {
  assert.match(graphPage(graphTo("x".repeat(500))), />x{25}…<\/text>/);
});

test("a partial or cut graph says so", () => {
  const page = graphPage({ ...graphTo("x"), complete: false, truncated: true });
  assert.match(page, /to unfold\. Still searching/);
});

test("a caveat is shown as text", () => {
  const page = graphPage({ ...graphTo("x"), caveat: "<b>.c could not be analysed" });
  assert.match(page, /But &#60;b&#62;\.c could not be analysed\./);
});
