import { isDeepStrictEqual } from "node:util";
import * as all from "cellguard";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { evaluate } from "../support/process.js";

const test = suite("equality");

const tap = (subject, fn) => [subject, fn(subject)][0];

const makers = {
  RefCell: (value) => new all.RefCell(value),
  MuCell: (value) => new all.MuCell(value),
  AsyncCell: (value) => new all.AsyncCell(value),
  OnceCell: (value) => tap(new all.OnceCell(), (cell) => cell.set(value)),
  LazyCell: (value) => tap(new all.LazyCell(() => value), (cell) => cell.value),
  Cow: (value) => all.Cow.owned(value),
  CellCache: (value) => new all.CellCache({ max: 1 }).set("key", value),
  Ref: (value) => new all.RefCell(value).borrow(),
  RefMut: (value) =>
    tap(new all.RefCell(0).borrowMut(), (guard) => Object.assign(guard, { value })),
  OwningRef: (value) => all.OwningRef.of(value).map(() => 0),
  OwningRefMut: (value) => all.OwningRefMut.of(0).map(() => value),
  "SelfCell's owner": (value) => new all.SelfCell(value, () => 0),
  "SelfCell's dependent": (value) => new all.SelfCell(0, () => value),
  SelfRefMap: (value) => tap(new all.SelfRefMap(0), (map) => map.insert(0, () => value)),
  "cell under a writer": (value) => tap(new all.RefCell(value), (cell) => cell.borrowMut()),
};

for (const [name, make] of Object.entries(makers)) {
  test(`a ${name} equals another only if their contents are equal`, () => {
    assert.ok(isDeepStrictEqual(make({ n: 1 }), make({ n: 1 })));
    assert.not.ok(isDeepStrictEqual(make({ n: 1 }), make({ n: 2 })));
  });
}

test("labels, kinds and states count, and a comparison sees the present value", () => {
  const cell = new all.RefCell(1);
  assert.not.ok(isDeepStrictEqual(cell, new all.RefCell(1, { label: "other" })));
  assert.not.ok(isDeepStrictEqual(cell, new all.MuCell(1)));
  assert.not.ok(isDeepStrictEqual(all.Ref.of(1), all.RefMut.of(1)));
  assert.not.ok(isDeepStrictEqual(new all.LazyCell(() => 1), new all.LazyCell(() => 2)));
  assert.not.ok(
    isDeepStrictEqual(
      tap(all.Ref.of(), (guard) => guard.dispose()),
      all.Ref.of(),
    ),
  );
  const cache = () => new all.CellCache({ max: 1 });
  assert.not.ok(
    isDeepStrictEqual(
      tap(cache(), (it) => it.dispose()),
      cache(),
    ),
  );
  const ended = () => tap(all.OwningRef.of(1), (reference) => reference.dispose());
  assert.ok(isDeepStrictEqual(ended(), ended()));
  cell.replace(2);
  assert.ok(isDeepStrictEqual(cell, new all.RefCell(2)));
});

test("a released guard shows nothing of the value that it had", () => {
  const released = (value) => tap(new all.RefCell(value).borrow(), (guard) => guard.dispose());
  assert.ok(isDeepStrictEqual(released(1), released(2)));
});

test("an AtomicCell equals its own attachments, and a collection or an index only itself", () => {
  const cell = new all.AtomicCell(1);
  assert.ok(isDeepStrictEqual(cell, all.AtomicCell.attach(cell.share())));
  assert.not.ok(isDeepStrictEqual(cell, new all.AtomicCell(2)));
  const [a, b] = [new all.SelfRefCollection(), new all.SelfRefCollection()];
  assert.not.ok(isDeepStrictEqual(...a.mutate((nodes) => [1, 2].map((n) => nodes.push(n).index))));
  assert.not.ok(isDeepStrictEqual(a, b));
});

test("a cell works after a deep freeze, and a guard after a freeze", () => {
  const freeze = (it) => {
    for (const key of Reflect.ownKeys(it)) freeze(Object(it[key]));
    return Object.freeze(it);
  };
  const cell = freeze(new all.RefCell([1]));
  const guard = Object.freeze(cell.borrowMut());
  guard.value.push(2);
  guard.value = [...guard.value, 3];
  guard.dispose();
  assert.ok(isDeepStrictEqual(cell, new all.RefCell([1, 2, 3])));
});

test("a cell can be compared, whatever looks inside its property first", () => {
  const key = Symbol.for("cellguard.contents");
  const looks = [Object.freeze, (it) => it[key].size, (it) => assert.ok(Object.hasOwn(it, key))];
  for (const look of looks) {
    const cell = tap(new all.RefCell(1), (it) => look(it[key]));
    cell.replace(2);
    assert.ok(isDeepStrictEqual(cell, new all.RefCell(2)));
    assert.not.ok(isDeepStrictEqual(cell, new all.RefCell(1)));
  }
});

test("on Bun, whose matchers do not look through a proxy, a cell has the getter itself", () => {
  const { stdout } = evaluate(`globalThis.Bun = {};
    const { RefCell } = await import("cellguard");
    console.log(new RefCell(7)[Symbol.for("cellguard.contents")].get("value"));`);
  assert.is(stdout, "7\n");
});

test("a copy of a guard with no private fields, as Jest makes, can be named", () => {
  assert.is(Object.create(Object.getPrototypeOf(all.Ref.of(1)))[Symbol.toStringTag], "Guard");
});

test("cells that hold themselves can be compared", () => {
  const cyclic = (n) => tap(new all.RefCell(null), (cell) => cell.replace({ n, cell }));
  assert.ok(isDeepStrictEqual(cyclic(1), cyclic(1)));
  assert.not.ok(isDeepStrictEqual(cyclic(1), cyclic(2)));
});

test.run();
