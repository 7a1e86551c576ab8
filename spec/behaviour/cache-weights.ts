import { CellCache } from "cellguard";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { slowCache } from "../support/caches.js";
import { boom, check, fail, observe, settle, throws } from "../support/checks.js";
import { clocked } from "../support/clock.js";

const test = suite("CellCache weights");
const timed = clocked(test);

/** A value weighs its length. `log` has "REASON VALUE" for each disposal. */
function weighed(options?) {
  const log = [];
  const cache = new CellCache({
    maxWeight: 5,
    label: "it",
    weigh: (value) => value.length,
    dispose: (value, _, reason) => void log.push(`${reason} ${value}`),
    ...options,
  });
  const expect = (keys, weight, ...lines) =>
    assert.equal(
      [[...cache.keys()].join(""), cache.stats().weight, log.splice(0)],
      [keys, weight, lines],
    );
  return { cache, expect };
}

test("the oldest idle values go until the weight fits", () => {
  const { cache, expect } = weighed();
  cache.set("a", "aa").set("b", "b").set("c", "cc").set("e", "").get("a");
  expect("bcea", 5);
  cache.set("d", "dd");
  expect("ead", 4, "evicted b", "evicted cc");
  cache.set("a", "a").delete("d");
  expect("ea", 1, "replaced aa", "deleted dd");
  cache.set("f", "fffff");
  expect("f", 5, "evicted ", "evicted a");
});

test("max holds beside maxWeight, and weigh is given the key and no `this`", () => {
  const calls = [];
  const { cache, expect } = weighed({
    max: 1,
    weigh(...parts) {
      return calls.push([this, ...parts]);
    },
  });
  cache.set("a", "x").set("b", "y");
  expect("b", 2, "evicted x");
  assert.equal(calls[0], [undefined, "x", "a"]);
});

test("values in use may exceed maxWeight, until their use ends", () => {
  const { cache, expect } = weighed();
  const reader = cache.set("a", "aaaa").borrow("a");
  cache.set("b", "bbbb");
  expect("ba", 8);
  reader.dispose();
  expect("b", 4, "evicted aaaa");
});

test("a value is weighed again after each kind of exclusive borrow, and not after a read", async () => {
  const grow = (list) => list.push(1, 1);
  const ways = [
    (cache) => cache.tryMutate("b", grow),
    (cache) => cache.withMutAsync("b", grow),
    (cache) => {
      using writer = cache.borrowMut("b");
      writer.value = [1, 1, 1];
    },
    (cache) => {
      const writer = cache.borrowMut("b");
      grow(writer.value);
      using _reader = writer.downgrade();
      assert.is(cache.has("a"), false);
    },
  ];
  for (const write of ways) {
    let weighings = 0;
    const weigh = (list) => ++weighings && list.length;
    const cache = new CellCache({ maxWeight: 5, weigh }).set("a", [1, 1, 1]).set("b", [1]);
    await write(cache);
    await cache.withAsync("b", Boolean);
    assert.equal([[...cache.keys()], cache.stats().weight, weighings], [["b"], 3, 3]);
  }
});

test("a value that is set again is weighed again, also if it had left and is still in use", () => {
  let weight = 2;
  const { cache, expect } = weighed({ weigh: () => weight });
  const list = [1];
  cache.set("a", "aa").set("b", list);
  weight = 4;
  cache.set("b", list);
  expect("b", 4, "evicted aa");
  using _reader = cache.borrow("b");
  cache.delete("b");
  expect("", 0);
  cache.set("b", list);
  expect("b", 4);
});

test("a writer of a value that has left changes the key's weight only if that value is back", async () => {
  const list = [1];
  const { cache, expect } = weighed({ load: () => list });
  let writer = cache.set("a", list).borrowMut("a");
  cache.delete("a");
  const read = cache.withAsync("a", Boolean);
  writer.value.push(2);
  writer.dispose();
  await read;
  expect("a", 2);
  writer = cache.borrowMut("a");
  cache.set("a", "x");
  writer.dispose();
  expect("a", 1, "replaced 1,2");
  writer = cache.borrowMut("a");
  cache.delete("a");
  writer.dispose();
  expect("", 0, "deleted x");
});

test("a value that is too heavy replaces its key's, evicts nothing else and is not kept", () => {
  const { cache, expect } = weighed({ max: 2 });
  cache.set("a", "a").set("b", "b").set("c", "cccccc");
  expect("ab", 2, "evicted cccccc");
  cache.set("b", "bbbbbb");
  expect("a", 1, "replaced b", "evicted bbbbbb");
  cache.set("c", "c").set("d", "d");
  expect("cd", 2, "evicted a");
});

test("a loaded value that is too heavy serves everyone who asks while it is in use", async () => {
  const { cache, expect } = weighed({ max: 2, load: async () => "cccccc" });
  const first = await cache.set("a", "a").set("b", "b").borrowAsync("c");
  const second = await cache.borrowAsync("c");
  cache.set("c", "cccccc").borrow("a").dispose();
  first.dispose();
  expect("bac", 8);
  second.dispose();
  expect("ba", 2, "evicted cccccc");
  assert.is(cache.stats().loads, 1);
});

test("a value that grows too heavy is kept for the writers that wait, and stays if it shrinks", async () => {
  const { cache, expect } = weighed();
  cache.set("a", "a").set("b", []);
  const grow = () => cache.withMutAsync("b", (list) => list.push(1, 2, 3, 4, 5, 6));
  await Promise.all([grow(), cache.withMutAsync("b", (list) => list.splice(1))]);
  expect("ab", 2);
  await grow();
  expect("a", 1, "evicted 1,1,2,3,4,5,6");
});

test("a weigh that fails makes set throw, disposes the new value and keeps the old", () => {
  const answers = [
    [fail, boom],
    [
      () => -1,
      RangeError,
      /^CellCache\(\) expected weigh to return a whole number from 0 for key "a" of cache "it", but/,
    ],
    ...[0.5, Number.NaN, Infinity].map((weight) => [() => weight, RangeError]),
    ...[undefined, "1", Promise.resolve(1)].map((weight) => [() => weight, TypeError]),
  ];
  for (const [answer, ...error] of answers) {
    const { cache, expect } = weighed({ weigh: (value) => (value === "old" ? 1 : answer()) });
    throws(() => cache.set("a", "old").set("a", "new"), ...error);
    expect("a", 1, "abandoned new");
  }
});

test("a value that weigh refuses is not disposed if the cache has it open or is closing it", async () => {
  for (const value of [7, { toString: () => "7" }]) {
    let weigh = () => 1;
    const it = slowCache({ maxWeight: 5, weigh: () => weigh() });
    it.cache.set("a", value);
    weigh = fail;
    throws(() => it.cache.set("a", value), boom);
    await it.expect();
    it.cache.delete("a");
    throws(() => it.cache.set("a", value), boom);
    throws(() => it.cache.set("a", 8), boom);
    await it.expect("deleted 7", "abandoned 8");
  }
});

test("if the disposer of a refused value throws too, onError is given that error", () => {
  const errors = [];
  const options = { weigh: () => -1, dispose: fail, onError: (error) => errors.push(error) };
  throws(() => weighed(options).cache.set("a", 1), RangeError);
  assert.equal(errors, [boom]);
});

test("a weigh that fails after a load rejects its callers, and the value closes before the next load", async () => {
  const it = slowCache({ maxWeight: 5, weigh: fail });
  const reads = [it.read("a"), it.read("a")];
  await it.finishLoad(0, 1);
  for (const { error } of reads) check(error, boom);
  const next = it.read("a");
  await it.expect("load a", "abandoned 1");
  await it.finishClose(1);
  // A value that will not be stored is not weighed.
  it.cache.delete("a");
  await it.finishLoad(1, 2);
  it.read("b", { timeout: 0 });
  await it.finishLoad(2, 3);
  assert.equal([next.value, it.cache.stats().loadFailures], [2, 1]);
  await it.expect("load a", "deleted 2", "load b", "abandoned 3");
});

test("a weigh that fails after a write ends the borrow, keeps the write and serves the next", async () => {
  const { cache, expect } = weighed({ weigh: (list) => (list.length > 1 ? fail() : 1) });
  const writer = cache.set("a", [1]).borrowMut("a");
  const next = observe(cache.withAsync("a", String));
  writer.value.push(2);
  throws(() => writer.dispose(), boom);
  await settle();
  assert.equal([next.value, cache.stats().inUse], ["1,2", 0]);
  expect("a", 1);
});

timed(
  "a value that expires under its writer is not counted again, and makes room first",
  (clock) => {
    const { cache, expect } = weighed({ ttl: 10 });
    let writer = cache.set("a", "a").borrowMut("a");
    clock.now = 10;
    writer.dispose();
    expect("", 0, "expired a");
    cache.set("b", "b").set("c", "ccc", { ttl: 1 });
    writer = cache.set("d", []).borrowMut("d");
    writer.value.push(1, 2, 3);
    clock.now = 11;
    writer.dispose();
    expect("bd", 4, "expired ccc");
  },
);

test("a disposer that stores a value which is too heavy again is stopped", () => {
  const { cache } = weighed({ dispose: (value, key) => cache.set(key, value) });
  throws(() => cache.set("a", "aaaaaa"), "DISPOSER_LOOP");
});

test("the options are checked, alone and together", () => {
  const [weigh, load] = [Number, Number];
  for (const [options, Kind, text] of [
    [{ maxWeight: 1 }, TypeError, "maxWeight and weigh together, but got only maxWeight."],
    [{ max: 1, weigh }, TypeError, "maxWeight and weigh together, but got only weigh."],
    [{ maxWeight: -1, weigh }, RangeError, "maxWeight to be a whole number from 0"],
    [{ maxWeight: 1, weigh: 1 }, TypeError, "weigh to be a function"],
    [{ max: 1, refreshAfter: 0, load }, RangeError, "refreshAfter to be more than 0"],
    [
      { max: 1, refreshAfter: 1 },
      TypeError,
      "refreshAfter and load together, but got only refreshAfter",
    ],
    [
      { max: 1, refreshAfter: 1, load, onePerKey: true },
      TypeError,
      "either refreshAfter or onePerKey, but got both. A refresh opens a second value",
    ],
  ]) {
    throws(() => new CellCache(options), Kind, text);
  }
});

test.run();
