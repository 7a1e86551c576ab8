/*
 * The count of a cell's exclusive borrows, on which a request sleeps while its condition is false.
 *
 * 1. A writer adds one to the count as soon as it has the lock, before it can change the value. So a
 *    thread that finds the same count under two borrows knows that the value is the same.
 * 2. A thread that finds its condition false sets the "watched" word, while it still has its read lock.
 *    The next writer is therefore sure to see that word. It clears it, and wakes the sleepers once it
 *    has released the lock.
 * 3. That thread then sleeps only if the count is still the one that it read under the lock, which
 *    `Atomics.wait` checks in one step. So a write between its test and its sleep is not missed.
 * 4. A writer may die at any of these steps. So each recovery changes the count and wakes the sleepers,
 *    who find the last commit or a poisoned cell. A writer that dies just after its release may never be
 *    recovered, but it has changed the count, and a sleeper looks at that again after `LONGEST_WATCH`.
 *
 * A writer's accesses are plain ones, because the lock's own atomic steps put them in order. A cell on
 * which no condition waits thus pays for no further atomic step.
 */
import { Word } from "./layout.js";

export class Writes {
  readonly #words: Int32Array;
  /** Whether this attachment's present write is one that a sleeper waits for. */
  #mustWake = false;

  constructor(words: Int32Array) {
    this.#words = words;
  }

  /** It wraps around, so it can only be compared for equality. */
  get count(): number {
    return Atomics.load(this.#words, Word.writes);
  }

  /** For a writer that has just taken the lock. */
  begin(): void {
    const words = this.#words;
    (words[Word.writes] as number)++;
    if (words[Word.watched] === 0) return;
    words[Word.watched] = 0;
    this.#mustWake = true;
  }

  /** For a writer that has just let go. Had it woken anyone earlier, they would have found the lock taken. */
  end(): void {
    if (!this.#mustWake) return;
    this.#mustWake = false;
    Atomics.notify(this.#words, Word.writes);
  }

  /** Asks to be woken by the next writer. The caller has a read lock. */
  watch(): void {
    Atomics.store(this.#words, Word.watched, 1);
  }

  /** Has every condition tested again, after a recovery. */
  wakeAll(): void {
    Atomics.add(this.#words, Word.writes, 1);
    Atomics.notify(this.#words, Word.writes);
  }
}

/**
 * The longest sleep on the count, in ms. The condition is tested again only if the count has changed.
 * Besides rule 4, the limit is needed because an async sleep cannot be cancelled.
 */
export const LONGEST_WATCH = 1000;
