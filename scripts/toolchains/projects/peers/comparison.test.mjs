// Each row of the README's comparison, for the other library and for this one. Then random calls
// on a CellCache and on lru-cache, side by side.
import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { Mutex } from "async-mutex";
import { AsyncCell, CellCache } from "cellguard";
import { enableDiagnostics } from "cellguard/debug";
import { LRUCache } from "lru-cache";

test("a write after the release", async () => {
  const [mutex, data] = [new Mutex(), { n: 0 }];
  (await mutex.acquire())();
  data.n++;
  assert.equal(data.n, 1);

  const guard = await new AsyncCell({ n: 0 }).borrowMutAsync();
  guard.dispose();
  assert.throws(() => guard.value.n++, { code: "GUARD_RELEASED" });
});

test("two readers", async () => {
  async function mostAtOnce(read) {
    let [now, most] = [0, 0];
    const reader = async () => {
      most = Math.max(most, ++now);
      await sleep();
      now--;
    };
    await Promise.all([read(reader), read(reader)]);
    return most;
  }
  const [mutex, cell] = [new Mutex(), new AsyncCell(0)];
  assert.equal(await mostAtOnce((reader) => mutex.runExclusive(reader)), 1);
  assert.equal(await mostAtOnce((reader) => cell.withAsync(reader)), 2);
});

test("a task that waits for itself", async () => {
  const mutex = new Mutex();
  const stuck = mutex.runExclusive(() => mutex.acquire());
  assert.equal(await Promise.race([stuck, sleep(50, "no word")]), "no word");

  const stall = await new Promise((onStall) => {
    enableDiagnostics({ stallAfter: 10, onStall });
    const cell = new AsyncCell(0);
    cell.withMutAsync(() => cell.borrowAsync());
  });
  for (const { site } of [stall, stall.holders[0]]) assert.match(site, /comparison\.test\.mjs:\d+/);
});

test("a value in use when the cache overflows", () => {
  const dispose = (file) => file.close();
  const open = () => ({
    isOpen: true,
    close() {
      this.isOpen = false;
    },
  });
  const theirs = new LRUCache({ max: 1, dispose }).set("a", open());
  const file = theirs.get("a");
  theirs.set("b", open());
  assert.equal(file.isOpen, false);

  const ours = new CellCache({ max: 1, dispose }).set("a", open());
  const guard = ours.borrow("a");
  const kept = guard.value;
  ours.set("b", open());
  assert.equal(kept.isOpen, true);
  guard.dispose();
  assert.equal(kept.isOpen, false);
});

test("a delete during a load", async () => {
  const load = () => sleep(1, "loaded");
  const theirs = new LRUCache({ max: 1, fetchMethod: load });
  const fetched = theirs.fetch("a");
  theirs.delete("a");
  await assert.rejects(fetched, /deleted/);

  const ours = new CellCache({ max: 1, load });
  const borrowed = ours.withAsync("a", (value) => value);
  ours.delete("a");
  assert.deepEqual([await borrowed, ours.has("a")], ["loaded", false]);
});

test("a limit by weight", () => {
  const weigh = (text) => text.length;
  const theirs = new LRUCache({ maxSize: 3, sizeCalculation: weigh });
  const ours = new CellCache({ maxWeight: 3, weigh });
  for (const cache of [theirs, ours]) assert.equal(cache.set("a", "xx").set("b", "xx").size, 1);
});

test("a value that grows after it was stored", () => {
  const weigh = (list) => list.length;
  const theirs = new LRUCache({ maxSize: 3, sizeCalculation: weigh }).set("a", [1]);
  theirs.get("a").push(2);
  assert.equal(theirs.calculatedSize, 1);

  const ours = new CellCache({ maxWeight: 3, weigh }).set("a", [1]);
  ours.tryMutate("a", (list) => list.push(2));
  assert.equal(ours.stats().weight, 2);
});

test("a write to a value while it is refreshed", async () => {
  const load = () => sleep(5, []);
  const theirs = new LRUCache({ max: 1, ttl: 1, allowStale: true, fetchMethod: load }).set("a", []);
  const ours = new CellCache({ max: 1, refreshAfter: 1, load }).set("a", []);
  await sleep(5);

  (await theirs.fetch("a")).push("written");
  await ours.withAsync("a", Boolean);
  ours.tryMutate("a", (list) => list.push("written"));
  await sleep(20);
  assert.deepEqual([theirs.peek("a"), ours.peek("a")], [[], ["written"]]);
});

// Values that are never borrowed must fare exactly as they do in lru-cache.

const THEIR_REASONS = { evict: "evicted", set: "replaced", delete: "deleted" };

/** Makes the same random calls on both caches, and compares them after each. */
function runBeside(seed, { max, maxWeight }) {
  let state = seed;
  const below = (limit) => {
    state = (state * 48_271) % 2_147_483_647;
    return state % limit;
  };
  const [ourLog, theirLog] = [[], []];
  const weigh = maxWeight && ((value) => value.weight);
  const ours = new CellCache({
    max,
    maxWeight,
    weigh,
    dispose: ({ id }, key, reason) => ourLog.push(`${id} ${key} ${reason}`),
  });
  const theirs = new LRUCache({
    max,
    maxSize: maxWeight,
    sizeCalculation: weigh,
    dispose: ({ id }, key, reason) => theirLog.push(`${id} ${key} ${THEIR_REASONS[reason]}`),
  });

  const calls = ["set", "set", "set", "get", "get", "peek", "has", "delete"];
  for (let id = 0; id < 2000; id++) {
    const call = below(200) === 0 ? "clear" : calls[below(calls.length)];
    const [key, value] = [below(12), { id, weight: 1 + below(10) }];
    const resultOn = (cache) => (call === "set" ? cache.set(key, value).size : cache[call](key));
    const where = `seed ${seed}, call ${id}: ${call}(${key})`;
    assert.equal(resultOn(ours), resultOn(theirs), where);
    assert.deepEqual([...ours.entries()], [...theirs.rentries()], where);
    assert.deepEqual(ourLog.splice(0).sort(), theirLog.splice(0).sort(), where);
    assert.equal(ours.stats().weight, theirs.calculatedSize, where);
  }
}

for (const limits of [
  { max: 1 },
  { max: 5 },
  { maxWeight: 10 },
  { maxWeight: 30 },
  { max: 4, maxWeight: 25 },
]) {
  test(`random calls beside lru-cache, with ${JSON.stringify(limits)}`, () => {
    for (let seed = 1; seed <= 10; seed++) runBeside(seed, limits);
  });
}
