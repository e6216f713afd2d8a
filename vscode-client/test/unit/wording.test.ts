import assert from "node:assert/strict";
import { test } from "node:test";
import { withoutLinks } from "../../src/wording";

test("no link survives, and other text is left alone", () => {
  assert.equal(
    withoutLinks("[a](command:b) [c](HTTPS://d) table[i](x)"),
    "[a] (command:b) [c] (HTTPS://d) table[i](x)",
  );
});
