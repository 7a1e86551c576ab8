import { CellCache, OwningRef } from "cellguard";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { resources } from "../support/resources.js";

const test = suite('a method named "undefined"');

test("is no obstacle in a table keyed by typeof, beside a real disposer, or as data", () => {
  const { log, sync } = resources();
  const table = { undefined() {}, string() {} };
  assert.is(OwningRef.of(table).intoOwner(), table);
  OwningRef.of({ ...sync("real"), undefined() {} }).dispose();
  OwningRef.of({ undefined: 1 }).dispose();
  new CellCache({ max: 0, dispose: () => log.push("custom") }).set(1, { undefined() {} });
  assert.equal(log, ["real", "custom"]);
});

test.run();
