// Each row of the README's comparison, for the other library and for this one.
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
  const options = { maxSize: 3, sizeCalculation: (text) => text.length };
  assert.equal(new LRUCache(options).set("a", "xx").set("b", "xx").size, 1);
  assert.throws(() => new CellCache(options), /max/);
});
