import type { Counter } from "../borrow/counter.js";
import { type BorrowError, expected } from "../borrow/errors.js";

/** An `AbortSignal`, described by shape so that these types compile without the DOM library. */
interface Signal {
  readonly aborted: boolean;
  readonly reason: unknown;
  addEventListener(type: "abort", listener: () => void): void;
  removeEventListener(type: "abort", listener: () => void): void;
}

/** When to give up waiting for a borrow. Neither affects a borrow that has been granted. */
export type Wait = {
  /** Aborting it rejects the wait with `signal.reason`. */
  signal?: Signal | undefined;
  /** The milliseconds after which the wait fails with `TIMEOUT`. With 0, it does not wait. */
  timeout?: number | undefined;
};

/** Throws for bad options, and for a signal that has already been aborted. */
export function checkWait(wait: Wait): void {
  if (typeof wait !== "object" || !wait || "aborted" in wait) throw expected("{ signal, timeout }");
  const { signal, timeout = 0 } = wait;
  if (typeof timeout !== "number") throw expected("timeout to be a number");
  if (!(timeout >= 0)) throw expected("timeout to be 0 or more milliseconds", RangeError);
  if (signal !== undefined && typeof signal?.addEventListener !== "function") {
    throw expected("signal to be an AbortSignal");
  }
  if (signal?.aborted) throw signal.reason;
}

export function timedOut(counter: Counter, exclusive: boolean, timeout: number): BorrowError {
  const reason = `it stayed borrowed for ${timeout} ms. Release it sooner, or wait longer.`;
  return counter.conflict(exclusive, "TIMEOUT", reason);
}

/** A longer delay overflows `setTimeout`, which then fires at once. */
const LONGEST_DELAY = 2 ** 31 - 1;

/** Calls `fn` after `delay` milliseconds, however many. Returns the way to call it off. */
export function after(delay: number, fn: () => void): () => void {
  let timer: ReturnType<typeof setTimeout>;
  const start = (left: number): void => {
    const next = left > LONGEST_DELAY ? () => start(left - LONGEST_DELAY) : fn;
    timer = setTimeout(next, Math.min(left, LONGEST_DELAY));
  };
  start(delay);
  return () => clearTimeout(timer);
}

/** One listener per signal: adding or removing one is O(listeners), and Node warns past ten. */
interface Audience {
  readonly members: Set<() => void>;
  listener(): void;
}

const audiences = new WeakMap<Signal, Audience>();

function newAudience(signal: Signal): Audience {
  const members = new Set<() => void>();
  const listener = (): void => {
    for (const member of members) member();
  };
  const audience = { members, listener };
  audiences.set(signal, audience);
  return audience;
}

/** Calls `fn` when `signal` is aborted. Returns the way to call it off. */
export function onAbort(signal: Signal, fn: () => void): () => void {
  const { members, listener } = audiences.get(signal) ?? newAudience(signal);
  if (members.add(fn).size === 1) signal.addEventListener("abort", listener);
  return () => {
    members.delete(fn);
    if (members.size === 0) signal.removeEventListener("abort", listener);
  };
}
