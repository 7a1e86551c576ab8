import { AsyncCell, Cow, LazyCell, RefCell } from "cellguard";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { rejects, throws } from "../support/checks.js";

const test = suite("messages");

const cellOf = (value) => new RefCell(value, { label: "it" });

/** A function that calls `fn` with a new cell, and with what `take` took from it. */
const holding = (take, fn) => () => {
  const cell = cellOf([1, 2]);
  using held = take(cell);
  fn(cell, held);
};
const reader = (cell) => cell.borrow();
const writer = (cell) => cell.borrowMut();

test("a cell's error says what was tried, on which cell, what stood in the way and what to do", () => {
  const lazy = new LazyCell(() => lazy.value, { label: "it" });
  const cases = [
    [
      holding(reader, (cell) => cell.borrowMut()),
      "ALREADY_BORROWED",
      'write to cell "it": it is borrowed. Release that borrow first.',
    ],
    [
      holding(writer, (cell) => cell.peek()),
      "ALREADY_MUTABLY_BORROWED",
      'read cell "it": it is mutably borrowed. Release that borrow first.',
    ],
    [
      holding(reader, (_, guard) => Object.assign(guard, { value: 0 })),
      "NOT_ASSIGNABLE",
      'write to cell "it": the guard cannot write back. Use a RefMut',
    ],
    [
      holding(reader, (_, guard) => guard.intoInner() && guard.value),
      "GUARD_MOVED",
      'use cell "it": the guard was moved',
    ],
    [
      holding(writer, (_, guard) => guard.mapSplit(0, 0)),
      "OVERLAPPING_SPLIT",
      'split cell "it": the parts overlap. Use other parts.',
    ],
    [
      holding(
        (cell) => cell.borrowMut().mapSplit(0, 1),
        (_, [part]) => part.downgrade(),
      ),
      "OVERLAPPING_SPLIT",
      'downgrade cell "it": the guard is split. Release the other parts.',
    ],
    [
      holding(
        () => undefined,
        (cell) => cell.intoInner() && cell.borrow(),
      ),
      "CELL_CONSUMED",
      'use cell "it": it was consumed. Use a new cell.',
    ],
    [() => lazy.value, "REENTRANT_INIT", 'initialise cell "it": its initialiser is running. Break'],
  ];
  for (const [misuse, code, text] of cases) {
    const { message } = throws(misuse, code);
    assert.ok(message.startsWith(`Cannot ${text}`), message);
  }
});

test("a bad argument's error says what was expected", async () => {
  const cases = [
    [() => new RefCell(0, null), /Expected { label: string }/],
    [() => Cow.owned(0).intoOwned(1), /Expected copy to be a function/],
    [() => cellOf({}).borrow().map({}), /Expected a function, or a key/],
    [() => cellOf({}).borrow().flatMap(Object), /Expected a guard/],
    [() => cellOf({}).borrow().mapSplit(Object), /Expected an array/],
  ];
  for (const [misuse, pattern] of cases) throws(misuse, TypeError, pattern);

  const cell = new AsyncCell(0);
  await rejects(cell.withAsync(1), TypeError, /the callback to be a function/);
  await rejects(
    cell.withAsync(function* () {}),
    TypeError,
    /not a generator/,
  );
  await rejects(cell.borrowAsync(5), TypeError, /{ signal, timeout }/);
  await rejects(cell.borrowAsync({ timeout: "5" }), TypeError, /timeout to be a number/);
  await rejects(cell.borrowAsync({ signal: {} }), TypeError, /signal to be an AbortSignal/);
});

test.run();
