import { CellCache } from "cellguard";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { slowCache } from "../support/caches.js";
import { boom, check, deferred, fail, observe, rejects, settle } from "../support/checks.js";

const test = suite("CellCache with a load for one call");

test("each async form takes a load, which goes before the cache's and is not used on a hit", async () => {
  for (const options of [{}, { load: fail }]) {
    const cache = new CellCache({ max: 9, ...options });
    const load = (key, { signal }) => `${key} ${signal.aborted}`;
    (await cache.borrowAsync("a", { load })).dispose();
    (await cache.borrowMutAsync("b", { load })).dispose();
    await cache.withAsync("c", Boolean, { load });
    await cache.withMutAsync("d", Boolean, { load });
    await cache.withAsync("d", Boolean, { load: fail });
    assert.equal([...cache.values()], ["a false", "b false", "c false", "d false"]);
    await rejects(cache.borrowAsync("e"), options.load ? boom : "CACHE_MISS");
    await rejects(
      cache.borrowAsync("a", { load: 1 }),
      TypeError,
      "borrowAsync() expected load to be",
    );
  }
});

test("later callers share the load that is running, with a load of their own or none", async () => {
  const [it, result] = [slowCache({ load: undefined }), deferred()];
  const reads = [{ load: () => result.promise }, { load: fail }, undefined].map((wait) =>
    it.read("a", wait),
  );
  result.resolve(1);
  await settle();
  assert.equal(
    reads.map(({ value }) => value),
    [1, 1, 1],
  );
});

test("the signal and the timeout hold beside a load", async () => {
  const cache = new CellCache({ max: 9 });
  const [load, controller] = [() => deferred().promise, new AbortController()];
  await rejects(cache.borrowAsync("a", { load, timeout: 0 }), "TIMEOUT");
  const request = cache.borrowAsync("b", { load, signal: controller.signal });
  controller.abort(boom);
  await rejects(request, boom);
});

test("a load that had to wait is that of the first caller who still waits, as it was given", async () => {
  const it = slowCache({ load: undefined });
  it.cache.set("a", 0).set("b", "b").clear();
  const controller = new AbortController();
  const options = { load: () => 2 };
  for (const key of "ab") it.read(key, { load: fail, signal: controller.signal });
  const [bare, orphan] = [it.read("a"), it.read("b")];
  it.read("a", options);
  options.load = fail;
  controller.abort();
  for (const value of [0, "b"]) await it.finishClose(value);
  assert.is(bare.value, 2);
  check(orphan.error, "CACHE_MISS");
  const { loads, waiting } = it.cache.stats();
  assert.equal([loads, waiting], [1, 0]);
  await rejects(it.cache.borrowAsync("b"), "CACHE_MISS");
});

test("those who waited for a discarded value load it again with their own load, or share one", async () => {
  const it = slowCache({ load: undefined });
  using _a = it.cache.set("a", 1).borrowMut("a");
  using _b = it.cache.set("b", 1).borrowMut("b");
  const reads = [it.read("a"), it.read("a", { load: () => 2 }), it.read("b")];
  it.cache.delete("b");
  it.read("b", { load: async () => 3 });
  for (const key of "ab") it.cache.discard(key, 1);
  await settle();
  assert.equal(
    reads.map(({ value }) => value),
    [2, 2, 3],
  );
});

test("a miss with no load at all evicts nothing, and leaves nothing for a shutdown to wait for", async () => {
  const it = slowCache({ load: undefined, maxOpen: 1 });
  const writer = it.cache.set("a", "a").borrowMut("a");
  await rejects(it.cache.borrowAsync("b"), "CACHE_MISS");
  const controller = new AbortController();
  it.read("b", { load: fail, signal: controller.signal });
  const orphan = it.read("b");
  controller.abort();
  writer.dispose();
  await it.finishClose("a");
  check(orphan.error, "CACHE_MISS");
  it.cache.set("c", "c");
  await rejects(it.cache.borrowAsync("b"), "CACHE_MISS");
  await it.expect("evicted a");
  const done = observe(it.cache.disposeAsync());
  await it.finishClose("c");
  assert.is(done.state, "granted");
});

test("a bad callback is refused in the name of its method, before anything is loaded", async () => {
  const it = slowCache();
  for (const call of ["withAsync", "withMutAsync"]) {
    await rejects(it.cache[call]("a", 5), TypeError, `${call}() expected its callback`);
  }
  await it.expect();
});

test.run();
