import { AsyncCell, BorrowError, CellError, MuCell, RefCell } from "cellguard";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { boom, fail, throws } from "../support/checks.js";

const test = suite("RefCell");

test("borrowCount counts guards, scopes and leaks", () => {
  const cell = new RefCell(0);
  using _guard = cell.borrow();
  cell.borrow().leak();
  assert.equal([cell.with(() => cell.borrowCount), cell.borrowCount], [3, 2]);
});

test("swap is all or nothing", () => {
  const [a, b] = [new RefCell("a"), new MuCell("b")];
  a.swap(b);
  for (const busy of [a, b]) {
    using _reader = busy.borrow();
    throws(() => a.swap(b), "ALREADY_BORROWED");
  }
  throws(() => a.swap(a), "ALREADY_MUTABLY_BORROWED");
  throws(() => a.swap({}), TypeError, /RefCell/);
  assert.equal([a.intoInner(), b.intoInner()], ["b", "a"]);
});

test("peek reads without a borrow, but not under a writer", () => {
  const cell = new RefCell(1);
  assert.equal([cell.peek(), cell.state, cell.with(() => cell.peek())], [1, "free", 1]);
  throws(() => cell.withMut(() => cell.peek()), "ALREADY_MUTABLY_BORROWED");
});

test("clone copies the value into a cell of the same kind and label", () => {
  for (const Kind of [RefCell, MuCell, AsyncCell]) {
    const cell = new Kind({ list: [1] }, { label: "it" });
    const copy = cell.clone();
    copy.withMut(({ list }) => list.push(2));
    assert.equal([copy.constructor, copy.label, cell.peek()], [Kind, "it", { list: [1] }]);
    assert.is(cell.clone((value) => ({ ...value })).peek().list, cell.peek().list);
    throws(() => cell.clone(fail), boom);
    throws(() => cell.withMut(() => cell.clone()), "ALREADY_MUTABLY_BORROWED");
  }
});

test("intoInner needs a free cell, and ends it", () => {
  const cell = new MuCell(1, { label: "it" });
  throws(() => cell.with(() => cell.intoInner()), "ALREADY_BORROWED");
  assert.is(cell.intoInner(), 1);
  const uses =
    "borrow borrowMut tryBorrow tryBorrowMut with withMut replace replaceWith peek clone undoLeak " +
    "intoInner toJSON tryMutate tryReplaceWith mutateLater";
  for (const use of uses.split(" "))
    throws(() => cell[use](fail), "CELL_CONSUMED", /"it": intoInner\(\) took/);
  throws(() => new RefCell(2).swap(cell), "CELL_CONSUMED");
  assert.equal([cell.state, cell.borrowCount, `${cell}`], ["consumed", 0, "MuCell(<consumed>)"]);
});

test("errors are Errors, with a name, a tag and a code", () => {
  const cell = new RefCell(1);
  const conflict = throws(
    () => cell.with(() => cell.borrowMut()),
    BorrowError,
    /^Cannot write to a cell: /,
  );
  assert.ok(
    conflict instanceof CellError && conflict instanceof Error && Array.isArray(conflict.holders),
  );
  cell.intoInner();
  const misuse = throws(() => cell.peek(), CellError);
  assert.equal(
    [misuse.name, misuse[Symbol.toStringTag], misuse.label],
    ["CellError", "CellError", undefined],
  );
});

test.run();
