const { AtomicCell, Ref, RefCell } = require("cellguard");

test("a conflict names the line that holds the cell", () => {
  const cell = new RefCell([1]);
  const guard = cell.borrow();
  expect(() => cell.replace([])).toThrow(/shared borrow at .*cells\.test\.js:5:/);
  guard.dispose();
});

test("cells and guards are equal only if their contents are", () => {
  expect(new RefCell({ n: 1 })).toEqual(new RefCell({ n: 1 }));
  expect(new RefCell({ n: 1 })).toStrictEqual(new RefCell({ n: 1 }));
  expect(new RefCell({ n: 1 })).not.toEqual(new RefCell({ n: 2 }));
  expect({ cell: new RefCell(1) }).not.toMatchObject({ cell: new RefCell(2) });
  const [one, two] = [Ref.of(1), Ref.of(2)];
  expect(one).not.toEqual(two);
  // The failure is the matcher's own, and not one from printing the difference.
  expect(() => expect(one).toEqual(two)).toThrow(/equal/i);
  expect(() => expect(new RefCell(1)).toEqual(new RefCell(2))).toThrow(/equal/i);
  one.dispose();
  two.dispose();
});

test("a cell that holds itself can be compared", () => {
  const [a, b] = [new RefCell(0), new RefCell(0)];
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

test("cells work inside Immer's frozen state", () => {
  const state = require("immer").produce({}, (draft) => {
    draft.cell = new RefCell([1]);
  });
  state.cell.withMut((list) => list.push(2));
  expect(state.cell.peek()).toEqual([1, 2]);
});
