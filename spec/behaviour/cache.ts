import { CellCache } from "cellguard";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { watchedCache } from "../support/caches.js";
import {
  boom,
  check,
  fail,
  inspected,
  observe,
  rejects,
  settle,
  throws,
} from "../support/checks.js";
import { withClock } from "../support/clock.js";
import { asyncDispose, dispose, resources } from "../support/resources.js";

const test = suite("CellCache");

test("get promotes, has does not, and keys compare as a Map's do", () => {
  const { cache, disposed } = watchedCache();
  cache.set(Number.NaN, undefined).set(0, "zero");
  assert.equal(
    [cache.get(Number.NaN), cache.has(-0), cache.has(Number.NaN)],
    [undefined, true, true],
  );
  cache.set("c", "c");
  assert.equal([[...cache.keys()], cache.size, disposed], [[Number.NaN, "c"], 2, ["zero"]]);
  assert.equal(
    [cache.borrow(0), cache.borrowMut(0), cache.tryMutate(0, fail)],
    [undefined, undefined, false],
  );
  assert.equal([cache.delete("c"), cache.delete("c"), cache.label], [true, false, "it"]);
});

test("a connection that is evicted during a request closes once, after it", () => {
  const { log, sync } = resources();
  const cache = new CellCache({ max: 1 }).set("a", sync("a"));
  const request = cache.borrow("a");
  cache.set("b", sync("b")).set("c", sync("c"));
  assert.equal([cache.size, log], [2, ["b"]]);
  request.dispose();
  assert.equal([[...cache.keys()], log], [["c"], ["b", "a"]]);
});

test("a borrow protects a value and not a key, and a late write stays in the old value", () => {
  for (const [key, value] of [
    ["a", 1],
    ["b", 2],
  ]) {
    const cache = new CellCache({ max: 2 }).set(key, 1);
    const old = cache.borrowMut(key);
    cache.set(key, value);
    old.value = 5;
    assert.is(cache.get(key), value);
    old.dispose();
    assert.is(cache.get(key), value);
  }
});

test("a conflict names the cache and the key", async () => {
  const { cache } = watchedCache();
  const reader = cache.set("a", 1).borrow("a");
  const error = throws(
    () => cache.borrowMut("a"),
    "ALREADY_BORROWED",
    'to key "a" of cache "it": it is borrowed by 1',
  );
  assert.equal([error.label, cache.get("a"), cache.tryMutate("a", fail)], ["it", 1, false]);
  await rejects(cache.borrowMutAsync("a", { timeout: 0 }), "TIMEOUT", "borrowed by 1 reader");
  const waits = [cache.borrowMutAsync("a")];
  throws(() => cache.borrow("a"), "CONTENDED", "1 request is waiting");
  waits.push(cache.withAsync("a", String));
  throws(() => cache.borrow("a"), "CONTENDED", "2 requests are waiting");
  reader.dispose();
  throws(() => cache.get("a"), "ALREADY_MUTABLY_BORROWED");
  (await waits[0]).dispose();
  assert.is(await waits[1], "1");
  await rejects(
    new CellCache({ max: 1 }).borrowAsync({}),
    "CACHE_MISS",
    "Cannot borrow key (an object) of a cache: it is missing, and the cache has no load option.",
  );
});

test("a value that is replaced through a guard is disposed after the borrow, unless it is back", () => {
  const { cache, disposed } = watchedCache();
  {
    using guard = cache.set("a", 1).borrowMut("a");
    for (const next of [1, 2, 3, 1]) guard.value = next;
    assert.equal(disposed, []);
  }
  assert.equal([disposed, cache.get("a")], [[2, 3], 1]);
});

test("a value that is stored again, or under two keys, is disposed once, when the last lets go", () => {
  for (const value of [{}, 7]) {
    const { cache, disposed } = watchedCache();
    const reader = cache.set("a", value).set("a", value).borrow("a");
    cache.delete("a");
    cache.set("a", value);
    throws(() => cache.borrowMut("a"), "ALREADY_BORROWED");
    reader.dispose();
    assert.equal(disposed, []);
    cache.clear();
    assert.equal(disposed, [value]);
  }
  const { cache, disposed } = watchedCache();
  const shared = {};
  cache.set("a", shared).set("b", shared).delete("a");
  assert.equal(disposed, []);
  cache.delete("b");
  assert.equal(disposed, [shared]);
});

test("keys() holds nothing, and gives the keys as they were", () => {
  const cache = new CellCache({ max: 2 }).set("a", 1).set("b", 2);
  cache.keys().next();
  const seen = [];
  for (const key of cache.keys()) {
    cache.clear();
    seen.push(key, cache.set(`new ${key}`, 0).get(key));
  }
  assert.equal(seen, ["a", undefined, "b", undefined]);
});

test("a value expires ttl after it was stored, also while it is in use", () =>
  withClock((clock) => {
    const { cache, disposed } = watchedCache({ max: 5, ttl: 10 });
    cache.set("a", "a").set("b", "b").set("c", "c").set("d", "d");
    const [late, early] = [cache.borrowMut("a"), cache.borrowMut("b")];
    clock.now = 9;
    early.value = "b2";
    early.dispose();
    assert.is(cache.set("c", "c").get("d"), "d");
    clock.now = 10;
    late.value = "a2";
    assert.equal(
      [cache.has("a"), cache.get("d"), cache.size, disposed],
      [false, undefined, 2, ["b", "d"]],
    );
    late.dispose();
    clock.now = 19;
    assert.equal([[...cache.keys()], disposed], [[], ["b", "d", "a", "a2", "b2", "c"]]);
  }));

test("a disposer may call set and delete on its own cache, also while that is being disposed", () => {
  const log = [];
  const cache = new CellCache({
    max: 2,
    dispose(value, key) {
      log.push(key);
      cache.delete("b");
      if (value === "heir") cache.set(`after ${key}`, 0);
    },
  });
  cache.set("a", "heir").set("b", 0).set("c", "heir");
  assert.equal(
    [log, [...cache.keys()]],
    [
      ["a", "b"],
      ["c", "after a"],
    ],
  );
  cache.dispose();
  assert.equal(log, ["a", "b", "c", "after a", "after c"]);
});

test("a disposer's error stops nothing, and goes to onError or else to the call", async () => {
  const cache = new CellCache({ max: 2, dispose: fail, load: async (key) => key });
  throws(() => cache.set("a", 1).set("b", 2).set("c", 3), boom);
  assert.equal([...cache.keys()], ["b", "c"]);
  const [first, second] = [cache.borrowAsync("d"), cache.withAsync("d", String)];
  await rejects(first, boom);
  assert.equal([await second, cache.tryMutate("d", String)], ["d", true]);
  assert.equal(throws(() => cache.clear(), AggregateError).errors, [boom, boom]);

  const errors = [];
  const { sync, async } = resources();
  const handled = new CellCache({ max: 0, onError: (error) => errors.push(error) });
  handled.set(1, sync(1, boom)).set(2, async(2, boom));
  await settle();
  assert.equal(errors, [boom, boom]);
});

test("dispose refuses further use, and a value in use goes at its release", async () => {
  const { log, sync } = resources();
  const cache = new CellCache({ max: 2 }).set("a", sync("a")).set("b", sync("b"));
  const reader = cache.borrow("a");
  cache[dispose]();
  cache.dispose();
  for (const call of ["has", "get", "set", "delete", "clear", "keys", "borrow", "borrowMut"]) {
    throws(() => cache[call]("a"), "CELL_CONSUMED", `before this "${call}"`);
  }
  throws(() => cache.size, "CELL_CONSUMED", 'before this "size"');
  throws(() => cache.tryMutate("a", fail), "CELL_CONSUMED", 'before this "tryMutate"');
  for (const call of ["borrowAsync", "borrowMutAsync"]) {
    await rejects(cache[call]("a"), "CELL_CONSUMED", `before this "${call}"`);
  }
  for (const call of ["withAsync", "withMutAsync"]) {
    await rejects(cache[call]("a", fail), "CELL_CONSUMED", `before this "${call}"`);
  }
  assert.equal([log, String(cache)], [["b"], "CellCache(<consumed>)"]);
  reader.dispose();
  assert.equal(log, ["b", "a"]);
});

test("disposeAsync waits for borrows and disposers, and dispose refuses what it cannot close", async () => {
  const { log, sync, async } = resources();
  const cache = new CellCache({ max: 3 })
    .set("a", async("a", boom))
    .set("b", { ...sync("sync"), ...async("b") });
  throws(() => cache.dispose(), TypeError, "disposeAsync()");
  const reader = cache.borrow("a");
  const [first, second] = [observe(cache[asyncDispose]()), observe(cache.disposeAsync())];
  throws(() => cache.borrow("a"), "CELL_CONSUMED");
  await settle();
  assert.equal([log, first.state, second.state], [["b"], "pending", "pending"]);
  reader.dispose();
  await Promise.all([first.settled, second.settled]);
  check(first.error, boom);
  assert.equal([log, second.state], [["b", "a"], "granted"]);
});

test("printing takes no borrow", () => {
  const cache = new CellCache({ max: 2 }).set("a", 1).set("b", 2);
  using _writer = cache.borrowMut("b");
  assert.equal(
    [String(cache), [...inspected(cache).CellCache]],
    [
      "CellCache(2)",
      [
        ["a", 1],
        ["b", "<borrowed>"],
      ],
    ],
  );
});

test("a bad option is named, and a bad argument takes no borrow", async () => {
  throws(() => new CellCache(), TypeError, "new CellCache() expected options such as { max }");
  for (const [name, value, Kind] of [
    ["max", undefined, TypeError],
    ["max", "5", TypeError],
    ["max", -1, RangeError],
    ["max", 1.5, RangeError],
    ["max", Number.NaN, RangeError],
    ["ttl", 0, RangeError],
    ["ttl", "5", TypeError],
    ["maxOpen", 0, RangeError],
    ["maxOpen", 1.5, RangeError],
    ["maxOpen", null, TypeError],
    ["onePerKey", 1, TypeError],
    ["idleTimeout", 0, RangeError],
    ["idleTimeout", "5", TypeError],
    ["loadTimeout", Number.NaN, RangeError],
    ["load", 1, TypeError],
    ["dispose", null, TypeError],
    ["onError", {}, TypeError],
    ["label", 1, TypeError],
  ]) {
    throws(() => new CellCache({ max: Infinity, [name]: value }), Kind, `expected ${name} to be`);
  }
  for (const [options, Kind, constraint] of [
    [
      {},
      TypeError,
      "max to be a whole number from 0, or Infinity, unless maxOpen or maxWeight is given, but",
    ],
    [{ maxOpen: 0 }, RangeError, "maxOpen to be a whole number from 1, or Infinity, but"],
    [{ max: 1, idleTimeout: 0 }, RangeError, "idleTimeout to be more than 0 milliseconds, but"],
    [{ max: 1, onePerKey: "yes" }, TypeError, "onePerKey to be true or false, but"],
  ]) {
    throws(() => new CellCache(options), Kind, constraint);
  }
  const { cache, loads } = watchedCache();
  throws(() => cache.tryMutate("a", async () => {}), TypeError, "tryMutate() expected");
  await rejects(cache.withMutAsync("a"), TypeError);
  await rejects(cache.borrowAsync("a", { timeout: -1 }), RangeError);
  await rejects(cache.borrowAsync("a", { signal: AbortSignal.abort(boom) }), boom);
  assert.is(loads.length, 0);
});

test("a value that gains its disposer after it was stored is disposed", () => {
  const cache = new CellCache({ max: 1 });
  const value = { closed: 0 };
  cache.set("key", value);
  value[dispose] = () => value.closed++;
  cache.clear();
  assert.is(value.closed, 1);
});

test("storing a value again counts as a use", () => {
  const [{ cache }, value] = [watchedCache(), {}];
  cache.set("a", value).set("b", 0).set("a", value);
  assert.equal([...cache.keys()], ["b", "a"]);
});

test("an expired value makes room before a live one is evicted", async () => {
  const endings = {
    load({ cache, loads }) {
      const request = cache.borrowAsync("c");
      return () => loads[0].resolve("c") ?? request.then((guard) => guard.dispose());
    },
    release({ cache }) {
      const reader = cache.borrow("b");
      return () => reader.dispose();
    },
  };
  for (const [name, start] of Object.entries(endings)) {
    await withClock(async (clock) => {
      const watched = watchedCache({ ttl: 10 });
      watched.cache.set("a", "a");
      clock.now = 5;
      watched.cache.set("b", "b").get("a");
      const end = start(watched);
      clock.now = 10;
      await end();
      assert.equal(watched.disposed, ["a"], name);
    });
  }
});

test("a write to a value that has left does not shorten the life of the key's new value", () =>
  withClock((clock) => {
    const { cache } = watchedCache({ ttl: 10 });
    using old = cache.set("a", 1).borrowMut("a");
    cache.delete("a");
    old.value = 2;
    clock.now = 5;
    cache.set("a", 3);
    clock.now = 10;
    assert.is(cache.get("a"), 3);
  }));

test.run();
