import { AsyncCell, AtomicCell, borrowAllAsync, CellCache, OnceCell } from "cellguard";
import fc from "fast-check";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { boom, fail, observe, patched, rejects, settle, sleep, throws } from "../support/checks.js";

const never = () => false;
const isPositive = (n) => n > 0;
const states = (...seen) => settle().then(() => seen.map(({ state }) => state).join());

for (const [name, Kind] of Object.entries({ AsyncCell, AtomicCell })) {
  const test = suite(`until: ${name}`);

  test("each async form waits for its condition, and one that is true is granted at once", async () => {
    const cell = new Kind(0);
    const wait = { until: isPositive };
    const forms = () => [
      cell.borrowAsync(wait).then((guard) => guard.intoInner()),
      cell.borrowMutAsync(wait).then((guard) => guard.intoInner()),
      cell.withAsync(Number, wait),
      cell.withMutAsync(Number, wait),
    ];
    const waiting = forms();
    assert.is(await states(...waiting.map(observe)), "pending,pending,pending,pending");
    cell.replace(7);
    assert.equal(await Promise.all([...waiting, ...forms()]), Array(8).fill(7));
    const atOnce = cell.borrowMutAsync({ ...wait, timeout: 0 });
    assert.is(cell.state, "exclusive");
    (await atOnce).dispose();
  });

  test("a bounded queue with several producers and consumers loses and repeats nothing", async () => {
    const cell = new Kind([]);
    const taken = [];
    const produce = async (first) => {
      for (let item = first; item < 300; item += 3) {
        const length = await cell.withMutAsync((items) => items.push(item), {
          until: (items) => items.length < 2,
        });
        assert.ok(length <= 2);
      }
    };
    const consume = async () => {
      for (let count = 0; count < 75; count++) {
        const wait = { until: (items) => items.length > 0 };
        taken.push(await cell.withMutAsync((items) => items.shift(), wait));
      }
    };
    await Promise.all([...[0, 1, 2, 3].map(consume), ...[0, 1, 2].map(produce)]);
    assert.equal(
      taken.sort((a, b) => a - b),
      [...Array(300).keys()],
    );
  });

  test("a writer whose condition is false holds up no one, even while readers have the cell", async () => {
    const cell = new Kind(0);
    const reader = cell.borrow();
    const writer = cell.withMutAsync(Number, { until: isPositive });
    assert.equal([cell.with(Number), await cell.withAsync(Number, { timeout: 0 })], [0, 0]);
    throws(() => cell.borrowMut(), "ALREADY_BORROWED");
    reader.dispose();
    assert.is(cell.state, "free");
    cell.withMut(() => throws(() => cell.borrow(), "ALREADY_MUTABLY_BORROWED"));
    (await cell.borrowMutAsync()).dispose();
    cell.replace(1);
    assert.is(await writer, 1);
  });

  test("the oldest true condition goes first, and before requests that came later", async () => {
    const cell = new Kind(0);
    const order = [];
    const ask = (id, until?) => cell.withMutAsync(() => order.push(id), { until });
    const late = ask("for two", (n) => n === 2);
    const all = [ask("first", isPositive), ask("second", isPositive)];
    const writer = await cell.borrowMutAsync();
    all.push(ask("plain"), ask("third", isPositive));
    writer.value = 1;
    writer.dispose();
    await Promise.all(all);
    cell.replace(2);
    await late;
    assert.equal(order, ["first", "second", "plain", "third", "for two"]);
  });

  test("a condition is tested after each exclusive borrow, and at no other time", async () => {
    const cell = new Kind(0);
    const seen = [];
    const request = cell.withAsync(Number, { until: (n) => seen.push(n) && n === 2 });
    await cell.withAsync(() => sleep(10));
    cell.with(Number);
    cell.replace(1);
    const writer = cell.borrowMut();
    writer.value = 2;
    using _downgraded = writer.downgrade();
    assert.equal([await request, seen], [2, [0, 1, 2]]);
  });

  test("a writer whose condition is true waits for readers, and later readers wait for it", async () => {
    const cell = new Kind(1);
    const reader = cell.borrow();
    const writer = observe(cell.borrowMutAsync({ until: isPositive }));
    const later = observe(cell.withAsync(Number));
    assert.is(await states(writer, later), "pending,pending");
    reader.dispose();
    assert.is(await states(writer, later), "granted,pending");
    writer.value.dispose();
    assert.is(await states(later), "granted");
  });

  test("an until that throws fails its own request alone, and not the writer", async () => {
    const cell = new Kind(0);
    await rejects(cell.borrowAsync({ until: fail }), boom);
    const broken = cell.borrowMutAsync({ until: (n) => n > 0 && fail() });
    const sound = cell.withAsync(Number, { until: isPositive });
    cell.replace(1);
    await rejects(broken, boom);
    assert.equal([await sound, cell.state], [1, "free"]);
  });

  test("until runs under a shared borrow", async () => {
    const cell = new Kind(1);
    await rejects(cell.borrowMutAsync({ until: () => cell.replace(2) }), "ALREADY_BORROWED");
    assert.is(await cell.withMutAsync(Number, { until: (n) => cell.with(Number) === n }), 1);
  });

  test("an until that aborts its own request leaves the others in order", async () => {
    for (const outcome of [() => true, never, fail]) {
      const cell = new Kind(0);
      const controller = new AbortController();
      const reason = new Error("enough");
      const until = (n) => n > 0 && (controller.abort(reason) ?? outcome());
      const aborted = cell.borrowMutAsync({ until, signal: controller.signal });
      const next = cell.withAsync(Number, { until: isPositive });
      cell.replace(1);
      await rejects(aborted, reason);
      assert.equal([await next, cell.state], [1, "free"]);
    }
  });

  test("a timeout says what became of the condition", async () => {
    const cell = new Kind(1, { label: "it" });
    for (const timeout of [0, 5]) {
      const { message } = await rejects(cell.borrowAsync({ until: never, timeout }), "TIMEOUT");
      assert.is(
        message,
        `Cannot read cell "it": after ${timeout} ms, its condition was never true.`,
      );
    }
    const writer = cell.borrowMut();
    const untested = cell.borrowAsync({ until: never, timeout: 0 });
    await rejects(untested, "TIMEOUT", /could not be tested: it is mutably borrowed/);
    using _reader = writer.downgrade();
    const blocked = cell.borrowMutAsync({ until: isPositive, timeout: 0 });
    await rejects(blocked, "TIMEOUT", /was true, but never while.*borrowed by 1 reader/);
  });

  test("an abort ends the wait, and the condition is not tested again", async () => {
    const cell = new Kind(0);
    const controller = new AbortController();
    let tests = 0;
    const request = cell.borrowAsync({ until: () => ++tests < 0, signal: controller.signal });
    controller.abort(boom);
    await rejects(request, boom);
    cell.replace(1);
    assert.is(tests, 1);
  });

  test("an until that is no synchronous function is refused", async () => {
    const cell = new Kind(0);
    for (const until of [true, null, async () => false, function* () {}, () => sleep()]) {
      await rejects(
        cell.borrowAsync({ until }),
        TypeError,
        /^borrowAsync\(\) expected until to be/,
      );
    }
    await rejects(cell.withAsync(fail, { until: never, timeout: -1 }), RangeError);
    assert.is(cell.state, "free");
  });

  test("random requests are granted as a model says", () => {
    const wanted = fc.option(fc.nat(2), { nil: undefined });
    const request = fc.record({ exclusive: fc.boolean(), wanted, next: fc.nat(2) });
    const steps = fc.array(fc.oneof(request, fc.constant("release")), { minLength: 30 });
    return fc.assert(
      fc.asyncProperty(steps, (sequence) => play(new Kind(0), sequence)),
      { seed: 5, numRuns: 60 },
    );
  });

  test.run();
}

/** In the model, the oldest request that is not known to be false goes next, once the cell allows it. */
async function play(cell, steps) {
  const controller = new AbortController();
  const [queue, holders, requests] = [[], [], []];
  let value = 0;
  for (const step of steps) {
    if (step === "release") {
      const holder = holders.shift();
      if (holder?.exclusive) holder.seen.value.value = value = holder.next;
      holder?.seen.value.dispose();
    } else {
      const until = step.wanted === undefined ? undefined : (n) => n === step.wanted;
      const form = step.exclusive ? "borrowMutAsync" : "borrowAsync";
      const seen = observe(cell[form]({ until, signal: controller.signal }));
      queue.push({ ...step, seen });
      requests.push(queue.at(-1));
    }
    for (const request of queue.filter(({ wanted = value }) => wanted === value)) {
      if (holders.some(({ exclusive }) => exclusive || request.exclusive)) break;
      holders.push(...queue.splice(queue.indexOf(request), 1));
    }
    assert.is(
      await states(...requests.map(({ seen }) => seen)),
      requests.map((request) => (queue.includes(request) ? "pending" : "granted")).join(),
    );
  }
  controller.abort();
  for (const { seen } of holders) seen.value.dispose();
}

const test = suite("until");

test("only a true condition makes an AsyncCell CONTENDED, but every request counts as waiting", async () => {
  const cell = new AsyncCell(1);
  const reader = cell.borrow();
  const idle = cell.withAsync(Number, { until: (n) => n === 2 });
  assert.equal([cell.waiting, cell.tryBorrow().intoInner()], [1, 1]);
  const writer = cell.borrowMutAsync({ until: isPositive });
  throws(() => cell.borrow(), "CONTENDED", "1 request is waiting");
  reader.dispose();
  throws(() => cell.borrow(), "ALREADY_MUTABLY_BORROWED");
  (await writer).dispose();
  assert.ok(cell.tryMutate(Number));
  cell.swap(new AsyncCell(2));
  assert.equal([await idle, cell.waiting], [2, 0]);
});

test("intoInner ends the waits for conditions, unless it is refused", async () => {
  const cell = new AsyncCell(1);
  const request = observe(cell.borrowAsync({ until: never }));
  cell.with(() => throws(() => cell.intoInner(), "ALREADY_BORROWED"));
  assert.is(await states(request), "pending");
  assert.is(cell.intoInner(), 1);
  assert.is((await request.settled).error.code, "CELL_CONSUMED");
  await rejects(cell.borrowAsync({ until: never }), "CELL_CONSUMED");
  assert.is(cell.waiting, 0);
});

test("where a condition has no meaning, it is refused", async () => {
  const wait = { until: never };
  const cache = new CellCache({ max: 1, load: fail });
  for (const call of [
    () => cache.borrowAsync("key", wait),
    () => cache.withMutAsync("key", fail, wait),
    () => cache.disposeAsync(wait),
    () => new OnceCell().getOrInitAsync(fail, wait),
    () => borrowAllAsync({ read: [new AsyncCell(0)] }, wait),
  ]) {
    await rejects(call(), TypeError, /but got until\. Only a borrow of one AsyncCell/);
  }
});

const attached = (value, options?) => {
  const cell = new AtomicCell(value, options);
  return [cell, AtomicCell.attach(cell.share(), { ...options, holder: 1 })];
};

test("a write through another attachment ends the wait, with waitAsync or without", async () => {
  for (const waitAsync of [Atomics.waitAsync, undefined]) {
    await patched(Atomics, "waitAsync", waitAsync, async () => {
      const [cell, other] = attached(0);
      const seen = [];
      const request = cell.withMutAsync(Number, { until: (n) => seen.push(n) && n === 2 });
      other.replace(1);
      while (seen.length < 2) await sleep(1);
      await sleep(10);
      const writer = await other.borrowMutAsync();
      await sleep(5);
      writer.value = 2;
      writer.dispose();
      assert.equal([await request, seen], [2, [0, 1, 2]]);
    });
  }
});

test("a condition that another attachment has made true goes before a later request", async () => {
  const [cell, other] = attached(0);
  const order = [];
  const first = cell.withMutAsync(() => order.push("first"), { until: isPositive });
  other.replace(1);
  await Promise.all([first, cell.withMutAsync(() => order.push("later"))]);
  assert.equal(order, ["first", "later"]);
});

test("a write between a true test and the borrow is noticed", async () => {
  for (const form of ["withAsync", "withMutAsync"]) {
    const [cell, other] = attached(1);
    const { compareExchange } = Atomics;
    let isDue = false;
    // The first step after the test is the release of its borrow.
    const racing = (...args) => {
      const result = compareExchange(...args);
      if (isDue) {
        isDue = false;
        other.replace(0);
      }
      return result;
    };
    const until = (n) => {
      isDue = n === 1;
      return n > 0;
    };
    const request = await patched(Atomics, "compareExchange", racing, () =>
      observe(cell[form](Number, { until })),
    );
    await sleep(5);
    assert.is(request.state, "pending");
    other.replace(2);
    assert.is((await request.settled).value, 2);
  }
});

test("a release just before an async request would sleep is not missed", async () => {
  const [cell, other] = attached(1);
  const writer = other.borrowMut();
  const { add } = Atomics;
  // The request draws its ticket after its first try has failed.
  const releasing = (...args) => writer.dispose() ?? add(...args);
  const ask = () => observe(cell.withAsync(Number, { until: isPositive }));
  assert.is(await states(await patched(Atomics, "add", releasing, ask)), "granted");
});

test("when a writer is recovered, waiters see its last commit, or fail if the cell is poisoned", async () => {
  const [encoded, writer] = attached(0);
  const request = encoded.withAsync(Number, { until: isPositive });
  writer.replace(1);
  writer.borrowMut().leak();
  await sleep(5);
  encoded.recover(1);
  assert.is(await request, 1);

  const [array, victim] = attached(new Int32Array(1));
  const requests = [array.borrowAsync({ until: never }), array.borrowMutAsync({ until: never })];
  victim.borrowMut().leak();
  array.recover(1);
  await Promise.all(requests.map((each) => rejects(each, "POISONED")));
});

test("a timeout names the thread that keeps a condition from being tested", async () => {
  const [cell, other] = attached(0);
  const request = cell.borrowAsync({ until: never, timeout: 10 });
  using _writer = other.borrowMut();
  await rejects(request, "TIMEOUT", /never true\. At present, it is mutably borrowed by holder 1/);
});

test("the conditions of one attachment share one decoding for each write", async () => {
  let decodings = 0;
  const codec = { encode: (n) => Uint8Array.of(n), decode: ([n]) => ++decodings && n };
  const cell = new AtomicCell(0, { codec });
  const requests = [1, 2, 3, 4].map(() => cell.withAsync(Number, { until: (n) => n === 2 }));
  decodings = 0;
  cell.replace(1);
  assert.is(decodings, 2, "one for the writer, and one for the tests");
  cell.replace(2);
  await Promise.all(requests);
});

test.run();
