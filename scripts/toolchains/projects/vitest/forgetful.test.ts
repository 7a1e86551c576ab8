// The teardown must fail the first of these, and only the first.
import { RefCell } from "cellguard";
import { expect, test } from "vitest";

test("forgets a guard", () => {
  new RefCell(1).borrow();
});

test("is not blamed for it", () => {
  expect(new RefCell(1).peek()).toBe(1);
});
