const { AtomicCell, CellCache, Ref, RefCell } = require("cellguard");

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

test("a cached file is closed, whichever disposal symbols the environment has", async () => {
  const file = await require("node:fs/promises").open(__filename);
  await new CellCache({ max: 1 }).set("a", file).disposeAsync();
  expect(file.fd).toBe(-1);
});

test("a guard's dispose can be spied on", () => {
  const guard = Ref.of(1);
  const spy = jest.spyOn(guard, "dispose");
  guard[Symbol.dispose]();
  expect([spy.mock.calls.length, guard.active]).toEqual([1, false]);
});

test("a value stored before fake timers delays no later one's expiry", () => {
  const cache = new CellCache({ max: 9, ttl: 60_000 }).set("before", 1);
  jest.useFakeTimers();
  cache.set("after", 1);
  jest.advanceTimersByTime(60_001);
  expect(cache.size).toBe(0);
  jest.useRealTimers();
});
