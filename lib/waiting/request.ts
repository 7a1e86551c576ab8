import type { Counter } from "../borrow/counter.js";
import type { Lease } from "../borrow/lease.js";
import type { TracedWait } from "../borrow/tracer.js";
import type { Guard } from "../guards/guard.js";
import type { Condition } from "./condition.js";

/** A request for a borrow. */
export interface Request {
  readonly exclusive: boolean;
  /** Its `until`, if it has one. */
  readonly condition: Condition | undefined;
  /** Its record in diagnostics, while they are on. */
  readonly traced: TracedWait | undefined;
}

/** Makes the guard for a lease that has just been taken. */
export type MakeGuard = (counter: Counter, lease: Lease, exclusive: boolean) => Guard;
