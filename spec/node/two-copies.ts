import { createRequire } from "node:module";
import {
  AsyncCell,
  BorrowError,
  borrowAllAsync,
  CellError,
  OwningRef,
  OwningRefMut,
  Ref,
  RefCell,
  RefMut,
  SelfCell,
  selfReferencing,
} from "cellguard";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { throws } from "../support/checks.js";

const test = suite("a second copy of the package");
const theirs = createRequire(import.meta.url)("../../../dist/cjs/index.js");

/** Their guard, reached through `flatMap` on one of ours. */
const through = (guard) => Ref.of(0).flatMap(() => guard);

test("has other classes, whose guards and errors pass for ours", () => {
  assert.is.not(theirs.RefCell, RefCell);
  const cell = new theirs.RefCell(1);
  const guard = cell.borrow();
  assert.equal(
    [guard instanceof Ref, guard instanceof RefMut, { intoSplit: 1 } instanceof Ref],
    [true, false, false],
  );
  const conflict = throws(() => cell.borrowMut(), "ALREADY_BORROWED");
  guard.dispose();
  throws(() => guard.value, "GUARD_RELEASED");
  class Mine extends BorrowError {}
  assert.equal(
    [
      conflict instanceof Mine,
      new Mine("TIMEOUT", "") instanceof Mine,
      new Error() instanceof CellError,
      null instanceof CellError,
    ],
    [false, true, false, false],
  );
});

test("its guard is moved into an owning type, which points at the value", () => {
  const cell = new theirs.RefCell({ n: 1 });
  for (const own of [
    OwningRef.of,
    (guard) => new SelfCell(guard, () => 1),
    (guard) => selfReferencing().build({ guard }),
  ]) {
    const guard = cell.borrow();
    const owner = own(guard);
    assert.equal([guard.active, cell.state], [false, "shared"]);
    owner.dispose();
    assert.is(cell.state, "free");
  }
  {
    using writer = OwningRefMut.of(cell.borrowMut());
    writer.value = { n: writer.value.n + 1 };
  }
  using reader = cell.borrow();
  throws(() => OwningRefMut.of(reader), TypeError, /a Ref/);
  assert.equal(reader.value, { n: 2 });
});

test("flatMap takes its guard over: to write, split, downgrade, clone and leak", () => {
  const cell = new theirs.RefCell([0, 0]);
  const writer = through(cell.borrowMut());
  writer.value = [1, 2];
  const [first, second] = writer.mapSplit(0, 1);
  throws(() => first.downgrade(), "OVERLAPPING_SPLIT");
  second.value = 3;
  const reader = second.downgrade();
  const clone = reader.clone();
  reader.dispose();
  assert.equal([cell.state, cell.peek()], ["shared", [1, 3]]);
  clone.dispose();
  assert.is(cell.state, "free");
  through(cell.borrow()).leak();
  assert.is(cell.state, "shared");
  cell.undoLeak();
  assert.is(cell.state, "free");
});

test("its cell is cloned as a cell", () => {
  assert.is(new RefCell(new theirs.RefCell(1)).clone().peek().peek(), 1);
});

test("its borrowAllAsync takes cells in the same order as ours", async () => {
  const cells = [new AsyncCell(0), new theirs.AsyncCell(0), new AsyncCell(0)];
  const [ours, other] = [borrowAllAsync, theirs.borrowAllAsync].map((borrow, isTheirs) =>
    borrow({ write: isTheirs ? [...cells].reverse() : cells }, { timeout: 1000 }),
  );
  (await ours).dispose();
  (await other).dispose();
  assert.equal(
    cells.map(({ state }) => state),
    ["free", "free", "free"],
  );
});

test("a cell with no identity of its own, as a wrapper has none, is still taken in one order", async () => {
  const wrap = (cell) => ({ state: "free", borrowMutAsync: (wait) => cell.borrowMutAsync(wait) });
  const cells = [new AsyncCell(0), wrap(new AsyncCell(0)), wrap(new AsyncCell(0))];
  const calls = [cells, [...cells].reverse()].map((write) =>
    borrowAllAsync({ write }, { timeout: 1000 }),
  );
  for (const call of calls) (await call).dispose();
  assert.is(cells[0].state, "free");
});

// The order depends on the engine's sort, so this is true of V8 only.
test("two new cells are taken in the order that earlier versions took them", async () => {
  const [a, b] = [new AsyncCell(0), new AsyncCell(0)];
  const nested = b.withMutAsync(() => a.withMutAsync(() => "done", { timeout: 1000 }));
  (await borrowAllAsync({ write: [a, b] })).dispose();
  assert.is(await nested, "done");
});

test.run();
