// Conditions in the blocking forms, and what diagnostics say of conditions and of keys.
import { AsyncCell, AtomicCell, KeyedLock } from "cellguard";
import { enableDiagnostics, liveBorrows, pendingWaits } from "cellguard/debug";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { boom, fail, patched, rejects, sleep, throws } from "../support/checks.js";
import { Word } from "../support/interleavings.js";
import { evaluate, line, lineOf } from "../support/process.js";

const test = suite("until: blocking forms and diagnostics");
const never = () => false;
const isPositive = (n) => n > 0;

function attached(value) {
  const cell = new AtomicCell(value);
  // The first blocking call makes a trial wait.
  cell.withBlocking(String);
  return [cell, AtomicCell.attach(cell.share(), { holder: 1 })];
}

/** Runs `block`, while another thread seems to take one of `steps` just before each of its sleeps. */
function between(steps, block) {
  const { wait } = Atomics;
  const sleeps = [];
  const stepping = (words, index, value, timeout) => {
    steps.shift()?.();
    const outcome = wait(words, index, value, timeout);
    sleeps.push(`${index === Word.writes ? "write" : "release"} ${outcome}`);
    return outcome;
  };
  return patched(Atomics, "wait", stepping, () => [block(), sleeps]);
}

test("each blocking form sees a commit that comes between a false test and its sleep", async () => {
  for (const form of [
    (cell, wait) => cell.borrowBlocking(wait).intoInner(),
    (cell, wait) => cell.borrowMutBlocking(wait).intoInner(),
    (cell, wait) => cell.withBlocking(Number, wait),
    (cell, wait) => cell.withMutBlocking(Number, wait),
  ]) {
    const [cell, other] = attached(0);
    const steps = [() => other.replace(-1), () => other.replace(1)];
    assert.equal(await between(steps, () => form(cell, { until: isPositive })), [
      1,
      ["write not-equal", "write not-equal"],
    ]);
  }
});

test("a blocked request waits for a writer, and holds no one back once it has found its condition false", async () => {
  const [cell, other] = attached(0);
  const writer = other.borrowMut();
  const words = new Int32Array(cell.share().buffer);
  const steps = [
    () => {},
    () => {},
    () => writer.dispose(),
    () => {
      assert.equal([words[Word.front], cell.state], [0, "free"]);
      other.replace(1);
    },
  ];
  const [result] = await between(steps, () => cell.withMutBlocking(Number, { until: isPositive }));
  assert.equal([result, steps], [1, []]);
});

test("a blocked writer whose condition is true waits for readers, and tests it only once", async () => {
  const [cell, other] = attached(1);
  const reader = other.borrow();
  let tests = 0;
  const block = () => cell.withMutBlocking(Number, { until: () => ++tests > 0 });
  const [result] = await between([() => {}, () => reader.dispose()], block);
  assert.equal([result, tests], [1, 1]);
});

test("a blocked request lets an older writer go first", async () => {
  const [cell, other] = attached(1);
  const reader = cell.borrow();
  const older = other.withMutAsync(Number);
  const third = AtomicCell.attach(cell.share());
  const blocked = () => third.withBlocking(Number, { until: isPositive, timeout: 3 });
  const [result, sleeps] = await between([], blocked);
  reader.dispose();
  assert.equal([result, sleeps[1], await older], [1, "release timed-out", 1]);
});

test("a blocked request ends with a timeout, a throw or a poisoned cell, and leaves the cell free", async () => {
  const [cell, other] = attached(new Int32Array(1));
  for (const timeout of [0, 5]) {
    const text = `after ${timeout} ms, its condition was never true.`;
    throws(() => cell.borrowMutBlocking({ until: never, timeout }), "TIMEOUT", text);
  }
  throws(() => cell.borrowBlocking({ until: fail }), boom);
  throws(() => cell.borrowBlocking({ until: async () => true }), TypeError, "until");
  assert.is(cell.state, "free");
  const die = () => other.borrowMut().leak() && cell.recover(1);
  await between([die], () => throws(() => cell.borrowBlocking({ until: never }), "POISONED"));
});

test("blocking for ever on a condition that one's own borrow keeps false is refused at once", () => {
  const cell = new AtomicCell(1);
  using _reader = cell.borrow();
  assert.is(cell.withBlocking(Number, { until: isPositive }), 1);
  throws(() => cell.borrowBlocking({ until: never }), "ALREADY_BORROWED", "no writer can change");
  throws(() => cell.borrowMutBlocking({ until: isPositive }), "ALREADY_BORROWED");
  throws(() => cell.borrowBlocking({ until: never, timeout: 1 }), "TIMEOUT");
});

test("a blocked thread grants nothing to its own async requests, which could not release it", async () => {
  const [cell, other] = attached(0);
  const request = cell.withMutAsync(Number, { until: isPositive });
  const block = () => cell.withMutBlocking(Number, { until: isPositive, timeout: 500 });
  const [result] = await between([() => other.replace(1)], block);
  assert.equal([result, await request], [1, 1]);
});

test("a writer wakes the sleepers only if a condition has been found false since the last write", async () => {
  const [cell, other] = attached(0);
  const { notify } = Atomics;
  let count = 0;
  const counting = (words, index) => {
    if (index === Word.writes) count++;
    return notify(words, index);
  };
  await patched(Atomics, "notify", counting, async () => {
    other.replace(0);
    throws(() => cell.borrowBlocking({ until: never, timeout: 0 }), "TIMEOUT");
    for (const n of [1, 2, 3]) other.replace(n);
    assert.is(count, 1);
    await rejects(cell.borrowAsync({ until: never, timeout: 0 }), "TIMEOUT");
    for (const n of [1, 2, 3]) other.replace(n);
    assert.is(count, 2);
  });
});

test("a false condition is listed, but is no stall", async () => {
  const stalls = [];
  using _on = enableDiagnostics({ stallAfter: 2, onStall: (wait) => stalls.push(wait) });
  for (const cell of [new AsyncCell(0), new AtomicCell(0)]) {
    const [request, at] = [cell.withMutAsync(Number, { until: isPositive }), line()];
    cell.replace(0);
    await sleep(15);
    const [{ kind, obstacle, ...wait }, ...others] = pendingWaits(cell);
    assert.equal([kind, lineOf(wait), others], ["exclusive", at, []]);
    assert.match(obstacle, "its condition was false");
    cell.replace(1);
    await request;
  }
  const [cell, other] = attached(0);
  let listed;
  const look = () => {
    listed = pendingWaits(cell).map(({ obstacle }) => obstacle);
    other.replace(0);
  };
  await between([look], () =>
    throws(() => cell.borrowBlocking({ until: never, timeout: 15 }), "TIMEOUT"),
  );
  assert.match(listed[0], "its condition was false");
  assert.equal([stalls, pendingWaits()], [[], []]);
});

test("a request with a condition stalls when it is a holder that keeps it waiting", async () => {
  const stalls = [];
  using _on = enableDiagnostics({ stallAfter: 2, onStall: (wait) => stalls.push(wait.obstacle) });
  const cell = new AsyncCell(0);
  const stalled = cell.withMutAsync(() => cell.borrowAsync({ until: never, timeout: 20 }));
  await rejects(stalled, "TIMEOUT");

  const request = cell.withMutAsync(Number, { until: isPositive });
  const writer = cell.borrowMut();
  writer.value = 1;
  const reader = writer.downgrade();
  await sleep(20);
  reader.dispose();
  await request;

  const [atomic, other] = attached(0);
  using _writer = other.borrowMut();
  throws(() => atomic.borrowBlocking({ until: never, timeout: 20 }), "TIMEOUT");
  assert.equal(stalls, [undefined, undefined, undefined]);
});

test("a warning leaves out those who wait for a condition", async () => {
  const warnings = [];
  using _on = enableDiagnostics({ stallAfter: 2 });
  const cell = new AsyncCell(0);
  const idle = cell.withAsync(Number, { until: isPositive });
  const stall = () =>
    cell.withAsync(() => rejects(cell.borrowMutAsync({ timeout: 20 }), "TIMEOUT"));
  await patched(console, "warn", (text) => warnings.push(text), stall);
  cell.replace(1);
  await idle;
  assert.equal(warnings.join().match(/waiting for an? \w+/g), ["waiting for an exclusive"]);
});

test("diagnostics warn of a misspelt option of a wait or an AtomicCell, and of no right one", async () => {
  const warnings = [];
  using _on = enableDiagnostics();
  const use = async () => {
    const options = { label: "it", maxBytes: 8, maxHolders: 1, holder: 1, rollback: true };
    const cell = new AtomicCell(1, { ...options, codec: undefined });
    AtomicCell.attach(cell.share(), { holder: 2, codec: undefined, holders: 2 });
    await cell.withAsync(Number, {
      until: isPositive,
      timeout: 1,
      signal: undefined,
      untill: never,
    });
    await new KeyedLock().withAsync("a", String, { timeout: 1, timeoutMs: 1 });
  };
  await patched(console, "warn", (text) => warnings.push(text), use);
  assert.equal(warnings, [
    'cellguard: AtomicCell.attach() ignores the option "holders". Did you mean holder?',
    'cellguard: withAsync() ignores the option "untill". Did you mean until?',
    'cellguard: withAsync() ignores the option "timeoutMs". Did you mean timeout?',
  ]);
});

test("the audit fails the request whose until writes, and no other", async () => {
  using _on = enableDiagnostics({ audit: true });
  const cell = new AsyncCell({ n: 0 });
  const innocent = cell.withAsync(({ n }) => n, { until: ({ n }) => n === 9 });
  const guilty = cell.borrowAsync({ until: (value) => value.n > 0 && value.n++ < 0 });
  cell.replace({ n: 1 });
  await rejects(guilty, "UNGUARDED_WRITE");
  cell.replace({ n: 9 });
  assert.is(await innocent, 9);
});

test("a wait for a condition keeps Node alive only on an AtomicCell, and only until it ends", () => {
  const { stdout, stderr, status } = evaluate(`
    import "cellguard/register";
    import { AsyncCell, AtomicCell } from "cellguard";
    new AsyncCell(0).borrowAsync({ until: () => false });
    const cell = new AtomicCell(0);
    setTimeout(() => AtomicCell.attach(cell.share()).replace(1), 30).unref();
    console.log(await cell.withAsync(String, { until: (n) => n > 0 }));
    const controller = new AbortController();
    cell.borrowAsync({ until: () => false, signal: controller.signal }).catch(() => {});
    controller.abort();
    console.log(process.getActiveResourcesInfo().includes("Timeout"));`);
  assert.equal([stdout, stderr, status], ["1\nfalse\n", "", 0]);
});

test("diagnostics name the key and the lines of a KeyedLock's holders and waiters", async () => {
  const warnings = [];
  using _on = enableDiagnostics({ stallAfter: 2 });
  const lock = new KeyedLock({ label: "users" });
  const [held, heldAt] = [await lock.borrowAllAsync({ write: ["ada"] }), line()];
  const [request, at] = [lock.withAsync("ada", String), line()];
  const summary = (each) => [each.label, each.key, lineOf(each)];
  assert.equal(liveBorrows(lock).map(summary), [["users", "ada", heldAt]]);
  assert.equal(pendingWaits(lock).map(summary), [["users", "ada", at]]);
  const warn = (text) => warnings.push(text);
  await patched(console, "warn", warn, () => sleep(20));
  held.dispose();
  await request;
  assert.match(
    warnings.join(),
    /for lock "users".*\n.*shared borrow of key "ada".*\n.*held by the exclusive borrow of key "ada"/,
  );
});

test.run();
