import assert from "node:assert/strict";
import { test } from "node:test";
import { Positions } from "../../src/positions";

const at = (line: number, character: number) => ({ line, character });
const change = (start: [number, number], end: [number, number], text: string) => ({
  range: { start: at(...start), end: at(...end) },
  text,
});

function followed() {
  const positions = new Positions((uri) => uri.toLowerCase());
  const place = { uri: "A.c", line: 3, range: { start: at(2, 4), end: at(2, 9) } };
  const subject = { uri: "a.c", position: at(2, 6) };
  positions.follow({ entries: [place], subject });
  return { positions, place, subject };
}

test("places and subjects move with the text before them", () => {
  const { positions, place, subject } = followed();
  assert.ok(positions.edit("a.c", [change([2, 1], [2, 2], "x\r\nyyy"), change([0, 0], [1, 0], "\n\n")]));
  assert.deepEqual(
    [place.line, place.range, subject.position],
    [5, { start: at(4, 5), end: at(4, 10) }, at(4, 7)],
  );
});

test("a later edit, or one in another file, moves nothing", () => {
  const { positions, place } = followed();
  assert.ok(!positions.edit("a.c", [change([3, 0], [9, 0], "")]));
  assert.ok(!positions.edit("b.c", [change([0, 0], [0, 0], "\n")]));
  assert.deepEqual(place.range.start, at(2, 4));
});

test("a subject whose text is replaced is known to be gone", () => {
  const { positions, place, subject } = followed();
  positions.edit("a.c", [change([2, 5], [2, 8], "other")]);
  assert.ok(positions.isDeleted(subject) && !positions.isDeleted(place));
});
