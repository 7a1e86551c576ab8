import "cellguard/register";
import { afterEach } from "node:test";
import { assertNoLiveBorrows } from "cellguard/debug";

afterEach(() => assertNoLiveBorrows({ once: true }));
