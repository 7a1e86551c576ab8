import { AtomicCell } from "cellguard";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { patched, rejects, throws } from "../support/checks.js";

const test = suite("AtomicCell: blocking");

test("a free cell is taken at once, whatever the timeout", () => {
  const cell = new AtomicCell(1);
  {
    using writer = cell.borrowMutBlocking({ timeout: 0 });
    writer.value = 2;
  }
  using first = cell.borrowBlocking();
  using second = cell.borrowBlocking({ timeout: 0 });
  assert.equal([first.value, second.value], [2, 2]);
});

test("a timeout is waited out, and leaves no trace", () => {
  const cell = new AtomicCell(1);
  const other = AtomicCell.attach(cell.share());
  const reader = other.borrow();
  const start = performance.now();
  throws(() => cell.borrowMutBlocking({ timeout: 70 }), "TIMEOUT", /70 ms/);
  assert.ok(performance.now() - start >= 70);
  throws(() => other.borrowMutBlocking({ timeout: 1 }), "TIMEOUT");
  assert.is(cell.borrowBlocking({ timeout: 0 }).intoInner(), 1);
  reader.dispose();
  assert.is(cell.state, "free");
});

test("waiting for ever on one's own borrow is refused at once", () => {
  const cell = new AtomicCell(1);
  throws(() => cell.with(() => cell.borrowMutBlocking()), "ALREADY_BORROWED");
  throws(() => cell.withMut(() => cell.borrowBlocking()), "ALREADY_MUTABLY_BORROWED");
});

test("a signal and bad timeouts are refused", () => {
  const cell = new AtomicCell(1);
  throws(() => cell.borrowBlocking({ signal: new AbortController().signal }), TypeError, /signal/);
  throws(() => cell.borrowMutBlocking({ timeout: -1 }), RangeError);
});

test("a release just before the sleep, or during it, is not missed", async () => {
  for (const step of ["add", "wait"]) {
    const cell = new AtomicCell(1);
    cell.borrowBlocking().dispose();
    const writer = AtomicCell.attach(cell.share()).borrowMut();
    const original = Atomics[step];
    const releasing = (...args) => writer.dispose() ?? original(...args);
    assert.is(await patched(Atomics, step, releasing, () => cell.borrowBlocking().intoInner()), 1);
  }
});

test("a waiter whose thread stops answering holds no one back for good", async () => {
  const cell = new AtomicCell(1);
  const attach = () => AtomicCell.attach(cell.share());
  const reader = cell.borrow();
  // While this thread blocks, the writer cannot renew its claim: just as if it had died.
  const writer = attach().borrowMutAsync({ timeout: 1 });
  assert.is(
    cell.borrowBlocking({ timeout: 0 }).intoInner(),
    1,
    "a reader that holds does not yield",
  );
  reader.dispose();
  throws(() => attach().borrowBlocking({ timeout: 0 }), "TIMEOUT");
  using _late = attach().borrowBlocking({ timeout: 10_000 });
  await rejects(writer, "TIMEOUT");
});

test("printing retries when a commit comes between its two looks", async () => {
  const cell = new AtomicCell("old");
  const other = AtomicCell.attach(cell.share());
  const { slice } = Uint8Array.prototype;
  let raced = false;
  function racing() {
    if (!raced) {
      raced = true;
      for (const text of ["one", "two"]) other.replace(text);
    }
    return slice.call(this);
  }
  assert.is(
    await patched(Uint8Array.prototype, "slice", racing, () => `${cell}`),
    "AtomicCell(two)",
  );
});

test.run();
