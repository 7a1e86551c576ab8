import "cellguard/register";
import { assertNoLiveBorrows } from "cellguard/debug";
import { afterEach } from "vitest";

afterEach(() => assertNoLiveBorrows({ once: true }));
