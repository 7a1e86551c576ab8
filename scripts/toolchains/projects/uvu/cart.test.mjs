import { RefCell } from "cellguard";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { checked } from "./checked.mjs";

test(
  "adds an item",
  checked(() => {
    const cart = new RefCell(["tea"]);
    cart.withMut((items) => items.push("jam"));
    assert.equal(cart.peek(), ["tea", "jam"]); // Compare the value, and not the cell.
  }),
);

test.run();
