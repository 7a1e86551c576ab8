/*
 * An entry is in one of four states. It is in use while it is borrowed or waited for.
 *
 * 1. Idle: in the table, and on its idle list. Only these are evicted, so eviction never scans.
 * 2. In use: in the table, and on its busy list.
 * 3. Gone: in use, but replaced, deleted or expired. It is disposed when that use ends.
 * 4. Loading: waited for, with no value yet. It becomes 2 or, if it was overtaken, 3.
 */
import { Counter } from "../borrow/counter.js";
import type { Gate } from "../borrow/gate.js";
import type { Lease } from "../borrow/lease.js";
import type { Guard } from "../guards/guard.js";
import { guardOn } from "../guards/lending.js";
import { contended, timedOut } from "../waiting/conflicts.js";
import type { Link } from "../waiting/list.js";
import { type Policy, Queue, type Request } from "../waiting/queue.js";
import type { Wait } from "../waiting/wait.js";
import type { EntryName } from "./names.js";

/** A class, because V8 may take to making a literal's objects in old space, at twice the cost. */
export class Entry<K, V> implements Link<Entry<K, V>> {
  /** An idle entry has none, unless diagnostics are on: the audit knows a value by its counter. */
  usage: Usage<K, V> | undefined;
  older: Entry<K, V> | undefined;
  newer: Entry<K, V> | undefined;

  constructor(
    public key: K,
    public value: V,
  ) {}
}

/** What a usage tells the table. */
export interface Keeper<K, V> {
  /** A writer is assigning `next`. */
  assign(usage: Usage<K, V>, next: V): void;
  /** No one holds the entry or waits for it any longer. */
  end(usage: Usage<K, V>): void;
}

/** What keeps the queue of an entry with no value from being served. */
export interface Obstacle {
  /** Throws if the value will never come. */
  check(): void;
  /** The last waiter has left. */
  abandon(): void;
}

/** The counter of an entry, and its queue. */
export class Usage<K, V> implements Gate, Policy {
  readonly entry: Entry<K, V>;
  readonly counter: Counter<V>;
  state: "idle" | "in use" | "gone" = "idle";
  /** Values that writers have replaced. Another part of a split may still point into them. */
  replaced: Set<V> | undefined;
  loading: Obstacle | undefined;
  readonly #keeper: Keeper<K, V>;
  #queue: Queue | undefined;

  constructor(entry: Entry<K, V>, name: EntryName, keeper: Keeper<K, V>) {
    this.entry = entry;
    this.counter = new Counter(entry.value, name, this);
    this.#keeper = keeper;
  }

  get waiting(): number {
    return this.#queue?.size ?? 0;
  }

  /** Gives the entry another key, in messages too. */
  rekey(key: K): void {
    this.entry.key = key;
    (this.counter.name as EntryName).key = key;
  }

  /** The guard if the borrow can be had now, else the promise of it. */
  request(exclusive: boolean, wait: Wait | undefined): Guard | Promise<Guard> {
    const lease = this.loading ? undefined : this.counter.tryAcquire(exclusive);
    if (lease) return guardOn(this.counter, lease, exclusive);
    this.#queue ??= new Queue(this.counter, this);
    return this.#queue.join(exclusive, wait);
  }

  admit(): boolean {
    return this.#queue?.isClear ?? true;
  }

  conflict(exclusive: boolean): Error {
    const { counter, waiting } = this;
    return waiting > 0 ? contended(counter, exclusive, waiting) : counter.conflict(exclusive);
  }

  write(next: unknown): unknown {
    this.#keeper.assign(this, next as V);
    return next;
  }

  released(): void {
    this.#queue?.serve();
    const isOver = this.counter.count === 0 && this.waiting === 0 && !this.loading;
    if (isOver) this.#keeper.end(this);
  }

  grant({ exclusive, traced }: Request): Lease | undefined {
    this.loading?.check();
    return this.loading ? undefined : this.counter.tryAcquire(exclusive, traced?.origin);
  }

  advanced(): void {
    if (this.waiting === 0) this.loading?.abandon();
  }

  timedOut({ exclusive }: Request, timeout: number): Error {
    return timedOut(
      this.counter,
      exclusive,
      timeout,
      this.loading && "it is still loading. Does the load wait for its own key?",
    );
  }
}
