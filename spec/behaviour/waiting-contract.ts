import { AsyncCell, AtomicCell } from "cellguard";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { boom, check, fail, observe, patched, rejects, sleep } from "../support/checks.js";

/** An AbortSignal that counts its listeners. */
function countingSignal() {
  const controller = new AbortController();
  const { signal } = controller;
  const listeners = new Set();
  for (const [method, change] of [
    ["addEventListener", "add"],
    ["removeEventListener", "delete"],
  ]) {
    const original = signal[method].bind(signal);
    signal[method] = (type, listener) => {
      if (type === "abort") listeners[change](listener);
      original(type, listener);
    };
  }
  return { signal, listeners, abort: () => controller.abort(boom) };
}

for (const [name, Kind] of Object.entries({ AsyncCell, AtomicCell })) {
  const test = suite(`waiting contract: ${name}`);
  const states = (...seen) => sleep().then(() => seen.map(({ state }) => state).join());

  test("1,000 tasks read, await and write, and no update is lost", async () => {
    const cell = new Kind(0);
    const task = async () => {
      using guard = await cell.borrowMutAsync();
      const seen = guard.value;
      await null;
      guard.value = seen + 1;
      return seen;
    };
    const order = await Promise.all(Array.from({ length: 1000 }, task));
    assert.equal(order, [...order.keys()]);
    assert.is(
      cell.with((n) => n),
      1000,
    );
  });

  test("adjacent readers enter together, and no one overtakes", async () => {
    const cell = new Kind(0);
    const holder = await cell.borrowMutAsync();
    const queue = ["borrow", "borrow", "borrowMut", "borrow"].map((take) =>
      observe(cell[`${take}Async`]()),
    );
    holder.dispose();
    assert.is(cell.state, "shared", "handed over within the release");
    assert.is(await states(...queue), "granted,granted,pending,pending");
    queue[0].value.dispose();
    queue[1].value.dispose();
    assert.is(await states(...queue), "granted,granted,granted,pending");
    using _downgraded = queue[2].value.downgrade();
    assert.is(await states(queue[3]), "granted");
    queue[3].value.dispose();
  });

  test("A holds, B times out, A releases: C gets the borrow", async () => {
    const cell = new Kind(0, { label: "it" });
    const a = cell.borrowMut();
    const b = cell.borrowMutAsync({ timeout: 5 });
    const c = cell.borrowMutAsync();
    await rejects(b, "TIMEOUT", /write to cell "it": after 5 ms, it is mutably borrowed/);
    a.dispose();
    (await c).dispose();
    assert.is(cell.state, "free");
  });

  test("a writer that gives up lets in the readers behind it", async () => {
    const cell = new Kind(0);
    const { signal, abort } = countingSignal();
    using _reader = cell.borrow();
    const [writer, reader] = [
      observe(cell.borrowMutAsync({ signal })),
      observe(cell.borrowAsync()),
    ];
    assert.is(await states(writer, reader), "pending,pending");
    abort();
    assert.is(await states(writer, reader), "rejected,granted");
    check(writer.error, boom);
    reader.value.dispose();
  });

  test("reads that overlap without pause do not starve a writer", async () => {
    const cell = new Kind({ written: false });
    let reads = 0;
    const reader = async () => {
      while (!(await cell.withAsync((value) => sleep().then(() => value.written))))
        assert.ok(++reads < 100);
    };
    const readers = [reader(), sleep().then(reader), reader()];
    await cell.withMutAsync((value) => Object.assign(value, { written: true }));
    await Promise.all(readers);
  });

  test("an aborted signal rejects even on a free cell", async () => {
    const cell = new Kind(0);
    await rejects(cell.borrowAsync({ signal: AbortSignal.abort(boom) }), boom);
    assert.is(cell.state, "free");
  });

  test("one signal shared by 10,000 waits in turn leaves no listener", async () => {
    const cell = new Kind(0);
    const { signal, listeners, abort } = countingSignal();
    let guard = cell.borrowMut();
    for (let turn = 0; turn < 10_000; turn++) {
      const next = cell.borrowMutAsync({ signal });
      assert.is(listeners.size, 1);
      guard.dispose();
      guard = await next;
    }
    assert.is(listeners.size, 0);
    abort();
    assert.is(guard.intoInner(), 0, "an abort does not touch a granted borrow");
  });

  test("a shared signal still aborts one wait after another has been served", async () => {
    const cell = new Kind(0);
    const { signal, abort } = countingSignal();
    const holder = cell.borrowMut();
    const first = cell.borrowMutAsync({ signal });
    const second = observe(cell.borrowMutAsync({ signal }));
    holder.dispose();
    using _served = await first;
    abort();
    assert.equal([await states(second), second.error], ["rejected", boom]);
  });

  test("a signal from a polyfill aborts a wait too", async () => {
    const cell = new Kind(0);
    using _holder = cell.borrowMut();
    const listeners = new Set();
    const signal = {
      aborted: false,
      addEventListener: (_, listener) => listeners.add(listener),
      removeEventListener: (_, listener) => listeners.delete(listener),
    };
    const wait = observe(cell.borrowAsync({ signal }));
    Object.assign(signal, { aborted: true, reason: boom });
    for (const listener of listeners) listener();
    assert.equal([await states(wait), wait.error, listeners.size], ["rejected", boom, 0]);
  });

  test("a wait with no deadline sets no timer for one", async () => {
    const cell = new Kind(0);
    const holder = cell.borrowMut();
    const delays = [];
    const real = setTimeout;
    const noting = (fn, delay) => real(fn, delays.push(delay) && delay);
    const waits = await patched(globalThis, "setTimeout", noting, () =>
      [{}, { timeout: Infinity }, { timeout: 5000 }].map((wait) => cell.withAsync(Number, wait)),
    );
    holder.dispose();
    await Promise.all(waits);
    assert.equal(
      delays.filter((delay) => delay > 1000),
      [5000],
    );
  });

  test("one abort rejects all that wait on it, also those it would have let in", async () => {
    const cell = new Kind(0);
    const { signal, listeners, abort } = countingSignal();
    using _reader = cell.borrow();
    const waits = [
      cell.borrowMutAsync({ signal }),
      cell.borrowAsync({ signal }),
      cell.borrowAsync({ signal }),
    ];
    assert.is(listeners.size, 1);
    abort();
    await Promise.all(waits.map((wait) => rejects(wait, boom)));
    assert.is(listeners.size, 0);
  });

  test("a timeout of 0 takes a free cell, and does not wait for a busy one", async () => {
    const cell = new Kind(0);
    const holder = await cell.borrowMutAsync({ timeout: 0 });
    const late = cell.borrowAsync({ timeout: 0 });
    holder.dispose();
    await rejects(late, "TIMEOUT", /read/);
    assert.is(cell.state, "free");
  });

  test("timeouts of Infinity and above 2^31 wait", async () => {
    const cell = new Kind(0);
    const holder = cell.borrowMut();
    const waits = [Infinity, 2 ** 31, 2 ** 40].map((timeout) =>
      observe(cell.borrowAsync({ timeout })),
    );
    await sleep(10);
    assert.is(await states(...waits), "pending,pending,pending");
    holder.dispose();
    for (const wait of waits) (await wait.settled).value.dispose();
  });

  test("a long timeout ends after exactly its length", async () => {
    const cell = new Kind(0);
    using _holder = cell.borrowMut();
    const delays = [];
    const real = setTimeout;
    const hurried = (fn, delay) => real(fn, delay > 1000 && delays.push(delay) ? 0 : delay);
    await patched(globalThis, "setTimeout", hurried, () =>
      rejects(cell.borrowAsync({ timeout: 2 ** 32 + 5000 }), "TIMEOUT"),
    );
    assert.equal(delays, [2 ** 31 - 1, 2 ** 31 - 1, 5002]);
  });

  test("bad arguments reject, and take no borrow", async () => {
    const cell = new Kind(0);
    for (const timeout of [-1, Number.NaN])
      await rejects(cell.borrowAsync({ timeout }), RangeError, /timeout/);
    for (const wait of [
      null,
      5,
      { timeout: "5" },
      { signal: {} },
      { signal: null },
      new AbortController().signal,
    ]) {
      await rejects(cell.borrowMutAsync(wait), TypeError, /^borrowMutAsync\(\) expected/);
    }
    for (const scope of ["withAsync", "withMutAsync"]) {
      for (const fn of [undefined, function* () {}, async function* () {}]) {
        await rejects(cell[scope](fn), TypeError, `${scope}() expected`);
      }
      await rejects(cell[scope](fail, { timeout: -1 }), RangeError);
    }
    assert.is(cell.state, "free");
  });

  test("async scopes hold the borrow until the callback settles", async () => {
    const cell = new Kind([]);
    const later = () => sleep().then(() => cell.state);
    assert.equal(
      [await cell.withAsync(later), await cell.withMutAsync(later)],
      ["shared", "exclusive"],
    );
    await rejects(
      cell.withMutAsync(async (list) => fail(list.push(1))),
      boom,
    );
    await rejects(cell.withAsync(fail), boom);
    assert.equal([cell.state, await cell.withAsync((list) => list)], ["free", [1]]);
  });

  test("a signal that throws as it is listened to leaves no one in the queue", async () => {
    const cell = new Kind(0);
    const holder = cell.borrowMut();
    const signal = { aborted: false, addEventListener: fail, removeEventListener() {} };
    for (const timeout of [undefined, 1e6])
      await rejects(cell.borrowMutAsync({ signal, timeout }), boom);
    holder.dispose();
    assert.is(cell.state, "free");
  });

  test("a composite signal may be waited with while its source is being aborted", async () => {
    const cell = new Kind(0);
    const holder = cell.borrowMut();
    const source = new AbortController();
    let request;
    source.signal.addEventListener("abort", () => {
      request = cell.borrowMutAsync({ signal });
    });
    const signal = AbortSignal.any([source.signal]);
    source.abort(boom);
    await rejects(request, boom);
    holder.dispose();
    assert.is(cell.state, "free");
  });

  test.run();
}
