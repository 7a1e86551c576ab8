import type { Counter } from "../borrow/counter.js";
import type { Gate } from "../borrow/gate.js";
import type { Lease } from "../borrow/lease.js";
import { labelFrom } from "../errors/arguments.js";
import { typedAsync } from "../guards/casts.js";
import { type Guard, guardOn } from "../guards/guard.js";
import type { DeepReadonly } from "../guards/readonly.js";
import type { Ref, RefMut } from "../guards/types.js";
import { asyncScope } from "../waiting/async-scope.js";
import { contended, timedOut } from "../waiting/conflicts.js";
import { type Policy, Queue, type Request } from "../waiting/queue.js";
import { checkWait, type Wait } from "../waiting/wait.js";
import { type CellOptions, counterOf } from "./base-cell.js";
import { identityKey } from "./claims.js";
import { localIdentityOf } from "./lock-order.js";
import { emptyTwinKey, RefCell } from "./ref-cell.js";

/** Keeps everyone out but the front of the queue. It is the gate only while anyone waits. */
class QueueGate implements Gate, Policy {
  readonly queue: Queue;
  readonly #counter: Counter;

  constructor(counter: Counter) {
    this.queue = new Queue(counter, this);
    this.#counter = counter;
  }

  admit(): boolean {
    return this.queue.isClear;
  }

  conflict(exclusive: boolean): Error {
    return contended(this.#counter, exclusive, this.queue.size);
  }

  released(): void {
    this.queue.serve();
  }

  grant({ exclusive, traced }: Request): Lease | undefined {
    return this.#counter.tryAcquire(exclusive, traced?.origin);
  }

  advanced(): void {
    if (this.queue.size === 0) this.#counter.gate = undefined;
  }

  timedOut({ exclusive }: Request, timeout: number): Error {
    return timedOut(this.#counter, exclusive, timeout);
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

  constructor(value: T, options?: CellOptions) {
    super(value, { label: labelFrom("new AsyncCell", options) });
  }

  override get [Symbol.toStringTag](): string {
    return "AsyncCell";
  }

  /** The number of requests in the queue. */
  get waiting(): number {
    const { gate } = this.#counter;
    return gate instanceof QueueGate ? gate.queue.size : 0;
  }

  /**
   * Waits for a shared borrow. A task that holds one already should clone its guard: a writer
   * queued in between would wait for the task, and the task for the writer.
   * @throws BorrowError `TIMEOUT`, or the signal's reason, as a rejection.
   */
  borrowAsync(wait?: Wait): Promise<Ref<View>> {
    return typedAsync(this.#request("borrowAsync", false, wait));
  }

  /**
   * Waits for the exclusive borrow.
   * @throws BorrowError `TIMEOUT`, or the signal's reason, as a rejection.
   */
  borrowMutAsync(wait?: Wait): Promise<RefMut<T>> {
    return typedAsync(this.#request("borrowMutAsync", true, wait));
  }

  /** Waits for a shared borrow, and holds it until `fn` has settled. */
  async withAsync<R>(fn: (value: View) => R | PromiseLike<R>, wait?: Wait): Promise<R> {
    return await asyncScope("withAsync", (call) => this.#request(call, false, wait), fn);
  }

  /** Waits for the exclusive borrow, and holds it until `fn` has settled. */
  async withMutAsync<R>(fn: (value: T) => R | PromiseLike<R>, wait?: Wait): Promise<R> {
    return await asyncScope("withMutAsync", (call) => this.#request(call, true, wait), fn);
  }

  override clone(copy?: (value: View) => T): AsyncCell<T, View> {
    return super.clone(copy) as AsyncCell<T, View>;
  }

  /** @internal */
  get [identityKey](): string {
    return localIdentityOf(this);
  }

  /** @internal */
  protected override [emptyTwinKey](): AsyncCell<T, View> {
    return new AsyncCell(undefined as T, this);
  }

  #request(call: string, exclusive: boolean, wait: Wait | undefined): Promise<Guard> {
    const counter = this.#counter;
    try {
      if (wait !== undefined) checkWait(call, wait);
      const lease = counter.tryAcquire(exclusive);
      if (lease) return Promise.resolve(guardOn(counter, lease, exclusive));
    } catch (error) {
      return Promise.reject(error);
    }
    const gate = counter.gate instanceof QueueGate ? counter.gate : new QueueGate(counter);
    counter.gate = gate;
    return gate.queue.join(exclusive, wait);
  }
}
