import type { List } from "../waiting/list.js";
import { inBackgroundAfter, type Stop } from "../waiting/timers.js";
import type { Clock } from "./clock.js";
import type { Entry } from "./entry.js";

/** The one timer of a cache with `idleTimeout`. It exists only while a value is idle. */
export class IdleTimer<K, V> {
  readonly #timeout: number;
  readonly #clock: Clock;
  readonly #idle: List<Entry<K, V>>;
  readonly #onDue: () => void;
  #timer: { readonly due: number; readonly stop: Stop } | undefined;

  /** `idle` is in the order of last use, so its oldest entry is the first to be due. */
  constructor(timeout: number, clock: Clock, idle: List<Entry<K, V>>, onDue: () => void) {
    this.#clock = clock;
    this.#timeout = timeout;
    this.#idle = idle;
    this.#onDue = onDue;
  }

  /** A use of `entry` has just ended. */
  restart(entry: Entry<K, V>): void {
    entry.idleUntil = this.#clock.now() + this.#timeout;
  }

  /** An entry that has been idle for too long, if there is one. */
  overdue(): Entry<K, V> | undefined {
    const { oldest } = this.#idle;
    return oldest && oldest.idleUntil <= this.#clock.now() ? oldest : undefined;
  }

  /** Sets the timer for the oldest idle value, or for `nextExpiry` if that is sooner. */
  update(nextExpiry = Infinity): void {
    const { oldest } = this.#idle;
    const due = oldest && Math.min(oldest.idleUntil, nextExpiry);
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
