import type { Counter, Gate } from "../borrow/counter.js";
import type { Lease } from "../borrow/lease.js";
import type { Guard } from "../guards/guard.js";
import type { DeepReadonly } from "../guards/readonly.js";
import type { Ref, RefMut } from "../guards/types.js";
import { asyncScope } from "./async-scope.js";
import { counterOf, guardOn } from "./base-cell.js";
import { Queue, type Request } from "./queue.js";
import { RefCell } from "./ref-cell.js";
import { checkWait, type Wait } from "./wait.js";

/** Keeps everyone out but the front of the queue. It is the gate only while anyone waits. */
class Turnstile extends Queue implements Gate {
  #open = false;

  bars(): boolean {
    return !this.#open;
  }

  conflict(exclusive: boolean): Error {
    const fix = exclusive ? "borrowMutAsync()" : "borrowAsync(), or clone a guard that you hold";
    const reason = `others are waiting for it. Queue with ${fix}.`;
    return this.counter.conflict(exclusive, "CONTENDED", reason);
  }

  eased(): void {
    this.serve();
  }

  protected admit({ exclusive, origin }: Request): Lease | undefined {
    this.#open = true;
    try {
      return this.counter.tryAcquire(exclusive, origin);
    } finally {
      this.#open = false;
    }
  }

  protected advanced(): void {
    if (this.size === 0) this.counter.gate = undefined;
  }
}

/**
 * A {@link RefCell} whose borrows can wait their turn, and so be held across an `await`.
 *
 * Requests are served in the order of their calls, and adjacent readers enter together. While
 * anyone waits, the synchronous forms refuse, with `CONTENDED` or `undefined`.
 *
 * @example
 * const account = new AsyncCell({ balance: 0 });
 * await account.withMutAsync(async (it) => {
 *   it.balance += await fetchInterest(it.balance); // no other task gets in between
 * });
 */
export class AsyncCell<T, View = DeepReadonly<T>> extends RefCell<T, View> {
  readonly #counter: Counter<T> = counterOf(this);

  override get [Symbol.toStringTag](): string {
    return "AsyncCell";
  }

  /** The number of requests in the queue. */
  get waiting(): number {
    return (this.#counter.gate as Turnstile | undefined)?.size ?? 0;
  }

  /**
   * Waits for a shared borrow. A task that holds one already should clone its guard: a writer
   * queued in between would wait for the task, and the task for the writer.
   * @throws BorrowError `TIMEOUT`, or the signal's reason, as a rejection.
   */
  borrowAsync(wait?: Wait): Promise<Ref<View>> {
    return this.#request(false, wait) as never;
  }

  /**
   * Waits for the exclusive borrow.
   * @throws BorrowError `TIMEOUT`, or the signal's reason, as a rejection.
   */
  borrowMutAsync(wait?: Wait): Promise<RefMut<T>> {
    return this.#request(true, wait) as never;
  }

  /** Waits for a shared borrow, and holds it until `fn` has settled. */
  withAsync<R>(fn: (value: View) => R | PromiseLike<R>, wait?: Wait): Promise<R> {
    return asyncScope(() => this.#request(false, wait), fn);
  }

  /** Waits for the exclusive borrow, and holds it until `fn` has settled. */
  withMutAsync<R>(fn: (value: T) => R | PromiseLike<R>, wait?: Wait): Promise<R> {
    return asyncScope(() => this.#request(true, wait), fn);
  }

  override clone(copy: (value: View) => T = structuredClone as never): AsyncCell<T, View> {
    return new AsyncCell(this.with(copy), this);
  }

  #request(exclusive: boolean, wait: Wait | undefined): Promise<Guard> {
    const counter = this.#counter;
    try {
      if (wait !== undefined) checkWait(wait);
      const lease = counter.tryAcquire(exclusive);
      if (lease) return Promise.resolve(guardOn(counter, lease, exclusive));
    } catch (error) {
      return Promise.reject(error);
    }
    counter.gate ??= new Turnstile(counter);
    return (counter.gate as Turnstile).join(exclusive, wait);
  }
}
