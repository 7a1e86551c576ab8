// What happens where two parts of a value's life meet, such as a drain and an assignment.
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { slowCache } from "../support/caches.js";
import { boom, check, fail, observe, rejects, settle, throws } from "../support/checks.js";
import { clocked } from "../support/clock.js";

const crossings = suite("CellCache where its rules meet");
const test = clocked(crossings);

/** A cache whose key "a" has been loaded again, and given the object that `holder` still has. */
async function withTwins(borrow, options?) {
  const value = { toString: () => "twin" };
  const it = slowCache({ load: () => value, ...options });
  const holder = it.cache.set("a", value)[borrow]("a");
  it.cache.delete("a");
  const request = observe(it.cache.borrowAsync("a"));
  await settle();
  return { ...it, value, holder, request };
}

test("an object that was loaded again is in use until both borrows end, and then idle", async (clock) => {
  for (const order of [
    [0, 1],
    [1, 0],
  ]) {
    const it = await withTwins("borrow", { idleTimeout: 10 });
    const guards = [it.holder, it.request.value];
    guards[order[0]].dispose();
    await clock.advance(10);
    assert.is(it.cache.has("a"), true);
    guards[order[1]].dispose();
    assert.is(it.cache.stats().inUse, 0);
    it.cache.borrowMut("a").dispose();
    await clock.advance(10);
    await it.expect("idle twin");
  }
});

test("other values fall idle as usual while an object is held twice", async (clock) => {
  const it = await withTwins("borrow", { idleTimeout: 10 });
  it.cache.set("b", "b").borrowMut("b").dispose();
  await clock.advance(10);
  await it.expect("idle b");
});

test("an object that is held twice can be read by further callers at once", async () => {
  const it = await withTwins("borrow");
  using reader = it.cache.borrow("a");
  assert.is(reader.value, it.value);
});

test("a writer that comes later waits for an earlier holder only until patience runs out", async (clock) => {
  const it = await withTwins("borrow");
  it.request.value.dispose();
  const write = observe(it.cache.borrowMutAsync("a"));
  await clock.advance(4999);
  assert.is(write.state, "pending");
  throws(() => it.cache.borrow("a"), "CONTENDED");
  await clock.advance(1);
  assert.is(write.state, "granted");
  it.expectWarning("a", "the same value is still held");
});

test("patience with an earlier holder starts afresh for the next wait", async (clock) => {
  const it = await withTwins("borrow");
  it.request.value.dispose();
  const first = observe(it.cache.borrowMutAsync("a", { timeout: 10 }));
  await clock.advance(10);
  check(first.error, "TIMEOUT", "borrowed by 1 reader");
  const second = observe(it.cache.borrowMutAsync("a"));
  await clock.advance(5000);
  assert.is(second.state, "granted");
});

test("discarding a value that is only waited for, behind an earlier holder, ends its use", async () => {
  const it = await withTwins("borrowMut");
  it.cache.set("a", "other");
  it.cache.discard("a", it.value);
  await settle();
  assert.equal([it.request.value.value, it.cache.stats().inUse], ["other", 2]);
});

test("a value that is replaced through a guard stays under its writer for those who load it again", async () => {
  const it = await withTwins("borrowMut");
  it.holder.value = "next";
  await settle();
  assert.is(it.request.state, "pending");
  throws(() => it.cache.get("a"), "ALREADY_MUTABLY_BORROWED");
  it.holder.dispose();
  await settle();
  assert.is(it.request.value.value, it.value);
});

test("a value that is assigned to a retired writer can be discarded, and the old one cannot", () => {
  const { cache } = slowCache();
  using writer = cache.set("a", "old").borrowMut("a");
  cache.delete("a");
  writer.value = "new";
  assert.equal(
    [cache.discard("a", "old"), cache.discard("a", "new"), cache.stats().inUse],
    [false, true, 1],
  );
});

test("assigning a value to itself, or back again, takes no further place", async () => {
  const it = slowCache({ maxOpen: 4 });
  using writer = it.cache.set("b", "b").set("c", "c").set("a", 1).borrowMut("a");
  for (const value of [1, 2, 1, 2, 2, 1]) writer.value = value;
  await it.expect();
});

test("a draining value stays stored through an assignment, and is the one that closes", async (clock) => {
  const it = slowCache({ maxOpen: 2, ttl: 150 });
  const writer = it.cache.set("a", "a").borrowMut("a");
  using _other = it.cache.set("b", "b", { ttl: Infinity }).borrow("b");
  it.read("c");
  await clock.advance(100);
  writer.value = "a2";
  await clock.advance(100);
  assert.equal([it.cache.has("a"), it.cache.stats().inUse], [true, 2]);
  writer.dispose();
  await it.expect("replaced a", "evicted a2");
});

test("calls on other keys do not put off a drain", async (clock) => {
  const it = slowCache({ maxOpen: 1 });
  using _holder = it.cache.set("a", "a").borrow("a");
  it.read("b");
  await clock.advance(60);
  it.cache.delete("other");
  await clock.advance(40);
  const heldBack = it.read("a");
  await clock.advance(500);
  it.cache.delete("other");
  await clock.advance(499);
  assert.is(heldBack.state, "pending");
  await clock.advance(1);
  assert.is(heldBack.value, "a");
});

test("a drain goes on while the queue of its value gets shorter", async (clock) => {
  const it = slowCache({ maxOpen: 1 });
  const writer = it.cache.set("a", "a").borrowMut("a");
  const next = it.cache.borrowMutAsync("a");
  it.read("b");
  await clock.advance(100);
  const heldBack = it.read("a");
  writer.dispose();
  await clock.advance(1000);
  (await next).dispose();
  await it.expect("evicted a");
  assert.is(heldBack.state, "pending");
});

test("a wait for a load that has its place does not blame maxOpen", async () => {
  const { cache } = slowCache({ maxOpen: 1 });
  await rejects(cache.borrowAsync("a", { timeout: 0 }), "TIMEOUT", "it is still loading");
});

test("keys compare as in a Map, also while their values close", async () => {
  for (const [stored, asked] of [
    [Number.NaN, Number.NaN],
    [0, -0],
  ]) {
    const { cache } = slowCache();
    using _holder = cache.set(stored, "value").borrow(stored);
    cache.delete(asked);
    assert.is(cache.discard(asked, "value"), true);
  }
});

test("an abandoned load that ends does not make a later caller start a second load", async () => {
  const it = slowCache();
  it.read("a", { timeout: 0 });
  const reads = [it.read("a")];
  it.loads[0].reject(boom);
  await settle();
  reads.push(it.read("a"));
  await it.expect("load a", "load a");
  await it.finishLoad(1, 1);
  assert.equal(
    reads.map(({ value }) => value),
    [1, 1],
  );
});

test("a late result is closed as soon as the newer load fails", async () => {
  const it = slowCache();
  it.read("a", { timeout: 0 });
  it.read("a");
  await it.finishLoad(0, "late");
  it.loads[1].reject(boom);
  await it.expect("load a", "load a", "abandoned late");
});

test("once a key's loads have all ended, its late results are kept again", async (clock) => {
  const it = slowCache({ dispose: (value) => void closed.push(value) });
  const closed = [];
  const abandon = () => it.read("a", { timeout: 0 });
  for (let count = 0; count < 3; count++) abandon();
  await it.finishLoad(0, 0);
  await clock.advance(5000);
  await it.finishLoad(1, 1);
  abandon();
  await it.finishLoad(2, 2);
  assert.equal(closed, [0, 1, 2]);
  await it.finishLoad(3, 3);
  for (let count = 0; count < 2; count++) abandon();
  await it.finishLoad(4, 4);
  assert.equal(closed, [0, 1, 2, 3]);
});

test("a shutdown runs out of patience with an abandoned load, also after other loads have ended", async (clock) => {
  const it = slowCache({ dispose() {} });
  for (const key of "ab") it.read(key, { timeout: 0 });
  it.read("c");
  for (const at of [0, 2]) await it.finishLoad(at, at);
  const done = observe(it.cache.disposeAsync());
  await clock.advance(5000);
  assert.is(done.state, "granted");
  it.expectWarning("b", "an abandoned load is still running");
});

test("dispose() throws what a disposer throws", () => {
  const { cache } = slowCache({ dispose: fail, onError: undefined });
  throws(() => cache.set("a", 1).dispose(), boom);
});

test("a shutdown waits for a load that has not started", async () => {
  const it = slowCache();
  it.cache.set("a", 1).delete("a");
  const read = it.read("a");
  const done = observe(it.cache.disposeAsync());
  await it.finishClose(1);
  assert.is(done.state, "pending");
  await it.finishLoad(0, 2);
  await it.finishClose(2);
  assert.equal([read.value, done.state], [2, "granted"]);
});

test("under onePerKey, a load that set has made needless never starts", async () => {
  const it = slowCache({ onePerKey: true });
  it.cache.set("a", 1).delete("a");
  const read = it.read("a");
  it.cache.set("a", 2);
  const done = observe(it.cache.disposeAsync());
  for (const value of [1, 2]) await it.finishClose(value);
  await it.expect("deleted 1", "shutdown 2");
  assert.equal([read.value, done.state], [2, "granted"]);
});

test("under onePerKey, a value that waited for a load to end closes when that times out", async (clock) => {
  const it = slowCache({ onePerKey: true, loadTimeout: 10 });
  it.read("a");
  it.cache.set("a", 1).delete("a");
  await it.expect("load a");
  await clock.advance(10);
  await it.expect("deleted 1");
});

crossings.run();
