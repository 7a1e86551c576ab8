import { RefCell } from "cellguard";

test("`using` releases, and a conflict names the line that holds the cell", () => {
  const cell = new RefCell([1]);
  {
    using guard = cell.borrow();
    expect(() => cell.replace([...guard.value])).toThrow(/shared borrow at .*cells\.test\.ts:6:/);
  }
  expect(cell.state).toBe("free");
});
