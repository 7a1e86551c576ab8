import { Counter } from "../borrow/counter.js";
import { cellError } from "../borrow/errors.js";
import type { Gate } from "../borrow/gate.js";
import type { Queue } from "../waiting/queue.js";
import type { Memory } from "./layout.js";
import { Lock } from "./lock.js";
import { Encoded, type Storage } from "./storage.js";

/**
 * One `AtomicCell` object's link to the shared memory. Its borrows are counted locally, like any
 * cell's; as their gate, it holds the shared lock from the first of them until the last has ended.
 */
export class Attachment<T = unknown> implements Gate {
  readonly memory: Memory;
  readonly storage: Storage<T>;
  readonly holder: number | undefined;
  readonly lock: Lock;
  readonly counter: Counter<T>;
  /** This attachment's async requests, once there has been one. */
  queue: Queue | undefined;
  /** Whether this thread has been found to allow blocking. */
  mayBlock = false;
  /** None for a typed array, whose borrows have nothing to load or commit. */
  readonly #encoded: Encoded<T> | undefined;
  #writing = false;

  constructor(memory: Memory, storage: Storage<T>, label: string | undefined, holder?: number) {
    this.memory = memory;
    this.storage = storage;
    this.holder = holder;
    this.lock = new Lock(memory.words, holder);
    this.counter = new Counter(undefined as T, label, this);
    if (storage instanceof Encoded) this.#encoded = storage;
    else this.counter.value = storage.load();
  }

  admit(exclusive: boolean): boolean {
    const { counter, lock } = this;
    if (counter.count > 0) return true;
    const locked = exclusive ? lock.tryWrite() : lock.tryRead();
    if (!locked) return this.#explain(exclusive, locked === undefined);
    this.#writing = exclusive;
    if (this.#encoded) this.#load();
    return true;
  }

  conflict(exclusive: boolean): Error {
    if (this.counter.count !== 0) return this.counter.conflict(exclusive);
    const writer = !exclusive || this.lock.state === "exclusive";
    return this.counter.conflict(
      exclusive,
      writer ? "ALREADY_MUTABLY_BORROWED" : "ALREADY_BORROWED",
      `another thread or attachment has ${writer ? "mutably " : ""}borrowed it. ` +
        "Wait with an Async or Blocking form or, if that thread is dead, call recover().",
    );
  }

  write(next: unknown): unknown {
    return this.storage.assign(next as T);
  }

  released(): void {
    try {
      if (this.#writing) this.#encoded?.commit(this.counter.value);
    } finally {
      this.#unlock();
      this.queue?.serve();
    }
  }

  #load(): void {
    try {
      this.counter.value = this.storage.load();
    } catch (error) {
      this.#unlock();
      throw error;
    }
  }

  /** Lets go of the lock or, after a downgrade, of the right to write. */
  #unlock(): void {
    if (!this.#writing) this.lock.releaseRead();
    else if (this.counter.count === 0) this.lock.releaseWrite();
    else this.lock.downgrade();
    this.#writing = false;
  }

  /** Throws if the refusal is one that waiting would not cure. */
  #explain(exclusive: boolean, full: boolean): false {
    const label = this.counter.name;
    if (full) {
      const reason = `more than ${this.memory.slotCount} attachments are reading it at once. Raise maxHolders.`;
      throw cellError("TOO_MANY_HOLDERS", "read", label, reason);
    }
    if (this.lock.poisoned) {
      const reason = "a thread died while writing it. Call clearPoison(), then repair the value.";
      throw cellError("POISONED", exclusive ? "write to" : "read", label, reason);
    }
    return false;
  }
}
