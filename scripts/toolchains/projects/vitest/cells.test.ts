import { AtomicCell, Ref, RefCell } from "cellguard";
import { expect, test } from "vitest";

test("`using` releases, and a conflict names the line that holds the cell", () => {
  const cell = new RefCell([1]);
  {
    using guard = cell.borrow();
    expect(() => cell.replace([...guard.value])).toThrow(/shared borrow at .*cells\.test\.ts:7:/);
  }
  expect(cell.state).toBe("free");
});

test("cells and guards are equal only if their contents are", () => {
  expect(new RefCell({ n: 1 })).toEqual(new RefCell({ n: 1 }));
  expect(new RefCell({ n: 1 })).toStrictEqual(new RefCell({ n: 1 }));
  expect(new RefCell({ n: 1 })).not.toEqual(new RefCell({ n: 2 }));
  const [one, two] = [Ref.of(1), Ref.of(2)];
  expect(one).not.toEqual(two);
  // The failure is the matcher's own, and not one from printing the difference.
  expect(() => expect(one).toEqual(two)).toThrow(/equal/i);
  expect(() => expect(new RefCell(1)).toEqual(new RefCell(2))).toThrow(/equal/i);
  one.dispose();
  two.dispose();
});

test("a cell that holds itself can be compared", () => {
  const [a, b] = [new RefCell<unknown>(0), new RefCell<unknown>(0)];
  a.replace(a);
  b.replace(b);
  expect(a).toEqual(b);
});

test("a clone keeps dates and maps", () => {
  const cell = new RefCell({ at: new Date(1), ages: new Map([["ada", 36]]) });
  expect(cell.clone()).toStrictEqual(cell);
});

test("an AtomicCell holds text", () => {
  const cell = new AtomicCell({ name: "é" });
  cell.withMut((it) => Object.assign(it, { name: `${it.name}😀` }));
  expect(cell.with((it) => it.name)).toBe("é😀");
});
