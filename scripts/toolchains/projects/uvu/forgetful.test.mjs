// The check must fail the first of these, and only the first.
import { RefCell } from "cellguard";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { checked } from "./checked.mjs";

test(
  "forgets a guard",
  checked(() => void new RefCell(1).borrow()),
);

test(
  "is not blamed for it",
  checked(() => assert.is(new RefCell(1).peek(), 1)),
);

test.run();
