/*
 * A readers-writer lock that stays sound whenever a thread dies.
 *
 * Each thread has an id, which the public API calls its `holder` number. The lock word is 0 when the lock
 * is free. Otherwise it has some of the flags below and, with WRITE or SEAT, the id of the thread that
 * set that flag. The first reader takes the "seat", which is in the lock word itself. Each further reader
 * claims a "slot", a word of its own with its id and, above that, how many readers have that id.
 *
 * 1. Each step is one atomic operation, and what it takes bears the taker's id. So at any instant,
 *    memory says exactly what a dead thread held.
 * 2. A writer enters only from 0 or, to repair, from POISON. While WRITE is set, other threads change
 *    nothing but WAITERS, unless they are in `recover`.
 * 3. While any reader has the lock, the word has SEAT or CROWD.
 * 4. Only the seated reader clears CROWD. It then looks at the slots, and sets CROWD again as it leaves
 *    if any is claimed.
 * 5. Whoever changes a slot then sets CROWD or, if the seat is empty, takes it. A seated reader whose look
 *    at the slots is out of date thus fails to leave, and looks again. That keeps rule 3, and ensures
 *    that the last reader to leave writes 0.
 * 6. Whoever clears WRITE or writes 0 also clears WAITERS, and then wakes the sleepers if it was set.
 * 7. A thread may still be running when it is recovered. So each step that gives something up first
 *    finds its own id there, and otherwise changes nothing and returns false.
 */
import { Word } from "./layout.js";

const ID = (1 << 24) - 1;
const WRITE = 1 << 24;
const SEAT = 1 << 25;
/** There may be readers in the slots. */
const CROWD = 1 << 26;
/** A thread sleeps on the lock word, and must be woken when the lock is released. */
const WAITERS = 1 << 27;
const POISON = 1 << 28;

const ONE_HOLD = 1 << 24;
const MOST_HOLDS = 127;
const LOCK = Word.lock;
const NO_SLOT = 0;

/** The highest number that a thread may give. Those that give none share the next, which `recover` refuses. */
export const MAX_HOLDER = ID - 1;

/** One attachment's side of the lock. It takes the lock at most once at a time, however many guards it has. */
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

  /** The numbers of the threads that have the lock, with `undefined` for any that gave no number. */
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

  /** Says whether it took a read lock. It gives `undefined` if it failed only because every slot is taken. */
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
    // Rule 5. It is needed also if `recover` has taken the seat away, because this reader may have freed
    // its slot while it believed that it was seated.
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
   * Frees all that the thread numbered `holder` held, and says whether that was anything. If it was the writer, `fence`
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
      // The dead thread may have cleared CROWD and died before it looked at the slots (rule 4). So its
      // seat is taken over with CROWD set, which makes this thread look.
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
    // Both are needed even if nothing was found. The thread may have died after it freed a slot but before
    // it marked the lock word (rule 5), or after it released the lock but before it woke anyone (rule 6).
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
        // The seat has become empty and this reader has taken it, so it needs its slot no longer. If the
        // reader that left saw the slot, it left CROWD set, and so the slots will be looked at again.
        if (!(word & SEAT) && this.#slot !== NO_SLOT) this.#freeSlot();
        return true;
      }
      word = seen;
    }
    if (this.#slot !== NO_SLOT) this.releaseRead();
    return false;
  }

  /** The lock word that must follow a change to a slot (rule 5): with CROWD, or with this thread seated. */
  #marked(word: number): number {
    return word & SEAT ? word | CROWD : word | SEAT | this.#id;
  }

  /** Makes sure that the slots are looked at again: by the seated reader, or else by this thread. */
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

  /** Gives up the seat by rule 4, and says whether it had it. `guess` is what the lock word probably is. */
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

  /** Takes the first slot that will do, so that `slotsUsed` stays as low as the most readers there have been at once. */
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

  /** Says whether the slot was still this reader's. A slot whose count is 0 is free, whatever id is left in it. */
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
