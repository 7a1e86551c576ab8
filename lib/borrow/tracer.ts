import type { BorrowError, Origin } from "./errors.js";
import type { Lease } from "./lease.js";

/** What `cellguard/debug` plugs into the `Counter` class, to see every borrow of every cell. */
export interface Tracer<Counter> {
  /** Where the user's code is now. */
  here(): Origin;
  /** The counter has a value that no borrow has seen yet. */
  watch(counter: Counter): void;
  /** A borrow was counted. Returns the lease to hand out, or releases the borrow and throws. */
  trace(counter: Counter, origin?: Origin): Lease;
  /** Adds the current holders to a conflict. */
  blame(counter: Counter, error: BorrowError): void;
}
