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

/** Whoever is told how a request has ended: the two functions of a promise, or an async scope. */
export interface Receiver {
  resolve(guard: Guard): void;
  reject(error: unknown): void;
}
