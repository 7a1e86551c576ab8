import { combine } from "../errors/failures.js";

/** One call of `disposeAsync` that has not settled. */
export interface Caller {
  resolve(): void;
  reject(error: unknown): void;
  /** Stops the timers and listeners that serve this call. */
  stopWaiting?(): void;
}

/**
 * The calls of `disposeAsync` that wait for one teardown, however many there are.
 *
 * Each error of the teardown is reported exactly once. It goes to the first caller that is still
 * waiting at the end or, if every caller gives up before then, to the last one to do so.
 */
export class TeardownCallers {
  /** What disposers have thrown, and no caller has been told yet. */
  readonly errors: unknown[] = [];
  readonly #callers = new Set<Caller>();

  get size(): number {
    return this.#callers.size;
  }

  has(caller: Caller): boolean {
    return this.#callers.has(caller);
  }

  add(caller: Caller): void {
    this.#callers.add(caller);
  }

  /** Rejects one caller, because of its signal or its timeout. The teardown goes on. */
  giveUp(caller: Caller, error: unknown): void {
    const isLast = this.#callers.size === 1;
    this.#answer(caller, isLast ? [error, ...this.errors.splice(0)] : [error]);
  }

  /** The teardown is over. */
  finish(): void {
    for (const caller of this.#callers) this.#answer(caller, this.errors.splice(0));
  }

  #answer(caller: Caller, errors: unknown[]): void {
    this.#callers.delete(caller);
    caller.stopWaiting?.();
    if (errors.length > 0) caller.reject(combine(errors));
    else caller.resolve();
  }
}
