import { MuCell } from "cellguard";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { boom, fail, throws } from "../support/checks.js";

const test = suite("MuCell");

test("tryMutate runs only on a free cell, and ignores the result", () => {
  const cell = new MuCell([]);
  assert.is(
    cell.tryMutate((list) => list.push(cell.state) && false),
    true,
  );
  assert.equal(
    [cell.with(() => cell.tryMutate(fail)), cell.withMut(() => cell.tryMutate(fail))],
    [false, false],
  );
  throws(() => cell.tryMutate(fail), boom);
  assert.equal(cell.intoInner(), ["exclusive"]);
});

test("tryReplaceWith stores the result", () => {
  const cell = new MuCell(1);
  assert.equal(
    [cell.tryReplaceWith((n) => n + 1), cell.with(() => cell.tryReplaceWith(fail))],
    [true, false],
  );
  assert.is(cell.peek(), 2);
});

test("mutateLater runs now, or in order within the release that frees the cell", () => {
  const cell = new MuCell([]);
  const push = (item) => cell.mutateLater((list) => list.push(item));
  assert.is(push("now"), true);
  const writer = cell.borrowMut();
  assert.is(push("first"), false);
  const reader = writer.downgrade();
  const last = cell.borrow();
  cell.mutateLater((list) => list.push(cell.state, push("nested")));
  push("third");
  reader.dispose();
  assert.equal(last.value, ["now"]);
  last.dispose();
  assert.equal(cell.peek(), ["now", "first", "exclusive", false, "third", "nested"]);
  cell.with(() => push("again"));
  assert.equal(cell.intoInner().slice(6), ["again"]);
});

test("undoLeak runs what was queued", () => {
  const cell = new MuCell([]);
  cell.borrow().leak();
  cell.mutateLater((list) => list.push(1));
  cell.undoLeak();
  assert.equal(cell.peek(), [1]);
});

test("a queued function that throws stops no other, and the release throws it", () => {
  const other = new Error("other");
  const cell = new MuCell([]);
  const queue = (...jobs) => jobs.map((job) => cell.mutateLater(job));
  const push = (list) => list.push(1);
  const failOther = () => {
    throw other;
  };
  throws(() => cell.with(() => queue(fail, push)), boom);
  assert.equal(throws(() => cell.with(() => queue(fail, push, failOther)), AggregateError).errors, [
    boom,
    other,
  ]);
  assert.equal(throws(() => cell.with(() => fail(queue(failOther))), AggregateError).errors, [
    boom,
    other,
  ]);
  assert.equal(cell.intoInner(), [1, 1]);
});

test("onError takes those errors, and finds the cell free", () => {
  const seen = [];
  const cell = new MuCell(0, { onError: (error) => seen.push(error, cell.state) }).clone();
  cell.with(() => [cell.mutateLater(fail), cell.mutateLater(fail)]);
  assert.equal(seen, [boom, "free", boom, "free"]);
  throws(() => cell.mutateLater(fail), boom);
  throws(() => new MuCell(0, { onError: "log" }), TypeError, /onError/);
});

test("an error from onError is not swallowed", () => {
  const cell = new MuCell(0, { onError: fail });
  throws(() => cell.with(() => cell.mutateLater(() => JSON.parse("{"))), boom);
  assert.is(cell.state, "free");
});

test("a listener that unsubscribes during an emit never makes another miss it", () => {
  const run = (unsubscribe) => {
    const calls = [];
    const first = () => {
      calls.push(1);
      unsubscribe(cell, (list) => list.splice(list.indexOf(first), 1));
    };
    const cell = new MuCell([first, () => calls.push(2), () => calls.push(3)]);
    cell.with((list) => {
      for (const listener of list) listener();
    });
    return [calls, cell.peek().includes(first)];
  };
  assert.equal(
    run((cell, remove) => cell.mutateLater(remove)),
    [[1, 2, 3], false],
  );
  throws(() => run((cell, remove) => remove(cell.borrowMut().value)), "ALREADY_BORROWED");
});

test("pending counts the queued functions that have not started", () => {
  const cell = new MuCell([]);
  const note = (list) => list.push(cell.pending);
  assert.is(cell.pending, 0);
  cell.with(() => {
    cell.mutateLater(note);
    cell.mutateLater(note);
    assert.is(cell.pending, 2);
  });
  assert.equal([cell.peek(), cell.pending], [[1, 0], 0]);
});

test.run();
