import type { Counter } from "../borrow/counter.js";
import type { Lease } from "../borrow/lease.js";
import type { Origin } from "../borrow/tracer.js";
import type { Guard } from "../guards/guard.js";
import { guardOn } from "./base-cell.js";
import { after, onAbort, timedOut, type Wait } from "./wait.js";

/** A request for a borrow. */
export interface Request {
  readonly exclusive: boolean;
  readonly origin: Origin | undefined;
}

interface Waiter extends Request {
  resolve(guard: Guard): void;
  reject(error: unknown): void;
  /** Only for a request that can give up. A long queue costs mostly what it gives the collector. */
  limits: { signal: Wait["signal"]; stop(): void } | undefined;
  ahead: Waiter | undefined;
  behind: Waiter | undefined;
}

/** Requests waiting for one cell: first come, first served, and each step O(1). */
export abstract class Queue {
  size = 0;
  protected readonly counter: Counter;
  #first: Waiter | undefined;
  #last: Waiter | undefined;
  #serving = false;

  constructor(counter: Counter) {
    this.counter = counter;
  }

  /** Takes the borrow for the request at the front, if it can have it now. */
  protected abstract admit(request: Request): Lease | undefined;

  /** The request at the front has left, with its borrow or without. */
  protected abstract advanced(): void;

  /** Queues a request that could not be granted at once. `wait` has been checked. */
  join(exclusive: boolean, wait?: Wait): Promise<Guard> {
    return new Promise((resolve, reject) => {
      const origin = this.counter.tracer?.here();
      const ahead = this.#last;
      this.#last = {
        exclusive,
        origin,
        resolve,
        reject,
        limits: undefined,
        ahead,
        behind: undefined,
      };
      if (ahead) ahead.behind = this.#last;
      else this.#first = this.#last;
      this.size++;
      if (wait) this.#limit(this.#last, wait);
    });
  }

  /** Hands the borrow to as many requests from the front as can have it. */
  serve(): void {
    // A failed `admit` may release what it took, and a release leads back here.
    if (this.#serving) return;
    this.#serving = true;
    for (let waiter = this.#first; waiter; waiter = this.#first) {
      try {
        // An abort reaches its listeners one by one, and an earlier one may have freed the cell.
        if (waiter.limits?.signal?.aborted) throw waiter.limits.signal.reason;
        const lease = this.admit(waiter);
        if (!lease) break;
        waiter.resolve(guardOn(this.counter, lease, waiter.exclusive));
      } catch (error) {
        waiter.reject(error);
      }
      this.#remove(waiter);
    }
    this.#serving = false;
  }

  #limit(waiter: Waiter, { signal, timeout = Infinity }: Wait): void {
    const expire = (): void =>
      this.#cancel(waiter, timedOut(this.counter, waiter.exclusive, timeout));
    const stopListening = signal && onAbort(signal, () => this.#cancel(waiter, signal.reason));
    const stopTimer = timeout > 0 && timeout < Infinity ? after(timeout, expire) : undefined;
    waiter.limits = {
      signal,
      stop(): void {
        stopListening?.();
        stopTimer?.();
      },
    };
    if (timeout === 0) expire();
  }

  #cancel(waiter: Waiter, error: unknown): void {
    waiter.reject(error);
    this.#remove(waiter);
    this.serve();
  }

  #remove({ ahead, behind, limits }: Waiter): void {
    if (ahead) ahead.behind = behind;
    else this.#first = behind;
    if (behind) behind.ahead = ahead;
    else this.#last = ahead;
    this.size--;
    limits?.stop();
    if (!ahead) this.advanced();
  }
}
