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

/** Whoever is told how a request has ended: an async scope, or the promise of a guard. */
export interface Receiver {
  /** The borrow is the receiver's from now on. `value` is that of the cell. */
  grant(lease: Lease, value: unknown): void;
  reject(error: unknown): void;
}

/** The promise of a guard, which `makeGuard` makes for the borrow that `request` asks for. */
export function promiseGuard(
  makeGuard: (lease: Lease) => Guard,
  request: (receiver: Receiver) => void,
): Promise<Guard> {
  return new Promise((resolve, reject) => {
    request({ grant: (lease) => resolve(makeGuard(lease)), reject });
  });
}
