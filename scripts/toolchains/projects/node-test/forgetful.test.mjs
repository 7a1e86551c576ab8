// The teardown must fail the first of these, and only the first.
import "./setup.mjs";
import assert from "node:assert/strict";
import { test } from "node:test";
import { RefCell } from "cellguard";

test("forgets a guard", () => {
  new RefCell(1).borrow();
});

test("is not blamed for it", () => {
  assert.notDeepEqual(new RefCell(1), new RefCell(2));
});
