/*
 * Decides whose turn it is in a queue where some requests have conditions.
 *
 * A request whose condition is false stays in the queue, and so keeps its age, but it is passed over:
 *
 *     oldest                    front                     newest
 *     [false] [false] [false]   [true or not tested] [...] [...]
 *
 * The front moves past each condition that is found false. After a write it goes back to the oldest
 * request, so the conditions are tested again in order, and before any later request is served.
 */
import type { Counter } from "../borrow/counter.js";
import type { Lease } from "../borrow/lease.js";
import type { TracedWait } from "../borrow/tracer.js";
import type { Condition } from "./condition.js";
import type { Link, List } from "./list.js";
import type { Request } from "./request.js";

/** What a kind of cell provides so that its requests can have conditions. */
export interface ConditionPolicy {
  /** A number that changes whenever an exclusive borrow begins. */
  readonly writes: number;
  /** Takes a shared borrow to test conditions under, if it can now. Otherwise as `Policy.grant`. */
  borrowForTests(request: Request, isLastTry: boolean): Lease | undefined;
  /** A condition was found false. The borrow for the tests is still held. */
  expectWrite?(): void;
  /** Every request has been passed over. The queue must be served once the count is not `writes`. */
  awaitWrite?(writes: number): void;
}

export class Screening<Waiter extends Request & Link<Waiter>> {
  /** The oldest request that has not been passed over. */
  front: Waiter | undefined;
  /** How many of the queue's requests have a condition. */
  conditionCount = 0;
  /** The count of writes at which the requests before the front were tested. */
  #testedAt: number | undefined;
  readonly #counter: Counter;
  readonly #policy: ConditionPolicy;
  readonly #waiters: List<Waiter>;
  readonly #fail: (waiter: Waiter, error: unknown) => void;

  /** `fail` rejects a request and takes it out of the queue, unless it has left already. */
  constructor(
    counter: Counter,
    policy: ConditionPolicy,
    waiters: List<Waiter>,
    fail: (waiter: Waiter, error: unknown) => void,
  ) {
    this.#counter = counter;
    this.#policy = policy;
    this.#waiters = waiters;
    this.#fail = fail;
    this.front = waiters.oldest;
  }

  added(waiter: Waiter): void {
    this.front ??= waiter;
    if (waiter.condition) this.conditionCount++;
  }

  /** Called while `waiter` is still linked to its neighbours. */
  removing(waiter: Waiter): void {
    this.#movePast(waiter);
    if (waiter.condition) this.conditionCount--;
  }

  /**
   * The oldest request that has no condition or a true one. There is none if every condition is false,
   * or if a writer keeps them from being tested.
   */
  next(isLastTry: boolean): Waiter | undefined {
    const { writes } = this.#policy;
    this.#rewindIfWritten(writes);
    for (let first = this.front; first?.condition?.isMetAt(writes) === false; first = this.front) {
      try {
        const lease = this.#policy.borrowForTests(first, isLastTry);
        if (!lease) return undefined;
        this.#counter.run(lease, this.#testFromFront);
        break;
      } catch (error) {
        // The cell itself has failed: it is poisoned, say, or its value cannot be decoded.
        this.#fail(first, error);
      }
    }
    if (!this.front && this.conditionCount > 0) this.#policy.awaitWrite?.(this.#testedAt as number);
    return this.front;
  }

  #rewindIfWritten(writes: number): void {
    if (writes !== this.#testedAt) this.front = this.#waiters.oldest;
  }

  /** One borrow covers all the tests, so no other thread can write between two of them. */
  readonly #testFromFront = (): void => {
    const { writes } = this.#policy;
    // Another thread may have written just before the borrow was taken.
    this.#rewindIfWritten(writes);
    this.#testedAt = writes;
    for (let waiter = this.front; waiter?.condition; waiter = this.front) {
      // `until` may abort its own request, which is then no longer the front.
      if (this.#passes(waiter, waiter.condition, writes) && waiter === this.front) return;
      this.#movePast(waiter);
    }
  };

  #passes(waiter: Waiter, condition: Condition, writes: number): boolean {
    const { traced } = waiter;
    try {
      const isMet = traced
        ? this.#testTraced(condition, writes, traced)
        : condition.test(this.#counter.value, writes, undefined);
      if (isMet) return true;
      this.#policy.expectWrite?.();
    } catch (error) {
      this.#fail(waiter, error);
    }
    return false;
  }

  /** With diagnostics on, each test has a borrow of its own, so that the audit blames an `until` that writes. */
  #testTraced(condition: Condition, writes: number, traced: TracedWait): boolean {
    const lease = this.#counter.tryAcquire(false, traced.origin) as Lease;
    return this.#counter.run(lease, (value) => condition.test(value, writes, traced));
  }

  #movePast(waiter: Waiter): void {
    if (waiter === this.front) this.front = waiter.newer;
  }
}
