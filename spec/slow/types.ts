import { suite } from "uvu";
import * as assert from "uvu/assert";
import { node } from "../support/process.js";

const test = suite("types");

for (const compiler of ["typescript", "typescript-5.2"]) {
  test(`the type tests compile with ${compiler}, lib ES2022 and no skipLibCheck`, () => {
    const { stdout, stderr, status } = node([
      `node_modules/${compiler}/bin/tsc`,
      "-p",
      "spec/types",
    ]);
    assert.is(status, 0, stdout + stderr);
  });
}

test.run();
