// Run in a process of its own, as a runtime that has no disposal symbols: Safari, or Jest's jsdom.
import { open } from "node:fs/promises";
import * as assert from "uvu/assert";

const Real = Symbol;
globalThis.Symbol = (name) => Real(name);
for (const key of ["for", "iterator", "toStringTag", "hasInstance"]) Symbol[key] = Real[key];
const {
  CellCache,
  OwningRef,
  OwningRefMut,
  Ref,
  SelfCell,
  SelfRefCollection,
  SelfRefMap,
  selfReferencing,
} = await import("cellguard");
const { rejects, throws } = await import("./checks.js");

// A disposer that has landed under the key "undefined" is refused wherever a value is taken over.
const lost = { [Symbol.dispose]() {} };
const FIX = /under the key "undefined".*cellguard\/polyfill/;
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

for (const other of [
  { ...lost, string() {} },
  { undefined: 1 },
  { ...lost, [Symbol.for("Symbol.dispose")]() {} },
]) {
  OwningRef.of(other).dispose();
}

// Node's own objects have their disposers under Node's keys.
const [files, file] = [new CellCache({ max: 1 }), await open("package.json")];
await files.set("a", file).disposeAsync();
const timer = setTimeout(assert.unreachable, 10);
OwningRef.of(timer).dispose();
assert.is(file.fd, -1);
console.log("done");
