import type { Counter } from "../borrow/counter.js";
import type { Lease } from "../borrow/lease.js";
import type { Obstacle, TracedWait } from "../borrow/tracer.js";
import { type Guard, guardOn } from "../guards/guard.js";
import { type Link, List } from "./list.js";
import { traceBorrowWait } from "./tracing.js";
import { type Limits, limit, statedTimeout, type Wait } from "./wait.js";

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
  advanced?(): void;
  /** A request has given up, and those behind it have been served as far as they can be. */
  cancelled?(): void;
  /** The error for a request that has run out of time. */
  timedOut(request: Request, timeout: number): Error;
  /** What the requests wait for, if that can be anything other than the holders of the cell. */
  obstacle?(): Obstacle;
}

interface Waiter extends Request, Link<Waiter> {
  /** The queue that it is in, until it leaves. */
  queue: Queue | undefined;
  readonly wait: Wait | undefined;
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

  /**
   * Queues a request that could not be granted at once. `wait` has been checked. `joined` runs once
   * the request is in the queue and before its `wait` can end it. It must not throw.
   */
  join(exclusive: boolean, wait?: Wait, joined?: () => void): Promise<Guard> {
    return new Promise((resolve, reject) => {
      const waiter: Waiter = {
        queue: this,
        wait,
        exclusive,
        traced: traceBorrowWait(this.#counter, exclusive, () => Queue.#obstacleOf(waiter)),
        resolve,
        reject,
        limits: undefined,
        older: undefined,
        newer: undefined,
      };
      this.#waiters.push(waiter);
      joined?.();
      if (wait && waiter.queue) Queue.#limit(waiter, wait);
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

  /** Puts every request at the back of `other`, in the same order and with the same `Wait`. */
  moveTo(other: Queue): void {
    for (const waiter of this.#waiters.toArray()) {
      this.#waiters.remove(waiter);
      other.#waiters.push(waiter);
      waiter.queue = other;
    }
  }

  /** The `Wait` of each request, from the front. */
  *waits(): Generator<Wait | undefined> {
    for (let waiter = this.#waiters.oldest; waiter; waiter = waiter.newer) yield waiter.wait;
  }

  rejectAll(error: unknown): void {
    for (const waiter of this.#waiters.toArray()) {
      waiter.reject(error);
      this.#remove(waiter);
    }
  }

  #remove(waiter: Waiter): void {
    const wasFront = waiter === this.#waiters.oldest;
    this.#waiters.remove(waiter);
    waiter.queue = undefined;
    waiter.traced?.end();
    waiter.limits?.stop();
    waiter.limits = undefined;
    if (wasFront) this.#policy.advanced?.();
  }

  // These are static because a waiter may be in another queue by the time that they are called.

  static #limit(waiter: Waiter, wait: Wait): void {
    const cancel = (error: unknown): void => Queue.#cancel(waiter, error);
    const expire = (): void => {
      waiter.queue?.serve(true);
      if (waiter.queue) cancel(waiter.queue.#policy.timedOut(waiter, statedTimeout(wait)));
    };
    try {
      waiter.limits = limit(wait, cancel, expire);
    } catch (error) {
      cancel(error);
    }
    if (wait.timeout === 0) expire();
  }

  static #cancel(waiter: Waiter, error: unknown): void {
    const queue = waiter.queue as Queue;
    waiter.reject(error);
    queue.#remove(waiter);
    queue.serve();
    queue.#policy.cancelled?.();
  }

  static #obstacleOf(waiter: Waiter): Obstacle | undefined {
    return (waiter.queue as Queue).#policy.obstacle?.();
  }
}
