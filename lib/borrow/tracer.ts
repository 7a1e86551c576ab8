import type { Counter } from "./counter.js";
import type { BorrowError, Holder } from "./errors.js";
import type { Lease } from "./lease.js";

/** A place in the user's code. */
export type Origin = Pick<Holder, "site" | "stack">;

/**
 * What `cellguard/debug` plugs in to see every borrow of every kind of cell.
 *
 * It is installed as `Counter.prototype.tracer`. Engines treat a prototype's properties as
 * constants, so while there is none, optimised code does not even look.
 */
export interface Tracer {
  /** Where the user's code is now. */
  here(): Origin;
  /** `event`, and then the same as text: "moved at file:line:column". */
  at(event: string): string;
  /** A cell was made. */
  watch(counter: Counter): void;
  /** A borrow was counted. Returns the lease to hand out, or releases the borrow and throws. */
  trace(counter: Counter, origin?: Origin): Lease;
  /** Adds the current holders to a conflict. */
  blame(counter: Counter, error: BorrowError): void;
}
