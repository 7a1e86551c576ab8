import type { Counter } from "../borrow/counter.js";
import type { Lease } from "../borrow/lease.js";
import type { TracedWait } from "../borrow/tracer.js";
import { type Guard, guardOn } from "../guards/guard.js";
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
  /** The borrow of `counter` is the receiver's from now on. */
  grant(counter: Counter, lease: Lease): void;
  reject(error: unknown): void;
  /** The request has to wait. This is called before the user's call returns. */
  queued?(): void;
}

type MakeGuard = (counter: Counter, lease: Lease, exclusive: boolean) => Guard;

/** Settles the promise of a guard. It is a class because closures would make a long queue much larger. */
export class GuardReceiver implements Receiver {
  constructor(
    readonly exclusive: boolean,
    readonly resolve: (guard: Guard) => void,
    readonly reject: (error: unknown) => void,
    readonly makeGuard: MakeGuard = guardOn,
  ) {}

  grant(counter: Counter, lease: Lease): void {
    this.resolve(this.makeGuard(counter, lease, this.exclusive));
  }
}
