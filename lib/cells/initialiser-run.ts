import { borrowError } from "../errors/cell-error.js";
import { type Limits, limit, type Wait } from "../waiting/wait.js";

interface Waiter<T> {
  resolve(value: T): void;
  reject(error: unknown): void;
  limits: Limits | undefined;
}

/** Those who wait for one run of a OnceCell's async initialiser. Each may give up alone. */
export class Run<T> {
  /** Whether the initialiser has returned a value, so that its callers have nothing to wait for. */
  hasResult = false;
  readonly #label: string | undefined;
  readonly #waiters = new Set<Waiter<T>>();

  constructor(label: string | undefined) {
    this.#label = label;
  }

  /** `wait` has been checked. */
  join(wait: Wait | undefined): Promise<T> {
    return new Promise((resolve, reject) => {
      const waiter: Waiter<T> = { resolve, reject, limits: undefined };
      const giveUp = (error: unknown): void => this.#remove(waiter).reject(error);
      const expire = (timeout: number): void => {
        const reason =
          `after ${timeout} ms, its initialiser is still running. Does it wait for its own cell? ` +
          "Later calls wait for the same run. If it hangs, call take(), and the next call starts another.";
        giveUp(borrowError("TIMEOUT", "initialise", this.#label, reason));
      };
      // First, so that a waiter whose signal throws is not left behind.
      waiter.limits = wait && limit(wait, giveUp, expire);
      this.#waiters.add(waiter);
      if (wait?.timeout === 0 && !this.hasResult) expire(0);
    });
  }

  resolve(value: T): void {
    for (const waiter of this.#waiters) this.#remove(waiter).resolve(value);
  }

  reject(error: unknown): void {
    for (const waiter of this.#waiters) this.#remove(waiter).reject(error);
  }

  #remove(waiter: Waiter<T>): Waiter<T> {
    this.#waiters.delete(waiter);
    waiter.limits?.stop();
    return waiter;
  }
}
