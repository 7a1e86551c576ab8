import { CellCache } from "cellguard";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { watchedCache } from "../support/caches.js";
import { boom, deferred, fail, observe, rejects, settle } from "../support/checks.js";

const test = suite("CellCache: loads");

test("a key that is invalidated during its load is loaded afresh, and the old value never stored", async () => {
  for (const invalidate of ["delete", "clear"]) {
    const { cache, loads, disposed } = watchedCache();
    const early = cache.withAsync("a", String);
    assert.equal([cache.size, cache.has("a")], [0, false]);
    cache[invalidate]("a");
    const late = cache.withAsync("a", String);
    loads[1].resolve("fresh");
    loads[0].resolve("stale");
    assert.equal(
      [await early, await late, cache.get("a"), disposed],
      ["stale", "fresh", "fresh", ["stale"]],
    );
    assert.not.ok(loads[0].signal.aborted);
  }
});

test("a hundred callers share one load and its failure, and the next call loads again", async () => {
  const { cache, loads } = watchedCache();
  const calls = Array.from({ length: 100 }, () => rejects(cache.borrowAsync("a"), boom));
  loads[0].reject(boom);
  await Promise.all(calls);
  assert.not.ok(loads[0].signal.aborted, "a load that has failed is not aborted");
  const next = cache.withAsync("a", String);
  loads[1].resolve(1);
  assert.equal([await next, loads.length], ["1", 2]);
});

test("a caller gives up alone; with the last, the load is aborted and its late result disposed", async () => {
  const { cache, loads, disposed } = watchedCache();
  const controller = new AbortController();
  const patient = cache.borrowAsync("a", { signal: controller.signal });
  await rejects(cache.borrowAsync("a", { timeout: 1 }), "TIMEOUT", "it is still loading");
  assert.not.ok(loads[0].signal.aborted);
  controller.abort(boom);
  await rejects(patient, boom);
  assert.ok(loads[0].signal.aborted);
  const closing = cache.disposeAsync();
  loads[0].resolve("late");
  await closing;
  assert.equal(disposed, ["late"]);
});

test("a signal that is first read after the last caller left is aborted", async () => {
  let context;
  const cache = new CellCache({
    max: 1,
    load(_, given) {
      context = given;
      return deferred().promise;
    },
  });
  await rejects(cache.borrowAsync("a", { timeout: 0 }), "TIMEOUT");
  assert.ok(context.signal.aborted);
});

test("a synchronous load needs no waiting, and its throw is a rejection", async () => {
  const cache = new CellCache({ max: 1, load: (key) => key ?? fail() });
  assert.is(await cache.withAsync("a", String, { timeout: 0 }), "a");
  await rejects(cache.borrowAsync(null), boom);
  assert.equal([...cache.keys()], ["a"]);
  await cache.disposeAsync();
});

test("a load may ask for other keys, and not for its own", async () => {
  const cache = new CellCache({
    max: 9,
    load: (n) => (n === 0 ? 0 : cache.withAsync(n < 0 ? n : n - 1, (sum) => sum + n)),
  });
  assert.is(await cache.withAsync(4, Number), 10);
  await rejects(
    cache.borrowAsync(-1),
    "REENTRANT_INIT",
    "load key -1 of a cache: its load is still running",
  );
});

test("those who wait for a load when the cache is disposed finish with it", async () => {
  const { cache, loads, disposed } = watchedCache();
  const request = cache.borrowAsync("a");
  const closing = observe(cache.disposeAsync());
  loads[0].resolve("a");
  const guard = await request;
  await settle();
  assert.equal([closing.state, disposed], ["pending", []]);
  guard.dispose();
  await closing.settled;
  assert.equal(disposed, ["a"]);
});

test("with max 0 it is a lock for each key, which keeps nothing", async () => {
  const locks = new CellCache({ max: 0, load() {} });
  const log = [];
  const task = (key, name) =>
    locks.withMutAsync(key, async () => {
      log.push(`+${name}`);
      await settle();
      log.push(`-${name}`);
    });
  await Promise.all([task("a", 1), task("a", 2), task("b", 3)]);
  assert.equal([log.join(""), locks.size], ["+1+3-1-3+2-2", 0]);
});

test("a loaded object that is not a promise is stored at once", async () => {
  // biome-ignore lint/suspicious/noThenProperty: data that only looks like a promise.
  for (const value of [{}, { then: "later" }]) {
    const cache = new CellCache({ max: 1, load: () => value });
    const borrowed = cache.withAsync("a", () => {});
    assert.is(cache.get("a"), value);
    await borrowed;
  }
});

test.run();
