import type { Lease } from "../borrow/lease.js";
import type { Slot } from "./slots.js";

/** What a live guard consists of. A method that consumes the guard takes this out of it. */
export interface Borrow {
  readonly value: unknown;
  readonly lease: Lease;
  readonly exclusive: boolean;
  /** Only an exclusive borrow can have one, and not every one does. */
  readonly slot?: Slot | undefined;
}
