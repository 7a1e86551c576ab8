import {
  AsyncCell,
  borrowAll,
  Cow,
  LazyCell,
  MuCell,
  OnceCell,
  Ref,
  RefCell,
  RefMut,
  SelfCell,
  SelfRefMap,
} from "cellguard";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { fail, rejects, throws } from "../support/checks.js";
import { asyncDispose, dispose } from "../support/resources.js";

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

const pair = (cell) => cell.borrowMut().mapSplit(0, 1);
const nothing = () => undefined;
const OUTLIVES = "It would outlive the borrow. Hold a guard with `using`";

test("a cell's error says what was tried, on which cell, and what stood in the way", () => {
  const lazy = new LazyCell(() => lazy.value, { label: "it" });
  const consumed = new MuCell(0, { label: "it" });
  consumed.intoInner();
  const object = {};
  const bytes = new Uint8Array(4);
  const splitting = (parts) => holding(writer, (_, guard) => guard.mapSplit(parts));
  const cases = [
    [
      holding(reader, writer),
      "ALREADY_BORROWED",
      'write to cell "it": it is borrowed by 1 reader.',
    ],
    [
      holding(reader, (cell) => cell.with(() => writer(cell))),
      "ALREADY_BORROWED",
      'write to cell "it": it is borrowed by 2 readers.',
    ],
    [
      holding(writer, (cell) => cell.peek()),
      "ALREADY_MUTABLY_BORROWED",
      'read cell "it": it is mutably borrowed.',
    ],
    [
      holding(reader, (_, guard) => Object.assign(guard, { value: 0 })),
      "NOT_ASSIGNABLE",
      'write to cell "it": the guard is a Ref, which only reads.',
    ],
    [
      holding(reader, (_, guard) => guard.intoInner() && guard.value),
      "GUARD_MOVED",
      'read cell "it": the guard was moved',
    ],
    [
      holding(reader, (_, guard) => guard.dispose() ?? guard.map(0)),
      "GUARD_RELEASED",
      'call map() on a guard of cell "it": the guard was released',
    ],
    [
      holding(writer, (_, guard) => guard.mapSplit("a", "b", "a")),
      "OVERLAPPING_SPLIT",
      'split cell "it": parts 0 and 2 are both the key "a".',
    ],
    [
      splitting(() => [1, object, object]),
      "OVERLAPPING_SPLIT",
      'split cell "it": parts 1 and 2 are the same object.',
    ],
    [
      splitting((all) => [1, all]),
      "OVERLAPPING_SPLIT",
      'split cell "it": part 1 is the whole value.',
    ],
    [
      splitting(() => [bytes, bytes.subarray(1)]),
      "OVERLAPPING_SPLIT",
      'split cell "it": parts 0 and 1 share bytes.',
    ],
    [
      splitting(() => [1, bytes.buffer, bytes]),
      "OVERLAPPING_SPLIT",
      'split cell "it": parts 1 and 2 share bytes.',
    ],
    [
      holding(pair, (_, [part]) => part.downgrade()),
      "OVERLAPPING_SPLIT",
      'downgrade cell "it": the borrow is split into 2 live parts.',
    ],
    [
      holding(nothing, (cell) => cell.intoInner() && cell.borrow()),
      "CELL_CONSUMED",
      'read cell "it": intoInner() took its value.',
    ],
    [
      holding(nothing, (cell) => cell.intoInner() && cell.undoLeak()),
      "CELL_CONSUMED",
      'write to cell "it": intoInner() took its value.',
    ],
    [() => consumed.tryMutate(nothing), "CELL_CONSUMED", 'write to cell "it": intoInner()'],
    [() => lazy.value, "REENTRANT_INIT", 'initialise cell "it": its initialiser is still running'],
  ];
  for (const [misuse, code, text] of cases) {
    const { message } = throws(misuse, code);
    assert.ok(message.startsWith(`Cannot ${text}`), message);
  }
});

test("a bad argument's error names the call, what it expected and what it got", async () => {
  const cases = [
    [() => new RefCell(0, null), "new RefCell() expected options such as { label }, but got null."],
    [
      () => new MuCell(0, { label: 5 }),
      "new MuCell() expected label to be a string, but got the number 5.",
    ],
    [
      () => Cow.owned(0).intoOwned(1),
      "intoOwned() expected copy to be a function, but got the number 1.",
    ],
    [() => cellOf(1).with(), "with() expected its callback to be a function, but got undefined."],
    [
      () => cellOf(1).with(async () => {}),
      `with() expected a synchronous function, but got an async one. ${OUTLIVES}, or call withAsync(), which an AsyncCell has.`,
    ],
    [
      () => cellOf(1).withMut(async () => {}),
      `withMut() expected a synchronous function, but got an async one. ${OUTLIVES}, or call withMutAsync(), which an AsyncCell has.`,
    ],
    [
      () => cellOf(1).withMut(function* () {}),
      `withMut() expected a synchronous function, but got a generator. ${OUTLIVES}.`,
    ],
    [
      () => cellOf({}).borrow().map({}),
      'map() expected a function, or a key other than "__proto__", but got an object.',
    ],
    [
      () => new SelfRefMap({ [asyncDispose]: nothing }),
      "new SelfRefMap() expected values that can be disposed at once, but got one that has only Symbol.asyncDispose. Use a SelfCell and `await using`.",
    ],
    [
      () => cellOf(null).borrow().map("x"),
      'map() expected a value with the key "x", but got null. Call transpose() first if it may be absent.',
    ],
    [
      () => cellOf(5).borrow().flatMap(Number),
      "flatMap() expected its callback to return a guard or undefined, but got the number 5. To project a value, use map().",
    ],
    [
      () => cellOf({}).borrow().mapSplit(Object),
      "mapSplit() expected its callback to return an array, but got an object.",
    ],
  ];
  for (const [misuse, text] of cases) assert.is(throws(misuse, TypeError).message, text);

  using past = cellOf(new Uint8Array(2)).borrowMut().map(2);
  throws(
    () => Object.assign(past, { value: 1 }),
    RangeError,
    "index 2 of a typed array of length 2.",
  );

  const cell = new AsyncCell(0);
  await rejects(cell.withAsync(1), TypeError, "withAsync() expected its callback to be a function");
  await rejects(
    cell.withAsync(function* () {}),
    TypeError,
    "but got a generator",
  );
  await rejects(cell.borrowAsync(5), TypeError, "{ signal, timeout }, but got the number 5");
  await rejects(cell.borrowAsync(fail), TypeError, "{ signal, timeout }, but got a function");
  await rejects(
    cell.borrowAsync({ timeout: "5" }),
    TypeError,
    /milliseconds, but got the string "5"\.$/,
  );
  await rejects(cell.borrowAsync({ signal: {} }), TypeError, "signal to be an AbortSignal");
});

test("each constructor and method gives its own name for a bad argument", () => {
  const cases = {
    "new AsyncCell": () => new AsyncCell(0, 5),
    "new MuCell": () => new MuCell(0, { onError: 5 }),
    "new OnceCell": () => new OnceCell(5),
    "new LazyCell": () => new LazyCell(5),
    getOrInit: () => new OnceCell().getOrInit(5),
    swap: () => cellOf(0).swap(5),
    clone: () => cellOf(0).clone(5),
    borrowAll: () => borrowAll(5),
  };
  for (const [call, misuse] of Object.entries(cases)) {
    throws(misuse, TypeError, `${call}() expected`);
  }
});

test("each method of a guard gives its own name for a bad argument", () => {
  for (const call of ["map", "filterMap", "tryMap", "flatMap", "mapSplit"]) {
    throws(() => Ref.of([])[call](null), TypeError, `${call}() expected`);
  }
  for (const call of ["filterMap", "mapSplit"]) {
    throws(() => Ref.of(null)[call]("x"), TypeError, `${call}() expected a value with the key`);
  }
  for (const call of ["splitAt", "slice"]) {
    throws(() => Ref.of([1])[call](2), RangeError, `${call}() expected an index from 0 to 1`);
    throws(() => Ref.of(5)[call](0), TypeError, `${call}() expected a guard on an array`);
  }
  throws(
    () => RefMut.of(1).clone(),
    TypeError,
    "clone() expected a Ref, but got a RefMut. Call downgrade()",
  );
  throws(() => Ref.of(1).downgrade(), TypeError, "downgrade() expected a RefMut, but got a Ref.");
  throws(() => Ref.of(1, {}), TypeError, "Ref.of() expected the lease to be a Disposable");
});

test("a slice says which change of shape it refuses", () => {
  using part = cellOf([1, 2]).borrowMut().slice(1);
  throws(() => part.value.push(3), TypeError, 'Cannot set "1" on a slice of length 1');
  throws(() => part.value.shift(), TypeError, 'Cannot call "shift" on a slice of length 1');
});

test("describing a value never throws, runs none of its code, and stays short", () => {
  const { proxy: revoked, revoke } = Proxy.revocable({}, {});
  revoke();
  const trapped = new Proxy({}, new Proxy({}, { get: fail }));
  const cases = [
    [revoked, "a revoked proxy"],
    [trapped, "an object"],
    [{ toString: fail, [Symbol.toPrimitive]: fail }, "an object"],
    [Array(1e6).fill(0), "an array"],
    [Symbol("s"), "the symbol Symbol(s)"],
    ["x".repeat(60), `the string "${"x".repeat(60)}"`],
    [`a${"x".repeat(1e6)}z`, `the string "a${"x".repeat(19)}…${"x".repeat(39)}z"`],
  ];
  for (const [value, text] of cases) {
    const { message } = throws(() => cellOf(0).with(value), TypeError);
    assert.is(message, `with() expected its callback to be a function, but got ${text}.`);
  }
});

test("errors that are thrown together say so", () => {
  const failing = () => ({ [dispose]: fail });
  throws(() => new SelfCell(failing(), failing).dispose(), AggregateError, "Several errors");
});

test.run();
