/*
 * A readers-writer lock that stays sound whenever a thread dies.
 *
 * The lock word is 0 when free. Otherwise it has the flags below and, with WRITE or SEAT, the id
 * of that holder. The first reader takes the seat, in the word itself. Further readers each claim
 * a slot: an id, and above it how many holds have that id.
 *
 * 1. Each step is one atomic operation, and what it takes bears the taker's id. So at any instant,
 *    memory says exactly what a dead thread held.
 * 2. A writer enters only from 0 or, to repair, from POISON. With WRITE set, only `recover` changes
 *    more than WAITERS.
 * 3. While a reader holds, the word has SEAT or CROWD.
 * 4. Only the seat's holder clears CROWD, and it then looks at the slots before it leaves.
 * 5. Whoever changes a slot then sets CROWD or takes the seat. That fails the exit of a seat holder
 *    whose look at the slots is out of date, which keeps 3 and ensures the last one out writes 0.
 * 6. Whoever clears WRITE or writes 0 also clears WAITERS, and wakes the sleepers if it was set.
 * 7. A holder may still be running when it is recovered. So each step that gives something up first
 *    finds its own id there, and otherwise changes nothing and returns false.
 */
import { Word } from "./layout.js";

const ID = (1 << 24) - 1;
const WRITE = 1 << 24;
const SEAT = 1 << 25;
const CROWD = 1 << 26;
const WAITERS = 1 << 27;
const POISON = 1 << 28;

const ONE_HOLD = 1 << 24;
const MOST_HOLDS = 127;
const LOCK = Word.lock;
const NO_SLOT = 0;

/** Threads that gave no number share the id after it, which `recover` cannot name. */
export const MAX_HOLDER = ID - 1;

/** One attachment's side of the lock. It holds at most once at a time. */
export class Lock {
  readonly #words: Int32Array;
  readonly #id: number;
  #slot = NO_SLOT;

  constructor(words: Int32Array, holder: number = ID) {
    this.#words = words;
    this.#id = holder;
  }

  get state(): "free" | "shared" | "exclusive" {
    const word = Atomics.load(this.#words, LOCK);
    return word & WRITE ? "exclusive" : word & (SEAT | CROWD) ? "shared" : "free";
  }

  get poisoned(): boolean {
    return Atomics.load(this.#words, LOCK) === POISON;
  }

  /** Whether this attachment is still the writer that it became. */
  get isWriter(): boolean {
    return (Atomics.load(this.#words, LOCK) & ~WAITERS) === (WRITE | this.#id);
  }

  /** Who holds the lock, with `undefined` for those that gave no number. */
  get holders(): Set<number | undefined> {
    const words = this.#words;
    const word = Atomics.load(words, LOCK);
    const claims = word & (WRITE | SEAT) ? [word] : [];
    for (let slot = Word.slots + Atomics.load(words, Word.slotsUsed); slot-- > Word.slots; ) {
      const claim = Atomics.load(words, slot);
      if (claim > ID) claims.push(claim);
    }
    return new Set(claims.map((claim) => ((claim & ID) === ID ? undefined : claim & ID)));
  }

  tryWrite(): boolean {
    return Atomics.compareExchange(this.#words, LOCK, 0, WRITE | this.#id) === 0;
  }

  tryRepair(): boolean {
    return this.#swap(POISON, WRITE | this.#id) === POISON;
  }

  /** `undefined` if no writer is in the way, but every slot is taken. */
  tryRead(): boolean | undefined {
    const word = Atomics.compareExchange(this.#words, LOCK, 0, SEAT | this.#id);
    return word === 0 || this.#joinReaders(word);
  }

  releaseWrite(): boolean {
    const word = WRITE | this.#id;
    return Atomics.compareExchange(this.#words, LOCK, word, 0) === word || this.#endWrite(0);
  }

  releaseRead(): boolean {
    const isSeated = this.#slot === NO_SLOT;
    if (isSeated && this.#leaveSeat(SEAT | this.#id)) return true;
    const wasHeld = !isSeated && this.#freeSlot();
    // Also if the seat was taken away: this holder may have freed a slot in the belief that it sat.
    this.#recount();
    return wasHeld;
  }

  downgrade(): boolean {
    return this.#endWrite(SEAT | this.#id);
  }

  /** Ends a repair that has failed. */
  poison(): boolean {
    return this.#endWrite(POISON);
  }

  /**
   * Asks to be woken by the next release, and returns the word to sleep on. The caller tries once
   * more before it sleeps. A free or poisoned lock has no release to come.
   */
  expectRelease(): number {
    let word = Atomics.load(this.#words, LOCK);
    while (word !== 0 && !(word & (WAITERS | POISON))) {
      const seen = this.#swap(word, word | WAITERS);
      word = seen === word ? word | WAITERS : seen;
    }
    return word;
  }

  wake(): void {
    Atomics.notify(this.#words, LOCK);
  }

  /**
   * Frees all that `holder` held, and says whether that was anything. If it was the writer, `fence`
   * is called with this thread as the writer in its place. With no `fence`, the lock is poisoned.
   */
  recover(holder: number, fence: (() => void) | undefined): boolean {
    const words = this.#words;
    let found = false;
    for (let slot = Word.slots + Atomics.load(words, Word.slotsUsed); slot-- > Word.slots; ) {
      for (let claim = Atomics.load(words, slot); claim > ID && (claim & ID) === holder; ) {
        // Not a store: another `recover` may have freed the slot for someone else by now.
        const seen = Atomics.compareExchange(words, slot, claim, 0);
        claim = seen === claim ? 0 : seen;
        found = true;
      }
    }
    for (let word = Atomics.load(words, LOCK); word & (WRITE | SEAT) && (word & ID) === holder; ) {
      // The dead may have cleared CROWD and not yet looked, so the seat is taken over with it set.
      const takenOver = (word & ~ID) | this.#id;
      const next = word & SEAT ? takenOver | CROWD : fence ? takenOver : POISON;
      const seen = this.#swap(word, next);
      if (seen === word) {
        if (word & SEAT) {
          this.#leaveSeat(next);
        } else if (fence) {
          fence();
          this.releaseWrite();
        }
        found = true;
        break;
      }
      word = seen;
    }
    // Also if nothing was found: it may have died before the second half of 5 or of 6.
    this.#recount();
    this.wake();
    return found;
  }

  clearPoison(): void {
    this.#swap(POISON, 0);
  }

  /** Returns the word it saw, which is `from` if the swap took place. */
  #swap(from: number, to: number): number {
    return Atomics.compareExchange(this.#words, LOCK, from, to);
  }

  #endWrite(next: number): boolean {
    for (let word = WRITE | this.#id; (word & ~WAITERS) === (WRITE | this.#id); ) {
      const seen = this.#swap(word, next);
      if (seen === word) {
        if (word & WAITERS) this.wake();
        return true;
      }
      word = seen;
    }
    return false;
  }

  #joinReaders(first: number): boolean | undefined {
    for (let word = first; !(word & (WRITE | POISON)); ) {
      if (word & SEAT && this.#slot === NO_SLOT && !this.#claimSlot()) return undefined;
      const seen = this.#swap(word, this.#marked(word));
      if (seen === word) {
        // Seated after all. If an earlier look counted the slot, CROWD is set and brings another.
        if (!(word & SEAT) && this.#slot !== NO_SLOT) this.#freeSlot();
        return true;
      }
      word = seen;
    }
    if (this.#slot !== NO_SLOT) this.releaseRead();
    return false;
  }

  /** The second half of 5. */
  #marked(word: number): number {
    return word & SEAT ? word | CROWD : word | SEAT | this.#id;
  }

  /** Has the slots looked at again: by the seat's holder, or else by this thread. */
  #recount(): void {
    for (let word = Atomics.load(this.#words, LOCK); word & (SEAT | CROWD); ) {
      const seen = this.#swap(word, this.#marked(word));
      if (seen === word) {
        if (!(word & SEAT)) this.#leaveSeat(this.#marked(word));
        return;
      }
      word = seen;
    }
  }

  #leaveSeat(guess: number): boolean {
    let crowded = false;
    for (let word = guess; word & SEAT && (word & ID) === this.#id; ) {
      const next = word & CROWD ? word & ~CROWD : crowded ? CROWD | (word & WAITERS) : 0;
      const seen = this.#swap(word, next);
      if (seen !== word) {
        word = seen;
      } else if (next & SEAT) {
        crowded = this.#anySlotClaimed();
        word = next;
      } else {
        if (next === 0 && word & WAITERS) this.wake();
        return true;
      }
    }
    return false;
  }

  #anySlotClaimed(): boolean {
    const words = this.#words;
    for (let slot = Word.slots + Atomics.load(words, Word.slotsUsed); slot-- > Word.slots; ) {
      if (Atomics.load(words, slot) > ID) return true;
    }
    return false;
  }

  /** First fit, so that `slotsUsed` stays as low as the most readers there have been at once. */
  #claimSlot(): boolean {
    const words = this.#words;
    for (let slot: number = Word.slots; slot < words.length; slot++) {
      Atomics.compareExchange(words, Word.slotsUsed, slot - Word.slots, slot - Word.slots + 1);
      let claim = Atomics.load(words, slot);
      while (claim <= ID || ((claim & ID) === this.#id && claim >> 24 < MOST_HOLDS)) {
        const next = ((claim & ~ID) + ONE_HOLD) | this.#id;
        const seen = Atomics.compareExchange(words, slot, claim, next);
        if (seen === claim) {
          this.#slot = slot;
          return true;
        }
        claim = seen;
      }
    }
    return false;
  }

  /** The id stays behind in a slot with no holds, and means nothing. */
  #freeSlot(): boolean {
    const slot = this.#slot;
    this.#slot = NO_SLOT;
    for (let claim = ONE_HOLD | this.#id; claim > ID && (claim & ID) === this.#id; ) {
      const seen = Atomics.compareExchange(this.#words, slot, claim, claim - ONE_HOLD);
      if (seen === claim) return true;
      claim = seen;
    }
    return false;
  }
}
