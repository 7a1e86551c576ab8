import { AsyncLocalStorage } from "node:async_hooks";
import { AsyncCell, AtomicCell, CellCache, KeyedLock } from "cellguard";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { sleep } from "../support/checks.js";

const test = suite("async context");

const byKey = (subject) => (method, fn) => subject[method]("key", fn);
const whole = (cell, wait?) => (method, fn) => cell[method](fn, wait);

const scopes = {
  AsyncCell: () => whole(new AsyncCell(0)),
  "AsyncCell with a condition": () => whole(new AsyncCell(0), { until: () => true }),
  AtomicCell: () => whole(new AtomicCell(0)),
  "AtomicCell with a condition": () => whole(new AtomicCell(0), { until: () => true }),
  KeyedLock: () => byKey(new KeyedLock()),
  CellCache: () => byKey(new CellCache({ max: 1, load: async () => 0 })),
};

for (const [name, make] of Object.entries(scopes)) {
  test(`${name}: a queued callback runs in its caller's context, and not the releaser's`, async () => {
    const [storage, scope] = [new AsyncLocalStorage(), make()];
    const methods = ["withMutAsync", "withAsync", "withAsync", "withMutAsync"];
    const whoAmI = async () => [storage.getStore(), await sleep()][0];
    const calls = methods.map((method, id) => storage.run(id, () => scope(method, whoAmI)));
    assert.equal(await Promise.all(calls), [0, 1, 2, 3]);
    storage.disable();
  });

  test(`${name}: the stack of a callback's error leads back to its caller`, async () => {
    async function theCaller() {
      await make()("withAsync", () => assert.unreachable("on purpose"));
    }
    assert.match(await theCaller().catch((error) => error.stack), "async theCaller");
  });
}

test.run();
