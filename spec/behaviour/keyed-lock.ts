import { AsyncCell, borrowAllAsync, KeyedLock, Ref, RefCell, RefMut } from "cellguard";
import fc from "fast-check";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { boom, fail, inspected, observe, rejects, settle, throws } from "../support/checks.js";

const test = suite("KeyedLock");
const states = (...seen) => settle().then(() => seen.map(({ state }) => state).join());

test("tasks on one key lose no update, other keys go on meanwhile, and nothing is kept", async () => {
  const lock = new KeyedLock();
  const counts = { a: 0, b: 0 };
  const add = (key) =>
    lock.withMutAsync(key, async (same) => {
      const seen = counts[same];
      await null;
      counts[same] = seen + 1;
    });
  const held = await lock.borrowMutAsync("a");
  const onA = Array.from({ length: 100 }, () => add("a"));
  await Promise.all(Array.from({ length: 100 }, () => add("b")));
  assert.equal([counts, lock.size], [{ a: 0, b: 100 }, 1]);
  held.dispose();
  await Promise.all(onA);
  assert.equal([counts, lock.size], [{ a: 100, b: 100 }, 0]);
});

test("a guard's value is the key, which cannot be assigned, whether it had to wait or not", async () => {
  const lock = new KeyedLock({ label: "users" });
  for (const request of [lock.borrowMutAsync("ada"), lock.borrowMutAsync("ada")]) {
    using guard = await request;
    assert.equal([guard.value, guard instanceof RefMut], ["ada", true]);
    const assign = () => Object.assign(guard, { value: "grace" });
    throws(assign, "NOT_ASSIGNABLE", /key "ada" of lock "users": a KeyedLock stores no values/);
  }
  const reader = (await lock.borrowMutAsync("ada")).downgrade();
  const clone = reader.clone();
  assert.equal([reader instanceof Ref, reader.intoInner(), lock.size], [true, "ada", 1]);
  clone.dispose();
  assert.is(lock.size, 0);
});

test("the try forms take a free key, and overtake no one", async () => {
  const lock = new KeyedLock();
  const readers = [lock.tryBorrow("a"), lock.tryBorrow("a")];
  assert.is(lock.tryBorrowMut("a"), undefined);
  const writer = lock.withMutAsync("a", () => lock.tryBorrow("a"));
  assert.is(lock.tryBorrow("a"), undefined);
  for (const reader of readers) reader.dispose();
  assert.equal([await writer, lock.tryBorrowMut("a").intoInner(), lock.size], [undefined, "a", 0]);
});

test("keys compare as those of a Map, and an object may change while it is a key", async () => {
  const lock = new KeyedLock();
  const user = { visits: 0 };
  const guards = [Number.NaN, 0, "0", user, { visits: 0 }, undefined].map((key) =>
    lock.tryBorrowMut(key),
  );
  assert.equal(
    [Number.NaN, -0, user, undefined].map((key) => lock.tryBorrow(key)),
    Array(4).fill(undefined),
  );
  for (const guard of guards) guard.dispose();
  await lock.withAsync(user, () => user.visits++);
  assert.is(lock.size, 0);
});

test("a callback starts after the call has returned, and one that fails frees its key", async () => {
  const lock = new KeyedLock();
  const order = [];
  const call = lock.withAsync("a", () => order.push("callback"));
  order.push("returned");
  await call;
  await rejects(lock.withMutAsync("a", fail), boom);
  await rejects(
    lock.withAsync("a", async () => fail()),
    boom,
  );
  assert.equal([order, lock.size], [["returned", "callback"], 0]);
});

test("a timeout names the key", async () => {
  for (const [label, name] of [
    ["users", 'lock "users"'],
    [undefined, "a lock"],
  ]) {
    const lock = new KeyedLock({ label });
    using _held = lock.tryBorrowMut("ada");
    const text = `Cannot read key "ada" of ${name}: after 1 ms, it is mutably borrowed`;
    const error = await rejects(lock.borrowAsync("ada", { timeout: 1 }), "TIMEOUT", text);
    assert.equal([error.label, lock.label], [label, label]);
  }
});

test("a key is not kept if its last waiter is aborted by the signal that also frees it", async () => {
  const lock = new KeyedLock();
  const controller = new AbortController();
  const held = lock.tryBorrowMut("a");
  controller.signal.addEventListener("abort", () => held.dispose());
  const request = lock.borrowAsync("a", { signal: controller.signal });
  controller.abort(boom);
  await rejects(request, boom);
  assert.is(lock.size, 0);
});

test("each key grants what an AsyncCell would, in random interleavings", () => {
  const step = fc.tuple(fc.constantFrom("borrow", "borrowMut", "release", "abort"), fc.nat(99));
  const property = fc.asyncProperty(fc.array(step, { minLength: 40 }), async (steps) => {
    const [lock, cells, pairs] = [new KeyedLock(), [new AsyncCell(0), new AsyncCell(1)], []];
    for (const [name, n] of steps) {
      const earlier = pairs[n % pairs.length];
      if (name === "abort") earlier?.controller.abort();
      else if (name === "release") for (const each of earlier?.both ?? []) each.value?.dispose();
      else {
        const controller = new AbortController();
        const [form, wait] = [`${name}Async`, { signal: controller.signal }];
        pairs.push({
          controller,
          both: [lock[form](n % 2, wait), cells[n % 2][form](wait)].map(observe),
        });
      }
      await settle();
      for (const { both } of pairs) assert.is(both[0].state, both[1].state);
      assert.is(lock.size, cells.filter(({ state }) => state !== "free").length);
    }
    for (const { controller } of pairs) controller.abort();
    for (const { both } of pairs) for (const each of both) each.value?.dispose();
  });
  return fc.assert(property, { seed: 3, numRuns: 50 });
});

test("calls of borrowAllAsync never deadlock, whatever the order of their keys", () => {
  const keys = fc.array(fc.nat(4), { maxLength: 4 });
  const calls = fc.array(fc.record({ read: keys, write: keys }), { minLength: 10 });
  const property = fc.asyncProperty(calls, async (all) => {
    const lock = new KeyedLock();
    const running = new Set();
    const uses = ({ read, write }, key) => read.includes(key) || write.includes(key);
    const run = async (wanted) => {
      using _held = await lock.borrowAllAsync(wanted, { timeout: 5000 });
      for (const other of running) {
        assert.not.ok(wanted.write.some((key) => uses(other, key)));
        assert.not.ok(other.write.some((key) => uses(wanted, key)));
      }
      running.add(wanted);
      await settle();
      running.delete(wanted);
    };
    await Promise.all(all.map(run));
    assert.is(lock.size, 0);
  });
  return fc.assert(property, { seed: 4, numRuns: 50 });
});

test("borrowAllAsync joins every queue at once, and takes a key that is named twice once", async () => {
  const lock = new KeyedLock();
  const held = [lock.tryBorrowMut("a"), lock.tryBorrowMut("b")];
  const all = observe(lock.borrowAllAsync({ read: ["a", "a", "b"], write: ["b", "b"] }));
  const later = observe(lock.withAsync("b", String));
  held[1].dispose();
  assert.is(await states(all, later), "pending,pending");
  held[0].dispose();
  assert.is(await states(all, later), "granted,pending");
  assert.is(lock.tryBorrow("a").intoInner(), "a");
  all.value.dispose();
  all.value.dispose();
  assert.equal([await states(later), lock.size], ["granted", 0]);
});

test("a borrowAllAsync that gives up releases what it had", async () => {
  const lock = new KeyedLock();
  using _b = lock.tryBorrowMut("b");
  const wanted = { write: ["a", "b", "c"], read: ["d"] };
  for (const timeout of [0, 2]) {
    await rejects(lock.borrowAllAsync(wanted, { timeout }), "TIMEOUT", 'key "b"');
    assert.is(lock.size, 1);
  }
  const c = lock.tryBorrow("c");
  const controller = new AbortController();
  const request = lock.borrowAllAsync(wanted, { signal: controller.signal });
  c.dispose();
  controller.abort(boom);
  await rejects(request, boom);
  assert.is(lock.size, 1);
});

test("bad arguments are refused, and lock nothing", async () => {
  const lock = new KeyedLock();
  const pointer = /but got an array\. To lock several keys, call borrowAllAsync/;
  for (const form of ["tryBorrow", "tryBorrowMut"])
    throws(() => lock[form](["a"]), TypeError, pointer);
  for (const call of [
    (key, wait) => lock.borrowAsync(key, wait),
    (key, wait) => lock.borrowMutAsync(key, wait),
    (key, wait) => lock.withAsync(key, fail, wait),
    (key, wait) => lock.withMutAsync(key, fail, wait),
    (key, wait) => lock.borrowAllAsync({ write: ["free"], read: [key] }, wait),
  ]) {
    await rejects(call(["a", "b"]), TypeError, pointer);
    await rejects(call("a", { until: fail }), TypeError, "but got until");
    await rejects(call("a", { timeout: -1 }), RangeError);
    await rejects(call("a", { signal: AbortSignal.abort(boom) }), boom);
  }
  for (const wanted of [undefined, ["a"], { write: "ab" }, { writes: ["a"] }, new Set("a")]) {
    await rejects(lock.borrowAllAsync(wanted), TypeError, "borrowAllAsync() expected");
  }
  await rejects(lock.withMutAsync(fail), TypeError, "its callback");
  await rejects(borrowAllAsync({ write: [lock] }), TypeError);
  throws(() => new KeyedLock({ label: 1 }), TypeError, "new KeyedLock()");
  throws(() => new RefCell({ lock }).clone(), TypeError, "Cannot copy the KeyedLock");
  assert.is(lock.size, 0);
});

test("printing shows the keys that are in use", () => {
  const lock = new KeyedLock();
  using _held = lock.tryBorrow("a");
  assert.equal([`${lock}`, inspected(lock)], ["KeyedLock(1 in use)", { KeyedLock: ["a"] }]);
});

test("a promise is refused as a key, since its `await` was forgotten", async () => {
  const lock = new KeyedLock();
  await rejects(lock.withMutAsync(Promise.resolve("a"), String), TypeError, /Await it first/);
  assert.is(lock.size, 0);
});

test.run();
