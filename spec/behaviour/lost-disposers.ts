import {
  CellCache,
  OwningRef,
  OwningRefMut,
  Ref,
  SelfCell,
  SelfRefCollection,
  SelfRefMap,
  selfReferencing,
} from "cellguard";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { rejects, throws } from "../support/checks.js";
import { resources } from "../support/resources.js";

const test = suite('a disposer under the key "undefined"');
const lost = { undefined() {} };
const FIX = /under the key "undefined".*cellguard\/polyfill/;

test("is refused wherever a value is taken over", async () => {
  const cache = new CellCache({
    max: 2,
    load: (key) => (key === "later" ? Promise.resolve(lost) : lost),
  });
  cache.set("kept", 1);
  const assign = (guard) => () => {
    using held = guard;
    held.value = lost;
  };
  for (const take of [
    () => OwningRef.of(lost),
    () => OwningRefMut.of(lost),
    () => OwningRef.of(1).mapOwner(() => lost),
    () => Ref.of(1, lost),
    () => new SelfCell(lost, () => 1),
    () => new SelfCell(1, () => lost),
    assign(new SelfCell(1, () => 1).borrowMut()),
    () => selfReferencing().build({ lost }),
    () => new SelfRefMap(lost),
    () => new SelfRefMap(1).insert(1, () => lost),
    () => new SelfRefCollection().mutate((nodes) => nodes.push(lost)),
    () => new SelfRefCollection().mutate((nodes) => Object.assign(nodes.push(1), { value: lost })),
    () => cache.set("kept", lost),
    assign(cache.borrowMut("kept")),
  ]) {
    throws(take, TypeError, FIX);
  }
  for (const key of ["now", "later"]) await rejects(cache.borrowAsync(key), TypeError, FIX);
  assert.equal([[...cache.keys()], cache.get("kept")], [["kept"], 1]);
  await cache.disposeAsync();
});

test("is no obstacle beside a real one, nor is data under that key", () => {
  const { log, sync } = resources();
  OwningRef.of({ ...sync("real"), ...lost }).dispose();
  OwningRef.of({ undefined: 1 }).dispose();
  new CellCache({ max: 0, dispose: () => log.push("custom") }).set(1, lost);
  assert.equal(log, ["real", "custom"]);
});

test.run();
