import { CellCache } from "cellguard";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { slowCache, warningsOf } from "../support/caches.js";
import { boom, check, fail, observe, rejects, settle, throws } from "../support/checks.js";
import { clocked } from "../support/clock.js";

const specs = suite("CellCache: discard and deleteWhere");
const test = clocked(specs);

test("a close handler that discards cannot remove the successor", async () => {
  let opened = 0;
  const cache = new CellCache({
    max: 9,
    load: () => ({ id: ++opened }),
    dispose: (socket, key) => settle().then(() => cache.discard(key, socket)),
  });
  await cache.withAsync("a", String);
  const old = cache.borrow("a");
  cache.delete("a");
  await cache.withAsync("a", String);
  old.dispose();
  for (let request = 0; request < 50; request++) await cache.withAsync("a", settle);
  assert.is(opened, 2);
});

test("discard says whether it found the value, and never throws", async () => {
  const it = slowCache();
  const writer = it.cache.set("a", "a").set("b", "b").set("c", "c").borrowMut("b");
  const answers = () => [it.cache.discard("a", "a"), it.cache.discard("b", "b")];
  assert.equal([it.cache.discard("c", "a"), it.cache.discard("x", undefined)], [false, false]);
  assert.equal([answers(), [...it.cache.keys()]], [[true, true], ["c"]]);
  it.cache.dispose();
  assert.equal(answers(), [false, true]);
  writer.dispose();
  assert.equal(answers(), [false, false]);
  await it.expect("discarded a", "shutdown c", "discarded b");
});

test("a value that a writer has replaced is no longer the key's to discard", async () => {
  const it = slowCache();
  const writer = it.cache.set("a", "old").borrowMut("a");
  const next = it.read("a");
  writer.value = "new";
  assert.not.ok(it.cache.discard("a", "old"));
  writer.dispose();
  await it.expect("replaced old");
  assert.is(next.value, "new");
});

test("those queued for a broken value share one new load, in order, each with its Wait", async (clock) => {
  const [it, served] = [slowCache(), []];
  const holder = it.cache.set("a", "broken").borrowMut("a");
  const ask = (name, wait?) =>
    observe(it.cache.withMutAsync("a", (value) => served.push(`${name} ${value}`), wait));
  const controller = new AbortController();
  const [, hasty, aborted] = [ask(1), ask(2, { timeout: 10 }), ask(3, controller), ask(4)];
  it.cache.discard("a", "broken");
  holder.dispose();
  ask(5);
  await it.finishClose("broken");
  await clock.advance(10);
  controller.abort(boom);
  await it.finishLoad(0, "new");
  await it.expect("discarded broken", "load a");
  check(hasty.error, "TIMEOUT", "it is still loading");
  assert.equal(
    [served, aborted.error, it.cache.get("a")],
    [["1 new", "4 new", "5 new"], boom, "new"],
  );
});

test("those queued for a retired value that breaks go to its successor", async () => {
  for (const succeed of [(it) => it.cache.set("a", "new"), (it) => it.read("a")]) {
    const it = slowCache();
    const holder = it.cache.set("a", "old").borrowMut("a");
    const queued = it.read("a");
    it.cache.delete("a");
    succeed(it);
    assert.ok(it.cache.discard("a", "old"));
    for (const load of it.loads) load.resolve("new");
    await settle();
    holder.dispose();
    await it.expect(...it.loads.map(() => "load a"), "discarded old");
    assert.equal([queued.value, it.cache.get("a"), it.loads.length < 2], ["new", "new", true]);
  }
});

test("with no load they miss, and after shutdown they get a value that is not kept", async () => {
  const bare = slowCache({ load: undefined });
  using _first = bare.cache.set("a", "a").borrowMut("a");
  const missed = bare.cache.borrowAsync("a");
  bare.cache.discard("a", "a");
  await rejects(missed, "CACHE_MISS");

  const it = slowCache();
  using _second = it.cache.set("a", "a").borrowMut("a");
  const queued = it.cache.borrowAsync("a");
  it.cache.dispose();
  it.cache.discard("a", "a");
  await it.expect("load a");
  await it.finishLoad(0, "new");
  await rejects(it.cache.disposeAsync({ timeout: 0 }), "TIMEOUT", /("a" is still in use.*){2}/);
  (await queued).dispose();
  await it.expect("shutdown new");
});

test("a discarded value that fails to close is a warning, unless onError takes it", async () => {
  const discard = (options) =>
    warningsOf(() =>
      new CellCache({ max: 1, dispose: fail, ...options }).set("a", 1).discard("a", 1),
    );
  assert.equal(await discard({}), [
    ["cellguard:", 'the disposer of key "a" of a cache failed:', boom],
  ]);
  const errors = [];
  assert.equal(await discard({ onError: (...args) => errors.push(args) }), []);
  assert.equal(errors, [[boom, { key: "a" }]]);
});

test("deleteWhere counts stored values, and catches loads under way", async () => {
  const it = slowCache();
  it.cache.set("x/1", "x1").set("y/1", "y1").set("x/2", "x2");
  const [early] = [it.read("x/3"), it.read("y/2")];
  assert.is(
    it.cache.deleteWhere((key) => key.startsWith("x/")),
    2,
  );
  await it.expect("load x/3", "load y/2", "deleted x1", "deleted x2");
  await it.finishLoad(0, "old password");
  await it.finishLoad(1, "y2");
  await it.expect("deleted old password");
  assert.equal([early.value, [...it.cache.keys()]], ["old password", ["y/1", "y/2"]]);
});

test("deleteWhere deletes nothing if its test is bad", () => {
  const cache = new CellCache({ max: 9 }).set("a", 1).set("b", 2);
  throws(() => cache.deleteWhere((key) => key === "a" || fail()), boom);
  throws(
    () => cache.deleteWhere("a"),
    TypeError,
    "deleteWhere() expected its test to be a function",
  );
  throws(
    () => cache.deleteWhere(async () => false),
    TypeError,
    "deleteWhere() expected its test to return true or false, but got a promise",
  );
  assert.is(cache.size, 2);
  cache.dispose();
  throws(() => cache.deleteWhere(Boolean), "CELL_CONSUMED", '"deleteWhere"');
});

test("clear says that it deleted, of a value and of a load", async () => {
  const it = slowCache();
  it.read("b");
  it.cache.set("a", "a").clear();
  await it.finishLoad(0, "b");
  await it.expect("load b", "deleted a", "deleted b");
});

test("a long key keeps its end in messages", async () => {
  const key = `/srv/${"deep/".repeat(30)}tenant-42.db`;
  await rejects(
    new CellCache({ max: 1 }).borrowAsync(key),
    "CACHE_MISS",
    /"\/srv\/.*….*tenant-42\.db"/,
  );
});

specs.run();
