import { readdirSync, readFileSync } from "node:fs";
import { suite } from "uvu";
import * as assert from "uvu/assert";

const test = suite("layers");

const MAY_IMPORT = {
  borrow: [],
  guards: ["borrow"],
  cells: ["borrow", "guards"],
  atomic: ["borrow", "guards", "cells"],
  owning: ["borrow", "guards", "cells"],
  diagnostics: ["borrow", "cells"],
};

test("imports point one way, and never out of the package", () => {
  for (const [folder, allowed] of Object.entries(MAY_IMPORT)) {
    for (const file of readdirSync(`lib/${folder}`)) {
      const source = readFileSync(`lib/${folder}/${file}`, "utf8");
      for (const [path] of source.matchAll(/(?<=from ").*(?=";)/g)) {
        const isAllowed =
          path.startsWith("./") || allowed.some((name) => path.startsWith(`../${name}/`));
        assert.ok(isAllowed, `lib/${folder}/${file} imports ${path}`);
      }
    }
  }
});

test.run();
