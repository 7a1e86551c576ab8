import type { Lease } from "../borrow/lease.js";
import type { Slot } from "./slots.js";

/** What a live guard consists of. A method that consumes the guard takes this out of it. */
export interface Borrow {
  readonly value: unknown;
  readonly lease: Lease;
  readonly exclusive: boolean;
  /** Where an assignment goes. A shared borrow has none, and nor has the result of `map(fn)`. */
  readonly slot?: Slot | undefined;
}
