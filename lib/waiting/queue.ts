import type { Counter } from "../borrow/counter.js";
import type { Lease } from "../borrow/lease.js";
import type { TracedWait } from "../borrow/tracer.js";
import type { Guard } from "../guards/guard.js";
import { guardOn } from "../guards/lending.js";
import { type Link, List } from "./list.js";
import { traceBorrowWait } from "./tracing.js";
import { type Limits, limit, type Wait } from "./wait.js";

/** A request for a borrow. */
export interface Request {
  readonly exclusive: boolean;
  readonly traced: TracedWait | undefined;
}

/** What a kind of cell decides for its queue. */
export interface Policy {
  /**
   * Takes the borrow for the request at the front, if it can have it now. On a last try, before
   * a timeout, it should not give way to anyone outside the queue.
   */
  grant(request: Request, isLastTry: boolean): Lease | undefined;
  /** The request at the front has left, with its borrow or without. */
  advanced(): void;
  /** The error for a request that has run out of time. */
  timedOut(request: Request, timeout: number): Error;
}

interface Waiter extends Request, Link<Waiter> {
  resolve(guard: Guard): void;
  reject(error: unknown): void;
  /** Only while it is queued and can give up. A long queue costs mostly what it gives the collector. */
  limits: Limits | undefined;
}

/** Requests waiting for one cell: first come, first served, and each step O(1). */
export class Queue {
  readonly #counter: Counter;
  readonly #policy: Policy;
  readonly #waiters = new List<Waiter>();
  #serving = false;

  constructor(counter: Counter, policy: Policy) {
    this.#counter = counter;
    this.#policy = policy;
  }

  get size(): number {
    return this.#waiters.size;
  }

  /** Whether a borrow taken now would overtake no one: the queue is empty, or is taking it itself. */
  get isClear(): boolean {
    return this.#serving || this.size === 0;
  }

  /** Queues a request that could not be granted at once. `wait` has been checked. */
  join(exclusive: boolean, wait?: Wait): Promise<Guard> {
    return new Promise((resolve, reject) => {
      const waiter: Waiter = {
        exclusive,
        traced: traceBorrowWait(this.#counter, exclusive),
        resolve,
        reject,
        limits: undefined,
        older: undefined,
        newer: undefined,
      };
      this.#waiters.push(waiter);
      if (wait) this.#limit(waiter, wait);
    });
  }

  /** Hands the borrow to as many requests from the front as can have it. */
  serve(isLastTry = false): void {
    // A failed `grant` may release what it took, and a release leads back here.
    if (this.#serving) return;
    this.#serving = true;
    for (let waiter = this.#waiters.oldest; waiter; waiter = this.#waiters.oldest) {
      try {
        // An abort reaches its listeners one by one, and an earlier one may have freed the cell.
        if (waiter.limits?.signal?.aborted) throw waiter.limits.signal.reason;
        const lease = this.#policy.grant(waiter, isLastTry);
        if (!lease) break;
        waiter.resolve(guardOn(this.#counter, lease, waiter.exclusive));
      } catch (error) {
        waiter.reject(error);
      }
      this.#remove(waiter);
    }
    this.#serving = false;
  }

  #limit(waiter: Waiter, wait: Wait): void {
    const expire = (timeout: number): void => {
      this.serve(true);
      if (waiter.limits) this.#cancel(waiter, this.#policy.timedOut(waiter, timeout));
    };
    waiter.limits = limit(wait, (reason) => this.#cancel(waiter, reason), expire);
    if (wait.timeout === 0) expire(0);
  }

  #cancel(waiter: Waiter, error: unknown): void {
    waiter.reject(error);
    this.#remove(waiter);
    this.serve();
  }

  #remove(waiter: Waiter): void {
    const wasFront = waiter === this.#waiters.oldest;
    this.#waiters.remove(waiter);
    waiter.traced?.end();
    waiter.limits?.stop();
    waiter.limits = undefined;
    if (wasFront) this.#policy.advanced();
  }
}
