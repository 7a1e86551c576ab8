import type { List } from "../waiting/list.js";
import { inBackgroundAfter, type Stop } from "../waiting/timers.js";
import { Clock } from "./clock.js";
import type { Entry } from "./entry.js";
import { Expiry } from "./expiry.js";
import type { DisposeReason, Settings } from "./options.js";
import type { Lifetime } from "./terms.js";

/**
 * When each stored value expires, has been idle for too long, or is due for a refresh.
 *
 * Reading the clock costs as much as the rest of a `get`. So the table has it read once, by
 * `removeOverdue`, before it makes its moves. The other methods go by that reading.
 */
export class Ages<K, V> {
  readonly #idleTimeout: number;
  readonly #refreshAfter: number;
  readonly #idle: List<Entry<K, V>>;
  readonly #onDue: () => void;
  readonly #clock = new Clock();
  readonly #expiry = new Expiry<Entry<K, V>>();
  /** The last reading of the clock. `declare` lets V8 update the number in place. */
  declare private now: number;
  /** The one timer of a cache with `idleTimeout`. It exists only while a value is idle. */
  #timer: { readonly due: number; readonly stop: Stop } | undefined;

  /** `idle` is in the order of last use. `onDue` is called by the timer. */
  constructor(settings: Settings<K, V>, idle: List<Entry<K, V>>, onDue: () => void) {
    this.#idleTimeout = settings.idleTimeout;
    this.#refreshAfter = settings.refreshAfter;
    this.#idle = idle;
    this.#onDue = onDue;
    this.readClock();
  }

  get lastReading(): number {
    return this.now;
  }

  readClock(): void {
    this.now = this.#clock.now();
  }

  /** `entry` has just been stored, or assigned a value. */
  restart(entry: Entry<K, V>, { ttl, ownTtl }: Lifetime): void {
    this.forget(entry);
    if (ttl < Infinity) entry.deadline = this.#expiry.add(entry, this.now + ttl);
    if (entry.ownTtl !== ownTtl) entry.ownTtl = ownTtl;
    this.postponeRefresh(entry);
  }

  /** `entry` is no longer stored. */
  forget(entry: Entry<K, V>): void {
    if (!entry.deadline) return;
    this.#expiry.remove(entry.deadline);
    entry.deadline = undefined;
  }

  /** A use of `entry` has just ended. */
  markUsed(entry: Entry<K, V>): void {
    if (this.#idleTimeout < Infinity) entry.idleUntil = this.now + this.#idleTimeout;
  }

  postponeRefresh(entry: Entry<K, V>): void {
    if (this.#refreshAfter < Infinity) entry.freshUntil = this.now + this.#refreshAfter;
  }

  needsRefresh(entry: Entry<K, V>): boolean {
    return this.#refreshAfter < Infinity && entry.freshUntil <= this.now;
  }

  /** Reads the clock, has `table` remove the entries whose time is up, and says whether there were any. */
  removeOverdue(table: { remove(entry: Entry<K, V>, reason: DisposeReason): void }): boolean {
    this.readClock();
    let hasRemoved = false;
    for (let entry = this.#expired(); entry; entry = this.#expired()) {
      table.remove(entry, "expired");
      hasRemoved = true;
    }
    for (let entry = this.#idleTooLong(); entry; entry = this.#idleTooLong()) {
      table.remove(entry, "idle");
      hasRemoved = true;
    }
    return hasRemoved;
  }

  updateTimer(): void {
    if (this.#idleTimeout < Infinity) this.#setTimer();
  }

  #expired(): Entry<K, V> | undefined {
    const { earliest } = this.#expiry;
    return earliest && earliest.time <= this.now ? earliest.item : undefined;
  }

  #idleTooLong(): Entry<K, V> | undefined {
    if (this.#idleTimeout === Infinity) return undefined;
    const { oldest } = this.#idle;
    return oldest && oldest.idleUntil <= this.now ? oldest : undefined;
  }

  /** Sets the timer for the oldest idle value, or for the next `ttl` to end if that is sooner. */
  #setTimer(): void {
    const { oldest } = this.#idle;
    const due = oldest && Math.min(oldest.idleUntil, this.#expiry.earliest?.time ?? Infinity);
    // A timer that is too early is left: it finds nothing to close, and sets the next one.
    if (due !== undefined && this.#timer && this.#timer.due <= due) return;
    this.#timer?.stop();
    this.#timer = undefined;
    if (due === undefined) return;
    const stop = inBackgroundAfter(Math.max(Math.ceil(due - this.#clock.now()), 0), () => {
      this.#timer = undefined;
      this.#onDue();
    });
    this.#timer = { due, stop };
  }
}
