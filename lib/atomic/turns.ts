import { Word } from "./layout.js";

/** The longest that a waiter sleeps, in ms. It then renews its claim, and tries again. */
export const SLICE = 50;
/** How long to sleep when no release is due to end the sleep. */
export const NAP = 1;
/** A claim not renewed for this long belongs to a thread that is dead or busy. */
const STALE = 4 * SLICE;
/** After waiting for this long, a request is overdue, and stops writers from overtaking it. */
const OVERDUE = 2;
/** If the lock stays free for this many naps, the waiter at the front is taken not to be coming for it. */
const PATIENCE = 4;

// The "beat" word describes the claim on the front. These two bits say whom the claim holds back, and the
// rest is the time at which it was last renewed.
const READERS = 1;
const WRITERS = 2;

/**
 * One waiting request's place in the order among threads.
 *
 * Each waiter draws a ticket. The oldest claims the front, and younger ones let it go first: readers give
 * way to a writer at once, and writers give way to anyone who is overdue. Handing the lock over in strict
 * order would be several times slower. The order only makes waiting fair. The lock is safe without it, so
 * races between these steps do no harm.
 */
export class Turn {
  /** What is waited for at present. A request with a condition needs a shared borrow first, to test it. */
  exclusive: boolean;
  readonly #words: Int32Array;
  #ticket = 0;
  #since = 0;
  #isOverdue = false;
  #naps = 0;

  constructor(words: Int32Array, exclusive: boolean) {
    this.#words = words;
    this.exclusive = exclusive;
  }

  /** Whether to leave the lock to an older waiter, even if it could be taken. */
  get yields(): boolean {
    return (this.#olderClaim() & (this.exclusive ? WRITERS : READERS)) !== 0;
  }

  /** Claims the front, or renews the claim, unless an older waiter has it. Call it after a failed attempt. */
  claim(): void {
    const now = Date.now();
    while (this.#ticket === 0) {
      this.#ticket = (Atomics.add(this.#words, Word.tickets, 1) + 1) | 0;
      this.#since = now;
    }
    this.#isOverdue = now - this.#since >= OVERDUE;
    const holdsBack = (this.exclusive ? READERS : 0) | (this.#isOverdue ? WRITERS : 0);
    if (holdsBack === 0 || this.#olderClaim() !== 0) return;
    Atomics.store(this.#words, Word.beat, (now << 2) | holdsBack);
    Atomics.store(this.#words, Word.front, this.#ticket);
  }

  /** How long to sleep on the lock word `word`, which is 0 if no release is to come. */
  rest(word: number): number {
    this.#naps = word === 0 ? this.#naps + 1 : 0;
    // The waiter at the front is busy, or belongs to this blocked thread. Drop its claim, which it makes
    // again when it wakes.
    if (this.#naps >= PATIENCE) Atomics.store(this.#words, Word.front, 0);
    if (word === 0) return NAP;
    // A waiter must be awake to say that it has become overdue.
    return this.#isOverdue ? SLICE : OVERDUE;
  }

  /** Stops waiting, and wakes those who were yielding. */
  end(): void {
    const ticket = this.#ticket;
    if (ticket !== 0 && Atomics.compareExchange(this.#words, Word.front, ticket, 0) === ticket) {
      Atomics.notify(this.#words, Word.lock);
    }
  }

  /** Whom a live claim older than this request holds back; 0 if there is none. */
  #olderClaim(): number {
    const front = Atomics.load(this.#words, Word.front);
    // Tickets and times wrap around, so only their differences mean anything.
    if (front === 0 || (this.#ticket !== 0 && ((this.#ticket - front) | 0) <= 0)) return 0;
    const beat = Atomics.load(this.#words, Word.beat);
    const age = ((Date.now() << 2) - (beat & ~3)) >> 2;
    return Math.abs(age) < STALE ? beat & 3 : 0;
  }
}
