import type { BorrowError, Name, Origin } from "../errors/cell-error.js";
import type { Lease, LeaseTracer } from "./lease.js";

/** What is waited for: a borrow, the turn of a `mutateLater` function, or a OnceCell's value. */
export type WaitKind = "shared" | "exclusive" | "deferred" | "init";

/** What a wait in a cache is held up by. */
export interface Obstacle {
  readonly kind: "holder" | "load" | "close" | "earlier value" | "place" | "drain" | "shutdown";
  /** The same as a sentence, with keys. */
  readonly text: string;
  /** The counters, or the name of the whole cache, whose holders stand in the way. */
  readonly subjects: readonly object[];
}

/** Asked only when a wait is reported or listed, since the obstacle changes as it goes on. */
export type Explain = () => Obstacle | undefined;

/** A wait that diagnostics know of, and where it began. */
export interface TracedWait {
  readonly origin: Origin;
  /** Reports a stall that is due. For a thread that blocks, where no timer can fire. */
  poll(): void;
  end(): void;
}

/** Runs `fn` as if the user's code were still at a place that was pinned earlier. */
export type Pinned = <R>(fn: () => R) => R;

/** What `cellguard/debug` plugs into the `Counter` class, to see every borrow of every cell. */
export interface Tracer<Counter> extends LeaseTracer {
  /** Records where the user's code called the function that calls this, for use after an `await`. */
  pinCaller(): Pinned;
  /** A counter has been given its first value, which the audit must record. */
  watch(counter: Counter): void;
  /** A borrow was counted. Returns the lease to hand out, or releases the borrow and throws. */
  trace(counter: Counter, origin?: Origin): Lease;
  /** Adds the current holders to a conflict. */
  blame(counter: Counter, error: BorrowError): void;
  /** A wait begins. `subject` is a counter, or whatever else the public object has under `subjectKey`. */
  wait(kind: WaitKind, subject: object, name: Name, explain?: Explain): TracedWait;
}
