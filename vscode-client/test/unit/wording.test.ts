import assert from "node:assert/strict";
import { test } from "node:test";
import { codeLabel, withoutLinks } from "../../src/wording";

test("a row drops a line's comment, and keeps a string that looks like one", () => {
  assert.equal(codeLabel("f(a,  b);  /* call it */"), "f(a, b);");
  assert.equal(codeLabel('puts("a, // b");'), 'puts("a, // b");');
});

test("no link survives, and other text is left alone", () => {
  assert.equal(
    withoutLinks("[a](command:b) [c](HTTPS://d) table[i](x)"),
    "[a] (command:b) [c] (HTTPS://d) table[i](x)",
  );
});
