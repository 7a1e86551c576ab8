// The teardown must fail the first of these, and only the first.
const { RefCell } = require("cellguard");

test("forgets a guard", () => {
  new RefCell(1).borrow();
});

test("is not blamed for it", () => {
  expect(new RefCell(1).peek()).toBe(1);
});
