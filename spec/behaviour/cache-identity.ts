import { CellCache } from "cellguard";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { slowCache, watchedCache } from "../support/caches.js";
import { boom, inspected, observe, rejects, settle, throws } from "../support/checks.js";
import { clocked } from "../support/clock.js";

const specs = suite("CellCache: one identity");
const test = clocked(specs);

/** An object, and a primitive such as a file descriptor. */
const kinds = () => [{}, 7];

test("a timeout and a retry whose loads give the same value lend it open, and dispose it once", async (clock) => {
  for (const value of kinds()) {
    for (const order of [
      [0, 1],
      [1, 0],
    ]) {
      const { cache, loads, disposed } = watchedCache();
      await rejects(cache.borrowAsync("a", { timeout: 0 }), "TIMEOUT");
      const retry = cache.borrowAsync("a");
      for (const at of order) await (loads[at].resolve(value) ?? settle());
      (await retry).dispose();
      assert.equal([disposed, clock.alive], [[], []]);
      cache.clear();
      assert.equal(disposed, [value]);
    }
  }
});

test("a late result is kept for newer loads only, and until the last has ended", async () => {
  const it = slowCache();
  for (let load = 0; load < 4; load++) it.read("a", { timeout: 0 });
  await it.finishLoad(1, "second");
  await rejects(
    it.cache.disposeAsync({ timeout: 0 }),
    "TIMEOUT",
    '"a" has the result of an abandoned load',
  );
  it.loads[3].reject(boom);
  await it.expect("load a", "load a", "load a", "load a");
  await it.finishLoad(2, "third");
  await it.expect("abandoned third", "abandoned second");
});

test("a late result that is set is not disposed under its new borrows", async () => {
  const it = slowCache();
  it.read("a", { timeout: 0 });
  it.read("a", { timeout: 0 });
  await it.finishLoad(0, "late");
  it.cache.set("a", "late").borrowMut("a").dispose();
  it.cache.delete("a");
  await it.expect("load a", "load a");
  await it.finishLoad(1, "late");
  await it.expect("abandoned late");
});

test("a late result that the newer load needs back is let go after five seconds", async (clock) => {
  const it = slowCache();
  it.read("a", { timeout: 0 });
  it.read("a");
  await it.finishLoad(0, "pooled");
  await clock.advance(4999);
  await it.expect("load a", "load a");
  await clock.advance(1);
  await it.expect("abandoned pooled");
  it.expectWarning("a", /The result of an earlier, abandoned load was kept open .* now let go/);
  await it.finishLoad(1, "pooled");
  await it.expect();
});

test("after that no result of the key is kept, until all its loads have ended", async (clock) => {
  const it = slowCache({ dispose: (value) => disposed.push(value) });
  const disposed = [];
  const retry = (times) => Array.from({ length: times }, () => it.read("a", { timeout: 0 }));
  retry(4);
  await it.finishLoad(0, 0);
  await clock.advance(1000);
  await it.finishLoad(1, 1);
  await clock.advance(4000);
  await it.finishLoad(2, 2);
  assert.equal([disposed, it.errors.length, clock.alive], [[0, 1, 2], 1, []]);
  await it.finishLoad(3, 3);
  retry(2);
  await it.finishLoad(4, 4);
  assert.equal(disposed, [0, 1, 2, 3]);
});

test("a task that reloads the very object that it holds is told after five seconds, and goes on", async (clock) => {
  const value = { toString: () => "it" };
  const it = slowCache({ load: () => value });
  const done = observe(
    it.cache.withMutAsync("a", () => it.cache.delete("a") && it.cache.withAsync("a", String)),
  );
  await clock.advance(4999);
  assert.is(done.state, "pending");
  await clock.advance(1);
  it.expectWarning("a", /the same value is still held .* Is a task waiting for itself.* onePerKey/);
  assert.equal([done.value, it.cache.get("a"), clock.alive], ["it", value, []]);
  await it.expect();
});

test("patience is only for that: not under onePerKey, another key or a holder of one's own", async (clock) => {
  const value = {};
  const [strict, moved, own] = [{ onePerKey: true }, {}, { load: () => value }].map(slowCache);
  const writer = strict.cache.set("a", value).borrowMut("a");
  writer.value = {};
  strict.cache.set("a", value).set("a", value);
  const other = moved.cache.set("b", value).borrowMut("b");
  moved.cache.delete("b");
  moved.cache.set("a", value);
  const early = await own.cache.borrowAsync("a");
  own.cache.delete("a");
  const late = await own.cache.borrowAsync("a");
  const waits = [strict, moved, own].map(({ cache }) => observe(cache.withMutAsync("a", String)));
  assert.equal(clock.alive, []);
  for (const guard of [writer, other, late]) guard.dispose();
  assert.equal(clock.alive, [true]);
  early.dispose();
  await Promise.all(waits.map(({ settled }) => settled));
  assert.equal(clock.alive, []);
});

test("a late result with no disposer is not kept", async (clock) => {
  const it = slowCache({ dispose: undefined });
  it.read("a", { timeout: 0 });
  it.read("a");
  await it.finishLoad(0, {});
  assert.equal(clock.alive, []);
});

test("a value that expires under a writer and is loaded again has one writer", async (clock) => {
  for (const value of kinds()) {
    const { cache, disposed } = watchedCache({ ttl: 10, load: () => value });
    const first = await cache.borrowMutAsync("a");
    clock.now += 10;
    await rejects(cache.borrowAsync("a", { timeout: 0 }), "TIMEOUT", "it is mutably borrowed");
    throws(() => cache.get("a"), "ALREADY_MUTABLY_BORROWED");
    throws(() => cache.borrow("a"), "ALREADY_MUTABLY_BORROWED");
    assert.equal([...inspected(cache).CellCache], [["a", "<borrowed>"]]);
    const second = observe(cache.borrowMutAsync("a"));
    await settle();
    assert.is(second.state, "pending");
    if (value !== 7) value.written = true;
    first.dispose();
    await settle();
    second.value.dispose();
    assert.equal([disposed, cache.get("a")], [[], value]);
    cache.clear();
    assert.equal(disposed, [value]);
  }
});

test("readers of one value read together, and a writer who asked first goes first", async () => {
  const [value, order] = [{}, []];
  const { cache } = watchedCache({ load: () => value });
  const reader = await cache.borrowAsync("a");
  cache.delete("a");
  assert.equal([await cache.withAsync("a", () => 1, { timeout: 0 }), cache.get("a")], [1, value]);
  throws(() => cache.borrowMut("a"), "ALREADY_BORROWED");
  const early = cache.withMutAsync("a", () => order.push("early"));
  cache.delete("a");
  await rejects(cache.borrowAsync("a", { timeout: 0 }), "TIMEOUT");
  throws(() => cache.borrow("a"), "CONTENDED", "1 request is waiting");
  const late = cache.withAsync("a", () => order.push("late"));
  reader.dispose();
  await Promise.all([early, late]);
  assert.equal(order, ["early", "late"]);
});

test("when a writer who asked first gives up, the readers behind it go on", async () => {
  const [value, controller] = [{}, new AbortController()];
  const { cache } = watchedCache({ load: () => value });
  using _reader = await cache.borrowAsync("a");
  const writer = cache.borrowMutAsync("a", controller);
  cache.delete("a");
  const late = cache.withAsync("a", () => "served");
  controller.abort(boom);
  await rejects(writer, boom);
  assert.is(await late, "served");
});

test("a value that is held through an old entry is not evicted, and is idle afterwards", async () => {
  const value = {};
  const { cache, disposed } = watchedCache({ max: 1, load: () => value });
  const reader = await cache.borrowAsync("a");
  cache.delete("a");
  await cache.withAsync("a", String);
  cache.set("b", 1);
  assert.equal([...cache.keys()], ["b", "a"]);
  reader.dispose();
  assert.equal([[...cache.keys()], disposed], [["b"], [value]]);
});

test("a load that gives the value that was set meanwhile shares its borrows", async () => {
  for (const value of kinds()) {
    const { cache, loads, disposed } = watchedCache();
    const request = cache.borrowMutAsync("a");
    cache.set("a", value);
    loads[0].resolve(value);
    const writer = await request;
    throws(() => cache.borrow("a"), "ALREADY_MUTABLY_BORROWED");
    writer.dispose();
    assert.equal([disposed, cache.tryMutate("a", String)], [[], true]);
  }
});

test("with no disposer, an equal primitive is another value, and an object is not", async () => {
  for (const [value, isSame] of [
    [7, false],
    [{}, true],
  ]) {
    for (const arrive of [
      (cache) => cache.set("a", value),
      (cache) => cache.borrowAsync("a", { timeout: 0 }).then((guard) => guard.dispose(), String),
    ]) {
      const cache = new CellCache({ max: 1, load: () => value });
      using _writer = await cache.borrowMutAsync("a");
      cache.delete("a");
      await arrive(cache);
      assert.is(cache.tryMutate("a", String), !isSame);
    }
  }
});

test("a descriptor that is set again after its ttl is not closed", (clock) => {
  for (const isHeld of [false, true]) {
    const { cache, disposed } = watchedCache({ max: 9, ttl: 10 });
    cache.set("b", 7).set("a", 7).set("c", 8);
    const holder = isHeld ? cache.borrow("a") : undefined;
    clock.now += 10;
    cache.set("a", 7);
    holder?.dispose();
    assert.equal([disposed, cache.get("a")], [[7, 8], 7]);
    clock.now += 10;
    cache.set("a", 9);
    assert.equal(disposed, [7, 8, 7]);
  }
});

test("one primitive under two keys is two values", () => {
  const { cache, disposed } = watchedCache();
  const writer = cache.set("a", 7).set("b", 8).borrowMut("a");
  const other = cache.borrow("b");
  cache.clear();
  assert.ok(cache.set("b", 7).tryMutate("b", String));
  cache.delete("b");
  writer.dispose();
  other.dispose();
  assert.equal(disposed, [7, 7, 8]);
});

test("an assignment by the old writer of one key leaves another key's value alone", () => {
  const [{ cache, disposed }, first, second] = [watchedCache(), { n: 1 }, { n: 2 }];
  const writer = cache.set("a", first).borrowMut("a");
  cache.delete("a");
  cache.set("b", first);
  writer.value = second;
  throws(() => cache.get("b"), "ALREADY_MUTABLY_BORROWED");
  writer.dispose();
  assert.equal([cache.get("b"), disposed, cache.tryMutate("b", String)], [first, [second], true]);
});

test("a value that is set again under its own key is still its writer's to replace", () => {
  const [{ cache, disposed }, value] = [watchedCache(), {}];
  const writer = cache.set("a", value).borrowMut("a");
  cache.delete("a");
  cache.set("a", value);
  writer.value = "next";
  writer.dispose();
  assert.equal([cache.get("a"), disposed], ["next", [value]]);
});

test("an assignment of a value that the key has open puts it under the writer", () => {
  for (const value of kinds()) {
    const { cache, disposed } = watchedCache();
    const writer = cache.set("a", "old").borrowMut("a");
    cache.set("a", value);
    writer.value = value;
    throws(() => cache.get("a"), "ALREADY_MUTABLY_BORROWED");
    writer.value = "other";
    writer.value = value;
    throws(() => cache.get("a"), "ALREADY_MUTABLY_BORROWED");
    writer.dispose();
    assert.equal([cache.get("a"), disposed], [value, ["old", "other"]]);
    cache.clear();
    assert.equal(disposed, ["old", "other", value]);
  }
});

test("a replaced value that is set again stays under the writer until it is done", () => {
  for (const value of kinds()) {
    const { cache, disposed } = watchedCache();
    const writer = cache.set("a", value).borrowMut("a");
    writer.value = "next";
    cache.set("a", value);
    throws(() => cache.borrow("a"), "ALREADY_MUTABLY_BORROWED");
    writer.dispose();
    assert.equal([cache.get("a"), disposed], [value, ["next"]]);
  }
});

test("a plain object that a writer replaces stays under it if another entry has it", async () => {
  const value = {};
  const cache = new CellCache({ max: 1, load: () => value });
  const writer = await cache.borrowMutAsync("a");
  cache.delete("a");
  const next = observe(cache.withAsync("a", (it) => it));
  writer.value = {};
  await rejects(cache.borrowAsync("a", { timeout: 0 }), "TIMEOUT");
  writer.dispose();
  await next.settled;
  assert.is(next.value, value);
});

test("two tasks that each reconnect 500 times have at most two values open", async () => {
  let [open, most] = [1, 1];
  const cache = new CellCache({ max: 1, dispose: () => open-- }).set("a", {});
  const task = async () => {
    for (let n = 0; n < 500; n++) {
      using guard = await cache.borrowMutAsync("a");
      guard.value = {};
      most = Math.max(most, ++open);
    }
  };
  await Promise.all([task(), task()]);
  assert.equal([most, open], [2, 1]);
});

test("a replaced value outlasts a downgrade, and counts as open only if it has a disposer", async () => {
  const it = slowCache();
  const writer = it.cache.set("a", "old").borrowMut("a");
  writer.value = "new";
  const reader = writer.downgrade();
  await rejects(
    it.cache.disposeAsync({ timeout: 0 }),
    "TIMEOUT",
    '"a" has a replaced value whose writer is not done',
  );
  await it.expect();
  reader.dispose();
  await it.expect("replaced old", "shutdown new");

  const plain = new CellCache({ maxOpen: 2 }).set("a", []).set("b", []);
  using guard = plain.borrowMut("a");
  guard.value = [];
  assert.is(plain.size, 2);
});

specs.run();
