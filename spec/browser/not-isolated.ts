import { AsyncCell, AtomicCell } from "cellguard";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { throws } from "../support/checks.js";

const test = suite("a page without isolation");

test("loads the package, and the other cells work", async () => {
  assert.equal([crossOriginIsolated, await new AsyncCell(1).withAsync((n) => n)], [false, 1]);
});

test("is told which headers an AtomicCell needs", () => {
  throws(() => new AtomicCell(1), "SHARED_MEMORY_UNAVAILABLE", /Cross-Origin-Opener-Policy/);
});

test.run();
